//! Expressions, by precedence climbing.
//!
//! An assignment is a term that takes in everything to its right, so `1 + x := 2` is
//! `1 + (x := 2)`.

use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_source::Diagnostic;

use super::statements::place;
use super::{MOST_OPERATORS, Parsed, Parser};
use crate::token::Kind;
use crate::tree::{Builtin, Call, Choice, Expr, ExprKind, Look, Name, Place, Update};

impl Parser<'_> {
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        let is_inner = std::mem::replace(&mut self.in_expression, true);
        if !is_inner {
            self.operators = 0;
        }
        let parsed = self.operators_above(0);
        self.in_expression = is_inner;
        parsed
    }

    pub(super) fn constant(&mut self) -> Parsed<Expr> {
        let outer = std::mem::replace(&mut self.in_constant, true);
        let parsed = self.expression();
        self.in_constant = outer;
        parsed
    }

    pub(super) fn choice(&mut self) -> Parsed<Choice> {
        let first = self.expression()?;
        Ok(Choice { first, last: self.eat("..").then(|| self.expression()).transpose()? })
    }

    /// A term, and the operators after it that bind more tightly than `precedence`.
    fn operators_above(&mut self, precedence: u8) -> Parsed<Expr> {
        let mut left = self.nested(Self::term)?;
        while let Kind::Operator(operator) = self.kind() {
            if operator == MathOp::Invert && self.kind_after() == Kind::Fixed("=") {
                return Err(self.expected("an operator").help("\"not equal\" is written `<>`"));
            } else if operator.is_unary() || operator.precedence() <= precedence {
                break;
            }
            self.operators += 1;
            if self.operators > MOST_OPERATORS {
                let problem = Diagnostic::error(self.token().span, "this expression is too long");
                return Err(problem.help("split it into parts"));
            }
            self.advance();
            if self.is("=") && matches!(operator, MathOp::Less | MathOp::Greater) {
                return Err(Diagnostic::error(left.span, "this is not a variable to assign to")
                    .help("`<=` and `>=` assign; the comparisons are written `=<` and `=>`"));
            }
            let right = self.nested(|parser| parser.operators_above(operator.precedence()))?;
            let span = left.span.to(right.span);
            left = Expr { kind: ExprKind::Binary(operator, left.into(), right.into()), span };
        }
        Ok(left)
    }

    fn term(&mut self) -> Parsed<Expr> {
        while self.kind() == Kind::Operator(MathOp::Add) {
            self.advance();
        }
        let start = self.token().span;
        let kind = match self.kind() {
            Kind::Integer(value, notation) => self.single(ExprKind::Integer(value, notation)),
            Kind::Float(value) => self.single(ExprKind::Float(value)),
            Kind::Operator(MathOp::Subtract) => self.unary(MathOp::Negate)?,
            Kind::Operator(operator) if operator.is_unary() => self.unary(operator)?,
            Kind::Fixed("(") => {
                ExprKind::Parenthesized(self.parenthesized(Self::expression)?.into())
            }
            Kind::Name if self.kind_after() == Kind::Fixed("#") => {
                let child = self.take_text();
                self.advance();
                ExprKind::ChildConstant(child, self.name()?)
            }
            _ if self.in_constant => self.constant_term()?,
            _ => self.method_term()?,
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn single(&mut self, kind: ExprKind) -> ExprKind {
        self.advance();
        kind
    }

    fn unary(&mut self, operator: MathOp) -> Parsed<ExprKind> {
        self.advance();
        Ok(ExprKind::Unary(operator, self.operators_above(operator.precedence())?.into()))
    }

    fn constant_term(&mut self) -> Parsed<ExprKind> {
        Ok(match self.kind() {
            Kind::Name | Kind::Fixed(":") => ExprKind::Name(self.label()?),
            Kind::Fixed("$") => self.single(ExprKind::Here),
            Kind::Register(register) => {
                self.single(ExprKind::Read(Place::Register(register, None).into()))
            }
            Kind::Fixed("@") => {
                self.advance();
                let place = Place::Named { name: self.label()?, size: None, index: None };
                ExprKind::AddressOf(place.into())
            }
            Kind::Convert(conversion) => {
                self.advance();
                ExprKind::Convert(conversion, self.parenthesized(Self::expression)?.into())
            }
            _ => return Err(self.expected("a constant")),
        })
    }

    fn method_term(&mut self) -> Parsed<ExprKind> {
        if let Some((prefix, _)) = self.update() {
            return Ok(ExprKind::Update(place(self.access()?)?.into(), prefix));
        }
        Ok(match self.kind() {
            Kind::Convert(_) => ExprKind::Constant(self.constant()?.into()),
            Kind::Builtin(builtin) => self.builtin(builtin)?,
            Kind::Look(look) => self.look(look)?,
            _ if self.eat("constant") => {
                ExprKind::Constant(self.parenthesized(Self::constant)?.into())
            }
            _ if self.eat("string") => {
                ExprKind::String(self.parenthesized(|parser| parser.list(Self::constant))?)
            }
            _ if self.eat("@") => ExprKind::AddressOf(place(self.access()?)?.into()),
            _ if self.eat("@@") => ExprKind::ObjectAddress(self.nested(Self::term)?.into()),
            _ if self.eat("\\") => self.trapped_call()?,
            _ => {
                let access = self.access()?;
                self.assignment(access)?
            }
        })
    }

    /// Passes an operator that changes a variable, and gives its meanings before and after one.
    fn update(&mut self) -> Option<(Update, Update)> {
        let meanings = match self.kind() {
            Kind::Fixed("++") => (Update::PreIncrement, Update::PostIncrement),
            Kind::Fixed("--") => (Update::PreDecrement, Update::PostDecrement),
            Kind::Fixed("?") => (Update::RandomForward, Update::RandomReverse),
            Kind::Fixed("~") => (Update::ExtendByte, Update::PostClear),
            Kind::Fixed("~~") => (Update::ExtendWord, Update::PostSet),
            _ => return None,
        };
        self.advance();
        Some(meanings)
    }

    /// Whatever follows `target` and changes it.
    fn assignment(&mut self, target: Expr) -> Parsed<ExprKind> {
        if let Some((_, postfix)) = self.update() {
            return Ok(ExprKind::Update(place(target)?.into(), postfix));
        }
        let operator = match (self.kind(), self.kind_after()) {
            (Kind::Fixed(":="), _) => None,
            (Kind::Operator(operator), Kind::Fixed("=")) if !operator.is_unary() => Some(operator),
            _ => return Ok(target.kind),
        };
        let target = place(target)?;
        self.at += 1 + usize::from(operator.is_some());
        Ok(ExprKind::Assign(target.into(), operator, self.expression()?.into()))
    }

    /// A variable, or a call, which looks the same at first.
    fn access(&mut self) -> Parsed<Expr> {
        let start = self.token().span;
        let kind = match self.kind() {
            Kind::Name | Kind::Fixed("result") => self.named()?,
            Kind::Register(register) => {
                self.advance();
                ExprKind::Read(Place::Register(register, self.bracketed(Self::choice)?).into())
            }
            Kind::Size(size) => {
                let address = self.keyword_subscript()?;
                let index = self.bracketed(Self::expression)?;
                ExprKind::Read(Place::Memory { size, address, index }.into())
            }
            Kind::Fixed("spr") => ExprKind::Read(Place::Spr(self.keyword_subscript()?).into()),
            _ => return Err(self.expected("a value")),
        };
        Ok(Expr { kind, span: self.since(start) })
    }

    fn keyword_subscript(&mut self) -> Parsed<Expr> {
        self.advance();
        self.bracketed(Self::expression)?.ok_or_else(|| self.expected("`[`"))
    }

    fn named(&mut self) -> Parsed<ExprKind> {
        let name = self.take_text();
        if self.is("(") {
            return self.call(None, None, name);
        }
        let mut size = None;
        if let (Kind::Fixed("."), Kind::Size(written)) = (self.kind(), self.kind_after()) {
            self.at += 2;
            size = Some(written);
        }
        let index = self.bracketed(Self::expression)?;
        if size.is_none() && self.eat(".") {
            let method = self.method_name()?;
            return self.call(Some(name), index, method);
        }
        Ok(match (size, index) {
            (None, None) => ExprKind::Name(name),
            (size, index) => ExprKind::Read(Place::Named { name, size, index }.into()),
        })
    }

    /// No method can be declared as `Float`, so that of the built-in "Format" is `Float_`.
    fn method_name(&mut self) -> Parsed<Name> {
        if !self.token().text.eq_ignore_ascii_case("float") {
            return self.name();
        }
        let name = self.take_text();
        Ok(Name { text: format!("{}_", name.text), ..name })
    }

    fn call(&mut self, child: Option<Name>, index: Option<Expr>, method: Name) -> Parsed<ExprKind> {
        let arguments = self.arguments()?;
        Ok(ExprKind::Call(Call { trap: false, child, index, method, arguments }.into()))
    }

    fn trapped_call(&mut self) -> Parsed<ExprKind> {
        let callee = self.access()?;
        let call = match callee.kind {
            ExprKind::Call(call) => Call { trap: true, ..*call },
            ExprKind::Name(method) => {
                Call { trap: true, child: None, index: None, method, arguments: Vec::new() }
            }
            _ => return Err(Diagnostic::error(callee.span, "only a call can follow `\\`")),
        };
        Ok(ExprKind::Call(call.into()))
    }

    fn arguments(&mut self) -> Parsed<Vec<Expr>> {
        self.refuse_empty_parentheses()?;
        match self.is("(") {
            true => self.parenthesized(|parser| parser.list(Self::expression)),
            false => Ok(Vec::new()),
        }
    }

    pub(super) fn refuse_empty_parentheses(&self) -> Parsed<()> {
        if self.is("(") && self.kind_after() == Kind::Fixed(")") {
            let problem = Diagnostic::error(self.token().span, "Spin has no empty parentheses");
            return Err(problem.help("leave them out"));
        }
        Ok(())
    }

    fn builtin(&mut self, builtin: Builtin) -> Parsed<ExprKind> {
        let start = self.advance();
        let arguments = self.arguments()?;
        let (wanted, given) = (builtin.arguments(), arguments.len());
        if given != wanted {
            let noun = if wanted == 1 { "argument" } else { "arguments" };
            let message = format!("`{}` takes {wanted} {noun}, not {given}", builtin.name());
            let problem = Diagnostic::error(self.since(start), message);
            return Err(match builtin {
                Builtin::Cognew => {
                    problem.help("write `cognew(method, @stack)` or `cognew(@entry, @data)`")
                }
                _ => problem,
            });
        }
        Ok(ExprKind::Builtin(builtin, arguments))
    }

    fn look(&mut self, look: Look) -> Parsed<ExprKind> {
        self.advance();
        self.parenthesized(|parser| {
            let key = parser.expression()?;
            parser.expect(":")?;
            Ok(ExprKind::Look(look, key.into(), parser.list(Self::choice)?))
        })
    }
}
