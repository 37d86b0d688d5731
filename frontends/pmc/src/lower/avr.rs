//! The AVR's own hardware: the registers and bits of the object "AVR", addresses of registers,
//! interrupt handlers, and the intrinsics of its back end.

use retrocc_frontend::index::Kind;
use retrocc_ir::{
    BinaryOp, Expr, ExprKind, FunctionId, InstanceId, Place, Radix, Space, Type, Via,
};
use retrocc_source::{Diagnostic, Span};
use retrocc_targets::Avr;
use retrocc_targets::avr::{IO_START, Register};

use super::operand::Operand;
use super::types::Ty;
use super::{Lowering, all};
use crate::ast::{self, Name, wrong_count};

/// The library whose routines the back end carries out by itself.
const INTRINSICS: &str = "intrinsics";
/// Those of them that retrocc's own files may call, with `__` before the name.
const CALLABLE: &[&str] = &[
    "delay_cycles",
    "sleep",
    "sleep_with_interrupts",
    "reset_watchdog",
    "pull_up",
    "release_pins",
    "release_all_pins",
];

/// What a name of the data sheet stands for.
pub enum ChipName {
    Register { address: u16, is_pair: bool },
    Bit(u8),
}

/// Every name that `part` has for a bit. A port's bit is known both as `PB5` and as `PORTB5`.
pub fn bit_names(part: &Avr) -> Vec<(String, u8)> {
    let mut names: Vec<(String, u8)> = Vec::new();
    for register in &part.registers {
        let is_output = part.ports.iter().any(|port| port.output == register.address);
        for (name, bit) in register.named_bits() {
            names.push((name.to_owned(), bit.bit));
            if is_output {
                names.push((format!("{}{}", register.name, bit.bit), bit.bit));
            }
        }
    }
    names
}

pub fn chip_name(part: &Avr, name: &str) -> Option<ChipName> {
    let is_named = |register: &&Register| register.name.eq_ignore_ascii_case(name);
    if let Some(register) = part.registers.iter().find(is_named) {
        let has_half = |half: char| part.register(&format!("{}{half}", register.name));
        let is_pair = has_half('L').is_some_and(|low| low.address == register.address)
            && has_half('H').is_some_and(|high| high.address == register.address + 1);
        return Some(ChipName::Register { address: register.address, is_pair });
    }
    let mut bits = bit_names(part).into_iter();
    bits.find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, bit)| ChipName::Bit(bit))
}

impl Lowering<'_> {
    pub(super) fn intrinsic(&mut self, name: &'static str) -> Option<FunctionId> {
        self.load(|loader| loader.routine(INTRINSICS, name))
    }

    /// The intrinsic that a private name stands for, if any.
    pub(super) fn intrinsic_named(name: &str) -> Option<&'static str> {
        CALLABLE.iter().copied().find(|&known| known == name)
    }

    pub(super) fn intrinsic_call(
        &mut self,
        intrinsic: &'static str,
        args: &[ast::Expr],
        span: Span,
    ) -> Option<Operand> {
        let routine = self.intrinsic(intrinsic)?;
        let count = self.program.functions[routine].params.len();
        if args.len() != count {
            return self.fail(wrong_count(intrinsic, count, args.len(), span));
        }
        let args = all(args.iter().map(|arg| self.converted(arg, &Ty::INT)))?;
        Some(Operand::value(Expr::call(routine, args), Ty::VOID, span))
    }

    /// Whether an object is the built-in "AVR".
    pub(super) fn is_chip(&self, instance: InstanceId) -> bool {
        let module = &self.program.modules[self.program.instances[instance].of];
        module.is_built_in && module.name == "AVR"
    }

    /// The register or the number of the bit that `avr.name` stands for.
    pub(super) fn chip_member(&mut self, name: &Name, span: Span) -> Option<Operand> {
        let target = self.loader.target();
        let part = target.avr()?;
        match chip_name(part, &name.text) {
            Some(ChipName::Register { address, is_pair }) => {
                self.index_built_in(name, Kind::Variable);
                let ty = Ty::from_ir(if is_pair { &Type::U16 } else { &Type::U8 });
                let address = ExprKind::Literal(address.into(), Radix::Hex).into();
                let via = Via::Chip(Space::Data);
                Some(Operand::place(Place::At { ty: ty.ir(), via, address, index: None }, ty, span))
            }
            Some(ChipName::Bit(bit)) => {
                self.index_built_in(name, Kind::Constant);
                Some(Operand::value(Expr::int(bit.into()), Ty::INT, span))
            }
            None => {
                let bits = bit_names(part);
                let registers = part.registers.iter().map(|register| register.name.as_str());
                let known = registers.chain(bits.iter().map(|(name, _)| name.as_str()));
                let message = format!("the {} has no register or bit `{name}`", part.mcu);
                let mistake = Diagnostic::error(name.span, message)
                    .suggest(&name.text, known)
                    .note(format!("`retrocc targets {}` lists its registers", target.name));
                self.fail(mistake)
            }
        }
    }

    /// A number that is used as an address. Where it counts from a register, it is written as an
    /// address in the intrinsics' array, so that the back end can tell where it ends up.
    pub(super) fn as_address(&mut self, number: Expr) -> Option<Expr> {
        let Some(part) = self.loader.target().avr() else { return Some(number) };
        let registers = i32::from(IO_START)..i32::from(part.ram_start);
        match (self.program.constant_value(&number), number.kind) {
            (Some(address), _) if registers.contains(&address) => {
                let library = self.intrinsic("delay_cycles")?;
                let library = self.program.functions[library].module;
                let mut globals = self.program.globals.iter();
                let (array, _) = globals.find(|(_, global)| global.module == library)?;
                Some(Place::Global(array).element(Expr::int(address)).address().at(number.span))
            }
            (None, ExprKind::Binary(BinaryOp::Add, base, offset)) => {
                Some(Expr::binary(BinaryOp::Add, self.as_address(*base)?, *offset).at(number.span))
            }
            (_, kind) => Some(Expr { kind, span: number.span }),
        }
    }

    /// Makes a method the handler of the vector that `interrupt(NAME)` names.
    pub(super) fn named_handler(&mut self, id: FunctionId, vector: &Name) -> Option<()> {
        let function = &self.program.functions[id];
        if !function.params.is_empty() || !function.results.is_empty() {
            let advice = format!("write `interrupt({vector}) void {}()`", function.name);
            return self.refuse(function.span, "a handler takes nothing and gives nothing", advice);
        }
        // Any other target reports that it has no interrupts.
        let Some(part) = self.loader.target().avr() else {
            self.add_handler(id, 0);
            return Some(());
        };
        match part.vectors.iter().position(|known| known.eq_ignore_ascii_case(&vector.text)) {
            Some(0) => self.refuse(
                vector.span,
                format!("`{vector}` is not an interrupt"),
                "after a reset, `main` runs",
            ),
            Some(number) => {
                self.add_handler(id, number as u32);
                Some(())
            }
            None => {
                let known = || part.vectors.iter().skip(1).map(String::as_str);
                let message = format!("the {} has no vector `{vector}`", part.mcu);
                let mistake = Diagnostic::error(vector.span, message);
                // C's names for the vectors end in `_vect`.
                let mistake = match vector.text.strip_suffix("_vect") {
                    Some(bare) if known().any(|name| name == bare) => {
                        mistake.help("delete `_vect`")
                    }
                    _ => mistake.suggest(&vector.text, known()),
                };
                let all = known().collect::<Vec<&str>>().join(", ");
                self.fail(mistake.note(format!("its vectors are {all}")))
            }
        }
    }

    pub(super) fn add_handler(&mut self, id: FunctionId, vector: u32) {
        self.program.functions[id].is_handler = true;
        self.program.modules[self.module].vectors.push((vector, id));
    }
}
