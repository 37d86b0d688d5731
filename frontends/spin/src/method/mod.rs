//! Translates a method. The Spin compiler has checked it, so every name is known and rightly used.
//!
//! Its result, parameters and locals become variables of their own, unless the method can tell how
//! they lie in memory. Then they are the longs of one array, the frame, in Spin's order.

mod actions;
mod bounds;
mod calls;
mod checked;
mod expressions;
mod loops;
mod pacing;
mod places;
mod statements;

use retrocc_frontend::glossary::{Glossary, Meaning, Owner};
use retrocc_ir::{
    Builtin, Expr, ExprKind, Function, FunctionId, GlobalId, LabelId, Place, Program, Stmt,
    StmtKind, Type,
};
use retrocc_propeller_isa::Size;
use retrocc_source::Diagnostic;
use retrocc_spin_syntax::tree::Method;
use rustc_hash::FxHashMap;

use crate::scope::{Scope, type_of};
use bounds::Counter;
use pacing::Clock;
pub use pacing::Pacing;
use places::Home;

const RESULT: &str = "result";

pub struct Translation {
    pub function: Function,
    /// Whether it can tell in which order the object's variables lie.
    pub sees_variable_layout: bool,
    /// The global of each `string`.
    pub strings: Vec<GlobalId>,
    pub errors: Vec<Diagnostic>,
    pub locals: Locals,
}

/// Where a method's result, parameters and locals are, by their names in lower case.
#[derive(Default)]
pub struct Locals(FxHashMap<String, Home>);

impl Locals {
    pub fn describe(
        &self,
        method: &Method,
        function: FunctionId,
        scope: &Scope<'_>,
        glossary: &mut Glossary,
    ) {
        let result = method.result.as_ref().map_or(RESULT, |name| &name.text);
        let parameters = method.parameters.iter().map(|name| (&*name.text, Type::I32));
        let locals = method.locals.iter().map(|it| (&*it.name.text, type_of(it, scope.checked)));
        for (name, ty) in parameters.chain(locals).chain([(result, Type::I32)]) {
            let meaning = match self.0.get(&name.to_ascii_lowercase()) {
                Some(Home::Variable(place, _)) => Meaning::Place(place.clone()),
                Some(Home::Within(frame, offset, _)) => Meaning::Part(frame.clone(), *offset, ty),
                None => continue,
            };
            glossary.add(Owner::Function(function), name, meaning);
        }
        glossary.titles.insert(function, method.name.text.clone());
    }
}

struct Translator<'a> {
    scope: &'a Scope<'a>,
    program: &'a mut Program,
    output: Translation,
    locals: FxHashMap<String, Home>,
    needs_frame: bool,
    /// The strings of an earlier translation of the method.
    spare_strings: std::vec::IntoIter<GlobalId>,
    /// For each loop that is open, the label after it if a `quit` needs one.
    quits: Vec<Option<LabelId>>,
    counters: Vec<Counter>,
    /// Set for a twin.
    clock: Option<Clock<'a>>,
}

/// The locals of the entry start at 0, as programs count on their lying in fresh memory. A twin is
/// given its `pacing`, and the `strings` of the method itself.
pub fn translate(
    method: &Method,
    is_entry: bool,
    scope: &Scope<'_>,
    program: &mut Program,
    pacing: Option<Pacing<'_>>,
    strings: Vec<GlobalId>,
) -> Translation {
    // The first attempt counts on locals that are reached only by name, and finds out if they are.
    let mut first = Translator::new(method, scope, program, strings);
    let start = first.declare_apart(method, is_entry);
    first.body(start, method, pacing);
    if !first.needs_frame {
        return first.finish();
    }
    let strings = first.output.strings;
    let mut second = Translator::new(method, scope, program, strings);
    let start = second.declare_frame(method, is_entry);
    second.body(start, method, pacing);
    second.finish()
}

impl<'a> Translator<'a> {
    fn new(
        method: &Method,
        scope: &'a Scope<'a>,
        program: &'a mut Program,
        spare_strings: Vec<GlobalId>,
    ) -> Translator<'a> {
        let function = Function {
            is_public: method.public,
            results: vec![Type::I32],
            span: method.name.span,
            ..Function::new(scope.module, &method.name.text)
        };
        Translator {
            scope,
            program,
            output: Translation {
                function,
                sees_variable_layout: false,
                strings: Vec::new(),
                errors: Vec::new(),
                locals: Locals::default(),
            },
            locals: FxHashMap::default(),
            needs_frame: false,
            spare_strings: spare_strings.into_iter(),
            quits: Vec::new(),
            counters: Vec::new(),
            clock: None,
        }
    }

    fn finish(self) -> Translation {
        Translation { locals: Locals(self.locals), ..self.output }
    }

    /// Gives what the method starts with. Clearing a scalar costs nothing unless it is read first.
    fn declare_apart(&mut self, method: &Method, is_entry: bool) -> Vec<Expr> {
        let result = self.temporary(method.result.as_ref().map_or(RESULT, |name| &name.text));
        let mut start = vec![Expr::assign(result.clone(), Expr::int(0))];
        self.name_result(method, Home::Variable(result, Type::I32));
        for name in &method.parameters {
            let parameter = Place::Local(self.output.function.add_param(&name.text, Type::I32));
            self.locals.insert(name.key(), Home::Variable(parameter, Type::I32));
        }
        for variable in &method.locals {
            let ty = type_of(variable, self.scope.checked);
            let local =
                Place::Local(self.output.function.add_local(&variable.name.text, ty.clone()));
            if is_entry || ty == Type::I32 && !self.scope.is_for_checked_run() {
                start.push(clear(local.clone(), &ty));
            }
            self.locals.insert(variable.name.key(), Home::Variable(local, ty));
        }
        start
    }

    fn declare_frame(&mut self, method: &Method, is_entry: bool) -> Vec<Expr> {
        if self.scope.is_for_checked_run() {
            return self.declare_in_order(method, is_entry);
        }
        let id = self.output.function.add_local("frame", Type::I32);
        let frame = Place::Local(id);
        let home = |longs: u32| Home::Within(frame.clone(), 4 * longs, Size::Long);
        let store =
            |at: u32, value| Expr::assign(frame.clone().element(Expr::int(at as i32)), value);
        self.name_result(method, home(0));
        let (mut start, mut longs) = (vec![store(0, Expr::int(0))], 1);
        for name in &method.parameters {
            let parameter = Place::Local(self.output.function.add_param(&name.text, Type::I32));
            start.push(store(longs, parameter.read()));
            self.locals.insert(name.key(), home(longs));
            longs += 1;
        }
        for variable in &method.locals {
            self.locals.insert(variable.name.key(), home(longs));
            longs += self.program.size_of(&type_of(variable, self.scope.checked)) / 4;
        }
        let ty = Type::I32.array(longs);
        if is_entry {
            start = vec![clear(frame, &ty)];
        }
        self.output.function.locals[id].ty = ty;
        start
    }

    fn name_result(&mut self, method: &Method, home: Home) {
        self.locals.extend(method.result.iter().map(|name| (name.key(), home.clone())));
        self.locals.insert(RESULT.to_owned(), home);
    }

    fn body(&mut self, mut start: Vec<Expr>, method: &Method, pacing: Option<Pacing<'a>>) {
        if let Some(pacing) = pacing {
            start.extend(self.declare_clock(pacing));
        }
        let mut body: Vec<Stmt> = start.into_iter().map(Stmt::eval).collect();
        body.extend(self.block(&method.body));
        let result = self.result();
        body.push(StmtKind::Return(vec![self.at_exit(result, method.name.span, false)]).into());
        self.output.function.body = body;
    }

    fn result(&mut self) -> Expr {
        self.part_of(self.locals[RESULT].clone(), None, None).read()
    }

    fn temporary(&mut self, name: &str) -> Place {
        Place::Local(self.output.function.add_local(name, Type::I32))
    }

    /// Adds the evaluation of `value` to `steps`, and gives what reads its outcome any time later.
    fn hold(&mut self, value: Expr, steps: &mut Vec<Expr>) -> Expr {
        if let Some(number) = self.program.constant_value(&value) {
            return Expr::int(number);
        }
        let held = self.temporary("held");
        steps.push(Expr::assign(held.clone(), value));
        held.read()
    }

    fn label(&mut self, name: &str) -> LabelId {
        self.output.function.labels.push(name.to_owned())
    }
}

fn clear(local: Place, ty: &Type) -> Expr {
    match *ty {
        Type::Array(_, count) => {
            let arguments = vec![local.address(), Expr::int(0), Expr::int(count as i32)];
            Expr::builtin(Builtin::FillLongs, arguments)
        }
        _ => Expr::assign(local, Expr::int(0)),
    }
}

/// Evaluates `steps`, and then gives `last`.
fn after(mut steps: Vec<Expr>, last: Expr) -> Expr {
    if steps.is_empty() {
        return last;
    }
    steps.push(last);
    ExprKind::Sequence(steps).into()
}
