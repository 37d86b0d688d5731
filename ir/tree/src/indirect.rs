//! Calls and jumps through a value.
//!
//! The whole program is known, so each becomes a `switch` among the functions or labels whose
//! address is taken, and no later stage knows of them. An address is a number that nothing else in
//! the program has. The choices are shared, and are told which of their users has come, so that a
//! wrong value faults at that user's own line.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::EntityRef;
use retrocc_source::{Diagnostic, Span};

use crate::*;

/// Far from the numbers that a program counts with, and within 16 bits.
const FIRST_FUNCTION: usize = 0x4000;

/// Builds calls and jumps through values. Once the bodies of the functions are in the program,
/// [`finish`](Indirect::finish) completes them.
///
/// ```
/// use retrocc_ir::{Expr, ExprKind, Function, Indirect, Module, Program, Stmt};
/// use retrocc_source::Span;
///
/// let mut program = Program::default();
/// let module = program.modules.push(Module::new("demo"));
/// let idle = program.functions.push(Function::new(module, "idle"));
///
/// let mut indirect = Indirect::default();
/// let address = indirect.function_address(idle);
/// let call = indirect.call(&mut program, module, address, Vec::new(), 0, Span::NONE);
/// let body = vec![Stmt::eval(ExprKind::Call(call).into())];
/// program.entry = Some(program.functions.push(Function { body, ..Function::new(module, "main") }));
///
/// assert!(indirect.finish(&mut program).is_empty());
/// assert!(retrocc_ir::verify(&program).is_empty());
/// ```
#[derive(Debug, Default)]
pub struct Indirect {
    functions: BTreeSet<FunctionId>,
    labels: BTreeSet<(FunctionId, LabelId)>,
    calls: Vec<Calls>,
    jumps: BTreeMap<FunctionId, Jumps>,
}

/// What a call asks of its callee.
#[derive(Debug, PartialEq)]
struct Heading {
    module: ModuleId,
    params: Vec<Type>,
    results: Vec<Type>,
    /// Whether the types count, and not only how many there are.
    is_typed: bool,
}

/// The calls with one heading, and the function that makes their choice.
#[derive(Debug)]
struct Calls {
    heading: Heading,
    chooser: FunctionId,
    sites: Vec<Span>,
}

/// The jumps of one function, and the label at which their choice is made.
#[derive(Debug)]
struct Jumps {
    choice: LabelId,
    target: LocalId,
    site: LocalId,
    sites: Vec<Span>,
}

impl Indirect {
    /// The code of the fault for a value that leads nowhere.
    pub const FAULT_CODE: u8 = 255;

    /// The address of a function: a constant that is not 0.
    pub fn function_address(&mut self, function: FunctionId) -> Expr {
        self.functions.insert(function);
        function_number(function)
    }

    /// The address of a label of `function`: a constant that needs all 32 bits.
    pub fn label_address(&mut self, function: FunctionId, label: LabelId) -> Expr {
        self.labels.insert((function, label));
        label_number(function, label)
    }

    /// A call in `module` of the function at `address`, which is evaluated before the arguments.
    ///
    /// That must be a function of the module or of a library, with a parameter for each argument.
    /// If more `results` than one are wanted, it must have just so many.
    pub fn call(
        &mut self,
        program: &mut Program,
        module: ModuleId,
        address: Expr,
        args: Vec<Expr>,
        results: usize,
        span: Span,
    ) -> Call {
        let (params, results) = (vec![Type::I32; args.len()], vec![Type::I32; results.max(1)]);
        let heading = Heading { module, params, results, is_typed: false };
        self.call_with(program, heading, address, args, span)
    }

    /// The same for a language with types. The callee must take and give what `like` does, and the
    /// call stands in the module of `like`. Any pointer is like any other, and like a long.
    pub fn typed_call(
        &mut self,
        program: &mut Program,
        like: &Function,
        address: Expr,
        args: Vec<Expr>,
        span: Span,
    ) -> Call {
        let (params, results) = (param_types(like), like.results.iter().map(plain).collect());
        let heading = Heading { module: like.module, params, results, is_typed: true };
        self.call_with(program, heading, address, args, span)
    }

    fn call_with(
        &mut self,
        program: &mut Program,
        heading: Heading,
        address: Expr,
        mut args: Vec<Expr>,
        span: Span,
    ) -> Call {
        let known = self.calls.iter().position(|calls| calls.heading == heading);
        let index = known.unwrap_or_else(|| {
            let chooser = program.functions.push(heading.chooser(self.calls.len() + 1));
            self.calls.push(Calls { heading, chooser, sites: Vec::new() });
            self.calls.len() - 1
        });
        let calls = &mut self.calls[index];
        args.insert(0, address);
        args.push(add_site(&mut calls.sites, span));
        Call { function: calls.chooser, object: None, args }
    }

    /// The statements that jump to the label at `address`. `function` is the one that they stand
    /// in, and `id` is what the program has it under.
    pub fn jump(
        &mut self,
        id: FunctionId,
        function: &mut Function,
        address: Expr,
        span: Span,
    ) -> Vec<Stmt> {
        let jumps = self.jumps.entry(id).or_insert_with(|| Jumps {
            choice: function.labels.push("jump.value".to_owned()),
            target: function.add_local("jump.target", Type::I32),
            site: function.add_local("jump.site", Type::I32),
            sites: Vec::new(),
        });
        let site = add_site(&mut jumps.sites, span);
        vec![
            Stmt::assign(Place::Local(jumps.target), address).at(span),
            Stmt::assign(Place::Local(jumps.site), site).at(span.at_start()),
            Stmt::from(StmtKind::Goto(jumps.choice)).at(span.at_start()),
        ]
    }

    /// Writes the choices. Gives a warning for each call that can reach no function.
    pub fn finish(self, program: &mut Program) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for calls in &self.calls {
            let fits = |id: &FunctionId| calls.heading.fits(program, &program.functions[*id]);
            let callees: Vec<FunctionId> = self.functions.iter().copied().filter(fits).collect();
            if callees.is_empty() {
                warnings.extend(calls.sites.iter().copied().map(leads_nowhere));
            }
            write_calls(program, calls, &callees);
        }
        for (&id, jumps) in &self.jumps {
            let own = self.labels.iter().filter(|&&(function, _)| function == id);
            // An error about a label is to have a place.
            let span = jumps.sites[0].at_start();
            let jump = |label| vec![Stmt::from(StmtKind::Goto(label)).at(span)];
            let arms = own.map(|&(_, label)| case(label_number(id, label), jump(label))).collect();
            let body = &mut program.functions[id].body;
            body.push(StmtKind::Return(Vec::new()).into());
            body.push(StmtKind::Label(jumps.choice).into());
            body.extend(choice(jumps.target, arms, jumps.site, &jumps.sites));
        }
        warnings
    }
}

impl Heading {
    /// The function that takes an address, the arguments and a site. It has no body yet.
    fn chooser(&self, number: usize) -> Function {
        let mut function = Function::new(self.module, format!("call.value{number}"));
        function.is_public = false;
        function.results = self.results.clone();
        function.add_param("target", Type::I32);
        for (position, ty) in self.params.iter().enumerate() {
            function.add_param(format!("argument{}", position + 1), ty.clone());
        }
        function.add_param("site", Type::I32);
        function
    }

    fn fits(&self, program: &Program, callee: &Function) -> bool {
        let is_near = callee.module == self.module || program.modules[callee.module].is_library;
        let is_alike = if self.is_typed {
            param_types(callee) == self.params
                && callee.results.iter().map(plain).eq(self.results.iter().cloned())
        } else {
            callee.params.len() == self.params.len()
                && (self.results.len() == 1 || callee.results.len() == self.results.len())
        };
        is_near && is_alike && !callee.is_handler
    }
}

fn plain(ty: &Type) -> Type {
    if matches!(ty, Type::Pointer(_)) { Type::I32 } else { ty.clone() }
}

fn param_types(function: &Function) -> Vec<Type> {
    function.params.iter().map(|&param| plain(&function.locals[param].ty)).collect()
}

fn function_number(function: FunctionId) -> Expr {
    ExprKind::Literal((FIRST_FUNCTION + function.index()) as i32, Radix::Hex).into()
}

fn label_number(function: FunctionId, label: LabelId) -> Expr {
    let number = ((function.index() + 1) << 16) + label.index();
    ExprKind::Literal(number as i32, Radix::Hex).into()
}

/// Notes a user of a choice, and gives the number that it passes.
fn add_site(sites: &mut Vec<Span>, span: Span) -> Expr {
    sites.push(span);
    Expr::int(sites.len() as i32 - 1)
}

fn case(value: Expr, body: Vec<Stmt>) -> Arm {
    Arm { values: vec![value], is_default: false, body }
}

fn write_calls(program: &mut Program, calls: &Calls, callees: &[FunctionId]) {
    let mut chooser = program.functions[calls.chooser].clone();
    let params = chooser.params.clone();
    let [target, args @ .., site] = params.as_slice() else { return };
    let mut results: Vec<Place> = Vec::new();
    if chooser.results.len() > 1 {
        for position in 1..=chooser.results.len() {
            results.push(Place::Local(chooser.add_local(format!("result{position}"), Type::I32)));
        }
    }
    let mut arms = Vec::new();
    for &function in callees {
        let args = args.iter().map(|&arg| Place::Local(arg).read()).collect();
        let call = Call { function, object: None, args };
        let values = results.iter().cloned().map(Place::read).collect();
        let body = match program.functions[function].results.len().min(chooser.results.len()) {
            0 => vec![StmtKind::Eval(ExprKind::Call(call).into()), StmtKind::Return(values)],
            1 => vec![StmtKind::Return(vec![ExprKind::Call(call).into()])],
            _ => vec![StmtKind::Receive(results.clone(), call), StmtKind::Return(values)],
        };
        arms.push(case(function_number(function), body.into_iter().map(Stmt::from).collect()));
    }
    chooser.body = choice(*target, arms, *site, &calls.sites);
    program.functions[calls.chooser] = chooser;
}

/// Takes the arm for `target`, none of which runs on. Without one, it faults at the user's site.
fn choice(target: LocalId, arms: Vec<Arm>, site: LocalId, sites: &[Span]) -> Vec<Stmt> {
    let mut faults = Vec::new();
    for (number, &span) in sites.iter().enumerate() {
        let fault = Expr::builtin(Builtin::Fault, vec![Expr::int(Indirect::FAULT_CODE.into())]);
        let body = vec![Stmt::eval(fault.at(span)), StmtKind::Break.into()];
        faults.push(case(Expr::int(number as i32), body));
    }
    let switch = |local, arms| Stmt::from(StmtKind::Switch(Place::Local(local).read(), arms));
    vec![switch(target, arms), switch(site, faults)]
}

fn leads_nowhere(span: Span) -> Diagnostic {
    Diagnostic::warning(span, "this call can only fault")
        .note("nothing that fits it has its address taken here, and it cannot reach another object")
}
