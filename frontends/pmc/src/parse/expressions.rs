//! Expressions, from the loosest to the tightest.

use retrocc_ir::UnaryOp;

use super::cursor::{Parsed, Parser};
use super::words::{TYPE_WORDS, assigning_operator, binary_operator, is_name, symbol};
use crate::ast::{Base, Change, Declarator, Expr, ExprKind, Name, Range, Specifier, TypeName};
use crate::lex::{Kind, Token};

impl Parser<'_> {
    /// An expression after which the tokens end.
    pub(super) fn whole_expression(&mut self) -> Parsed<Expr> {
        let expr = self.expression()?;
        if self.ahead(0).is_some() { self.stop("op=") } else { Ok(expr) }
    }

    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let mut expr = self.assignment()?;
        while self.eat(",") {
            let second = self.assignment()?;
            expr = self.node(start, ExprKind::Comma(expr.into(), second.into()))?;
        }
        Ok(expr)
    }

    pub(super) fn assignment(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let target = self.binary(0)?;
        let op = assigning_operator(symbol(self.ahead(0)));
        if op.is_none() && !self.sees(0, &["="]) {
            return self.choice(start, target);
        }
        self.advance();
        let value = self.nested(Self::assignment)?;
        self.node(start, ExprKind::Assign(op, target.into(), value.into()))
    }

    pub(super) fn conditional(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let condition = self.binary(0)?;
        self.choice(start, condition)
    }

    /// The `? :` after a condition, if there is one.
    fn choice(&mut self, start: usize, condition: Expr) -> Parsed<Expr> {
        if !self.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expression)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::conditional)?;
        self.node(start, ExprKind::Conditional(condition.into(), then.into(), otherwise.into()))
    }

    /// Operands with operators between them that bind at least as tightly as `loosest`.
    fn binary(&mut self, loosest: usize) -> Parsed<Expr> {
        let start = self.at;
        let mut left = self.operand()?;
        while let Some((op, level)) = binary_operator(symbol(self.ahead(0)))
            && level >= loosest
        {
            self.advance();
            let right = self.binary(level + 1)?;
            left = self.node(start, ExprKind::Binary(op, left.into(), right.into()))?;
        }
        self.missed("op=");
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        self.nested(|parser| {
            let start = parser.at;
            if !parser.starts_type_name(true) {
                return parser.prefixed();
            }
            let ty = parser.type_name()?;
            let operand = parser.operand()?;
            parser.node(start, ExprKind::Cast(ty, operand.into()))
        })
    }

    fn prefixed(&mut self) -> Parsed<Expr> {
        use ExprKind::{AddressOf, Deref, Plus, Trap, Unary};
        let (start, written) = (self.at, symbol(self.ahead(0)));
        if self.eat("sizeof") {
            let kind = if self.starts_type_name(false) {
                ExprKind::SizeOfType(self.type_name()?)
            } else {
                ExprKind::SizeOf(self.nested(Self::prefixed)?.into())
            };
            return self.node(start, kind);
        }
        let apply: fn(Box<Expr>) -> ExprKind = match written {
            "+" => Plus,
            "&" => AddressOf,
            "*" | "**" => Deref,
            "\\" => Trap,
            "-" => |a| Unary(UnaryOp::Negate, a),
            "!" => |a| Unary(UnaryOp::LogicalNot, a),
            "~" | "~~" => |a| Unary(UnaryOp::Not, a),
            "~^" => |a| Unary(UnaryOp::SignExtend8, a),
            "~~^" => |a| Unary(UnaryOp::SignExtend16, a),
            "^^" => |a| Unary(UnaryOp::Sqrt, a),
            "|<" => |a| Unary(UnaryOp::Decode, a),
            ">|" => |a| Unary(UnaryOp::Encode, a),
            "++" => |a| ExprKind::Change(Change::StepBefore(1), a),
            "--" => |a| ExprKind::Change(Change::StepBefore(-1), a),
            "??" => |a| ExprKind::Change(Change::Random(UnaryOp::RandomForward), a),
            _ => return self.postfixed(),
        };
        self.advance();
        let mut operand = Box::new(self.operand()?);
        if matches!(written, "**" | "~~") {
            operand = self.inner(start, apply(operand))?;
        }
        self.node(start, apply(operand))
    }

    fn postfixed(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let mut expr = self.primary()?;
        while let written @ ("[" | "(" | "." | "->" | "++" | "--" | "~" | "~~" | "??") =
            symbol(self.ahead(0))
        {
            self.advance();
            let base = Box::new(expr);
            let kind = match written {
                "[" => {
                    let index = self.range(Self::expression)?;
                    self.expect("]")?;
                    ExprKind::Index(base, index.into())
                }
                "(" => self.call(base)?,
                "." => ExprKind::Member(base, self.member()?),
                "->" => ExprKind::Arrow(base, self.member()?),
                "++" => ExprKind::Change(Change::StepAfter(1), base),
                "--" => ExprKind::Change(Change::StepAfter(-1), base),
                "~" => ExprKind::Change(Change::Clear, base),
                "~~" => ExprKind::Change(Change::Set, base),
                _ => ExprKind::Change(Change::Random(UnaryOp::RandomBackward), base),
            };
            expr = self.node(start, kind)?;
        }
        Ok(expr)
    }

    /// Even a keyword will do, as a method of a Spin object may have any name.
    fn member(&mut self) -> Parsed<Name> {
        if self.ahead(0).is_some_and(Token::is_word) { Ok(self.word()) } else { self.stop("name") }
    }

    fn range(&mut self, bound: fn(&mut Self) -> Parsed<Expr>) -> Parsed<Range> {
        let first = bound(self)?;
        Ok((first, if self.eat("..") { Some(bound(self)?) } else { None }))
    }

    /// What follows the `(` of a call.
    fn call(&mut self, callee: Box<Expr>) -> Parsed<ExprKind> {
        if self.eat(")") {
            return Ok(ExprKind::Call(callee, Vec::new()));
        }
        let mut args = self.list(Self::assignment)?;
        let kind = if args.len() == 1 && self.eat(":") {
            let items = self.list(|parser| parser.range(Self::assignment))?;
            ExprKind::Lookup(callee, args.remove(0).into(), items)
        } else {
            ExprKind::Call(callee, args)
        };
        self.expect(")")?;
        Ok(kind)
    }

    fn primary(&mut self) -> Parsed<Expr> {
        let start = self.at;
        let Some(token) = self.ahead(0) else { return self.stop("number") };
        let kind = match token.kind {
            Kind::Number(value, radix) => {
                self.advance();
                ExprKind::Number(value, radix)
            }
            Kind::Text(_) => {
                let mut bytes = Vec::new();
                while let Some(Token { kind: Kind::Text(part), .. }) = self.ahead(0) {
                    bytes.extend_from_slice(part);
                    self.advance();
                }
                ExprKind::Text(bytes)
            }
            Kind::Symbol("(") => {
                self.advance();
                let inner = self.expression()?;
                self.expect(")")?;
                return Ok(self.named(start, Expr { span: self.since(start), ..inner }));
            }
            _ if token.is("float") && self.sees(1, &["("]) => self.conversion()?,
            _ if token.is_any(TYPE_WORDS) => self.direct_access()?,
            _ if is_name(token) => self.named_value()?,
            _ => return self.stop("number"),
        };
        self.node(start, kind)
    }

    fn named_value(&mut self) -> Parsed<ExprKind> {
        let (start, name) = (self.at, self.word());
        let has_text = matches!(self.ahead(0), Some(Token { kind: Kind::Text(_), .. }));
        if name.key() != "file" || !has_text {
            return Ok(ExprKind::Name(name));
        }
        // `file "name"` is `file("name")`.
        let callee = self.inner(start, ExprKind::Name(name))?;
        Ok(ExprKind::Call(callee, vec![self.primary()?]))
    }

    /// `float(number)`, which is a cast.
    fn conversion(&mut self) -> Parsed<ExprKind> {
        let word = self.word();
        let span = word.span;
        self.expect("(")?;
        let operand = self.assignment()?;
        self.expect(")")?;
        let ty = TypeName {
            specifier: Specifier { base: Base::Words(vec![word]), is_const: false, span },
            declarator: Declarator { name: Name::at("".into(), span), steps: Vec::new() },
            depth: 0,
        };
        Ok(ExprKind::Cast(ty.into(), operand.into()))
    }

    fn direct_access(&mut self) -> Parsed<ExprKind> {
        let mut words = Vec::new();
        while self.sees(0, TYPE_WORDS) {
            words.push(self.word());
        }
        self.expect("[")?;
        let address = self.expression()?;
        self.expect("]")?;
        Ok(ExprKind::Direct(words, address.into()))
    }
}
