//! What variables and the built-in words become.

use retrocc_ir::{BinaryOp, Builtin, Expr, ExprKind, Place, Radix, Register, Type, UnaryOp, Via};

use super::body::Emitter;
use super::storage::Home;
use super::value::{Tie, Value};
use crate::code::{Access, Op, Variable};
use crate::words::Word;

fn and(left: Expr, right: Expr) -> Expr {
    Expr::binary(BinaryOp::And, left, right)
}

fn mask(bits: i32) -> Expr {
    ExprKind::Literal(bits, Radix::Hex).into()
}

fn shifted(op: BinaryOp, value: Expr, count: i32) -> Expr {
    if count == 0 { value } else { Expr::binary(op, value, Expr::int(count)) }
}

/// An element at one of Myra's addresses, which count longs.
fn element_at(address: Expr, index: Expr) -> Place {
    let address = match address.kind {
        ExprKind::Binary(BinaryOp::Shr, bytes, _)
            if matches!(bytes.kind, ExprKind::AddressOf(_)) =>
        {
            *bytes
        }
        _ => shifted(BinaryOp::Shl, address, 2),
    };
    Place::At { ty: Type::I32, via: Via::Pointer, address, index: Some(index) }
}

fn fixed<T, const N: usize>(items: Vec<T>) -> [T; N] {
    items.try_into().unwrap_or_else(|_| unreachable!("as many operands were taken as are used"))
}

impl Emitter<'_> {
    pub fn operands<const N: usize>(&mut self, gives: usize) -> [Value; N] {
        fixed(self.take(N, gives))
    }

    /// Replaces the top values by an expression of them.
    fn compute<const N: usize>(&mut self, tie: Tie, build: impl FnOnce([Expr; N]) -> Expr) {
        let (operands, span) = (self.take(N, 1), self.span);
        self.push(Value::of(operands, tie, |exprs| build(fixed(exprs)).at(span)));
    }

    /// Uses the top values up in a statement.
    fn perform<const N: usize>(&mut self, build: impl FnOnce([Expr; N]) -> Expr) {
        let operands = self.operands(0);
        self.settle();
        self.eval(build(operands.map(|operand| operand.expr)).at(self.span));
    }

    /// The tie of memory that may be a global.
    fn global_tie(&self) -> Tie {
        if self.context.has_tasks { Tie::Ordered } else { Tie::Memory }
    }

    /// The whole of a variable that is no constant.
    fn whole(&mut self, variable: Variable) -> (Place, Tie) {
        match (variable, self.local(variable)) {
            (_, Some(local)) => (Place::Local(local), Tie::None),
            (Variable::Global(index), _) => {
                (Place::Global(self.context.globals[index]), self.global_tie())
            }
            (Variable::Own(index), _) => match self.storage.homes[index] {
                Home::Global(global) => (Place::Global(global), Tie::Memory),
                _ => unreachable!("a variable that is written or indexed has a place"),
            },
        }
    }

    fn is_array(&self, place: &Place) -> bool {
        matches!(self.program.type_of(Some(&self.function), place), Some(Type::Array(..)))
    }

    /// What a variable's bare name means: of an array, element 0.
    pub fn place(&mut self, variable: Variable) -> (Place, Tie) {
        let (place, tie) = self.whole(variable);
        (if self.is_array(&place) { place.element(Expr::int(0)) } else { place }, tie)
    }

    /// The call that must follow a store to this variable.
    pub fn reload_for(&self, variable: Variable) -> Option<Expr> {
        let is_selector = matches!(variable, Variable::Global(global) if self.context.selectors.contains(&global));
        if !is_selector {
            return None;
        }
        self.context.reload.map(|reload| Expr::call(reload, Vec::new()))
    }

    pub fn write(&mut self, variable: Variable, value: Value) {
        if let Some(local) = self.local(variable) {
            return self.assign_local(local, value);
        }
        self.settle();
        let (place, _) = self.place(variable);
        self.eval(Expr::assign(place, value.expr));
    }

    pub fn access(&mut self, access: Access, variable: Variable) {
        if let Variable::Own(index) = variable
            && let Home::Constant(constant) = self.storage.homes[index]
        {
            return self.push(Value::new(ExprKind::Constant(constant).into(), Tie::None));
        }
        let (whole, tie) = self.whole(variable);
        let is_array = self.is_array(&whole);
        let element = |index| {
            if is_array {
                whole.clone().element(index)
            } else {
                Place::At {
                    ty: Type::I32,
                    via: Via::Pointer,
                    address: whole.clone().address(),
                    index: Some(index),
                }
            }
        };
        match (access, self.local(variable)) {
            (Access::Read, Some(local)) => self.push(Value::local(local)),
            (Access::Read, None) => {
                let (place, _) = self.place(variable);
                self.push(Value::new(place.read(), tie));
            }
            (Access::Write, Some(local)) if self.after.above == 1 => {
                // What `'` brings back is in the variable, and needs no temporary.
                self.after.above = 0;
                let [value] = self.operands(0);
                self.assign_local(local, value);
                self.stack.values.push(Value::local(local));
                self.after.above = 1;
            }
            (Access::Write, _) => {
                let [value] = self.operands(0);
                self.write(variable, value);
            }
            (Access::ReadElement, _) => self.compute(tie, |[index]| element(index).read()),
            (Access::WriteElement, _) => {
                self.perform(|[value, index]| Expr::assign(element(index), value))
            }
            (Access::Address, _) => {
                self.compute(Tie::None, |[]| shifted(BinaryOp::Shr, whole.clone().address(), 2))
            }
        }
        if let (Access::Write | Access::WriteElement, Some(reload)) =
            (access, self.reload_for(variable))
        {
            self.eval(reload);
        }
    }

    pub fn word(&mut self, word: Word) {
        let context = self.context;
        match word {
            Word::Unary(op) => self.compute(Tie::None, |[a]| Expr::unary(op, a)),
            Word::Binary(op) => self.compute(Tie::None, |[a, b]| Expr::binary(op, a, b)),
            Word::Flag(op) => {
                self.compute(Tie::None, |[a]| and(Expr::binary(op, a, Expr::int(0)), Expr::int(1)))
            }
            Word::Math(name) => {
                self.compute(Tie::None, |[a]| Expr::call(context.library[name], vec![a]))
            }
            Word::Dup | Word::Over => {
                let distance = usize::from(word == Word::Over);
                self.simplify(distance);
                self.push(self.stack.values[self.stack.depth - 1 - distance].clone());
            }
            Word::Drop => {
                let [value] = self.operands(0);
                self.discard(value);
            }
            Word::Swap => self.swap(),
            Word::Unpop => {
                self.reach_up(1);
                self.stack.depth += 1;
            }
            Word::Fetch => self
                .compute(self.global_tie(), |[address, index]| element_at(address, index).read()),
            Word::Store => {
                self.perform(|[value, address, index]| {
                    Expr::assign(element_at(address, index), value)
                });
                if context.has_exposed_selector
                    && let Some(reload) = context.reload
                {
                    self.eval(Expr::call(reload, Vec::new()));
                }
            }
            Word::Test | Word::TestAndKeep | Word::Retest => self.test(word),
            Word::Save | Word::Restore => {
                let (saved, kept) = (
                    self.storage.saved.expect("a process that saves has room for it"),
                    Place::Local(self.kept()),
                );
                self.perform(|[]| {
                    if word == Word::Save {
                        saved.push(kept.read())
                    } else {
                        Expr::assign(kept, saved.pop())
                    }
                });
            }
            Word::SetDirections => self.perform(|[mut pins]| {
                if context.reserved_pins != 0 {
                    let others =
                        and(Place::Register(Register::Dira).read(), mask(context.reserved_pins));
                    pins =
                        Expr::binary(BinaryOp::Or, and(pins, mask(!context.reserved_pins)), others);
                }
                Expr::assign(Place::Register(Register::Dira), pins)
            }),
            Word::WritePins => self.write_pins(),
            Word::ReadPins => match self.pin_run(Register::Ina) {
                Some((pins, lowest)) if context.has_ports => {
                    self.compute(Tie::Ordered, |[_]| shifted(BinaryOp::Shl, pins.read(), lowest))
                }
                _ => self.compute(Tie::Ordered, |[pins]| {
                    and(pins, Place::Register(Register::Ina).read())
                }),
            },
            Word::Wait => {
                let program = self.program;
                self.perform(|[ticks]| {
                    // Far enough in the past is in the future again.
                    let is_positive =
                        program.constant_value(&ticks).is_some_and(|ticks| ticks >= 0);
                    let ticks = if is_positive {
                        ticks
                    } else {
                        Expr::binary(BinaryOp::Max, ticks, Expr::int(0))
                    };
                    Expr::builtin(
                        Builtin::WaitUntil,
                        vec![Expr::binary(
                            BinaryOp::Add,
                            ticks,
                            Place::Register(Register::Cnt).read(),
                        )],
                    )
                });
            }
            Word::WaitUntil => {
                self.perform(|[count]| Expr::builtin(Builtin::WaitUntil, vec![count]))
            }
            Word::Time => self.compute(Tie::Ordered, |[]| Place::Register(Register::Cnt).read()),
            Word::ClockRate => {
                self.compute(Tie::None, |[]| Expr::builtin(Builtin::ClockRate, Vec::new()))
            }
            Word::StartAnalog => self.perform(|[]| Expr::builtin(Builtin::AnalogStart, Vec::new())),
            Word::Analog => self.compute(Tie::Ordered, |[channel]| {
                Expr::builtin(Builtin::AnalogRead, vec![channel])
            }),
            Word::Print => {
                self.perform(|[number]| Expr::call(context.library["print"], vec![number]))
            }
            Word::Emit => self.perform(|[byte]| Expr::builtin(Builtin::ConsoleWrite, vec![byte])),
        }
    }

    fn discard(&mut self, value: Value) {
        if value.tie == Tie::Ordered {
            self.settle();
            self.eval(value.expr);
        }
    }

    fn test(&mut self, word: Word) {
        let mut value = if word == Word::Retest {
            Value::local(self.kept())
        } else {
            fixed::<_, 1>(self.take(1, 0))[0].clone()
        };
        if word == Word::TestAndKeep && self.after.kept {
            let kept = self.kept();
            self.assign_local(kept, std::mem::replace(&mut value, Value::local(kept)));
        }
        self.stack.values.truncate(self.stack.depth + self.after.above);
        let next = self.index + 1;
        if !self.after.status {
            self.discard(value);
        } else if matches!(self.body.steps[next].op, Op::If(_))
            && !self.body.needs_after(next).status
            && self.is_flushed()
        {
            self.tested = Some(value.expr);
        } else {
            let status = self.status();
            self.assign_local(status, value);
        }
    }

    /// If the mask on top of the stack is a constant run of pins: those pins, and the lowest one.
    fn pin_run(&mut self, register: Register) -> Option<(Place, i32)> {
        self.reach_down(1);
        let bits = self
            .program
            .constant_value(&self.stack.values[self.stack.depth - 1].expr)
            .filter(|&bits| bits != 0)?;
        let (lowest, highest) = (bits.trailing_zeros() as i32, 31 - bits.leading_zeros() as i32);
        let pins = Place::Bits(
            Box::new(Place::Register(register)),
            Expr::int(highest),
            (lowest < highest).then(|| Expr::int(lowest)),
        );
        (bits.count_ones() as i32 == highest - lowest + 1).then_some((pins, lowest))
    }

    fn write_pins(&mut self) {
        if let Some((pins, lowest)) = self.pin_run(Register::Outa) {
            return self
                .perform(|[levels, _]| Expr::assign(pins, shifted(BinaryOp::Shr, levels, lowest)));
        }
        self.simplify(0);
        let program = self.program;
        self.perform(|[levels, pins]| {
            let numbers = program.constant_value(&levels).zip(program.constant_value(&pins));
            let change = |op, mask| {
                let outa = Box::new(Place::Register(Register::Outa));
                ExprKind::Assign(outa, Some(op), Box::new(mask)).into()
            };
            if levels == pins || numbers.is_some_and(|(levels, pins)| levels & pins == pins) {
                return change(BinaryOp::Or, pins);
            }
            if program.constant_value(&levels) == Some(0) {
                return change(BinaryOp::And, Expr::unary(UnaryOp::Not, pins));
            }
            let others = and(
                Place::Register(Register::Outa).read(),
                Expr::unary(UnaryOp::Not, pins.clone()),
            );
            Expr::assign(
                Place::Register(Register::Outa),
                Expr::binary(BinaryOp::Or, and(levels, pins), others),
            )
        });
    }
}
