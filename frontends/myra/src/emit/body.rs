//! Makes a function of a body: its parameters and results, its control, and its calls.

use retrocc_frontend::glossary::{Glossary, Meaning};
use retrocc_ir::{
    BinaryOp, Call, Expr, ExprKind, Function, FunctionId, LabelId, LocalId, Loop, Place, Program,
    Stmt, StmtKind, Type, Update,
};
use retrocc_source::{Sources, Span};
use rustc_hash::FxHashMap;

use super::Context;
use super::forward::forward;
use super::storage::{Home, Storage, initial_value};
use super::value::{Stack, Tie, Value};
use crate::code::{Access, Body, MAIN, Op, Process, Variable};
use crate::shape::Needs;

pub struct Emitter<'a> {
    pub program: &'a Program,
    pub context: &'a Context,
    pub storage: &'a Storage,
    pub body: &'a Body,
    pub function: Function,
    pub stack: Stack,
    /// The step that is being translated.
    pub index: usize,
    pub span: Span,
    /// What is needed after it.
    pub after: Needs,
    /// A status that only the next step reads, and that is therefore not stored.
    pub tested: Option<Expr>,
    pub process: &'a Process,
    pub functions: &'a [FunctionId],
    is_main: bool,
    labels: Vec<LabelId>,
    pub locals: FxHashMap<usize, LocalId>,
    /// The sources, if each line is to start with the stack in its locals.
    pub lines: Option<&'a Sources>,
    /// What is on the stack at the start of each line so far.
    pub stacks: Vec<(Span, Meaning)>,
    pub depth_local: Option<LocalId>,
    status: Option<LocalId>,
    kept: Option<LocalId>,
    statements: Vec<Stmt>,
}

/// Putting a deeper stack into locals at each line would take too much code.
const DEEPEST_SHOWN: usize = 32;

/// What a function is translated for.
pub struct Purpose<'a> {
    /// As in [`Emitter::lines`].
    pub lines: Option<&'a Sources>,
    pub glossary: Option<&'a mut Glossary>,
}

pub fn emit(
    program: &Program,
    context: &Context,
    storage: &Storage,
    process: &Process,
    functions: &[FunctionId],
    number: usize,
    purpose: &mut Purpose<'_>,
) -> Function {
    let body = &process.bodies[number];
    let mut function = Function {
        comment: body.comment.clone(),
        span: body.span,
        ..program.functions[functions[number]].clone()
    };
    let labels = body.labels.iter().map(|name| function.labels.push(name.clone())).collect();
    let mut emitter = Emitter {
        program,
        context,
        storage,
        body,
        function,
        stack: Stack::default(),
        index: 0,
        span: body.span,
        after: Needs::default(),
        tested: None,
        process,
        functions,
        is_main: number == MAIN,
        labels,
        locals: FxHashMap::default(),
        lines: purpose
            .lines
            .filter(|_| body.shape.depths.iter().all(|&it| it <= Some(DEEPEST_SHOWN))),
        stacks: Vec::new(),
        depth_local: None,
        status: None,
        kept: None,
        statements: Vec::new(),
    };
    if emitter.is_main {
        emitter.start_process()
    } else {
        emitter.start_function()
    }
    emitter.function.body = std::mem::take(&mut emitter.statements);
    let statements = emitter.block();
    emitter.name_other_places();
    if let Some(glossary) = &mut purpose.glossary {
        emitter.describe(number, glossary);
    }
    let mut function = emitter.function;
    function.body.extend(statements);
    let helpers = [Vec::from_iter(emitter.status), emitter.stack.temporaries].concat();
    forward(program, &mut function, &helpers);
    function.body.pop_if(|last| last.kind == StmtKind::Return(Vec::new()));
    function
}

impl Emitter<'_> {
    pub fn add(&mut self, statement: impl Into<Stmt>) {
        self.statements.push(statement.into().at(self.span));
    }

    pub fn eval(&mut self, expr: Expr) {
        self.add(Stmt::eval(expr));
    }

    pub fn status(&mut self) -> LocalId {
        *self.status.get_or_insert_with(|| self.function.add_local("status", Type::I32))
    }

    /// The status variable.
    pub fn kept(&mut self) -> LocalId {
        *self.kept.get_or_insert_with(|| self.function.add_local("kept_status", Type::I32))
    }

    /// Those of the status and the status variable that are needed.
    fn hidden(&mut self, needs: Needs) -> Vec<LocalId> {
        [needs.status.then(|| self.status()), needs.kept.then(|| self.kept())]
            .into_iter()
            .flatten()
            .collect()
    }

    pub fn local(&mut self, variable: Variable) -> Option<LocalId> {
        let Variable::Own(index) = variable else { return None };
        let Home::Local { .. } = self.storage.homes[index] else { return None };
        Some(*self.locals.entry(index).or_insert_with(|| {
            self.function.add_local(&self.process.variables[index].name.text, Type::I32)
        }))
    }

    fn start_process(&mut self) {
        self.statements.clone_from(&self.storage.reset);
        for (index, home) in self.storage.homes.iter().enumerate() {
            if let Home::Local { is_read_first: true } = home
                && let Some(local) = self.local(Variable::Own(index))
            {
                let declaration = &self.process.variables[index];
                self.statements.push(
                    Stmt::assign(Place::Local(local), initial_value(declaration))
                        .at(declaration.name.span),
                );
            }
        }
        for local in self.hidden(self.body.needs[0]) {
            self.add(Stmt::assign(Place::Local(local), Expr::int(0)));
        }
    }

    fn start_function(&mut self) {
        let body = self.body;
        let (inputs, outputs) = body.passed();
        // The variables that a function opens by storing to are its parameters.
        let mut named = Vec::new();
        for op in body.ops().take(if inputs == body.shape.inputs { inputs } else { 0 }) {
            let Op::Access(Access::Write, variable) = op else { break };
            let Some(local) = self.local(variable).filter(|local| !named.contains(local)) else {
                break;
            };
            named.push(local);
        }
        let mut params: Vec<LocalId> =
            (0..inputs - named.len()).map(|index| self.stack_place(index)).collect();
        self.name_parameters(params.len());
        params.extend(named.into_iter().rev());
        self.stack.values = params.iter().copied().map(Value::local).collect();
        self.stack.depth = body.shape.inputs;
        params.extend(self.hidden(body.needs[0]));
        self.function.params = params;
        self.function.results = vec![Type::I32; outputs + self.hidden(body.exit_needs).len()];
    }

    /// Translates steps up to the end of the body or of the construct that is open.
    fn block(&mut self) -> Vec<Stmt> {
        let outer = std::mem::take(&mut self.statements);
        while let Some(step) = self.body.steps.get(self.index) {
            let is_reached = self.body.shape.depths[self.index].is_some();
            if is_reached {
                self.open_line(step);
            }
            (self.span, self.after) = (step.span, self.body.needs_after(self.index));
            for line in step.comment.iter().flat_map(|comment| comment.lines()) {
                self.add(StmtKind::Comment(line.to_owned()));
            }
            if !is_reached && !self.stack.values.is_empty() {
                // A call that never returns may still be waiting on the stack.
                self.settle();
                self.resume_at(self.index);
            }
            match step.op {
                Op::Else | Op::EndIf | Op::EndLoop(_) => {
                    self.flush();
                    break;
                }
                Op::If(condition) => self.conditional(condition),
                Op::Loop(counter) => self.counted_loop(counter),
                _ if !is_reached => {}
                op => self.step(op),
            }
            if step.op.is_control() {
                self.resume_at(self.index + 1);
            } else {
                self.tidy();
            }
            self.index += 1;
        }
        std::mem::replace(&mut self.statements, outer)
    }

    /// Translates what stands between this step and its partner, and stops at that.
    fn inner_block(&mut self) -> Vec<Stmt> {
        self.index += 1;
        self.resume_at(self.index);
        self.block()
    }

    fn step(&mut self, op: Op) {
        match op {
            Op::Literal(value, radix) => {
                let literal = Expr { kind: ExprKind::Literal(value, radix), span: self.span };
                self.push(Value::new(literal, Tie::None))
            }
            Op::Access(access, variable) => self.access(access, variable),
            Op::Word(word) => self.word(word),
            Op::Call(callee) => self.call(callee),
            Op::Return => self.leave(),
            _ => {
                if matches!(op, Op::Label(_)) {
                    self.span = self.span.at_start();
                }
                self.flush();
                self.add(match op {
                    Op::Routine(routine) => StmtKind::Verbatim(self.context.routines[&routine]),
                    Op::Label(label) => StmtKind::Label(self.labels[label]),
                    Op::Go(label) => StmtKind::Goto(self.labels[label]),
                    _ => unreachable!("blocks are translated whole"),
                });
            }
        }
    }

    fn conditional(&mut self, condition: BinaryOp) {
        self.flush();
        let (span, status) =
            (self.span, self.tested.take().unwrap_or_else(|| Place::Local(self.status()).read()));
        let then = self.inner_block();
        let otherwise = if self.body.steps[self.index].op == Op::Else {
            self.inner_block()
        } else {
            Vec::new()
        };
        self.span = span;
        self.add(StmtKind::If(Expr::binary(condition, status, Expr::int(0)), then, otherwise));
    }

    fn counted_loop(&mut self, counter: Variable) {
        let [first, last] = self.operands(0);
        let (place, _) = self.place(counter);
        let step: Expr = ExprKind::Postfix(Update::Step(1), Box::new(place.clone())).into();
        if self.program.constant_value(&last.expr).is_some_and(|last| last < i32::MAX) {
            self.write(counter, first);
            let condition = Some(Expr::binary(BinaryOp::Le, place.read(), last.expr));
            let body = self.loop_body(counter);
            let repeated = Loop { condition, tests_last: false, body, step: vec![step] };
            return self.add(StmtKind::Loop(repeated));
        }
        let (first, last) = (self.loop_bound(first, "first"), self.loop_bound(last, "last"));
        let is_seen = self.is_seen_outside_loops(counter);
        let body = self.loop_body(counter);
        // Testing before the step lets the loop end even at the largest number.
        let condition = Some(Expr::binary(BinaryOp::Lt, step, last.expr.clone()));
        let repeated = Loop { condition, tests_last: true, body, step: Vec::new() };
        let start = Stmt::assign(place, first.expr.clone()).at(self.span);
        let mut counted = vec![Stmt::from(StmtKind::Loop(repeated)).at(self.span)];
        if is_seen {
            self.add(start);
        } else {
            counted.insert(0, start);
        }
        self.add(Stmt::when(Expr::binary(BinaryOp::Le, first.expr, last.expr), counted));
    }

    /// Whether anything can tell that a loop without rounds has set its counter.
    fn is_seen_outside_loops(&self, counter: Variable) -> bool {
        let Variable::Own(index) = counter else { return true };
        let mut open_loops = 0;
        for step in &self.body.steps {
            match step.op {
                Op::Loop(other) if other == counter => open_loops += 1,
                Op::EndLoop(other) if other == counter => open_loops -= 1,
                Op::Access(access, other)
                    if other == counter && access != Access::Write && open_loops == 0 =>
                {
                    return true;
                }
                _ => {}
            }
        }
        !self.locals.contains_key(&index)
    }

    /// One end of the loop that starts here, as a value that holds for all of it.
    fn loop_bound(&mut self, value: Value, name: &str) -> Value {
        let end = self.body.jumps[self.index].unwrap_or(self.index);
        let accesses =
            || self.body.steps[self.index..end].iter().filter_map(|step| step.op.access());
        let is_kept = |(&index, &local): (&usize, &LocalId)| {
            value.is_local(local)
                && accesses().all(|it| it != (Access::Write, Variable::Own(index)))
        };
        let is_steady = self.locals.iter().any(is_kept);
        if is_steady || self.program.constant_value(&value.expr).is_some() {
            return value;
        }
        let local = self.function.add_local(name, Type::I32);
        self.assign_local(local, value);
        Value::local(local)
    }

    /// Translates the body of the loop that starts here.
    fn loop_body(&mut self, counter: Variable) -> Vec<Stmt> {
        self.tidy();
        self.flush();
        let span = self.span;
        let mut body = self.inner_block();
        self.span = span;
        body.splice(0..0, self.reload_for(counter).map(Stmt::eval));
        body
    }

    fn call(&mut self, number: usize) {
        let (callee, function) = (&self.process.bodies[number], self.functions[number]);
        let (inputs, outputs) = callee.passed();
        let base = if callee.shape.is_dynamic {
            self.flush();
            0
        } else {
            self.reach_down(callee.shape.inputs);
            self.reach_up(callee.needs[0].above);
            self.stack.depth - callee.shape.inputs
        };
        self.name_operands(base..self.stack.depth);
        self.stack.depth = base;
        let mut args = self.stack.values.split_off(base);
        let untouched: Vec<Value> = args.iter().skip(callee.shape.places()).cloned().collect();
        args.truncate(inputs);
        args.extend(self.hidden(callee.needs[0]).into_iter().map(Value::local));
        let hidden_results = self.hidden(callee.exit_needs);
        if (outputs, callee.shape.outputs) == (1, 1) && hidden_results.is_empty() {
            let span = self.span;
            self.push(Value::of(args, Tie::Ordered, |args| Expr::call(function, args).at(span)));
        } else {
            self.receive(function, args, outputs, &hidden_results);
            self.stack.depth = base + callee.shape.outputs;
        }
        // If it gave back less than all its places, nothing above them is needed either.
        if outputs == callee.shape.places() {
            self.stack.values.extend(untouched);
        }
    }

    /// Makes a call a statement, and adds its results to the stack's values.
    fn receive(
        &mut self,
        function: FunctionId,
        args: Vec<Value>,
        outputs: usize,
        hidden_results: &[LocalId],
    ) {
        self.settle();
        let args = args.into_iter().map(|arg| arg.expr).collect();
        let results: Vec<LocalId> = (0..outputs).map(|_| self.temporary()).collect();
        let places: Vec<Place> =
            results.iter().chain(hidden_results).copied().map(Place::Local).collect();
        match <[Place; 1]>::try_from(places) {
            Ok([place]) => self.eval(Expr::assign(place, Expr::call(function, args))),
            Err(places) if places.is_empty() => self.eval(Expr::call(function, args)),
            Err(places) => {
                self.add(StmtKind::Receive(places, Call { function, object: None, args }))
            }
        }
        self.stack.values.extend(results.into_iter().map(Value::local));
    }

    fn leave(&mut self) {
        let mut results = Vec::new();
        if self.is_main {
            self.settle();
        } else if self.body.shape.is_dynamic {
            self.flush();
        } else {
            self.reach_up(self.body.exit_needs.above);
            let (_, outputs) = self.body.passed();
            results.extend(self.stack.values.drain(..).take(outputs).map(|value| value.expr));
        }
        results.extend(
            self.hidden(self.body.exit_needs).into_iter().map(|local| Place::Local(local).read()),
        );
        self.add(StmtKind::Return(results));
    }
}
