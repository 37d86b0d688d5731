//! Instructions and their operands as text.

use std::sync::Arc;

use retrocc_propeller_isa::pasm::Condition;

use super::Printer;
use super::literals::{long, number};
use crate::code::{Arg, Constant, Flags, Inst, Mnemonic, Op, Reg, Test};
use crate::symbols::Symbol;

impl Printer<'_> {
    pub(super) fn hub_address(&mut self, label: Symbol, offset: i32) -> String {
        let is_import = self.layout.owners.get(&label).is_some_and(|&owner| owner != self.index);
        let (label, offset) =
            if is_import { (label, offset) } else { self.layout.statics.nearest(label, offset) };
        let name = self.name(label);
        let address = if is_import {
            self.imports.insert(label);
            name
        } else if self.layout.statics.is_overlaid(label) {
            let entry = self.name(self.layout.plan.tasks[0].entry);
            format!("@{entry}+{}+{name}", self.name(self.layout.origin))
        } else {
            format!("@{name}+{}", self.name(self.layout.origin))
        };
        if offset == 0 { address } else { format!("{address}{offset:+}") }
    }

    /// A register's name, or a constant's value.
    pub(super) fn operand(&mut self, arg: Arg, name: Option<&Arc<str>>) -> String {
        match arg {
            Arg::Reg(Reg::Slot(slot)) => {
                let alias =
                    name.map(|name| self.layout.aliases[&self.image.entry][&(slot, name.clone())]);
                self.name(
                    alias
                        .or(self.image.slots[slot as usize])
                        .expect("each slot in use has a register"),
                )
            }
            Arg::Reg(Reg::Fixed(label)) | Arg::Constant(Constant::Cog(label)) => self.name(label),
            Arg::Reg(Reg::Special(register)) => register.name().to_owned(),
            Arg::Constant(Constant::Number(value)) => number(value),
            Arg::Constant(Constant::Hub(label, offset) | Constant::LowHub(label, offset)) => {
                self.hub_address(label, offset)
            }
            Arg::Constant(Constant::Launch(label)) => {
                format!("({}) << 2", self.hub_address(label, 0))
            }
            Arg::None => String::new(),
            Arg::Reg(Reg::Virtual(_)) => unreachable!("every value has been given a slot"),
        }
    }

    pub(super) fn inst(&mut self, inst: &Inst) {
        if let Some(label) = inst.label() {
            let mut labels = self.layout.literals.labels(label);
            self.set_label(labels.next().unwrap_or(label));
            return labels.for_each(|other| self.set_label(other));
        }
        self.note(inst);
        if inst.is_mark() {
            return;
        }
        if matches!(inst.op, Op::Jump(_) | Op::Step(..)) && inst.is_unconditional() {
            self.commentary.show_line(inst.span, &mut self.file);
        } else {
            self.commentary.introduce(inst.span, &mut self.file);
        }
        let [dest, source] = [inst.dest, inst.source].map(|arg| match arg {
            Arg::Reg(Reg::Fixed(register)) => {
                self.layout.literals.label(register, inst.span).into()
            }
            _ => arg,
        });
        let dest = self.operand(dest, inst.names[0].as_ref());
        let value = self.operand(source, inst.names[1].as_ref());
        let source = if matches!(inst.source, Arg::Constant(_)) {
            format!("#{value}")
        } else {
            value.clone()
        };
        let both = if source.is_empty() { dest.clone() } else { format!("{dest}, {source}") };
        let (operation, mut operands) = match inst.op {
            Op::Plain(mnemonic) => (mnemonic.name(), both),
            Op::Step(mnemonic, label) => {
                (mnemonic.name(), format!("{both:23} ' to {}", self.name(label)))
            }
            Op::Jump(label) => ("jmp".to_owned(), format!("#{}", self.name(label))),
            Op::Branch(test, label) => {
                let operation = match test {
                    Test::Djnz => "djnz",
                    Test::Tjz => "tjz",
                    Test::Tjnz => "tjnz",
                };
                (operation.to_owned(), format!("{dest}, #{}", self.name(label)))
            }
            Op::JumpThrough => ("jmp".to_owned(), source),
            Op::CallLabel => ("call".to_owned(), source),
            Op::Ret => ("ret".to_owned(), String::new()),
            Op::Nop => ("nop".to_owned(), String::new()),
            Op::Long => ("long".to_owned(), inst.source.number().map_or(value, long)),
            Op::Origin => ("org".to_owned(), value),
            _ => unreachable!("linking leaves no {:?}", inst.op),
        };
        let effects = [
            (inst.effects.meets(Flags::Z), "wz"),
            (inst.effects.meets(Flags::C), "wc"),
            (inst.is(Mnemonic::Coginit), "wr"),
        ];
        let effects: Vec<&str> =
            effects.into_iter().filter(|&(applies, _)| applies).map(|(_, name)| name).collect();
        if !effects.is_empty() {
            operands = format!("{operands} {}", effects.join(", "));
        }
        let condition =
            if inst.is_unconditional() { "" } else { Condition(inst.when.table).name() };
        let span = if is_glue(inst) { inst.span.at_start() } else { inst.span };
        self.line(condition, &operation, &operands, span);
    }
}

/// Copies, pushes, jumps and returns serve several lines, or come early: a debugger must not stop there.
fn is_glue(inst: &Inst) -> bool {
    let is_slot = |arg: Arg| matches!(arg, Arg::Reg(Reg::Slot(_)));
    let is_fixed = |arg: Arg| matches!(arg, Arg::Reg(Reg::Fixed(_)));
    let is_far_jump = is_fixed(inst.dest) && inst.dest == inst.source;
    match inst.op {
        Op::Plain(Mnemonic::Mov) => is_slot(inst.dest) && is_slot(inst.source),
        Op::Plain(Mnemonic::Add) => is_fixed(inst.dest) && inst.source == 4.into(),
        Op::Plain(Mnemonic::Wrlong) => is_slot(inst.dest) && is_fixed(inst.source),
        Op::Plain(Mnemonic::Rdlong) => is_far_jump && inst.is_unconditional(),
        Op::Jump(_) | Op::Step(..) | Op::Ret => inst.is_unconditional(),
        _ => false,
    }
}
