//! Translates an object: a global for each `VAR`, one for all of `DAT`, and a function for each method.

use retrocc_frontend::glossary::{Glossary, Meaning, Owner};
use retrocc_frontend::{Loader, Request, Role};
use retrocc_ir::{
    Clock, Expr, Function, FunctionId, Global, GlobalId, Module, ModuleId, Place, Program, Stmt,
    Use, uses,
};
use retrocc_propeller_isa::clock::ClockMode;
use retrocc_source::{Diagnostic, Sources};
use retrocc_spin_compiler::Checked;

use crate::method::{Locals, Pacing};
use crate::pace::Pacer;
use crate::scope::{Child, Scope, type_of};
use crate::{data, interface, method};

pub fn translate(
    request: &Request<'_>,
    checked: &Checked,
    children: &[ModuleId],
    is_on_chip: bool,
    pacer: Option<&Pacer>,
    loader: &mut dyn Loader,
) -> Option<ModuleId> {
    let is_checked = loader.is_checked();
    let compilation = loader.compilation();
    let (program, diagnostics) = (&mut compilation.program, &mut compilation.diagnostics);
    let errors_before = diagnostics.error_count();
    let module = program.modules.push(Module::new(request.name));
    let mut scope = declare(program, module, checked, children, is_on_chip, &compilation.sources);
    scope.extents = is_checked.then(|| data::extents::of_labels(program, scope.data, checked));
    let methods = &checked.tree.methods;
    let is_top = request.role == Role::Top;
    let first = if is_top { methods.iter().position(|method| method.public) } else { None };
    let (mut strings, mut locals) = (Vec::new(), Vec::new());
    for (index, source) in methods.iter().enumerate() {
        let is_entry = first == Some(index);
        let translation = method::translate(source, is_entry, &scope, program, None, Vec::new());
        strings.push(translation.strings);
        locals.push((scope.methods[&source.name.key()], translation.locals));
        program.functions[scope.methods[&source.name.key()]] = translation.function;
        program.modules[module].fixed_layout |= translation.sees_variable_layout;
        diagnostics.extend(translation.errors);
    }
    if let Some(first) = first {
        program.entry = Some(entry(program, scope.methods[&methods[first].name.key()]));
        program.clock = clock(checked).map_err(|error| diagnostics.push(error)).ok();
        program.spare_bytes = checked
            .reserved_bytes()
            .map_err(|error| diagnostics.push(error))
            .map_or(0, |bytes| bytes.min(Program::MAX_TYPE_SIZE));
        for variable in &checked.tree.variables {
            program.report(scope.variables[&variable.name.key()]);
        }
    }
    if diagnostics.error_count() > errors_before {
        return None;
    }
    if let Some(pacer) = pacer {
        add_twins(pacer, first, strings, &mut locals, &scope, program);
    }
    if let Some(glossary) = loader.glossary() {
        describe(&scope, &locals, glossary);
    }
    Some(module)
}

/// `locals` has those of each method in order, and then those of each twin.
fn describe(scope: &Scope<'_>, locals: &[(FunctionId, Locals)], glossary: &mut Glossary) {
    let (tree, owner) = (&scope.checked.tree, Owner::Module(scope.module));
    glossary.closed.insert(scope.module);
    for variable in &tree.variables {
        let place = Place::Global(scope.variables[&variable.name.key()]);
        glossary.add(owner, &variable.name.text, Meaning::Place(place));
    }
    data::describe(scope, glossary);
    for (method, (function, locals)) in tree.methods.iter().cycle().zip(locals) {
        locals.describe(method, *function, scope, glossary);
    }
}

/// Translates each method once more. `strings` has those of each, and `locals` gains the twin's.
fn add_twins(
    pacer: &Pacer,
    first: Option<usize>,
    strings: Vec<Vec<GlobalId>>,
    locals: &mut Vec<(FunctionId, Locals)>,
    scope: &Scope<'_>,
    program: &mut Program,
) {
    let sources = &scope.checked.tree.methods;
    let methods: Vec<FunctionId> = sources.iter().map(|it| scope.methods[&it.name.key()]).collect();
    let plan = pacer.plan(program, &methods);
    let timing = scope.checked.timing(plan.has_cog);
    for (index, strings) in strings.into_iter().enumerate() {
        let twin = plan.twins[&methods[index]];
        let pacing = Some(Pacing { pacer, plan: &plan, timing: &timing, twin });
        let translation = method::translate(
            &sources[index],
            first == Some(index),
            scope,
            program,
            pacing,
            strings,
        );
        let name = std::mem::take(&mut program.functions[twin.function].name);
        program.functions[twin.function] = Function { name, ..translation.function };
        locals.push((twin.function, translation.locals));
        if plan.paced.contains(&methods[index]) {
            // It becomes a mere call of its twin.
            locals[index].1 = Locals::default();
        }
    }
    let all_uses = methods.iter().flat_map(|&id| uses(program, &program.functions[id]));
    let all_uses: Vec<Use> = all_uses.map(|(what, _)| what).collect();
    for &method in &plan.paced {
        let is_entry = first.is_some_and(|first| methods[first] == method);
        let ends_cog = is_entry || all_uses.contains(&Use::Task(method));
        pacer.start_twin(program, method, plan.twins[&method].function, ends_cog);
    }
}

fn declare<'a>(
    program: &mut Program,
    module: ModuleId,
    checked: &'a Checked,
    children: &[ModuleId],
    is_on_chip: bool,
    sources: &Sources,
) -> Scope<'a> {
    let tree = &checked.tree;
    interface::declare_constants(program, module, &checked.constants);
    let variables = tree.variables.iter().map(|variable| {
        let global = Global::new(module, &variable.name.text, type_of(variable, checked));
        (variable.name.key(), program.globals.push(Global { span: variable.name.span, ..global }))
    });
    let variables = variables.collect();
    let methods = tree.methods.iter().map(|method| {
        (method.name.key(), program.functions.push(Function::new(module, &method.name.text)))
    });
    let methods = methods.collect();
    let children = tree.children.iter().zip(children).map(|(child, &of)| {
        let instance = interface::declare_child(program, module, child, of, &checked.constants);
        let methods = interface::public_functions(program, of)
            .map(|(id, function)| (function.name.to_ascii_lowercase(), id));
        (
            child.name.key(),
            Child { instance, is_array: child.count.is_some(), methods: methods.collect() },
        )
    });
    let children = children.collect();
    Scope {
        checked,
        module,
        data: data::declare(program, module, checked, sources),
        variables,
        methods,
        children,
        is_on_chip,
        extents: None,
    }
}

/// The first method, with 0 for any parameters that it has.
fn entry(program: &mut Program, first: FunctionId) -> FunctionId {
    let function = &program.functions[first];
    if function.params.is_empty() {
        return first;
    }
    let body = vec![Stmt::eval(Expr::call(first, vec![Expr::int(0); function.params.len()]))];
    let starter = Function::new(function.module, format!("start_{}", function.name));
    program.functions.push(Function { is_public: false, body, span: function.span, ..starter })
}

fn clock(checked: &Checked) -> Result<Clock, Diagnostic> {
    let hz = retrocc_spin_compiler::Clock::of(&checked.constants)?.hz;
    let settings = checked
        .constants
        .get("_clkmode")
        .map_or(ClockMode::RCFAST.bits, |(_, value)| value.bits() as u32);
    Ok(Clock { settings, hz })
}
