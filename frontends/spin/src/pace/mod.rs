//! Keeps drivers working that count on the slowness of bytecode.
//!
//! [`habits`] finds the signs of that. Without a request for pace they make a warning. With one,
//! each method is translated a second time, into a [`Twin`] that counts the clocks that its
//! bytecode would take, and waits for them to pass before each access to a pin. Twins call twins,
//! and hand their count on. In an object that is paced, a method that reaches the pins then only
//! starts its twin. Twins that nothing calls are dropped like any other code.

mod acts;
mod deeds;
mod driver;
mod habits;
mod haste;
mod loading;
mod request;

use retrocc_frontend::{Compilation, Loader, Pace, Request};
use retrocc_ir::{
    Expr, Function, FunctionId, ModuleId, Place, Program, Register, Stmt, StmtKind, Type, reachable,
};
use retrocc_propeller_isa::bytecode::{self as op, Access};
use retrocc_propeller_isa::{ROTATION, cost};
use rustc_hash::FxHashMap;

use deeds::{Deeds, Survey};
use haste::Haste;
pub use loading::wait_for_cogs;
use request::Wish;

const LIBRARY: &str = "pace";
/// The rate of the Propeller whose pace another chip keeps.
const USUAL_HZ: u64 = 80_000_000;
/// What a twin's name ends in if other objects' twins call it, and otherwise. No Spin name does.
const DRIVING: &str = ".paced";
const HELPING: &str = ".timed";

/// What an object needs for its twins.
pub struct Pacer {
    /// Whether the object is paced even if it shows no habit.
    is_asked_for: bool,
    /// The functions of `runtime/pace.pmc`.
    pub now: FunctionId,
    pub after: FunctionId,
    pub wait_count: FunctionId,
    /// Those that wait and then write `outa` and `dira`, which only a Propeller has.
    writers: Option<[FunctionId; 2]>,
    /// The chip's cycles in a second, if it is no Propeller.
    other_hz: Option<u32>,
}

/// The second translation of a method.
#[derive(Clone, Copy)]
pub struct Twin {
    pub function: FunctionId,
    /// Whether it only counts its clocks, and so runs at full speed.
    pub only_counts: bool,
    /// What the method does, with all that it calls.
    pub deeds: Deeds,
}

pub struct Plan {
    /// By the methods' own functions; also those of other objects that reach the pins.
    pub twins: FxHashMap<FunctionId, Twin>,
    /// The methods that are to start their twins.
    pub paced: Vec<FunctionId>,
    /// Whether the object is paced and starts assembler. What it stores may then reach the pins.
    pub has_cog: bool,
}

impl Pacer {
    /// Gives `None` unless the object may be paced.
    pub fn of(request: &Request<'_>, loader: &mut dyn Loader) -> Option<Pacer> {
        let Compilation { sources, diagnostics, .. } = loader.compilation();
        let wish = request::read(request.file, sources).map_err(|it| diagnostics.push(it));
        let wish = wish.unwrap_or_default();
        let is_asked_for = wish == Some(Wish::Pace) || loader.pace().names(request.name);
        let is_open = *loader.pace() == Pace::WhereNeeded && wish != Some(Wish::FullSpeed);
        if !is_asked_for && !is_open {
            return None;
        }
        let target = loader.target();
        let other_hz = target.propeller().is_none().then_some(target.clock_hz);
        let writers = match other_hz {
            None => Some([
                loader.routine(LIBRARY, "write_outa")?,
                loader.routine(LIBRARY, "write_dira")?,
            ]),
            Some(_) => None,
        };
        Some(Pacer {
            writers,
            is_asked_for,
            now: loader.routine(LIBRARY, "now")?,
            after: loader.routine(LIBRARY, "after")?,
            wait_count: loader.routine(LIBRARY, "wait_count")?,
            other_hz,
        })
    }

    /// The chip's cycles in so many clocks of the interpreter, rounded up.
    pub fn cycles(&self, clocks: u64) -> i32 {
        let hz = self.other_hz.map_or(USUAL_HZ, u64::from);
        (clocks * hz).div_ceil(USUAL_HZ) as i32
    }

    /// The routine that writes a register at its time, if there is one.
    pub fn writer(&self, register: Register) -> Option<FunctionId> {
        let [outa, dira] = self.writers?;
        match register {
            Register::Outa => Some(outa),
            Register::Dira => Some(dira),
            _ => None,
        }
    }

    /// The type of a point in time, which is as wide as the chip's timer.
    pub fn moment(&self, program: &Program) -> Type {
        program.functions[self.now].results[0].clone()
    }

    /// Declares the twins of an object's methods, which have had their first translation.
    pub fn plan(&self, program: &mut Program, methods: &[FunctionId]) -> Plan {
        let survey = Survey::new(program);
        let is_paced =
            self.is_asked_for || habits::find(&survey, &mut Haste::new(&survey), methods).is_some();
        let has_cog = is_paced && methods.iter().any(|&id| survey.within_object(id).loads_cog);
        let mut twins = twins_of_others(&survey);
        let surveyed: Vec<(Deeds, Deeds)> =
            methods.iter().map(|&id| (survey.of_function(id), survey.within_object(id))).collect();
        let mut paced = Vec::new();
        for (&method, (deeds, own)) in methods.iter().zip(surveyed) {
            let drives = deeds.reaches_pins() || has_cog && own.stores;
            let Function { module, name, .. } = &program.functions[method];
            let name = format!("{name}{}", if drives { DRIVING } else { HELPING });
            let function = program.functions.push(Function::new(*module, name));
            twins.insert(method, Twin { function, only_counts: !drives && !own.waits, deeds });
            paced.extend((is_paced && drives).then_some(method));
        }
        Plan { twins, paced, has_cog }
    }

    /// Makes a method start its twin, after the least time that a call takes in bytecode. If it
    /// `ends_cog`, its pins are held for as long as the interpreter takes to stop.
    pub fn start_twin(
        &self,
        program: &mut Program,
        method: FunctionId,
        twin: FunctionId,
        ends_cog: bool,
    ) {
        let (moment, old) = (self.moment(program), &program.functions[method]);
        let mut new = Function {
            locals: Default::default(),
            params: Vec::new(),
            body: Vec::new(),
            ..old.clone()
        };
        let mut args: Vec<Expr> = Vec::new();
        for &param in &old.params {
            args.push(Place::Local(new.add_param(&old.locals[param].name, Type::I32)).read());
        }
        let call_turns = cost::least(op::FRAME)
            + cost::least(op::CALL)
            + cost::least(op::PUSH_ZERO) * args.len() as u64;
        let clock = Place::Local(new.add_local("clock", moment));
        let result = Place::Local(new.add_local("result", Type::I32));
        let wait = |turns: u64| {
            let cycles = Expr::int(self.cycles(turns * ROTATION));
            Stmt::assign(clock.clone(), Expr::call(self.after, vec![clock.clone().read(), cycles]))
        };
        args.push(clock.clone().address());
        new.body = vec![
            Stmt::assign(clock.clone(), Expr::call(self.now, Vec::new())),
            wait(call_turns),
            Stmt::assign(result.clone(), Expr::call(twin, args)),
        ];
        if ends_cog {
            new.body
                .push(wait(cost::register(op::REGISTER, Access::Read) + cost::least(op::COGSTOP)));
        }
        new.body.push(StmtKind::Return(vec![result.read()]).into());
        program.functions[method] = new;
    }
}

/// Whether a function is the twin of a method.
pub fn is_twin(function: &Function) -> bool {
    function.name.ends_with(DRIVING) || function.name.ends_with(HELPING)
}

/// The twins that reach the pins, of the objects so far.
fn twins_of_others(survey: &Survey<'_>) -> FxHashMap<FunctionId, Twin> {
    let mut twins = FxHashMap::default();
    for (function, twin) in &survey.program.functions {
        if let Some(name) = twin.name.strip_suffix(DRIVING)
            && let Some(method) = survey.program.function_named(twin.module, name)
        {
            twins.insert(method, Twin { function, only_counts: false, deeds: Deeds::default() });
        }
    }
    twins
}

/// Warns once of each of these objects that runs at full speed, and shows a habit in what can run.
pub fn warn_of_habits(compilation: &mut Compilation, modules: &[ModuleId]) {
    let Compilation { program, sources, diagnostics, .. } = compilation;
    let (survey, running) = (Survey::new(program), reachable(program, []));
    let mut haste = Haste::new(&survey);
    for &module in modules {
        let mut functions = running.clone();
        functions.retain(|&id| program.functions[id].module == module);
        let Some(file) = functions.first().map(|&id| program.functions[id].span.file) else {
            continue;
        };
        if functions.iter().any(|&id| is_twin(&program.functions[id]))
            || program.modules[module].external.is_some()
            || matches!(request::read(file, sources), Ok(Some(_)))
        {
            continue;
        }
        let sighting = habits::find(&survey, &mut haste, &functions);
        diagnostics.extend(sighting.map(|it| it.warning(&program.modules[module].name)));
    }
}
