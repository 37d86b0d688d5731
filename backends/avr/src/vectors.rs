//! Reports the interrupt vectors that cannot work as the program names them, and a program that
//! takes the timer of `cnt` for itself.

use retrocc_backend::Job;
use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{ExitKind, Func, FuncId, Op, Unit};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Builtin, ExprKind, Function, FunctionId, ModuleId, Place, Program, Space, Use, Via, reachable,
    uses,
};
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_targets::Avr;

use crate::expand::source_of;
use crate::library::clock_timer;

pub fn check(job: &Job<'_>, unit: &Unit, part: &Avr, diagnostics: &mut Diagnostics) {
    // The author of a bare program answers for its vectors.
    if unit.bare.is_some() || unit.vectors.is_empty() {
        return;
    }
    let graph = CallGraph::new(unit);
    for (position, &(number, id)) in unit.vectors.iter().enumerate() {
        let func = &unit.funcs[id];
        let Some(vector) = part.vectors.get(number as usize) else {
            let message =
                format!("the {} has no vector {number}, so `{}` never runs", part.mcu, func.name);
            let note = format!(
                "its vectors are numbered from 0 to {}",
                part.vectors.len().saturating_sub(1)
            );
            diagnostics.push(Diagnostic::warning(func.span, message).note(note));
            continue;
        };
        let rival =
            unit.vectors[..position].iter().find(|&&(taken, by)| taken == number && by != id);
        let (message, advice) = if let Some(&(_, rival)) = rival {
            diagnostics.push(taken(job.program, unit, part, number, [rival, id]));
            continue;
        } else if !func.is_handler && returns(func) {
            (
                format!("`{}` is at the vector {vector}, but is not a handler", func.name),
                "mark it `handler`, so that it saves what it changes",
            )
        } else if func.is_handler && !func.params().is_empty() {
            (
                format!("{vector} cannot tell which instance of this object it is for"),
                "move the handler to an object that has one instance, and call this one from there",
            )
        } else if graph.reached_from(id).into_iter().any(|it| switches_tasks(&unit.funcs[it])) {
            (
                format!("the handler `{}` waits, which would let another task run", func.name),
                "set a variable here, and let a task do the waiting or printing",
            )
        } else {
            continue;
        };
        diagnostics.push(Diagnostic::error(func.span, message).help(advice));
    }
    diagnostics.extend(disturbed_clock(job.program, unit, part));
}

fn returns(func: &Func) -> bool {
    let mut exits = func.blocks.values().map(|block| &block.exit.kind);
    exits.any(|exit| matches!(exit, ExitKind::Return | ExitKind::TailCall(_)))
}

fn switches_tasks(func: &Func) -> bool {
    func.insts().any(|inst| inst.op == Op::Builtin(Builtin::SwitchTask))
}

/// The built-in object that a library is the driver of.
fn object_of(program: &Program, library: ModuleId) -> Option<ModuleId> {
    let calls_it = |function: &&Function| {
        let is_in_library = |id: FunctionId| program.functions[id].module == library;
        uses(program, function)
            .into_iter()
            .any(|(it, _)| matches!(it, Use::Call(id) if is_in_library(id)))
    };
    let mut of_objects =
        program.functions.values().filter(|it| program.modules[it.module].is_built_in);
    of_objects.find(calls_it).map(|function| function.module)
}

/// What the user knows a handler of retrocc's own as.
fn holder(program: &Program, unit: &Unit, part: &Avr, vector: u32, id: FuncId) -> Option<String> {
    let own = program.functions[source_of(unit, id)?].module;
    let module = &program.modules[object_of(program, own).unwrap_or(own)];
    let is_clock = clock_timer(part).is_some_and(|it| u32::from(it.overflow.vector) == vector);
    let is_console = part.uart.is_some_and(|it| u32::from(it.received.vector) == vector);
    match module.is_library {
        true if is_clock => Some("the built-in clock (`cnt`)".to_owned()),
        true if is_console => Some("the built-in console".to_owned()),
        true => Some(format!("the built-in library `{}`", module.name)),
        false => module.is_built_in.then(|| format!("the object \"{}\"", module.name)),
    }
}

fn taken(
    program: &Program,
    unit: &Unit,
    part: &Avr,
    vector: u32,
    [first, second]: [FuncId; 2],
) -> Diagnostic {
    let holder = |id: FuncId| holder(program, unit, part, vector, id);
    let (own, other) = if holder(second).is_some() { (first, second) } else { (second, first) };
    let (own, name) = (&unit.funcs[own], &part.vectors[vector as usize]);
    let message = format!("`{}` cannot have the vector {name}", own.name);
    match holder(other) {
        Some(holder) => Diagnostic::error(own.span, format!("{message}: {holder} needs it"))
            .help("use another timer or port, or do without the built-in one"),
        None => {
            Diagnostic::error(own.span, format!("{message}: `{}` has it", unit.funcs[other].name))
                .help("let one handler do the work of both")
        }
    }
}

/// The warning for the user's first store that changes how the timer of `cnt` counts.
fn disturbed_clock(program: &Program, unit: &Unit, part: &Avr) -> Option<Diagnostic> {
    let timer = clock_timer(part)?;
    let is_clock = |&(vector, id): &(u32, FuncId)| {
        vector == u32::from(timer.overflow.vector) && unit.funcs[id].is_library
    };
    if !unit.vectors.iter().any(is_clock) {
        return None;
    }
    let controls = timer.clock_select.iter().chain(&timer.mode_select).map(|bit| bit.address);
    let controls: Vec<i32> = controls.chain([timer.counter]).map(i32::from).collect();
    let mut first: Option<Span> = None;
    for function in reachable(program, []).into_iter().map(|id| &program.functions[id]) {
        let module = &program.modules[function.module];
        visit::body(&function.body, &mut |node| {
            // An assigning operator may well leave the counting alone.
            if let Node::Expr(expr) = node
                && let ExprKind::Assign(place, None, value) = &expr.kind
                && let Place::At { via: Via::Chip(Space::Data), address, .. } = &**place
                && program.constant_value(address).is_some_and(|it| controls.contains(&it))
                && !module.is_library
                && !module.is_built_in
            {
                first.get_or_insert(expr.span.or(value.span).or(function.span));
            }
        });
    }
    let warning = Diagnostic::warning(first?, "this sets the timer that `cnt` is made from");
    Some(warning.help("use another timer, or do without `cnt`, `waitcnt` and \"Time\""))
}
