//! An MCP3208, the analog converter on the board.

use retrocc_machine::Pins;
use retrocc_targets::propeller::Mcp3208;

/// The rising clock edges of a request: the start bit, the mode, and three for the channel.
const REQUEST_BITS: u32 = 5;
/// The edge after which the null bit goes out; the result follows it.
const NULL_BIT: u32 = 6;
const RESULT_BITS: u32 = 12;

pub struct Converter {
    pub wiring: Mcp3208,
    inputs: [u16; 8],
    clock: bool,
    /// The rising edges from the start bit on.
    edges: u32,
    request: usize,
    output: bool,
}

impl Converter {
    pub fn new(wiring: Mcp3208, inputs: [u16; 8]) -> Converter {
        Converter { wiring, inputs, clock: false, edges: 0, request: 0, output: false }
    }

    /// Follows the chip's pins, and tells whether it drives its own high.
    pub fn observe(&mut self, pins: Pins) -> bool {
        let high = |pin: u8| pins.out >> pin & 1 != 0;
        let (clock, data) = (high(self.wiring.clock_pin), high(self.wiring.to_converter_pin));
        let was_high = std::mem::replace(&mut self.clock, clock);
        let is_selected = (pins.dir & !pins.out) >> self.wiring.select_pin & 1 != 0;
        if !is_selected {
            (self.edges, self.request, self.output) = (0, 0, false);
        } else if clock && !was_high && (data || self.edges > 0) {
            self.edges = self.edges.saturating_add(1);
            if self.edges <= REQUEST_BITS {
                self.request = self.request << 1 | usize::from(data);
            }
        } else if was_high && !clock && self.edges > NULL_BIT {
            // The highest bit comes first; after the lowest, the others are repeated in reverse.
            let bit = (self.edges - NULL_BIT).abs_diff(RESULT_BITS);
            self.output = bit < RESULT_BITS && self.result() >> bit & 1 != 0;
        }
        self.output
    }

    fn result(&self) -> u16 {
        let (channel, is_single) = (self.request & 7, self.request & 8 != 0);
        let reference = if is_single { 0 } else { self.inputs[channel ^ 1] };
        self.inputs[channel].saturating_sub(reference) >> (u16::BITS - RESULT_BITS)
    }
}
