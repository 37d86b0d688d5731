//! Finds the accesses that reach a register by its address, so that each happens as written.
//!
//! A front end writes the address of a register as one in the array `chip_registers`. The points-to
//! analysis then tells where it can end up, and it becomes the number that it is.
//!
//! ```text
//! p = &chip_registers + 0x7A         p = 0x7A
//! load p                       =>    load.ordered p
//! ```

use retrocc_flow::analysis::Provenance;
use retrocc_flow::{Access, Data, DataId, Func, Op, Operand, Unit};
use retrocc_ir::{Program, Space};
use retrocc_targets::Avr;
use retrocc_targets::avr::IO_START;

use super::intrinsics::LIBRARY;

/// What the array is called once nothing names it, which no source can call its own data.
const FOLLOWED: &str = "<registers>";

/// Whether an access may reach a register: it says so, or its pointer may lead there.
pub fn may_be_register(unit: &Unit) -> impl Fn(Access) -> bool + use<> {
    let has_pointers = unit.data.values().any(|data| data.name == FOLLOWED);
    move |access| match access.space {
        Some(space) => space == Space::Data,
        None => has_pointers && access.is_ordered && access.data.is_none(),
    }
}

fn find_array(unit: &Unit, program: &Program) -> Option<DataId> {
    let is_library = |id| program.modules[id].is_library && program.modules[id].name == LIBRARY;
    let global = program.globals.values().find(|global| is_library(global.module))?;
    let is_array = |data: &Data| data.name == global.name && data.span == global.span;
    unit.data.iter().find(|(_, data)| is_array(data)).map(|(id, _)| id)
}

pub fn follow_pointers(unit: &mut Unit, program: &Program) {
    let Some(array) = find_array(unit, program) else { return };
    let provenance = Provenance::new(unit);
    let (class, has_escaped) = (provenance.class_of(array), provenance.has_escaped(array));
    let mut has_pointers = false;
    for (id, func) in &mut unit.funcs {
        for inst in func.insts_mut() {
            let (Op::Load(access) | Op::Store(access)) = &mut inst.op else { continue };
            let reach = provenance.reach(id, *access, inst.args[0]);
            if access.data == Some(array) {
                *access = as_register(*access);
            } else if access.data.is_none()
                && access.space.is_none()
                && (reach.class == Some(class) || reach.escaped && has_escaped)
            {
                (access.is_ordered, has_pointers) = (true, true);
            }
        }
    }
    for operand in unit.funcs.values_mut().flat_map(Func::operands_mut) {
        if let Operand::Address(data, address) = *operand
            && data == array
        {
            *operand = Operand::Const(address);
        }
    }
    for data in unit.data.values_mut() {
        for (at, _, address) in data.links.extract_if(.., |&mut (_, target, _)| target == array) {
            let bytes = at as usize..at as usize + 4;
            data.initial.resize(data.initial.len().max(bytes.end), 0);
            data.initial[bytes].copy_from_slice(&address.to_le_bytes());
        }
    }
    if has_pointers {
        unit.data[array].name = FOLLOWED.to_owned();
    }
}

fn as_register(access: Access) -> Access {
    Access { space: Some(Space::Data), data: None, is_ordered: true, ..access }
}

/// Makes each access say so whose address has turned out to be that of a register.
pub fn claim_constants(unit: &mut Unit, part: &Avr) {
    let registers = i32::from(IO_START)..i32::from(part.ram_start);
    for inst in unit.funcs.values_mut().flat_map(Func::insts_mut) {
        if let Op::Load(access) | Op::Store(access) = &mut inst.op
            && access.space.is_none()
            && inst.args[0].constant().is_some_and(|address| registers.contains(&address))
        {
            *access = as_register(*access);
        }
    }
}
