//! Adds a resolved system to the program.

mod body;
mod forward;
mod glossary;
mod names;
mod stack;
mod start;
mod storage;
mod value;
mod words;

use retrocc_frontend::glossary::{Meaning, Owner};
use retrocc_frontend::{Compilation, Loader};
use retrocc_ir::{
    Function, FunctionId, GlobalId, Module, ModuleId, Place, Sharing, Verbatim, VerbatimId,
    VerbatimKind,
};
use rustc_hash::FxHashMap;

use crate::code::{Access, MAIN, Op, Resolved, Variable};
use crate::library::Routine;
use crate::syntax::System;
use crate::words::Word;
use storage::Storage;

/// What all the processes of a system have in common.
struct Context {
    module: ModuleId,
    globals: Vec<GlobalId>,
    /// Whether several processes can reach the globals.
    has_tasks: bool,
    /// The routines of the run-time library that are used.
    library: FxHashMap<&'static str, FunctionId>,
    routines: FxHashMap<usize, VerbatimId>,
    /// The pins that `setdir` leaves alone.
    reserved_pins: i32,
    /// Whether pins lie in several ports, so that it pays to say which of them are meant.
    has_ports: bool,
    /// The function that acts on the changes of selectors, if there are any.
    reload: Option<FunctionId>,
    selectors: Vec<usize>,
    /// Whether a store through an address can change a selector.
    has_exposed_selector: bool,
}

pub fn system(
    system: &System,
    resolved: &Resolved,
    routines: &[Routine],
    loader: &mut dyn Loader,
) -> Option<ModuleId> {
    let ops = || resolved.processes.iter().flat_map(|process| process.ops());
    let mut library = FxHashMap::default();
    for op in ops() {
        let name = match op {
            Op::Word(Word::Math(name)) => name,
            Op::Word(Word::Print) => "print",
            _ => continue,
        };
        if !library.contains_key(name) {
            library.insert(name, loader.routine("myra", name)?);
        }
    }
    let uses = |words: [Word; 2]| ops().any(|op| words.map(Op::Word).contains(&op));
    let reserved_pins = reserved_pins(
        loader,
        uses([Word::Print, Word::Emit]),
        uses([Word::StartAnalog, Word::Analog]),
    );
    let has_ports = loader.target().avr().is_some();

    let is_unoptimized = loader.is_unoptimized();
    let mut glossary = loader.glossary().map(std::mem::take);

    let Compilation { program, sources, .. } = loader.compilation();
    let lines = is_unoptimized.then_some(&*sources);
    let mut purpose = body::Purpose { lines, glossary: glossary.as_mut() };
    let module = program
        .modules
        .push(Module { comment: system.comment.clone(), ..Module::new(&system.name.text) });
    let selectors: Vec<usize> = resolved.slots.iter().filter_map(|slot| slot.selector).collect();
    let has_tasks = resolved.processes.len() > 1 || !selectors.is_empty();
    let sharing = if has_tasks { Sharing::Shared } else { Sharing::Private };
    let globals: Vec<GlobalId> = system
        .globals
        .iter()
        .map(|global| program.globals.push(storage::global(module, "", global, sharing)))
        .collect();
    globals.iter().for_each(|&global| program.report(global));
    let mut verbatims = FxHashMap::default();
    // One assembler function may name another, so the back end chooses among them all.
    if ops().any(|op| matches!(op, Op::Routine(_))) {
        for (index, Routine { name, span, lines, .. }) in routines.iter().enumerate() {
            let verbatim = Verbatim {
                module,
                name: name.clone(),
                kind: VerbatimKind::CogRoutine,
                lines: lines.clone(),
                functions: Vec::new(),
                span: *span,
            };
            verbatims.insert(index, program.verbatims.push(verbatim));
        }
    }
    let context = Context {
        module,
        globals,
        has_tasks,
        library,
        routines: verbatims,
        reserved_pins,
        has_ports,
        reload: (!selectors.is_empty()).then(|| program.functions.push(private_function(module, "reload"))),
        has_exposed_selector: ops().any(|op| matches!(op, Op::Access(Access::Address, Variable::Global(global)) if selectors.contains(&global))),
        selectors,
    };

    let mut mains = Vec::new();
    for (number, process) in resolved.processes.iter().enumerate() {
        let name = &process.bodies[MAIN].name;
        let copies = resolved.processes[..number]
            .iter()
            .filter(|other| other.bodies[MAIN].name == *name)
            .count();
        let name = if copies == 0 { name.clone() } else { format!("{name}{}", copies + 1) };
        let prefix = if has_tasks { format!("{name}_") } else { String::new() };
        let is_reloaded = resolved
            .slots
            .iter()
            .any(|slot| slot.selector.is_some() && slot.processes.contains(&number));
        let storage = Storage::new(program, module, &prefix, process, is_reloaded);
        let mut functions = vec![program.functions.push(private_function(module, &name))];
        for body in &process.bodies[1..] {
            functions.push(
                program.functions.push(private_function(module, &format!("{prefix}{}", body.name))),
            );
        }
        // A function's parameters have their names before its callers ask for them.
        for &index in &process.order {
            program.functions[functions[index]] =
                body::emit(program, &context, &storage, process, &functions, index, &mut purpose);
        }
        mains.push(functions[MAIN]);
    }
    let entry = start::launch(program, &context, &resolved.slots, &mains, system.name.span);
    program.functions[entry].is_public = true;
    program.entry = Some(entry);
    if let Some((mut filled, kept)) = glossary.zip(loader.glossary()) {
        filled.closed.insert(module);
        for (declaration, &id) in system.globals.iter().zip(&context.globals) {
            filled.add(
                Owner::Module(module),
                &declaration.name.text,
                Meaning::Place(Place::Global(id)),
            );
        }
        *kept = filled;
    }
    Some(module)
}

fn private_function(module: ModuleId, name: &str) -> Function {
    Function { is_public: false, ..Function::new(module, name.replace('.', "_")) }
}

fn reserved_pins(loader: &dyn Loader, uses_console: bool, uses_converter: bool) -> i32 {
    let console = if uses_console { loader.pins_taken_by(retrocc_ir::Feature::Console) } else { 0 };
    let converter =
        if uses_converter { loader.pins_taken_by(retrocc_ir::Feature::Analog) } else { 0 };
    (console | converter) as i32
}
