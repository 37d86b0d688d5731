//! Prints statements, one to a line, and expressions and places within their lines.

use super::list::quote;
use super::print::{Printer, clause};
use crate::*;

fn number(value: i32, radix: Radix) -> String {
    match radix {
        Radix::Decimal => value.to_string(),
        Radix::Hex => format!("{value:#x}"),
        Radix::Binary => format!("{value:#b}"),
        Radix::Quaternary => {
            let places = (32 - value.leading_zeros()).div_ceil(2).max(1);
            let digits: String =
                (0..places).rev().map(|place| (value >> (2 * place) & 3).to_string()).collect();
            format!("0q{digits}")
        }
        Radix::Float => format!("(float {value:#x})"),
        Radix::Char | Radix::Bool => format!("({} {value})", radix.name()),
    }
}

fn update(update: Update) -> String {
    match update {
        Update::Step(step) => step.to_string(),
        Update::Clear => "clear".into(),
        Update::Set => "set".into(),
        Update::Apply(op) => op.name().into(),
    }
}

impl Printer<'_> {
    /// Prints `opening`, the statements below it, and the closing parenthesis.
    pub fn block(&mut self, depth: usize, opening: &str, body: &[Stmt]) {
        self.line(depth, opening);
        let outer = self.here.get();
        for statement in body {
            let from = self.origins.opening(statement.span, outer.at_start());
            self.here.set(if from.is_some() { statement.span } else { outer.at_start() });
            self.statement(depth + 1, from.as_deref().unwrap_or_default(), statement);
            self.out.extend(from.map(|_| ')'));
        }
        self.here.set(outer);
        self.out.push(')');
    }

    /// `from` stands before it on its first line.
    fn statement(&mut self, depth: usize, from: &str, statement: &Stmt) {
        let text = match &statement.kind {
            StmtKind::Comment(text) => format!("(comment {})", quote(text)),
            // Right inside the statement's place, the expression's own would replace that.
            StmtKind::Eval(expr)
                if !from.is_empty()
                    && self.origins.opening(expr.span, statement.span).is_some() =>
            {
                format!("(sequence {})", self.expr(expr))
            }
            StmtKind::Eval(expr) => self.expr(expr),
            StmtKind::Receive(places, call) => {
                let places: String =
                    places.iter().map(|place| format!(" {}", self.place(place))).collect();
                format!("(receive {}{places})", self.call("call", call))
            }
            StmtKind::Copy(to, from) => format!("(copy {} {})", self.place(to), self.place(from)),
            StmtKind::If(condition, then, otherwise) => {
                self.line(depth, &format!("{from}(if {}", self.expr(condition)));
                self.block(depth + 1, "(then", then);
                if !otherwise.is_empty() {
                    self.block(depth + 1, "(else", otherwise);
                }
                return self.out.push(')');
            }
            StmtKind::Loop(Loop { condition, tests_last, body, step }) => {
                let test = if *tests_last { "while_after" } else { "while" };
                let test = clause(test, condition.iter().map(|condition| self.expr(condition)));
                let step = clause("step", step.iter().map(|step| self.expr(step)));
                return self.block(depth, &format!("{from}(loop{test}{step}"), body);
            }
            StmtKind::Switch(value, arms) => {
                self.line(depth, &format!("{from}(switch {}", self.expr(value)));
                for arm in arms {
                    let head = if arm.is_default { "default" } else { "case" };
                    self.block(
                        depth + 1,
                        &format!("({head} ({})", self.exprs(&arm.values).trim_start()),
                        &arm.body,
                    );
                }
                return self.out.push(')');
            }
            StmtKind::Break => "(break)".into(),
            StmtKind::Continue => "(continue)".into(),
            StmtKind::Label(label) => format!("(label {})", self.labels[*label]),
            StmtKind::Goto(label) => format!("(goto {})", self.labels[*label]),
            StmtKind::Return(values) => format!("(return{})", self.exprs(values)),
            StmtKind::TailCall(function) => format!("(tail_call {})", self.functions[*function]),
            StmtKind::Abort(value) => format!("(abort {})", self.expr(value)),
            StmtKind::Verbatim(id) => format!("(verbatim {})", self.verbatims[*id]),
        };
        self.line(depth, &format!("{from}{text}"));
    }

    /// Each expression with a space before it.
    fn exprs<'e>(&self, exprs: impl IntoIterator<Item = &'e Expr>) -> String {
        exprs.into_iter().map(|expr| format!(" {}", self.expr(expr))).collect()
    }

    pub fn expr(&self, expr: &Expr) -> String {
        let Some(from) = self.origins.opening(expr.span, self.here.get()) else {
            return self.bare_expr(expr);
        };
        let outer = self.here.replace(expr.span);
        let text = self.bare_expr(expr);
        self.here.set(outer);
        format!("{from}{text})")
    }

    fn bare_expr(&self, expr: &Expr) -> String {
        match &expr.kind {
            ExprKind::Literal(value, radix) => number(*value, *radix),
            ExprKind::Constant(id) => self.constants[*id].clone(),
            ExprKind::Text(bytes) => quote(bytes),
            ExprKind::Read(place) => self.place(place),
            ExprKind::AddressOf(place) => format!("(address {})", self.place(place)),
            ExprKind::Unary(op, operand) => format!("({} {})", op.name(), self.expr(operand)),
            ExprKind::Binary(op, left, right) => {
                format!("({} {} {})", op.name(), self.expr(left), self.expr(right))
            }
            ExprKind::Assign(place, None, value) => {
                format!("(set {} {})", self.place(place), self.expr(value))
            }
            ExprKind::Assign(place, Some(op), value) => {
                format!("(change {} {} {})", op.name(), self.place(place), self.expr(value))
            }
            ExprKind::Prefix(how, place) => {
                format!("(prefix {} {})", update(*how), self.place(place))
            }
            ExprKind::Postfix(how, place) => {
                format!("(postfix {} {})", update(*how), self.place(place))
            }
            ExprKind::Conditional(parts) => format!("(choose{})", self.exprs(parts.iter())),
            ExprKind::Sequence(parts) => format!("(sequence{})", self.exprs(parts)),
            ExprKind::Call(call) => self.call("call", call),
            ExprKind::Trap(call) => self.call("trap", call),
            ExprKind::Lookup(lookup) => {
                let item = |(first, last): &(Expr, Option<Expr>)| match last {
                    Some(last) => format!(" (range{})", self.exprs([first, last])),
                    None => self.exprs([first]),
                };
                let head = if lookup.finds_position { "lookdown" } else { "lookup" };
                let items: String = lookup.items.iter().map(item).collect();
                format!(
                    "({head}{} {}{items})",
                    if lookup.from_one { "" } else { "z" },
                    self.expr(&lookup.key)
                )
            }
            ExprKind::Builtin(builtin, args) => format!("({}{})", builtin.name(), self.exprs(args)),
            ExprKind::Start(start) => {
                let task = match &start.task {
                    Task::Call(call) => self.call("call", call),
                    Task::Verbatim(id) => format!("(verbatim {})", self.verbatims[*id]),
                };
                let number = clause("number", start.number.iter().map(|number| self.expr(number)));
                let memory = clause("memory", start.memory.iter().map(|memory| self.expr(memory)));
                format!("(start {task}{number}{memory})")
            }
        }
    }

    fn call(&self, head: &str, call: &Call) -> String {
        let object = call.object.iter().map(|Object { instance, index }| {
            format!("{}{}", self.instances[*instance], self.exprs(index.as_deref()))
        });
        format!(
            "({head} {}{}{})",
            self.functions[call.function],
            clause("of", object),
            self.exprs(&call.args)
        )
    }

    fn place(&self, place: &Place) -> String {
        match place {
            Place::Local(id) => self.locals[*id].clone(),
            Place::Global(id) => self.globals[*id].clone(),
            Place::Element(base, index) => {
                format!("(element {} {})", self.place(base), self.expr(index))
            }
            Place::Member(base, position) => format!("(member {} {position})", self.place(base)),
            Place::At { ty, via, address, index } => {
                let via = match via {
                    Via::Pointer => "pointer",
                    Via::Direct => "direct",
                    Via::Chip(space) => space.name(),
                };
                format!("(at {via} {} {}{})", self.ty(ty), self.expr(address), self.exprs(index))
            }
            Place::Register(register) => register.name().into(),
            Place::Special(index) => format!("(special {})", self.expr(index)),
            Place::Bits(base, first, last) => {
                format!("(bits {} {}{})", self.place(base), self.expr(first), self.exprs(last))
            }
        }
    }
}
