//! Calls of methods, built-in ones included.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::{self as op, Access, Base};
use retrocc_source::{Diagnostic, Span, closest};
use retrocc_spin_syntax::tree::{Builtin, Call, Expr, ExprKind, Name, Usage};

use super::{Callee, Emitted, Emitter};
use crate::scope::Meaning;

const READ_BYTE: u8 = op::MEMORY;
/// The value of `clkset` that resets the chip.
const RESET: i32 = 0x80;

impl Emitter<'_> {
    pub(super) fn plain_call(&mut self, method: &Name, keep: bool) -> Emitted {
        self.call(
            &Call {
                trap: false,
                child: None,
                index: None,
                method: method.clone(),
                arguments: Vec::new(),
            },
            keep,
        )
    }

    /// `keep` says whether the result is wanted.
    pub(super) fn call(&mut self, call: &Call, keep: bool) -> Emitted {
        let trap = if call.trap { op::FRAME_TRAP } else { 0 };
        self.code.put(&[op::FRAME + trap + if keep { 0 } else { op::FRAME_NO_RESULT }]);
        let Some(child) = &call.child else {
            let number = self.own_arguments(&call.method, &call.arguments)?;
            self.code.put(&[op::CALL, number]);
            return Ok(());
        };
        let Meaning::Child(index) = self.scope.look_up(child)? else {
            return Err(Diagnostic::error(
                child.span,
                format!("`{}` is not an object", child.text),
            ));
        };
        let (context, name) = (self.context, &call.method);
        let unit = context.unit.children[index];
        let interface = &context.units[unit].interface;
        let method = interface.method(&name.text).ok_or_else(|| {
            let error = Diagnostic::error(
                name.span,
                format!("`{}` has no public method `{}`", child.text, name.text),
            );
            match interface.constant(&name.text) {
                Some(_) => {
                    error.help(format!("its constant is written `{}#{}`", child.text, name.text))
                }
                None => {
                    let known = interface.methods().map(|known| known.name.as_str());
                    match closest(&name.text, known) {
                        Some(meant) => error.help(format!("did you mean `{meant}`?")),
                        None => error.help("only what its file declares with `PUB` can be called"),
                    }
                }
            }
        })?;
        self.arguments(name, method.parameters.iter().map(String::as_str), &call.arguments)?;
        self.values(&call.index)?;
        let is_stray = call.index.is_some() && context.unit.tree.children[index].count.is_none();
        self.calls.push(if is_stray {
            Callee::Unknown
        } else {
            Callee::Child(index, method.index)
        });
        let bytecode = if call.index.is_some() { op::CALL_INDEXED_OBJECT } else { op::CALL_OBJECT };
        self.code.put(&[
            bytecode,
            context.child_numbers[index],
            context.numbers[unit][method.index],
        ]);
        Ok(())
    }

    /// Pushes the arguments for a method of this object, and gives its number.
    fn own_arguments(&mut self, name: &Name, arguments: &[Expr]) -> Result<u8, Diagnostic> {
        let Meaning::Method(index) = self.scope.look_up(name)? else {
            return Err(Diagnostic::error(name.span, format!("`{}` is not a method", name.text)));
        };
        let parameters = &self.context.unit.tree.methods[index].parameters;
        self.arguments(name, parameters.iter().map(|name| name.text.as_str()), arguments)?;
        self.calls.push(Callee::Own(index));
        Ok(self.context.numbers[self.context.own][index])
    }

    fn arguments<'p>(
        &mut self,
        name: &Name,
        parameters: impl ExactSizeIterator<Item = &'p str>,
        arguments: &[Expr],
    ) -> Emitted {
        let wanted = parameters.len();
        if arguments.len() == wanted {
            return self.values(arguments);
        }
        let noun = if wanted == 1 { "argument" } else { "arguments" };
        let error = Diagnostic::error(
            name.span,
            format!("`{}` takes {wanted} {noun}, not {}", name.text, arguments.len()),
        );
        // The characters of a string all have its span.
        Err(match arguments.windows(2).any(|pair| pair[0].span == pair[1].span) {
            true => error
                .help("each character in quotes is an argument; `string(\"...\")` makes them one"),
            false if wanted == 0 => error.help(format!("write just `{}`", name.text)),
            false => error.help(format!(
                "write `{}({})`",
                name.text,
                parameters.collect::<Vec<_>>().join(", ")
            )),
        })
    }

    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        arguments: &[Expr],
        keep: bool,
        span: Span,
    ) -> Emitted {
        match (builtin.usage(), keep) {
            (Usage::Statement, true) => {
                return Err(Diagnostic::error(
                    span,
                    format!("`{}` gives no value", builtin.name()),
                ));
            }
            (Usage::Value, false) => return Err(Diagnostic::error(span, "this value is not used")),
            _ => {}
        }
        let discard = if keep { 0 } else { op::NO_RESULT };
        let bytes: &[u8] = match builtin {
            Builtin::Cognew => return self.start_cog(None, &arguments[0], &arguments[1], discard),
            Builtin::Coginit => {
                return self.start_cog(Some(&arguments[0]), &arguments[1], &arguments[2], discard);
            }
            Builtin::Bytefill => &[op::BYTEFILL],
            Builtin::Wordfill => &[op::WORDFILL],
            Builtin::Longfill => &[op::LONGFILL],
            Builtin::Bytemove => &[op::BYTEMOVE],
            Builtin::Wordmove => &[op::WORDMOVE],
            Builtin::Longmove => &[op::LONGMOVE],
            Builtin::Strsize => &[op::STRSIZE],
            Builtin::Strcomp => &[op::STRCOMP],
            Builtin::Waitcnt => &[op::WAITCNT],
            Builtin::Waitpeq => &[op::WAITPEQ],
            Builtin::Waitpne => &[op::WAITPNE],
            Builtin::Waitvid => &[op::WAITVID],
            Builtin::Cogstop => &[op::COGSTOP],
            Builtin::Clkset => &[op::CLKSET],
            Builtin::Lockret => &[op::LOCKRET],
            Builtin::Locknew => &[op::LOCKNEW + discard],
            Builtin::Lockset => &[op::LOCKSET + discard],
            Builtin::Lockclr => &[op::LOCKCLR + discard],
            Builtin::Cogid => {
                &[op::REGISTER, op::register_operand(op::COG_ID_REGISTER, Access::Read)]
            }
            Builtin::Clkfreq => {
                &[op::PUSH_ZERO, op::memory(Size::Long, false, Base::Popped, Access::Read)]
            }
            Builtin::Clkmode => &[op::PUSH_BYTES, 4, READ_BYTE],
            Builtin::Chipver => &[op::PUSH_MINUS_ONE, READ_BYTE],
            Builtin::Reboot => {
                self.code.constant(RESET);
                &[op::PUSH_ZERO, op::CLKSET]
            }
        };
        self.values(arguments)?;
        self.code.put(bytes);
        Ok(())
    }

    /// `what` is a call of one of the object's own methods, or else the address of cog code.
    fn start_cog(
        &mut self,
        cog: Option<&Expr>,
        what: &Expr,
        parameter: &Expr,
        discard: u8,
    ) -> Emitted {
        let method = match &what.kind {
            ExprKind::Call(call) if call.child.is_none() && !call.trap => {
                Some((&call.method, &call.arguments[..]))
            }
            ExprKind::Name(name) if matches!(self.scope.look_up(name)?, Meaning::Method(_)) => {
                Some((name, &[][..]))
            }
            _ => None,
        };
        if let Some((name, arguments)) = method {
            let number = self.own_arguments(name, arguments)?;
            self.code.constant((arguments.len() as i32) << 8 | i32::from(number));
            self.value(parameter)?;
            self.code.put(&[op::PREPARE_COG]);
            if let Some(cog) = cog {
                // The cog's number replaces the -1 that lies under the two arguments.
                self.value(cog)?;
                self.code
                    .put(&[op::REGISTER, op::register_operand(op::STACK_REGISTER, Access::Read)]);
                self.code.constant(-4);
                self.code.put(&[op::memory(Size::Long, true, Base::Popped, Access::Write)]);
            }
        } else {
            match cog {
                Some(cog) => self.value(cog)?,
                None => self.code.constant(-1),
            }
            self.values([what, parameter])?;
        }
        self.code.put(&[op::COGINIT + discard]);
        Ok(())
    }
}
