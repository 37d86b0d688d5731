//! Calls, built-in methods, and starting cogs.

use retrocc_ir::{BinaryOp, Builtin, Call, Expr, ExprKind, Object, Start, Task};
use retrocc_propeller_isa::COGS;
use retrocc_source::Diagnostic;
use retrocc_spin_syntax::tree::{self, Builtin as Spin};

use super::{Translator, after};

impl Translator<'_> {
    pub(super) fn call(&mut self, call: &tree::Call) -> Expr {
        let args = self.values(&call.arguments);
        let (methods, object) = match &call.child {
            None => (&self.scope.methods, None),
            Some(name) => {
                let child = &self.scope.children[&name.key()];
                let index = call.index.as_ref().map(|index| Box::new(self.value(index)));
                if !child.is_array
                    && index
                        .as_ref()
                        .is_some_and(|index| self.program.constant_value(index) != Some(0))
                {
                    let message = format!(
                        "`{}` is not an array, and only in bytecode does an index reach the objects after it",
                        name.text
                    );
                    let help = format!("declare them as one array, such as `{}[2]`", name.text);
                    self.output.errors.push(Diagnostic::error(name.span, message).help(help));
                }
                (&child.methods, Some(Object { instance: child.instance, index }))
            }
        };
        let translated = Call { function: methods[&call.method.key()], object, args };
        if call.trap { ExprKind::Trap(translated) } else { ExprKind::Call(translated) }.into()
    }

    pub(super) fn builtin(&mut self, builtin: Spin, arguments: &[tree::Expr]) -> Expr {
        let builtin = match builtin {
            Spin::Cognew => return self.start_cog(None, &arguments[0], &arguments[1]),
            Spin::Coginit => {
                return self.start_cog(Some(&arguments[0]), &arguments[1], &arguments[2]);
            }
            Spin::Waitpeq => return self.wait_for_pins(Builtin::WaitPinsEqual, arguments),
            Spin::Waitpne => return self.wait_for_pins(Builtin::WaitPinsDiffer, arguments),
            Spin::Bytefill => Builtin::FillBytes,
            Spin::Wordfill => Builtin::FillWords,
            Spin::Longfill => Builtin::FillLongs,
            Spin::Bytemove => Builtin::MoveBytes,
            Spin::Wordmove => Builtin::MoveWords,
            Spin::Longmove => Builtin::MoveLongs,
            Spin::Strsize => Builtin::TextLength,
            Spin::Strcomp => Builtin::TextEqual,
            Spin::Waitcnt => Builtin::WaitCount,
            Spin::Waitvid => Builtin::WaitVideo,
            Spin::Cogid => Builtin::TaskId,
            Spin::Cogstop => Builtin::TaskStop,
            Spin::Locknew => Builtin::LockNew,
            Spin::Lockret => Builtin::LockReturn,
            Spin::Lockset => Builtin::LockSet,
            Spin::Lockclr => Builtin::LockClear,
            Spin::Clkfreq => Builtin::ClockRate,
            Spin::Clkmode => Builtin::ClockMode,
            Spin::Clkset => Builtin::SetClock,
            Spin::Chipver => Builtin::ChipVersion,
            Spin::Reboot => Builtin::Reboot,
        };
        Expr::builtin(builtin, self.values(arguments))
    }

    /// The last argument names a port, of which the chip has only one.
    fn wait_for_pins(&mut self, builtin: Builtin, arguments: &[tree::Expr]) -> Expr {
        let (mut args, mut steps) = (self.values(arguments), Vec::new());
        if !self.program.is_pure(&args[2]) {
            args = args.into_iter().map(|arg| self.hold(arg, &mut steps)).collect();
        }
        args.truncate(2);
        after(steps, Expr::builtin(builtin, args))
    }

    /// `what` is a call of one of the object's own methods, or else the address of cog code.
    fn start_cog(
        &mut self,
        cog: Option<&tree::Expr>,
        what: &tree::Expr,
        memory: &tree::Expr,
    ) -> Expr {
        let is_method = match &what.kind {
            tree::ExprKind::Call(call) => call.child.is_none() && !call.trap,
            tree::ExprKind::Name(name) => self.scope.methods.contains_key(&name.key()),
            _ => false,
        };
        let number = cog.map(|cog| self.value(cog));
        let is_any = |number: &Expr| {
            self.program.constant_value(number).is_some_and(|number| number as u32 >= COGS as u32)
        };
        let number = number.filter(|number| !is_any(number));
        let what = if is_method { self.untimed(what, true) } else { self.value(what) };
        let memory = self.value(memory);
        match what.kind {
            ExprKind::Call(call) if is_method => self.start_method(number, call, memory),
            _ => self.start_code(number, what, memory),
        }
    }

    fn start_method(&mut self, number: Option<Expr>, mut call: Call, mut stack: Expr) -> Expr {
        let start = |number, call, stack| {
            let start = Start { number, task: Task::Call(call), memory: Some(stack) };
            Expr::from(ExprKind::Start(Box::new(start)))
        };
        let number = match number {
            Some(number)
                if self.program.constant_value(&number).is_none() && !is_own_cog(&number) =>
            {
                number
            }
            known => return start(known, call, stack),
        };
        // Spin evaluates the cog's number last.
        let mut steps = Vec::new();
        if !call.args.iter().chain([&number, &stack]).all(|part| self.program.is_pure(part)) {
            call.args = call.args.into_iter().map(|arg| self.hold(arg, &mut steps)).collect();
            stack = self.hold(stack, &mut steps);
        }
        let number = self.hold(number, &mut steps);
        let in_any = start(None, call.clone(), stack.clone());
        after(
            steps,
            Expr::conditional(names_cog(&number), start(Some(number), call, stack), in_any),
        )
    }

    fn start_code(&mut self, number: Option<Expr>, code: Expr, par: Expr) -> Expr {
        let Some(number) = number else { return Expr::builtin(Builtin::NewCog, vec![code, par]) };
        let mut steps = Vec::new();
        let args = [number, code, par].map(|arg| self.hold(arg, &mut steps));
        let (is_named, in_any) =
            (names_cog(&args[0]), Expr::builtin(Builtin::NewCog, args[1..].to_vec()));
        after(
            steps,
            Expr::conditional(is_named, Expr::builtin(Builtin::RestartCog, args.into()), in_any),
        )
    }
}

/// Any other number makes `coginit` take a free cog.
fn names_cog(number: &Expr) -> Expr {
    Expr::binary(BinaryOp::LtUnsigned, number.clone(), Expr::int(COGS as i32))
}

fn is_own_cog(number: &Expr) -> bool {
    matches!(number.kind, ExprKind::Builtin(Builtin::TaskId, _))
}
