//! Statements, with the comments that stand among them.

use retrocc_ir::{Arm, Expr, ExprKind, Loop, Stmt, StmtKind};
use retrocc_source::{Diagnostic, Span};
use rustc_hash::FxHashMap;

use super::Lowering;
use crate::ast::{self, Block};

impl Lowering<'_> {
    /// Lowers a block in the scope that is open.
    pub(super) fn statements(&mut self, block: &Block, code: &mut Vec<Stmt>) {
        for statement in &block.statements {
            self.comments(block.span.start, statement.span.start, code);
            self.statement(statement, code);
        }
        self.comments(block.span.start, block.span.end.saturating_sub(1), code);
        self.method.reach = block.span.end;
    }

    fn comments(&mut self, first: u32, last: u32, code: &mut Vec<Stmt>) {
        code.extend(
            self.take_comments(first.min(last)..=last)
                .iter()
                .map(|text| Stmt::from(StmtKind::Comment(text.to_string()))),
        );
    }

    fn nested(&mut self, statement: &ast::Stmt, heading: Span) -> Vec<Stmt> {
        let mut code = Vec::new();
        self.comments(heading.start, statement.span.start, &mut code);
        self.statement(statement, &mut code);
        code
    }

    fn statement(&mut self, statement: &ast::Stmt, code: &mut Vec<Stmt>) {
        let span = statement.span;
        let kind = self.statement_kind(statement, code);
        self.method.reach = self.method.reach.max(span.end);
        if let Some(StmtKind::Loop(repeated)) = &kind {
            self.check_overruns(code, repeated);
        }
        code.extend(kind.map(|kind| Stmt { kind, span }));
    }

    /// Gives the statement if it is just one, and otherwise adds to `code`.
    fn statement_kind(&mut self, statement: &ast::Stmt, code: &mut Vec<Stmt>) -> Option<StmtKind> {
        use ast::StmtKind as Source;
        let span = statement.span;
        match &statement.kind {
            Source::Empty => {}
            Source::Expr(expr) => self.expression_statement(expr, code)?,
            Source::Declaration(declaration) => self.declaration(declaration, None, code),
            Source::Block(block) => self.scoped(|this| this.statements(block, code)),
            Source::If(condition, then, otherwise) => {
                if matches!((&then.kind, otherwise), (Source::Empty, None))
                    && then.span.start == span.end
                {
                    self.problems.push(
                        Diagnostic::warning(then.span, "this `;` is all that the `if` controls")
                            .help("delete it"),
                    );
                }
                let (condition, then) = (self.condition(condition), self.nested(then, span));
                let otherwise =
                    otherwise.as_ref().map_or(Vec::new(), |otherwise| self.nested(otherwise, span));
                return Some(StmtKind::If(condition?, then, otherwise));
            }
            Source::While(condition, body) => {
                return self.repeat(Some(condition), None, body, span).map(StmtKind::Loop);
            }
            Source::DoWhile(body, condition) => {
                return Some(StmtKind::Loop(Loop {
                    tests_last: true,
                    ..self.repeat(Some(condition), None, body, span)?
                }));
            }
            Source::For { start, condition, step, body } => {
                return self.scoped(|this| {
                    this.statement(start, code);
                    this.repeat(condition.as_ref(), step.as_ref(), body, span).map(StmtKind::Loop)
                });
            }
            Source::Switch(value, body) => {
                let value = self.integer(value);
                self.method.open_switches += 1;
                let arms = self.scoped(|this| this.arms(body));
                self.method.open_switches -= 1;
                return Some(StmtKind::Switch(value?, arms));
            }
            Source::Case(_) => {
                return self.refuse(
                    span,
                    "this label is not directly inside a `switch`",
                    "move it to the block of its `switch`",
                );
            }
            Source::Break if self.method.open_loops + self.method.open_switches == 0 => {
                return self.refuse(
                    span,
                    "`break` stands outside any loop or `switch`",
                    "to leave the method, write `return`",
                );
            }
            Source::Continue if self.method.open_loops == 0 => {
                return self.refuse(
                    span,
                    "`continue` stands outside any loop",
                    "to leave the method, write `return`",
                );
            }
            Source::Break => return Some(StmtKind::Break),
            Source::Continue => return Some(StmtKind::Continue),
            Source::Return(None) => return Some(self.bare_return()),
            Source::Return(Some(value)) => return self.return_value(value, code),
            Source::Abort(Some(value)) => return Some(StmtKind::Abort(self.value(value)?.expr)),
            Source::Abort(None) => {
                let result = self.result(span).filter(|result| !result.ty.is_record());
                return Some(StmtKind::Abort(
                    result.map_or(Expr::int(0), |result| result.into_value().expr),
                ));
            }
        }
        None
    }

    fn expression_statement(&mut self, expr: &ast::Expr, code: &mut Vec<Stmt>) -> Option<()> {
        match &expr.bare().kind {
            ast::ExprKind::Comma(first, second) => {
                let first = self.expression_statement(first, code);
                self.expression_statement(second, code).and(first)
            }
            ast::ExprKind::Assign(None, target, value) => {
                code.push(self.assignment_statement(target, value)?.at(expr.span));
                Some(())
            }
            kind => {
                let effect = self.effect(expr)?;
                if matches!(kind, ast::ExprKind::Binary(..)) && self.program.is_pure(&effect) {
                    let warning =
                        Diagnostic::warning(expr.span, "the value of this statement is not used");
                    self.problems.push(warning.help("to change a variable, assign to it with `=`"));
                }
                code.push(Stmt::eval(effect).at(expr.span));
                Some(())
            }
        }
    }

    fn repeat(
        &mut self,
        condition: Option<&ast::Expr>,
        step: Option<&ast::Expr>,
        body: &ast::Stmt,
        heading: Span,
    ) -> Option<Loop> {
        let condition = condition.map(|condition| self.condition(condition));
        let step = step.map(|step| self.effect(step));
        self.method.open_loops += 1;
        let body = self.nested(body, heading);
        self.method.open_loops -= 1;
        let condition = match condition {
            Some(condition) => Some(condition?).filter(
                |condition| !matches!(condition.kind, ExprKind::Literal(value, _) if value != 0),
            ),
            None => None,
        };
        let step = match step {
            Some(Some(Expr { kind: ExprKind::Sequence(steps), .. })) => steps,
            Some(step) => vec![step?],
            None => Vec::new(),
        };
        Some(Loop { condition, tests_last: false, body, step })
    }

    fn arms(&mut self, block: &Block) -> Vec<Arm> {
        let mut arms: Vec<Arm> = Vec::new();
        // Where each value has its label; `None` stands for `default`.
        let mut labels: FxHashMap<Option<i32>, Span> = FxHashMap::default();
        let mut comments = Vec::new();
        for statement in &block.statements {
            self.comments(block.span.start, statement.span.start, &mut comments);
            let ast::StmtKind::Case(value) = &statement.kind else {
                let mut unreached = Vec::new();
                let code = arms.last_mut().map_or(&mut unreached, |arm| &mut arm.body);
                code.append(&mut comments);
                self.statement(statement, code);
                if unreached.iter().any(|statement| !matches!(statement.kind, StmtKind::Comment(_)))
                {
                    self.problems.push(
                        Diagnostic::warning(statement.span, "this never runs")
                            .help("move it above the `switch`, or below a `case`"),
                    );
                }
                continue;
            };
            if arms.last().is_none_or(|arm| !arm.body.is_empty()) {
                arms.push(Arm { values: Vec::new(), is_default: false, body: Vec::new() });
            }
            let label = value.as_ref().map_or(Some(None), |value| {
                self.constant_integer(value, "the value of a `case`").map(Some)
            });
            let (Some(label), Some(arm)) = (label, arms.last_mut()) else { continue };
            let number = label.as_ref().map(|&(number, _)| number);
            if let Some(earlier) = labels.insert(number, statement.span) {
                let what = number
                    .map_or("a `default`".to_owned(), |number| format!("a `case` for {number}"));
                self.problems.push(
                    Diagnostic::error(statement.span, format!("this `switch` has {what} already"))
                        .label(earlier, "here"),
                );
            }
            arm.is_default |= label.is_none();
            arm.values.extend(label.map(|(_, expr)| expr));
        }
        arms
    }

    fn return_value(&mut self, value: &ast::Expr, code: &mut Vec<Stmt>) -> Option<StmtKind> {
        let ty = self.method.result_type.clone();
        if ty.is_void() {
            let message = format!(
                "`{}` is a `void` method, so it returns no value",
                self.method.function.name
            );
            return self.refuse(
                value.span,
                message,
                "write `return;`, or give the method a type such as `int`",
            );
        }
        let Some(record) = self.method.result_record.clone() else {
            return Some(StmtKind::Return(vec![self.converted(value, &ty)?]));
        };
        let from = self.operand(value)?;
        code.push(Stmt {
            kind: StmtKind::Copy(Box::new(record), Box::new(self.record_place(from, &ty)?)),
            span: value.span,
        });
        Some(self.return_address())
    }
}
