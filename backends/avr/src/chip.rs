//! The part that code is made for, as the program and the user's flags leave it to the compiler.

use retrocc_backend::{Level, Tuning};
use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{Access, Func, Inst, Unit};
use retrocc_ir::{Bare, FlashReads, Space};
use retrocc_targets::Avr;
use retrocc_targets::avr::Feature;

use crate::mir::Reg;

pub struct Chip<'a> {
    pub part: &'a Avr,
    pub favors_speed: bool,
    pub is_bare: bool,
    pub address_end: u32,
    pub multiplies: bool,
    pub lpm: FlashReads,
    /// Whether a pointer can step as it is used.
    pub steps_pointers: bool,
    /// Whether r30 alone addresses the data space.
    pub has_short_addresses: bool,
    pub has_handlers: bool,
    /// Whether a handler may use the EEPROM's registers.
    pub shares_eeprom: bool,
    /// Whether an access may reach a register: it says so, or its pointer may lead there.
    pub may_be_register: Box<dyn Fn(Access) -> bool>,
    /// Whether any store through a pointer may reach a register.
    pub points_at_registers: bool,
    /// Whether Y always points at [the most used variables](crate::emit).
    pub keeps_y: bool,
    /// The registers that the program owns, as bits.
    owned: u32,
    /// Those of them that a handler uses.
    watched: u32,
}

/// The registers that an instruction reaches by their data address.
struct Reached {
    /// Those that it names, as bits.
    named: u32,
    /// Whether it may reach any.
    is_unknown: bool,
}

fn registers_reached(inst: &Inst) -> Reached {
    let Some(access) = inst.op.access().filter(|access| access.space == Some(Space::Data)) else {
        return Reached { named: 0, is_unknown: matches!(inst.op, retrocc_flow::Op::Verbatim(..)) };
    };
    match inst.args[0].constant() {
        Some(address @ 0..30) => {
            let bytes = (1u64 << access.scalar.width.bytes()) - 1;
            Reached { named: (bytes << address) as u32, is_unknown: false }
        }
        address => Reached { named: 0, is_unknown: address.is_none() },
    }
}

fn may_use_eeprom(inst: &Inst, part: &Avr) -> bool {
    let (Some(access), Some(eeprom)) = (inst.op.access(), &part.eeprom) else {
        return matches!(inst.op, retrocc_flow::Op::Verbatim(..));
    };
    let registers = [eeprom.write.address, eeprom.data, eeprom.address_low].map(i32::from);
    match access.space {
        Some(Space::Eeprom) => true,
        Some(Space::Data) => inst.args[0].constant().is_some_and(|at| registers.contains(&at)),
        _ => false,
    }
}

impl<'a> Chip<'a> {
    pub fn new(part: &'a Avr, unit: &Unit, tuning: &Tuning) -> Chip<'a> {
        let overrides = unit.bare.as_ref().map(Bare::overrides).unwrap_or_default();
        let named = unit
            .funcs
            .values()
            .flat_map(Func::insts)
            .fold(0, |all, inst| all | registers_reached(inst).named);
        let owned =
            (unit.bare.as_ref().map_or(0, |bare| bare.owned_registers) | named) & (u32::MAX >> 2);
        let graph = CallGraph::new(unit);
        let beside_main: Vec<&Inst> = unit
            .live_funcs()
            .filter(|&(id, _)| graph.runs_beside_main(id))
            .flat_map(|(_, func)| func.insts())
            .collect();
        let lpm = FlashReads::from_level(part.lpm_level().into());
        let has_sram = part.has(Feature::Sram);
        let may_be_register = crate::expand::registers::may_be_register(unit);
        let is_loose_store = |inst: &Inst| match inst.op {
            retrocc_flow::Op::Store(access) if inst.args[0].value().is_some() => {
                may_be_register(access)
            }
            _ => false,
        };
        Chip {
            part,
            favors_speed: tuning.level == Level::Speed,
            is_bare: unit.bare.is_some(),
            address_end: tuning.address_end,
            multiplies: part.has(Feature::Mul) && owned & 3 == 0,
            lpm: overrides.flash_reads.map_or(lpm, |wanted| wanted.min(lpm)),
            steps_pointers: has_sram && overrides.steps_pointers != Some(false),
            has_short_addresses: !has_sram
                || part.ram().end <= 256 && overrides.has_short_addresses == Some(true),
            has_handlers: !unit.vectors.is_empty(),
            shares_eeprom: beside_main.iter().any(|inst| may_use_eeprom(inst, part)),
            points_at_registers: unit.funcs.values().flat_map(Func::insts).any(is_loose_store),
            may_be_register: Box::new(may_be_register),
            keeps_y: false,
            owned,
            watched: beside_main
                .into_iter()
                .map(registers_reached)
                .fold(0, |all, it| all | if it.is_unknown { u32::MAX } else { it.named }),
        }
    }

    /// The same chip with Y kept from the code, unless the program may have a use for that.
    pub fn keeping_y(self, unit: &Unit) -> Option<Chip<'a>> {
        const Y: u32 = 3 << 28;
        let mut insts = unit.funcs.values().flat_map(Func::insts);
        let is_free = !self.is_bare
            && self.owned & Y == 0
            && insts.all(|inst| !matches!(inst.op, retrocc_flow::Op::Verbatim(..)));
        (is_free && self.has(Feature::Sram)).then_some(Chip {
            keeps_y: true,
            owned: self.owned | Y,
            ..self
        })
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.part.has(feature)
    }

    pub fn owns(&self, reg: Reg) -> bool {
        !reg.is_virtual() && self.owned >> reg.index() & 1 == 1
    }

    /// Whether an interrupt handler may see or change one of the program's registers.
    pub fn is_watched(&self, reg: Reg) -> bool {
        self.owns(reg) && self.watched >> reg.index() & 1 == 1
    }
}
