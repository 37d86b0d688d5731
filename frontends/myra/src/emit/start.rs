//! Starts the processes, and replaces those that a global selects.
//!
//! No task watches the selectors. Whoever stores to one calls `reload`, which restarts each slot
//! whose selector has changed. So a system halts by itself when its last process ends.

use retrocc_ir::{
    Arm, BinaryOp, Builtin, Call, Expr, ExprKind, Function, FunctionId, Global, GlobalId, Place,
    Program, Sharing, Start, Stmt, StmtKind, Storage, Task, Type,
};
use retrocc_source::Span;

use super::{Context, private_function};
use crate::code::Slot;

/// A slot whose process a global selects.
struct Serial {
    task: i32,
    selector: Place,
    /// The selector's value that was last acted on.
    loaded: Place,
    /// Starts the process that its parameter selects.
    load: FunctionId,
}

fn start(task: i32, function: FunctionId) -> Stmt {
    let call = Call { function, object: None, args: Vec::new() };
    Stmt::eval(
        ExprKind::Start(Box::new(Start {
            number: Some(Expr::int(task)),
            task: Task::Call(call),
            memory: None,
        }))
        .into(),
    )
}

fn shared(program: &mut Program, context: &Context, name: String, initial: i32) -> GlobalId {
    let global = Global::new(context.module, name, Type::I32);
    program.globals.push(Global {
        storage: Storage::Static,
        sharing: Sharing::Shared,
        initial: vec![Expr::int(initial)],
        ..global
    })
}

/// Gives the entry: the first process that no global selects, which now opens by starting the
/// others. If there is none, a function at `span` does only that.
pub fn launch(
    program: &mut Program,
    context: &Context,
    slots: &[Slot],
    mains: &[FunctionId],
    span: Span,
) -> FunctionId {
    let own = slots.iter().position(|slot| slot.selector.is_none());
    let others =
        slots.iter().enumerate().filter(|&(index, _)| Some(index) != own).map(|(_, slot)| slot);
    let (mut body, mut serials) = (Vec::new(), Vec::new());
    for (task, slot) in (1..).zip(others) {
        let choices: Vec<FunctionId> =
            slot.processes.iter().map(|&process| mains[process]).collect();
        match slot.selector {
            Some(selector) => {
                serials.push(serial(program, context, task, context.globals[selector], &choices))
            }
            None => body.push(start(task, choices[0])),
        }
    }
    if let Some(reload) = context.reload {
        let lock = (slots.len() > 1)
            .then(|| Place::Global(shared(program, context, "reload_lock".to_owned(), 0)));
        if let Some(lock) = &lock {
            // A Propeller's lock stays set through a reset.
            let take = Stmt::assign(lock.clone(), Expr::builtin(Builtin::LockNew, Vec::new()));
            let clear = Stmt::eval(Expr::builtin(Builtin::LockClear, vec![lock.clone().read()]));
            body.splice(0..0, [take, clear]);
        }
        define_reload(program, reload, &serials, lock);
        body.push(Stmt::eval(Expr::call(reload, Vec::new())));
    }
    let entry = match own {
        Some(slot) => mains[slots[slot].processes[0]],
        None => program.functions.push(Function { span, ..Function::new(context.module, "start") }),
    };
    program.functions[entry].body.splice(0..0, body);
    entry
}

fn serial(
    program: &mut Program,
    context: &Context,
    task: i32,
    selector: GlobalId,
    choices: &[FunctionId],
) -> Serial {
    let mut load = private_function(context.module, &format!("load_slot{task}"));
    let choice = Place::Local(load.add_param("choice", Type::I32));
    let arm = |(value, &main)| Arm {
        values: vec![Expr::int(value)],
        is_default: false,
        body: vec![start(task, main), StmtKind::Break.into()],
    };
    let mut arms: Vec<Arm> = (0..).zip(choices).map(arm).collect();
    arms.push(Arm {
        values: Vec::new(),
        is_default: true,
        body: vec![Stmt::eval(Expr::builtin(Builtin::TaskStop, vec![Expr::int(task)]))],
    });
    load.body.push(StmtKind::Switch(choice.read(), arms).into());
    let is_array = program.globals[selector].ty.scalar().is_none();
    Serial {
        task,
        selector: if is_array {
            Place::Global(selector).element(Expr::int(0))
        } else {
            Place::Global(selector)
        },
        // -1 selects no process, which is what runs at first.
        loaded: Place::Global(shared(program, context, format!("loaded{task}"), -1)),
        load: program.functions.push(load),
    }
}

/// The caller's own slot comes last, since replacing that ends the call.
fn define_reload(
    program: &mut Program,
    reload: FunctionId,
    serials: &[Serial],
    lock: Option<Place>,
) {
    let function = &mut program.functions[reload];
    let choice = Place::Local(function.add_local("choice", Type::I32));
    let on_lock = |builtin| lock.clone().map(|lock| Expr::builtin(builtin, vec![lock.read()]));
    let act = |serial: &Serial, before: Option<Stmt>, after: Option<Stmt>| {
        let mut change = vec![Stmt::assign(serial.loaded.clone(), choice.clone().read())];
        change.extend(
            before
                .into_iter()
                .chain([Stmt::eval(Expr::call(serial.load, vec![choice.clone().read()]))])
                .chain(after),
        );
        let has_changed =
            Expr::binary(BinaryOp::Ne, choice.clone().read(), serial.loaded.clone().read());
        vec![
            Stmt::assign(choice.clone(), serial.selector.clone().read()),
            Stmt::when(has_changed, change),
        ]
    };
    if lock.is_none() {
        function.body = serials.iter().flat_map(|serial| act(serial, None, None)).collect();
        return;
    }
    let compare_task = |op, serial: &Serial| {
        Expr::binary(op, Expr::builtin(Builtin::TaskId, Vec::new()), Expr::int(serial.task))
    };
    let unlock = || on_lock(Builtin::LockClear).map(Stmt::eval);
    // A process that is ended here may just have changed another selector, so all are read again.
    let others = serials.iter().map(|serial| {
        Stmt::when(
            compare_task(BinaryOp::Ne, serial),
            act(serial, None, Some(StmtKind::Continue.into())),
        )
    });
    function.body = vec![
        Stmt::repeat(on_lock(Builtin::LockSet), Vec::new()),
        Stmt::repeat(None, others.chain([StmtKind::Break.into()]).collect()),
    ];
    function.body.extend(
        serials.iter().map(|serial| {
            Stmt::when(compare_task(BinaryOp::Eq, serial), act(serial, unlock(), None))
        }),
    );
    function.body.extend(unlock());
}
