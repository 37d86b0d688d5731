//! Abstract interpretation: runs the objects on what is known of their arguments, and notes the
//! expressions that always have one value.
//!
//! A local has a value at each point. A variable outside the methods has one for each instance,
//! which covers all that is ever stored there. Its initial value counts too, unless only `Start`
//! sets it: an object is not used before it is started.

use std::ptr;

use retrocc_frontend::check::Check;
use retrocc_ir::{
    Builtin, Call, Expr, ExprKind, FunctionId, GlobalId, InstanceId, Loop, ModuleId, Place,
    Program, Stmt, StmtKind, Storage, Task, Update, visit,
};
use rustc_hash::FxHashMap;

use super::calls::Request;
use super::{Devices, Facts, driver_function, is_start};
use crate::known::{Addressed, Value, binary, either, updated};

/// So many iterations of a loop are followed one by one.
const MOST_ITERATIONS: usize = 40;

/// What each expression that can run may be replaced by.
pub type Seen = FxHashMap<*const Expr, Value>;

/// The value of each local; `None` at a point that is not reached.
type State = Option<Vec<Value>>;

#[derive(Clone, Copy)]
struct Outcome {
    value: Value,
    has_effects: bool,
}

struct Evaluator<'a> {
    program: &'a Program,
    devices: &'a Devices,
    facts: &'a Facts,
    addressed: Addressed,
    stored: FxHashMap<(GlobalId, Option<InstanceId>), Value>,
    outcomes: FxHashMap<Request, Outcome>,
    seen: Seen,
}

/// A call that is being run.
struct Frame {
    function: FunctionId,
    instance: Option<InstanceId>,
    locals: State,
    at_break: State,
    at_continue: State,
    returned: Option<Value>,
    /// How many things it has done that cannot be left out: stores to its locals, and others.
    local_effects: u32,
    effects: u32,
}

pub fn run(program: &Program, devices: &Devices, facts: &Facts) -> Seen {
    let mut addressed = Addressed::default();
    for id in program.functions.keys().filter(|&id| devices.have(program, id)) {
        visit::body(&program.functions[id].body, &mut |node| addressed.note(id, &node));
    }
    let mut evaluator = Evaluator {
        program,
        devices,
        facts,
        addressed,
        stored: FxHashMap::default(),
        outcomes: FxHashMap::default(),
        seen: Seen::default(),
    };
    let mut requests = facts.requests.clone();
    for module in devices.0.iter().map(|&id| &program.modules[id]) {
        let roots = module.setup.into_iter().chain(module.vectors.iter().map(|&(_, id)| id));
        requests.extend(roots.map(|function| Request { function, instance: None, args: vec![] }));
    }
    loop {
        let stored_before = evaluator.stored.clone();
        requests.iter().for_each(|request| _ = evaluator.outcome(request.clone()));
        if evaluator.stored == stored_before {
            return evaluator.seen;
        }
        evaluator.outcomes.clear();
        evaluator.seen.clear();
    }
}

fn instance_count(program: &Program, module: ModuleId) -> u32 {
    let held = program.instances.values().filter(|instance| instance.of == module);
    let counts =
        held.map(|it| it.count.unwrap_or(1).saturating_mul(instance_count(program, it.owner)));
    counts.fold(0, u32::saturating_add).max(1)
}

fn merged(a: State, b: State) -> State {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.into_iter().zip(b).map(|(a, b)| either(a, b)).collect()),
        (a, b) => a.or(b),
    }
}

impl<'a> Evaluator<'a> {
    /// The answer to a question about the program, if the request is one.
    fn fact(&self, request: &Request, asker: ModuleId) -> Option<bool> {
        let name = &self.program.functions[request.function].name;
        if driver_function(self.program, "program", name) != Some(request.function) {
            return None;
        }
        match name.as_str() {
            "has_tasks" => Some(self.facts.has_tasks),
            "uses_clock" => Some(self.facts.needs.clock),
            "has_interrupts" => Some(self.facts.needs.interrupts),
            "may_restart" => Some(self.facts.restarted.contains(&asker)),
            "has_siblings" => Some(instance_count(self.program, asker) > 1),
            "is_known" => Some(request.args[0].is_some()),
            _ => None,
        }
    }

    fn outcome(&mut self, request: Request) -> Outcome {
        if let Some(&outcome) = self.outcomes.get(&request) {
            return outcome;
        }
        let function = &self.program.functions[request.function];
        let is_assembler = function.body.iter().any(|it| matches!(it.kind, StmtKind::Verbatim(_)));
        if !self.devices.have(self.program, request.function) || is_assembler {
            return Outcome { value: None, has_effects: true };
        }
        let mut frame = self.frame(&request);
        self.statements(&mut frame, &function.body);
        self.leave(&mut frame, None);
        let outcome = Outcome { value: frame.returned.flatten(), has_effects: frame.effects > 0 };
        self.outcomes.insert(request, outcome);
        outcome
    }

    fn frame(&self, request: &Request) -> Frame {
        let function = &self.program.functions[request.function];
        let mut locals = vec![None; function.locals.len()];
        let params = function.params.iter().zip(request.args.iter().copied());
        for (id, value) in params.chain(function.result.iter().zip([Some(0)])) {
            locals[id.as_u32() as usize] = value.map(|it| function.locals[*id].ty.convert(it));
        }
        Frame {
            function: request.function,
            instance: request.instance,
            locals: Some(locals),
            at_break: None,
            at_continue: None,
            returned: None,
            local_effects: 0,
            effects: 0,
        }
    }

    fn leave(&mut self, frame: &mut Frame, value: Option<&'a Expr>) {
        if frame.locals.is_none() {
            return;
        }
        let function = &self.program.functions[frame.function];
        let value = match (value, function.result) {
            (Some(value), _) => self.expr(frame, value),
            (None, Some(result)) => self.read(frame, &Place::Local(result)),
            (None, None) => Some(0),
        };
        let value = value.map(|value| function.results.first().map_or(0, |ty| ty.convert(value)));
        frame.returned = Some(frame.returned.map_or(value, |other| either(other, value)));
        frame.locals = None;
    }

    fn statements(&mut self, frame: &mut Frame, statements: &'a [Stmt]) {
        for statement in statements {
            if frame.locals.is_none() {
                return;
            }
            match &statement.kind {
                StmtKind::Comment(_) => {}
                _ if let Some((_, args)) = Check::of(statement) => _ = self.act(frame, args),
                StmtKind::Eval(expr) => _ = self.expr(frame, expr),
                StmtKind::If(condition, then, otherwise) => {
                    self.branch(frame, condition, |this, frame, holds| {
                        this.statements(frame, if holds { then } else { otherwise });
                        None
                    });
                }
                StmtKind::Loop(repeated) => self.repeat(frame, repeated),
                StmtKind::Break => {
                    frame.at_break = merged(frame.at_break.take(), frame.locals.take())
                }
                StmtKind::Continue => {
                    frame.at_continue = merged(frame.at_continue.take(), frame.locals.take())
                }
                StmtKind::Return(values) => self.leave(frame, values.first()),
                other => unreachable!("the objects for hardware do without {other:?}"),
            }
        }
    }

    /// Runs each arm that the condition may choose.
    fn branch(
        &mut self,
        frame: &mut Frame,
        condition: &'a Expr,
        arm: impl Fn(&mut Self, &mut Frame, bool) -> Value,
    ) -> Value {
        if let Some(condition) = self.expr(frame, condition) {
            return arm(self, frame, condition != 0);
        }
        let before = frame.locals.clone();
        let first = arm(self, frame, true);
        let after_first = std::mem::replace(&mut frame.locals, before);
        let second = arm(self, frame, false);
        frame.locals = merged(after_first, frame.locals.take());
        either(first, second)
    }

    fn repeat(&mut self, frame: &mut Frame, repeated: &'a Loop) {
        let outer = (frame.at_break.take(), frame.at_continue.take());
        for iteration in 0.. {
            let at_top = frame.locals.clone();
            let mut is_certain = repeated.tests_last || self.test(frame, repeated);
            self.statements(frame, &repeated.body);
            frame.locals = merged(frame.locals.take(), frame.at_continue.take());
            if frame.locals.is_some() {
                repeated.step.iter().for_each(|step| _ = self.expr(frame, step));
                is_certain &= !repeated.tests_last || self.test(frame, repeated);
            }
            if frame.locals.is_none() {
                break;
            }
            if !is_certain || iteration >= MOST_ITERATIONS {
                frame.locals = merged(frame.locals.take(), at_top.clone());
            }
            if frame.locals == at_top {
                // It may be waiting for something.
                frame.effects += 1;
                break;
            }
        }
        frame.locals = frame.at_break.take();
        (frame.at_break, frame.at_continue) = outer;
    }

    /// Evaluates a loop's condition, and gives whether its value is known.
    fn test(&mut self, frame: &mut Frame, repeated: &'a Loop) -> bool {
        let value = repeated.condition.as_ref().map_or(Some(-1), |it| self.expr(frame, it));
        match value {
            Some(0) => frame.at_break = merged(frame.at_break.take(), frame.locals.take()),
            None => frame.at_break = merged(frame.at_break.take(), frame.locals.clone()),
            Some(_) => {}
        }
        value.is_some()
    }

    fn expr(&mut self, frame: &mut Frame, expr: &'a Expr) -> Value {
        let effects_before = (frame.effects, frame.local_effects);
        let value = self.value(frame, expr);
        let substitute = value.filter(|_| effects_before == (frame.effects, frame.local_effects));
        let seen = self.seen.entry(ptr::from_ref(expr)).or_insert(substitute);
        *seen = either(*seen, substitute);
        value
    }

    fn value(&mut self, frame: &mut Frame, expr: &'a Expr) -> Value {
        match &expr.kind {
            ExprKind::Literal(..) | ExprKind::Constant(_) => self.program.constant_value(expr),
            ExprKind::Text(_) => None,
            ExprKind::Read(place) => {
                self.locate(frame, place);
                self.read(frame, place)
            }
            ExprKind::AddressOf(place) => {
                self.locate(frame, place);
                None
            }
            ExprKind::Unary(op, operand) => self.expr(frame, operand).map(|it| op.apply(it)),
            ExprKind::Binary(op, left, right) => {
                binary(*op, self.expr(frame, left), self.expr(frame, right))
            }
            ExprKind::Assign(place, op, value) => {
                let mut value = self.expr(frame, value);
                self.locate(frame, place);
                if let Some(op) = op {
                    value = self.read(frame, place).zip(value).map(|(old, it)| op.apply(old, it));
                }
                self.write(frame, place, value)
            }
            ExprKind::Prefix(update, place) => self.update(frame, *update, place).1,
            ExprKind::Postfix(update, place) => self.update(frame, *update, place).0,
            ExprKind::Conditional(parts) => self.branch(frame, &parts[0], |this, frame, holds| {
                this.expr(frame, &parts[if holds { 1 } else { 2 }])
            }),
            ExprKind::Sequence(steps) => steps.iter().fold(None, |_, it| self.expr(frame, it)),
            ExprKind::Call(call) => self.call(frame, call),
            ExprKind::Builtin(Builtin::ClockRate, _) => self.facts.clock_hz,
            ExprKind::Builtin(_, args) => self.act(frame, args),
            ExprKind::Start(start) => {
                if let Task::Call(call) = &start.task {
                    self.call(frame, call);
                }
                self.act(frame, start.number.iter().chain(&start.memory))
            }
            other => unreachable!("the objects for hardware do without {other:?}"),
        }
    }

    /// Something that the machine does with these operands.
    fn act(&mut self, frame: &mut Frame, operands: impl IntoIterator<Item = &'a Expr>) -> Value {
        operands.into_iter().for_each(|operand| _ = self.expr(frame, operand));
        frame.effects += 1;
        None
    }

    fn call(&mut self, frame: &mut Frame, call: &'a Call) -> Value {
        let args = call.args.iter().map(|arg| self.expr(frame, arg)).collect();
        let module = self.program.functions[call.function].module;
        let instance = frame.instance.filter(|_| !self.program.modules[module].is_library);
        let request = Request { function: call.function, instance, args };
        if let Some(holds) = self.fact(&request, self.program.functions[frame.function].module) {
            return Some(-i32::from(holds));
        }
        let outcome = self.outcome(request);
        frame.effects += u32::from(outcome.has_effects);
        outcome.value
    }

    /// Evaluates the expressions that say where a place is.
    fn locate(&mut self, frame: &mut Frame, place: &'a Place) {
        match place {
            Place::Local(_) | Place::Global(_) => {}
            Place::Member(base, _) => self.locate(frame, base),
            Place::Element(base, index) => {
                self.locate(frame, base);
                self.expr(frame, index);
            }
            Place::Bits(base, first, last) => {
                self.locate(frame, base);
                self.act(frame, [first].into_iter().chain(last));
            }
            Place::At { address, index, .. } => {
                _ = self.act(frame, [address].into_iter().chain(index))
            }
            Place::Special(index) => _ = self.act(frame, [index]),
            Place::Register(_) => _ = self.act(frame, []),
        }
    }

    /// Under what the stores to a variable are noted, if they can all be seen.
    fn key(&self, frame: &Frame, id: GlobalId) -> Option<(GlobalId, Option<InstanceId>)> {
        let global = &self.program.globals[id];
        match global.storage {
            _ if self.addressed.globals.contains(&id) || global.ty.scalar().is_none() => None,
            Storage::Instance => Some((id, frame.instance)),
            Storage::Static => Some((id, None)),
            _ => None,
        }
    }

    fn initial(&self, id: GlobalId) -> Value {
        let initial = self.program.globals[id].initial.first();
        initial.map_or(Some(0), |it| self.program.constant_value(it))
    }

    fn read(&self, frame: &Frame, place: &Place) -> Value {
        match *place {
            Place::Local(id) if !self.addressed.locals.contains(&(frame.function, id)) => {
                frame.locals.as_ref()?[id.as_u32() as usize]
            }
            Place::Global(id) => {
                let stored = self.stored.get(&self.key(frame, id)?);
                stored.copied().unwrap_or_else(|| self.initial(id))
            }
            _ => None,
        }
    }

    /// Gives the value as stored.
    fn write(&mut self, frame: &mut Frame, place: &Place, value: Value) -> Value {
        let function = &self.program.functions[frame.function];
        let ty = self.program.type_of(Some(function), place);
        let value = value.zip(ty).filter(|_| place == place.root()).map(|(it, ty)| ty.convert(it));
        match *place.root() {
            Place::Local(id) => {
                frame.locals.iter_mut().for_each(|locals| locals[id.as_u32() as usize] = value);
                frame.local_effects += 1;
            }
            Place::Global(id) => {
                if let Some(key) = self.key(frame, id) {
                    let is_setting = is_start(self.program, frame.function);
                    let value = if is_setting { value } else { either(value, self.initial(id)) };
                    let stored = self.stored.entry(key).or_insert(value);
                    *stored = either(*stored, value);
                }
                frame.effects += 1;
            }
            _ => frame.effects += 1,
        }
        value
    }

    /// Gives the value before and after.
    fn update(&mut self, frame: &mut Frame, update: Update, place: &'a Place) -> (Value, Value) {
        self.locate(frame, place);
        let old = self.read(frame, place);
        (old, self.write(frame, place, updated(update, old)))
    }
}
