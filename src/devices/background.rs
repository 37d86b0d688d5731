//! Lets the cogs that the objects take stop with the program.
//!
//! `runtime/drivers/background.pmc` keeps a list of the cogs, and stops those of the objects after
//! the last of the program's own. Here the program is made to tell it of each start and stop.

use std::collections::BTreeMap;

use retrocc_ir::visit::mutable::{self, Node};
use retrocc_ir::{
    Builtin, Call, Expr, ExprKind, Function, FunctionId, Place, Program, Stmt, Task, reachable,
};

use super::calls::hidden_requests;
use super::{Devices, driver_function};

pub const DRIVER: &str = "background";

/// The functions of the driver.
#[derive(Clone, Copy)]
struct Roster {
    begin_program: FunctionId,
    begin_task: FunctionId,
    enlist: FunctionId,
    dismiss: FunctionId,
    watch_program: FunctionId,
}

impl Roster {
    /// `None` if no object takes a cog.
    fn of(program: &Program, devices: &Devices) -> Option<Roster> {
        let named = |name: &str| driver_function(program, DRIVER, name);
        let adopt = named("adopt")?;
        let hidden = hidden_requests(program, devices).into_iter().map(|request| request.function);
        reachable(program, hidden).contains(&adopt).then_some(Roster {
            begin_program: named("begin_program")?,
            begin_task: named("begin_task")?,
            enlist: named("enlist")?,
            dismiss: named("dismiss")?,
            watch_program: named("watch_program")?,
        })
    }
}

pub fn stop_with_program(program: &mut Program, devices: &Devices) {
    let (Some(roster), Some(entry)) = (Roster::of(program, devices), program.entry) else { return };
    // A top file that is taken as it is written cannot be changed. The driver then watches it.
    if program.modules[program.functions[entry].module].external.is_some() {
        return;
    }
    program.functions[roster.watch_program].body.clear();
    let mut wrappers = BTreeMap::new();
    for user in devices.users(program) {
        let mut body = program.functions[user].body.clone();
        // The walk goes on into a replacement, where it meets the same start or stop again.
        let mut is_repeated = false;
        mutable::body(&mut body, &mut |node| {
            let Node::Expr(expr) = node else { return };
            if !starts_or_stops(expr) || std::mem::take(&mut is_repeated) {
                return;
            }
            if let ExprKind::Start(start) = &mut expr.kind
                && let Task::Call(call) = &mut start.task
            {
                call.function = *wrappers
                    .entry(call.function)
                    .or_insert_with(|| wrap(program, call.function, roster.begin_task, roster));
            }
            is_repeated = tell(program, expr, roster);
        });
        program.functions[user].body = body;
    }
    program.entry = Some(wrap(program, entry, roster.begin_program, roster));
}

fn starts_or_stops(expr: &Expr) -> bool {
    use Builtin::{RestartCog, TaskStop};
    match &expr.kind {
        ExprKind::Start(start) => matches!(start.task, Task::Call(_)) || start.number.is_some(),
        kind => matches!(kind, ExprKind::Builtin(TaskStop | RestartCog, _)),
    }
}

/// Adds a call of the driver to a start or stop. Gives whether that has moved into a new expression.
fn tell(program: &Program, expr: &mut Expr, roster: Roster) -> bool {
    let (told, number) = match &mut expr.kind {
        ExprKind::Start(start) => match start.task {
            Task::Call(_) => (roster.enlist, start.number.as_mut()),
            Task::Verbatim(_) => (roster.dismiss, start.number.as_mut()),
        },
        ExprKind::Builtin(_, args) => (roster.dismiss, args.first_mut()),
        _ => return false,
    };
    let replacement = match number {
        None => Expr::call(told, vec![expr.clone()]),
        // The back ends keep the console out of the cogs that are named by constants.
        Some(number) if program.constant_value(number).is_some() => {
            ExprKind::Sequence(vec![Expr::call(told, vec![number.clone()]), expr.clone()]).into()
        }
        Some(number) => {
            *number = Expr::call(told, vec![number.clone()]);
            return false;
        }
    };
    *expr = replacement.at(expr.span);
    true
}

/// A function that calls `begin` and then `id`, and has its cog dismissed whether that returns or aborts.
fn wrap(program: &mut Program, id: FunctionId, begin: FunctionId, roster: Roster) -> FunctionId {
    let inner = &program.functions[id];
    let mut wrapper = Function::new(inner.module, format!("run_{}", inner.name));
    (wrapper.span, wrapper.is_public) = (inner.span, false);
    let params = inner.params.iter().map(|&param| &inner.locals[param]);
    let args = params.map(|it| Place::Local(wrapper.add_param(&it.name, it.ty.clone())).read());
    let call = Call { function: id, object: None, args: args.collect() };
    let own_cog = Expr::builtin(Builtin::TaskId, Vec::new());
    let steps = [
        Expr::call(begin, Vec::new()),
        ExprKind::Trap(call).into(),
        Expr::call(roster.dismiss, vec![own_cog]),
    ];
    wrapper.body = steps.map(Stmt::eval).into();
    program.functions.push(wrapper)
}
