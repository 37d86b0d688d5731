//! The built-in functions and the predefined variables.

use retrocc_frontend::Role;
use retrocc_frontend::check::Check;
use retrocc_ir::{BinaryOp, Builtin, Expr, ExprKind, Lookup, Place, Radix, Register, UnaryOp};
use retrocc_source::{Diagnostic, Span};

use super::arguments::Strictness;
use super::operand::{Operand, Usage, sequence};
use super::types::Ty;
use super::{Lowering, all};
use crate::ast::{self, Name, wrong_count};

/// The functions that the IR has under another name.
const DIRECT: &[(&str, Builtin)] = &[
    ("chipver", Builtin::ChipVersion),
    ("clkfreq", Builtin::ClockRate),
    ("clkmode", Builtin::ClockMode),
    ("clkset", Builtin::SetClock),
    ("cogid", Builtin::TaskId),
    ("cogstop", Builtin::TaskStop),
    ("lockclr", Builtin::LockClear),
    ("locknew", Builtin::LockNew),
    ("lockret", Builtin::LockReturn),
    ("lockset", Builtin::LockSet),
    ("reboot", Builtin::Reboot),
    ("strcomp", Builtin::TextEqual),
    ("strsize", Builtin::TextLength),
    ("waitcnt", Builtin::WaitCount),
    ("waitvid", Builtin::WaitVideo),
];

const FUNCTIONS: &[&str] =
    &["abs", "coginit", "cognew", "memmove", "memset", "round", "trunc", "waitpeq", "waitpne"];
const LOOKUPS: &[&str] = &["lookup", "lookupz", "lookdown", "lookdownz"];
const VALUES: &[&str] = &["true", "false", "null", "result", "spr"];
/// The functions whose names a program may take for its own.
pub const UNRESERVED: &[&str] = &["asfloat", "asint", "file", "string"];

/// The names that a program cannot declare, in lower case.
pub fn reserved_names() -> impl Iterator<Item = &'static str> {
    let listed = [FUNCTIONS, LOOKUPS, VALUES].into_iter().flatten().copied();
    listed
        .chain(DIRECT.iter().map(|&(name, _)| name))
        .chain(Register::ALL.iter().map(|register| register.name()))
}

/// Whether an expression is made of constants and `clkfreq` alone.
fn is_duration(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(..)
        | ExprKind::Constant(_)
        | ExprKind::Builtin(Builtin::ClockRate, _) => true,
        ExprKind::Binary(_, left, right) => is_duration(left) && is_duration(right),
        _ => false,
    }
}

impl Lowering<'_> {
    /// What follows the `__` of a name that only retrocc's own library may use.
    fn private_name<'k>(&self, key: &'k str) -> Option<&'k str> {
        if crate::is_privileged(self.role) { key.strip_prefix("__") } else { None }
    }

    fn builtin_named(&self, key: &str) -> Option<Builtin> {
        let public = DIRECT.iter().find(|&&(name, _)| name == key).map(|&(_, builtin)| builtin);
        public.or_else(|| Builtin::from_name(self.private_name(key)?))
    }

    /// A name that the program does not declare.
    pub(super) fn predefined(&mut self, name: &Name) -> Option<Operand> {
        let (key, span) = (name.key(), name.span);
        if let Some(register) = Register::from_name(&key) {
            return Some(Operand::place(
                Place::Register(register),
                Ty::INT.const_if(!register.is_writable()),
                span,
            ));
        }
        if let Some(builtin) = self.builtin_named(&key).filter(|builtin| builtin.arity() == 0) {
            return self.direct_call(name, builtin, &[], span);
        }
        match key.as_str() {
            "true" | "false" => Some(Operand::value(
                ExprKind::Literal(-i32::from(key == "true"), Radix::Bool),
                Ty::BOOL,
                span,
            )),
            "null" => Some(Operand::value(Expr::int(0), Ty::VOID.pointer(), span)),
            "result" => self.result(span).or_else(|| {
                self.refuse(
                    span,
                    "there is no `result` here",
                    "only a method that is not `void` has one",
                )
            }),
            "spr" => self.refuse(
                span,
                "`spr` needs the index of a register",
                "write `spr[0]` to `spr[15]`",
            ),
            _ if reserved_names().any(|reserved| reserved == key) => self.refuse(
                span,
                format!("`{name}` is a built-in function"),
                format!("give it its arguments, as in `{name}(...)`"),
            ),
            _ => self.forward_macro(name).map(Operand::from).or_else(|| self.unknown(name)),
        }
    }

    fn exactly<'e, const COUNT: usize>(
        &mut self,
        name: &Name,
        args: &'e [ast::Expr],
        span: Span,
    ) -> Option<&'e [ast::Expr; COUNT]> {
        args.try_into().ok().or_else(|| self.fail(wrong_count(&name.text, COUNT, args.len(), span)))
    }

    fn direct_call(
        &mut self,
        name: &Name,
        builtin: Builtin,
        args: &[ast::Expr],
        span: Span,
    ) -> Option<Operand> {
        if args.len() != builtin.arity() {
            return self.fail(wrong_count(&name.text, builtin.arity(), args.len(), span));
        }
        let takes_text = matches!(builtin, Builtin::TextLength | Builtin::TextEqual);
        let ty = if takes_text { Ty::CHAR.pointer() } else { Ty::INT };
        // The private built-ins take addresses and numbers alike.
        let is_private = self.private_name(&name.key()).is_some();
        let args = all(args.iter().map(|arg| match is_private {
            true => self.converted(arg, &Ty::INT),
            false => self.scalar_argument(arg, &ty, Strictness::BuiltIn),
        }))?;
        if builtin == Builtin::WaitCount && is_duration(&args[0]) {
            let warning = Diagnostic::warning(
                span,
                "`waitcnt` waits for a moment, but this is a length of time",
            );
            self.problems
                .push(warning.help("add the present count, as in `waitcnt(cnt + clkfreq)`"));
        }
        let ty = match builtin {
            Builtin::LockSet | Builtin::LockClear | Builtin::TextEqual => Ty::BOOL,
            _ if builtin.has_value() => Ty::INT,
            _ => Ty::VOID,
        };
        Some(Operand::value(Expr::builtin(builtin, args), ty, span))
    }

    /// The call of a name that the program does not declare.
    pub(super) fn builtin_call(
        &mut self,
        name: &Name,
        args: &[ast::Expr],
        usage: Usage,
        span: Span,
    ) -> Option<Operand> {
        let key = name.key();
        if let Some(builtin) = self.builtin_named(&key) {
            return self.direct_call(name, builtin, args, span);
        }
        if let Some(intrinsic) = self.private_name(&key).and_then(Self::intrinsic_named) {
            return self.intrinsic_call(intrinsic, args, span);
        }
        if let Some(check) = self.private_name(&key).and_then(Check::from_name)
            && self.role == Role::BuiltInObject
        {
            match check {
                Check::Claim => _ = self.exactly::<3>(name, args, span)?,
                Check::Release => _ = self.exactly::<2>(name, args, span)?,
                Check::Refuse | Check::Warn => {}
            }
            let args = all(args.iter().map(|arg| Some(self.value(arg)?.expr)))?;
            return Some(Operand::value(Check::expr(&key[2..], args), Ty::VOID, span));
        }
        if let Some(op) = self.private_name(&key).and_then(UnaryOp::from_name) {
            let [operand] = self.exactly(name, args, span)?;
            return Some(Operand::value(Expr::unary(op, self.value(operand)?.expr), Ty::INT, span));
        }
        if let Some(op) = self.private_name(&key).and_then(BinaryOp::from_name) {
            let [left, right] =
                self.exactly(name, args, span)?.each_ref().map(|arg| self.value(arg));
            return Some(Operand::value(Expr::binary(op, left?.expr, right?.expr), Ty::INT, span));
        }
        match key.as_str() {
            "abs" => {
                let [operand] = self.exactly(name, args, span)?;
                let operand = self.value(operand)?;
                self.apply_unary(UnaryOp::Abs, operand, span).map(Operand::from)
            }
            "round" | "trunc" => {
                let [operand] = self.exactly(name, args, span)?;
                let operand = self.value(operand)?;
                let whole = if operand.ty.is_float() {
                    self.float_to_integer(operand.expr, key == "round")?
                } else {
                    self.check_spin_result(&operand.expr);
                    operand.expr
                };
                Some(Operand::value(whole, Ty::INT, span))
            }
            "asfloat" | "asint" => {
                let [operand] = self.exactly(name, args, span)?;
                let (bits, ty) = if key == "asint" {
                    (self.converted(operand, &Ty::FLOAT)?, Ty::INT)
                } else {
                    (self.value(operand)?.expr, Ty::FLOAT)
                };
                Some(Operand::value(self.reinterpreted(bits, &ty), ty, span))
            }
            "cognew" => self
                .exactly(name, args, span)
                .and_then(|[task, memory]| self.start(None, task, memory, span)),
            "coginit" => self
                .exactly(name, args, span)
                .and_then(|[number, task, memory]| self.start(Some(number), task, memory, span)),
            "memset" => {
                self.exactly(name, args, span).and_then(|args| self.memset(args, usage, span))
            }
            "memmove" => {
                self.exactly(name, args, span).and_then(|args| self.memmove(args, usage, span))
            }
            "waitpeq" => self
                .exactly(name, args, span)
                .and_then(|args| self.wait_for_pins(Builtin::WaitPinsEqual, args, span)),
            "waitpne" => self
                .exactly(name, args, span)
                .and_then(|args| self.wait_for_pins(Builtin::WaitPinsDiffer, args, span)),
            "string" => self.string(args, span),
            "file" => self.refuse(
                span,
                "`file` gives only the initial value of an array of bytes",
                "write `const byte data[] = file(\"name\");`",
            ),
            _ if LOOKUPS.contains(&key.as_str()) => self.refuse(
                span,
                format!("`{name}` has a `:` between its key and its list"),
                format!("write it as in `{name}(key : 10, 20, 30)`"),
            ),
            _ if reserved_names().any(|reserved| reserved == key) => self.refuse(
                span,
                format!("`{name}` is not a function"),
                "delete the parentheses; a pin is chosen with `[ ]`",
            ),
            _ => self.unknown(name),
        }
    }

    /// The Propeller 1 has one port, so the third argument counts only for what it does.
    fn wait_for_pins(
        &mut self,
        wait: Builtin,
        args: &[ast::Expr; 3],
        span: Span,
    ) -> Option<Operand> {
        let [state, mask, port] = args.each_ref().map(|arg| self.integer(arg));
        let (state, mut mask, port) = (state?, mask?, port?);
        if !self.program.is_pure(&port) {
            let mut steps = Vec::new();
            let kept = self.keep(mask, "mask", &Ty::INT, &mut steps);
            steps.push(port);
            mask = sequence(steps, kept);
        }
        Some(Operand::value(Expr::builtin(wait, vec![state, mask]), Ty::VOID, span))
    }

    /// Spin's `string("text", 13)`.
    fn string(&mut self, parts: &[ast::Expr], span: Span) -> Option<Operand> {
        let mut bytes = Vec::new();
        for part in parts {
            match &part.bare().kind {
                ast::ExprKind::Text(text) => bytes.extend(text),
                _ => match u8::try_from(self.constant_integer(part, "a part of a `string`")?.0) {
                    Ok(byte) => bytes.push(byte),
                    Err(_) => {
                        return self.refuse(
                            part.span,
                            "this is not the code of a character",
                            "write a number from 0 to 255",
                        );
                    }
                },
            }
        }
        Some(Operand::value(ExprKind::Text(bytes), Ty::CHAR.pointer(), span))
    }

    pub(super) fn lookup(
        &mut self,
        callee: &ast::Expr,
        key: &ast::Expr,
        items: &[ast::Range],
        span: Span,
    ) -> Option<Operand> {
        let Some(name) =
            callee.subject().map(Name::key).filter(|name| LOOKUPS.contains(&name.as_str()))
        else {
            return self.refuse(
                span,
                "only `lookup`, `lookupz`, `lookdown` and `lookdownz` take a `:`",
                "put commas between the arguments",
            );
        };
        let key = self.integer(key);
        let items = all(items.iter().map(|(first, last)| {
            let (first, last) = (
                self.integer(first),
                last.as_ref().map_or(Some(None), |last| self.integer(last).map(Some)),
            );
            first.zip(last)
        }));
        let lookup = Lookup {
            finds_position: name.starts_with("lookdown"),
            from_one: !name.ends_with('z'),
            key: key?,
            items: items?,
        };
        Some(Operand::value(ExprKind::Lookup(Box::new(lookup)), Ty::INT, span))
    }
}
