//! Translates one function into a Spin method.
//!
//! What Spin cannot say in an expression is put in statements ahead of it, and the operands before
//! that are first saved in temporaries, so that everything still happens in the source's order.

mod assignments;
mod bits;
mod calls;
mod counting;
mod expressions;
mod loops;
mod offsets;
mod places;
mod statements;

use retrocc_backend::{Names, TextFile};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Expr, Function, FunctionId, LocalId, Place, Program, Stmt, StmtKind, Type, Width,
};
use retrocc_source::{Diagnostic, Span};
use retrocc_spin_syntax::limits;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::{self, Block, Kind, Label};
use crate::jumps::{DISPATCH_DEPTH, Jumps};
use crate::object::Object;
use crate::range::{Range, range_of};
use crate::runtime::Part;
use crate::storage::{Cell, Home, Variable, declaration, dimensions};
use crate::tree::stored_places;
use crate::value::Value;

pub struct Method<'a, 'o> {
    object: &'o mut Object<'a>,
    program: &'a Program,
    id: FunctionId,
    function: &'a Function,
    names: Names,
    homes: FxHashMap<LocalId, Home>,
    /// The variables whose address is taken.
    addressed: &'a FxHashSet<Variable>,
    /// The variables that change in the middle of some expression.
    changing: FxHashSet<Variable>,
    temporaries: Vec<String>,
    /// How many of them the present statement has taken.
    taken: usize,
    /// The variable for the end of a wait, once there is one.
    deadline: Option<String>,
    jumps: Jumps,
    /// The statements of the innermost open block.
    block: Block,
    span: Span,
    breaks: Vec<Label>,
    /// For each open loop, the step that a `continue` has to take, and where it then goes.
    continues: Vec<(Vec<&'a Expr>, Label)>,
    strings: usize,
    open_lookups: usize,
    deepest_lookup: usize,
    /// The stacks that cogs have been started on so far.
    used_stacks: FxHashSet<String>,
}

fn mentioned_locals(body: &[Stmt]) -> FxHashSet<LocalId> {
    let mut found = FxHashSet::default();
    visit::body(body, &mut |node| {
        if let Node::Place(Place::Local(id)) = node {
            found.insert(*id);
        }
    });
    found
}

fn changing_variables(body: &[Stmt]) -> FxHashSet<Variable> {
    let (mut outermost, mut found) = (FxHashSet::<*const Expr>::default(), FxHashSet::default());
    visit::body(body, &mut |node| match node {
        Node::Stmt(Stmt { kind: StmtKind::Eval(expr), .. }) => _ = outermost.insert(expr),
        Node::Stmt(Stmt { kind: StmtKind::Loop(parts), .. }) => {
            outermost.extend(parts.step.iter().map(std::ptr::from_ref))
        }
        Node::Expr(expr) if !outermost.contains(&std::ptr::from_ref(expr)) => {
            found.extend(stored_places(&node).iter().filter_map(Variable::of))
        }
        _ => {}
    });
    found
}

impl<'a, 'o> Method<'a, 'o> {
    pub fn translate(object: &'o mut Object<'a>, id: FunctionId, file: &mut TextFile) {
        let mut method = Method::new(object, id);
        let function = method.function;
        method.open();
        method.statements(&function.body);
        if code::runs_on(&method.block) {
            method.return_values(&[]);
        }
        if let Some(last) = method.block.iter().rposition(|statement| !statement.is_comment())
            && matches!(&method.block[last].kind, Kind::Exit(text) if text == "return")
        {
            method.block.remove(last);
        }
        let body = method.jumps.remove(
            std::mem::take(&mut method.block),
            limits::NESTING.saturating_sub(method.deepest_lookup).max(DISPATCH_DEPTH),
        );
        file.push("");
        code::print_comment(file, 0, function.comment.as_deref().unwrap_or_default());
        file.push_for(function.span, method.heading());
        code::print(file, 2, &body);
        method.object.locals.insert(id, method.homes);
    }

    fn new(object: &'o mut Object<'a>, id: FunctionId) -> Method<'a, 'o> {
        let program = object.plan.program;
        let function = &program.functions[id];
        let mut names = object.names.inner_scope();
        let addressed = object.plan.access.exposed_locals(id);
        let mut needed = mentioned_locals(&function.body);
        needed.extend(function.params.iter().chain(&function.result));
        let mut homes = FxHashMap::default();
        for (id, local) in &function.locals {
            if !needed.contains(&id) && !function.fixed_layout {
                continue;
            }
            let home = if function.result == Some(id) {
                Home::Whole(Cell { name: "result".to_owned(), width: Width::Long, count: 1 })
            } else {
                Home::new(
                    program,
                    &local.name,
                    &local.ty,
                    !addressed.contains(&Variable::Local(id)),
                    &mut names,
                )
            };
            home.cells().into_iter().for_each(|cell| object.all_names.reserve(&cell.name));
            homes.insert(id, home);
        }
        let (state, skip) = (names.claim("state"), names.claim("skip_to"));
        object.all_names.reserve(&skip);
        Method {
            jumps: Jumps::new(function.labels.len(), state, skip),
            object,
            program,
            id,
            function,
            names,
            homes,
            addressed,
            changing: changing_variables(&function.body),
            temporaries: Vec::new(),
            taken: 0,
            deadline: None,
            block: Block::new(),
            span: function.span,
            breaks: Vec::new(),
            continues: Vec::new(),
            strings: 0,
            open_lookups: 0,
            deepest_lookup: 0,
            used_stacks: FxHashSet::default(),
        }
    }

    /// What comes before the source's own statements.
    fn open(&mut self) {
        let (plan, function) = (self.object.plan, self.function);
        if function.params.len() > limits::PARAMETERS {
            let message = format!(
                "`{}` takes {} values, and a Spin method takes at most {}",
                function.name,
                function.params.len(),
                limits::PARAMETERS
            );
            self.refuse(message, "pass some of them in an array, or choose -t propeller");
        }
        if self.id == plan.entry
            && let Some(cog) = plan.survey.console_cog
        {
            let listens =
                Value::literal(-i32::from(plan.survey.reads_console), retrocc_ir::Radix::Bool);
            let call = self.runtime(Part::Console, "open_console", &[Value::int(cog), listens]);
            self.line(call.text);
        }
        for &param in &function.params {
            let (ty, name) =
                (&function.locals[param].ty, self.homes[&param].cells()[0].name.clone());
            match (ty, range_of(ty)) {
                (Type::Bool, _) => self.line(format!("{name} := {name} <> 0")),
                (_, Range { low: 0, high: mask }) => {
                    self.line(format!("{name} &= {}", Value::hex(mask).text))
                }
                (&Type::I8, _) => self.line(format!("~{name}")),
                (&Type::I16, _) => self.line(format!("~~{name}")),
                _ => {}
            }
        }
    }

    /// The sizes of a variable's dimensions.
    fn sizes(&self, variable: Variable) -> Vec<Value> {
        let (function, spelling) = (self.function, &self.object.plan.spelling);
        match variable {
            Variable::Global(id) => self.object.sizes(id),
            Variable::Local(id) => match &dimensions(&function.locals[id].ty)[..] {
                [] => Vec::new(),
                counts => {
                    let name = &function.locals[id].name;
                    spelling.local_sizes(function.span, name, counts, function.module)
                }
            },
        }
    }

    /// A local's variables in Spin, where every one is made of longs.
    fn declared(&mut self, id: LocalId) -> Vec<String> {
        let Some(home) = self.homes.get(&id) else { return Vec::new() };
        let (ty, sizes) = (&self.function.locals[id].ty, self.sizes(Variable::Local(id)));
        let declared = |cell: &Cell| match cell.width {
            Width::Long => self.object.declared(cell, ty, home.is_split(), sizes.clone()),
            narrow => declaration(&cell.name, (cell.count * narrow.bytes()).div_ceil(4)),
        };
        home.cells().into_iter().map(declared).collect()
    }

    fn heading(&mut self) -> String {
        let function = self.function;
        let params: Vec<String> =
            function.params.iter().flat_map(|&id| self.declared(id)).collect();
        let others = function
            .locals
            .keys()
            .filter(|id| !function.params.contains(id) && function.result != Some(*id));
        let others: Vec<String> = others.flat_map(|id| self.declared(id)).collect();
        let locals: Vec<String> = others
            .into_iter()
            .chain(self.deadline.clone())
            .chain(self.temporaries.clone())
            .chain(self.jumps.variables())
            .collect();
        let word = if self.object.is_public(self.id) { "PUB" } else { "PRI" };
        let mut heading = format!("{word} {}", self.object.plan.function_names[&self.id]);
        if !params.is_empty() {
            heading += &format!("({})", params.join(", "));
        }
        if !locals.is_empty() {
            heading += &format!(" | {}", locals.join(", "));
        }
        heading
    }

    fn refuse(&mut self, message: impl Into<String>, advice: &str) {
        self.object.diagnostics.push(Diagnostic::error(self.span, message).help(advice));
    }

    fn add(&mut self, kind: Kind) {
        self.block.push(kind.at(self.span));
    }

    fn line(&mut self, text: impl Into<String>) {
        self.add(Kind::Simple(text.into()));
    }

    /// The statements that `fill` adds, as a block of their own.
    fn nested<T>(&mut self, fill: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.block);
        let result = fill(self);
        (std::mem::replace(&mut self.block, outer), result)
    }

    /// The statements that `fill` adds.
    fn block_of(&mut self, fill: impl FnOnce(&mut Self)) -> Block {
        let (block, ()) = self.nested(fill);
        block
    }

    fn new_local(&mut self, wish: &str) -> String {
        let name = self.names.claim(wish);
        self.object.all_names.reserve(&name);
        name
    }

    /// Whether an expression has no effects, and comes out the same until the method stores something.
    fn is_quiet(&self, expr: &Expr) -> bool {
        self.object.plan.access.is_quiet(self.program, self.id, expr)
    }

    /// A variable that is free until the end of the statement.
    fn temporary(&mut self) -> String {
        if self.taken == self.temporaries.len() {
            let name = self.new_local("temp");
            self.temporaries.push(name);
        }
        self.taken += 1;
        self.temporaries[self.taken - 1].clone()
    }

    /// Evaluates a value before the statement at `position` of the open block.
    fn save_at(&mut self, position: usize, value: Value) -> Value {
        let name = self.temporary();
        self.block
            .insert(position, Kind::Simple(format!("{name} := {}", value.text)).at(self.span));
        Value::stable(name).within(value.range)
    }

    /// Evaluates a value now, unless that can as well be done later.
    fn settled(&mut self, value: Value) -> Value {
        if value.is_stable { value } else { self.save_at(self.block.len(), value) }
    }
}
