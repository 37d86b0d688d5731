//! Fits the built-in objects for hardware to the program that uses them.
//!
//! Such an object has a way for each case: TWI or plain pins, a timer's output or an interrupt. Most
//! programs give it constants, and so need one way. The others must go before the program is
//! linked, at every level and for every back end, as they would take timers, vectors and cogs.
//!
//! So [`evaluate`] runs the objects on what is known of their arguments, and [`prune`] rewrites
//! them by what it has seen. Then [`background`] lets the cogs that they take stop with the program.

mod background;
mod calls;
mod evaluate;
mod prune;

use std::collections::BTreeSet;

use retrocc_ir::{
    Builtin, Expr, FunctionId, ModuleId, Operation, Program, Register, Stmt, Use, reachable, uses,
};
use retrocc_runtime::{DEVICES, DRIVERS};
use retrocc_targets::Target;

use crate::known::{Value, has_hidden_code};
use calls::{Calls, Request};

/// What the objects may know of the whole program. They ask through `runtime/drivers/program.pmc`.
struct Facts {
    clock_hz: Value,
    has_tasks: bool,
    needs: Needs,
    /// The objects of which an instance may be started more than once.
    restarted: BTreeSet<ModuleId>,
    /// All that the program asks of the objects.
    requests: Vec<Request>,
}

/// The facts that the objects themselves have a say in.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Needs {
    clock: bool,
    interrupts: bool,
}

impl Needs {
    /// These, and those of the program.
    fn with_those_of(self, program: &Program) -> Needs {
        let mut needs = self;
        for function in reachable(program, []).into_iter().map(|id| &program.functions[id]) {
            for (what, _) in uses(program, function) {
                let Use::Operation(operation) = what else { continue };
                match operation {
                    Operation::Read(Register::Cnt)
                    | Operation::Builtin(Builtin::WaitCount | Builtin::WaitUntil) => {
                        needs.clock = true
                    }
                    Operation::Builtin(Builtin::ConsoleRead | Builtin::ConsoleWaiting) => {
                        needs.interrupts = true
                    }
                    _ => {}
                }
            }
            needs.interrupts |= needs.clock || function.is_handler;
        }
        needs
    }
}

/// The modules of the objects and of their drivers.
struct Devices(BTreeSet<ModuleId>);

impl Devices {
    fn of(program: &Program) -> Devices {
        let ours = program.modules.iter().filter(|(_, module)| {
            let is_among = |list: &[(&str, _)]| list.iter().any(|(name, _)| *name == module.name);
            // The calls of this one are only added afterwards.
            let is_driver = is_among(DRIVERS) && module.name != background::DRIVER;
            module.is_built_in && is_among(DEVICES) || module.is_library && is_driver
        });
        Devices(ours.map(|(id, _)| id).collect())
    }

    fn have(&self, program: &Program, function: FunctionId) -> bool {
        self.0.contains(&program.functions[function].module)
    }

    /// The functions that can run, other than those of the objects and of libraries.
    fn users(&self, program: &Program) -> Vec<FunctionId> {
        let mut functions = reachable(program, []);
        let is_library = |id: FunctionId| program.modules[program.functions[id].module].is_library;
        functions.retain(|&id| !self.have(program, id) && !is_library(id));
        functions
    }
}

fn is_start(program: &Program, function: FunctionId) -> bool {
    program.functions[function].name == "Start"
}

/// The function of this name in a driver, if the program has that.
fn driver_function(program: &Program, driver: &str, name: &str) -> Option<FunctionId> {
    let mut modules = program.modules.iter();
    let (module, _) = modules.find(|(_, module)| module.is_library && module.name == driver)?;
    program.function_named(module, name)
}

pub fn fit(program: &mut Program, target: &Target) {
    let devices = Devices::of(program);
    if devices.0.is_empty() {
        return;
    }
    calls::separate_starts(program, &devices);
    let mut facts = facts(program, &devices, target);
    // One object may start the clock, which then changes what is best for another.
    *program = loop {
        let fitted = specialized(program, &devices, &facts);
        let needs = facts.needs.with_those_of(&fitted);
        if std::mem::replace(&mut facts.needs, needs) == needs {
            break fitted;
        }
    };
    background::stop_with_program(program, &devices);
}

/// Where a driver wants an interrupt that the chip's own library has, lets that call the driver.
pub fn share_vectors(program: &mut Program) {
    let devices = Devices::of(program);
    if devices.0.is_empty() {
        return;
    }
    let running = reachable(program, []);
    for &driver in &devices.0 {
        for (vector, handler) in program.modules[driver].vectors.clone() {
            let modules = program.modules.iter();
            let libraries = modules.filter(|(id, it)| it.is_library && !devices.0.contains(id));
            let held = libraries.flat_map(|(_, it)| &it.vectors).find(|held| held.0 == vector);
            if let Some(&(_, holder)) = held
                && running.contains(&handler)
            {
                program.modules[driver].vectors.retain(|&(own, _)| own != vector);
                program.functions[handler].is_handler = false;
                // A handler that is one call shares its work with other code.
                let worker = match uses(program, &program.functions[holder])[..] {
                    [(Use::Call(only), _)] => only,
                    _ => holder,
                };
                program.functions[worker].body.push(Stmt::eval(Expr::call(handler, Vec::new())));
            }
        }
    }
}

fn specialized(original: &Program, devices: &Devices, facts: &Facts) -> Program {
    let mut program = original.clone();
    let seen = evaluate::run(&program, devices, facts);
    prune::run(&mut program, devices, &seen);
    program
}

fn facts(program: &Program, devices: &Devices, target: &Target) -> Facts {
    let users = devices.users(program);
    let all_uses = users.iter().flat_map(|&id| uses(program, &program.functions[id]));
    let all_uses: Vec<Use> = all_uses.map(|(what, _)| what).collect();
    let is_hidden = has_hidden_code(program);
    let may_do = |operation: Operation| is_hidden || all_uses.contains(&Use::Operation(operation));
    let clock_hz = crate::checks::clock_hz(target, program);
    let calls = Calls::new(program, devices);
    Facts {
        clock_hz: (!may_do(Operation::Builtin(Builtin::SetClock))).then_some(clock_hz as i32),
        has_tasks: may_do(Operation::StartTask),
        needs: Needs::default(),
        restarted: calls.restarted(),
        requests: calls.requests(),
    }
}
