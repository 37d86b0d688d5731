//! The front end for Spin objects.
//!
//! An object becomes an [external](retrocc_ir::Module::external) module: other languages see its
//! public methods and its constants, and the Spin compiler later reads the file itself. The objects
//! that it names may be in any language.

use retrocc_frontend::{Frontend, Loader, Request, Role};
use retrocc_ir::{Constant, ExprKind, Function, Instance, Module, ModuleId, Program, Radix, Type};
use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, Span};
use retrocc_spin_compiler::{Constants, Interface, Value};
use retrocc_spin_syntax::tree::Object;
use retrocc_spin_syntax::{Resolver, parse};

/// The Spin language.
pub struct Spin;

impl Frontend for Spin {
    fn name(&self) -> &'static str {
        "spin"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["spin"]
    }

    fn default_target(&self) -> &'static str {
        "propeller-spin"
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let start = Span::new(request.file, 0..0);
        if request.role == Role::Top && loader.target().backend != "spin" {
            let message = format!("the target {} cannot run a Spin program", loader.target().name);
            loader
                .compilation()
                .diagnostics
                .push(Diagnostic::error(start, message).help("choose -t propeller-spin"));
            return None;
        }
        let tree = read(request.file, loader)?;
        let children: Vec<_> = tree
            .children
            .iter()
            .map(|child| loader.object(&child.file.text, child.file.span))
            .collect();
        let children: Vec<ModuleId> = children.into_iter().collect::<Option<_>>()?;
        let compilation = loader.compilation();
        let program = &mut compilation.program;
        let interfaces: Vec<_> =
            children.iter().map(|&child| constants_of(program, child).into()).collect();
        let constants = Constants::new(&tree, &interfaces, &mut compilation.diagnostics)?;

        let external = Some(compilation.sources[request.file].path().to_owned());
        let module = program.modules.push(Module { external, ..Module::new(request.name) });
        declare(program, module, &Interface::new(&tree, &constants), start);
        for (child, of) in tree.children.iter().zip(children) {
            let count = constants.count(child.count.as_ref()).ok().filter(|&count| count > 1);
            program.instances.push(Instance {
                owner: module,
                name: child.name.text.clone(),
                of,
                count,
                span: child.name.span,
            });
            // What the Spin calls is not known, so all that it could call is kept.
            let offered = program
                .functions
                .values_mut()
                .filter(|function| function.module == of && function.is_public);
            offered.for_each(|function| function.is_kept = true);
        }
        if request.role == Role::Top {
            program.entry = Some(program.functions.push(Function::new(module, request.name)));
        }
        Some(module)
    }
}

fn read(file: FileId, loader: &mut dyn Loader) -> Option<Object> {
    let (mut sources, mut found) =
        (std::mem::take(&mut loader.compilation().sources), Diagnostics::default());
    let tree = parse(file, &mut sources, &mut Includes(loader), &mut found);
    loader.compilation().sources = sources;
    // The Spin compiler will give the warnings.
    if tree.is_none() {
        loader.compilation().diagnostics.extend(found);
    }
    tree
}

/// Finds what `#include` names, through a loader that has lent its sources to the parser.
struct Includes<'a>(&'a mut dyn Loader);

impl Resolver for Includes<'_> {
    fn source(&mut self, name: &str, from: FileId, sources: &mut Sources) -> Option<FileId> {
        let span = Span::new(from, 0..0);
        std::mem::swap(sources, &mut self.0.compilation().sources);
        let path = self.0.find(name, span);
        std::mem::swap(sources, &mut self.0.compilation().sources);
        let path = path?;
        let known = sources.iter().find(|(_, file)| file.path() == path).map(|(id, _)| id);
        known.or_else(|| Some(sources.add(&path, self.0.read(&path, span)?)))
    }

    fn data(&mut self, _name: &str, _from: FileId, _sources: &Sources) -> Option<Vec<u8>> {
        None
    }
}

fn constants_of(program: &Program, module: ModuleId) -> Interface {
    let entry = |constant: &Constant| {
        let value = match constant.definition.kind {
            ExprKind::Literal(bits, Radix::Float) => Value::Float(f32::from_bits(bits as u32)),
            _ => Value::Integer(constant.value),
        };
        (constant.name.clone(), value)
    };
    Interface::of_constants(
        program.constants.values().filter(|constant| constant.module == module).map(entry),
    )
}

fn declare(program: &mut Program, module: ModuleId, interface: &Interface, span: Span) {
    for (name, value) in interface.constants() {
        let radix = if matches!(value, Value::Float(_)) { Radix::Float } else { Radix::Decimal };
        let definition = ExprKind::Literal(value.bits(), radix).into();
        program.constants.push(Constant {
            module,
            name: name.to_owned(),
            value: value.bits(),
            definition,
            enumerator: None,
            comment: None,
        });
    }
    for method in interface.methods() {
        let mut function =
            Function { results: vec![Type::I32], span, ..Function::new(module, &method.name) };
        method.parameters.iter().for_each(|name| _ = function.add_param(name, Type::I32));
        program.functions.push(function);
    }
}
