//! How a cog that has been started fills its registers from hub memory, a long in each of its turns.

use retrocc_propeller_isa::image::INTERPRETER_ADDRESS;
use retrocc_propeller_isa::{COG_LONGS, HUB_RAM_BYTES, Size};

use crate::cog::{Cog, Phase, REGISTERS};
use crate::hub::{Hub, LATENCY, ROTATION};
use crate::moment::Moment;
use crate::{rom, spin};

/// The clocks from a cog's turn for the last long to its first instruction.
const FIRST_INSTRUCTION: u64 = 9;

impl Cog {
    /// Loads one long in the cog's turn at `time`. The special registers take their turns too.
    pub fn load_long(&mut self, index: u16, hub: &mut Hub) {
        let last_turn = self.time + ROTATION * (REGISTERS as u64 - 1 - u64::from(index));
        if self.start.code == INTERPRETER_ADDRESS && !hub.has_real_rom {
            return spin::start(self, hub, last_turn);
        }
        hub.last_load = Some(self.time);
        let address = self.start.code.wrapping_add(4 * index);
        let stored = hub.read(address.into(), Size::Long);
        self.ram[usize::from(index)] =
            if usize::from(address) < HUB_RAM_BYTES { stored } else { rom::unscramble(stored) };
        self.origins[usize::from(index)] = address;
        if index + 1 < COG_LONGS {
            self.time += ROTATION;
            self.enter(Phase::Loading { next: index + 1 }, Moment::change(self.time + LATENCY));
        } else {
            self.time = last_turn + FIRST_INSTRUCTION;
            self.loaded_at = self.time;
            self.fetch(0);
            self.resume();
        }
    }
}
