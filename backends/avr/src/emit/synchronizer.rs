//! Gives the input synchronizer its cycle. A port's input register shows the pins as they were a
//! cycle earlier, so a read straight after a write would be of the levels before it.
//!
//! ```text
//!       sbi   PORTB, 0             sbi   PORTB, 0
//!       in    r24, PINB    =>      nop
//!                                  in    r24, PINB
//! ```
//!
//! That holds between different ports too, since a wire or a part may join their pins. Any jump,
//! and the first cycle of an `lds`, is delay enough.

use retrocc_avr_isa::Op;
use retrocc_targets::Avr;

use super::asm::{Arg, Condition, Item, Listing};
use crate::chip::Chip;

pub fn separate(listing: &mut Listing, chip: &Chip<'_>) {
    let mut separated = Listing::with_capacity(listing.len());
    let mut rest = std::mem::take(listing).into_iter();
    while let Some((item, span)) = rest.next() {
        let mut following = rest.as_slice().iter().map(|(item, _)| item);
        let needs_delay = writes_port(&item, chip)
            && following
                .find(|item| !matches!(item, Item::Label(_) | Item::Mark(_)))
                .is_some_and(|next| reads_pins(next, chip.part));
        separated.push((item, span));
        if needs_delay {
            separated.push((Item::plain(Op::Nop, []), span));
        }
    }
    *listing = separated;
}

fn writes_port(item: &Item, chip: &Chip<'_>) -> bool {
    let (Item::Plain(instruction) | Item::Guarded(_, instruction)) = item else { return false };
    match (instruction.op(), &instruction.args[..]) {
        (Op::Out | Op::Sbi | Op::Cbi | Op::Sts, [Arg::Io(address), ..]) => {
            chip.part.ports.iter().any(|it| [it.input, it.direction, it.output].contains(address))
        }
        (op, _) => chip.points_at_registers && op.form().mnemonic.starts_with("st"),
    }
}

/// Whether it reads an input register in its first cycle.
fn reads_pins(item: &Item, part: &Avr) -> bool {
    let source = match item {
        Item::Jump(Condition::Bit(holder, ..), _)
        | Item::Guarded(Condition::Bit(holder, ..), _) => Some(holder),
        Item::Plain(instruction) if instruction.op() == Op::In => instruction.args.get(1),
        _ => None,
    };
    part.ports.iter().any(|port| source == Some(&Arg::Io(port.input)))
}
