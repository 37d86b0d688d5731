//! Reads an AVR's peripherals, which are described by the names of their registers and bits.

use crate::avr::{
    Adc, Bit, Compare, Counting, Eeprom, ExternalInterrupt, Interrupt, Pin, Register, Timer,
    TimerMode, Top, Uart,
};
use crate::table::{Table, Value};

/// How far a UART's rate may be from the terminal's.
const BAUD_TOLERANCE_PERCENT: u64 = 4;
const WIDEST_FIELD: usize = 6;

const COUNTINGS: [(&str, Counting); 4] = [
    ("ctc", Counting::Plain),
    ("fast", Counting::FastPwm),
    ("phase", Counting::PhaseCorrect),
    ("frequency", Counting::FrequencyCorrect),
];

/// The names that a part has declared.
pub(crate) struct Names<'a> {
    pub registers: &'a [Register],
    pub vectors: &'a [String],
}

impl Names<'_> {
    pub fn register(&self, value: Value) -> u16 {
        value.text_if_any().and_then(|name| self.register_named(value, name)).unwrap_or_default()
    }

    fn register_named(&self, value: Value, name: &str) -> Option<u16> {
        let known =
            self.registers.iter().map(|register| (register.name.as_str(), register.address));
        value.look_up("register", name, known)
    }

    /// A register of `bits` bits: one of 16 needs its high byte to be there too.
    fn sized_register(&self, value: Value, bits: u8) -> u16 {
        let address = self.register(value);
        self.check_size(value, address, bits);
        address
    }

    fn check_size(&self, value: Value, address: u16, bits: u8) {
        if bits == 16 && !self.registers.iter().any(|high| high.address == address + 1) {
            value.reject("this register has no high byte", "declare one at the next address");
        }
    }

    pub fn bit(&self, value: Value) -> Bit {
        let known = self.registers.iter().flat_map(Register::named_bits);
        value.text_if_any().and_then(|name| value.look_up("bit", name, known)).unwrap_or_default()
    }

    /// The bits of a number, the least significant first.
    pub fn field(&self, list: Value) -> Vec<Bit> {
        let mut bits: Vec<Bit> = list.items().into_iter().map(|item| self.bit(item)).collect();
        if bits.len() > WIDEST_FIELD {
            list.expected(&format!("a list of at most {WIDEST_FIELD} bits"));
            bits.truncate(WIDEST_FIELD);
        }
        bits
    }

    fn optional_field(&self, table: &Table, key: &'static str) -> Vec<Bit> {
        table.optional(key).map(|list| self.field(list)).unwrap_or_default()
    }

    fn vector(&self, value: Value) -> u8 {
        let known = self.vectors.iter().map(String::as_str).zip(0..=u8::MAX);
        value
            .text_if_any()
            .and_then(|name| value.look_up("vector", name, known))
            .unwrap_or_default()
    }

    fn interrupt(&self, value: Value) -> Interrupt {
        value.table(|table| Interrupt {
            vector: self.vector(table.get("vector")),
            flag: self.bit(table.get("flag")),
            enable: self.bit(table.get("enable")),
        })
    }

    pub fn timer(&self, value: Value) -> Timer {
        value.table(|table| {
            let width = table.get("bits");
            let bits = width.number(8..=16);
            if bits % 8 != 0 {
                width.expected("8 or 16");
            }
            let mode_select = self.optional_field(table, "mode_select");
            let mut modes: Vec<TimerMode> =
                table.list("modes").into_iter().map(|item| self.timer_mode(item, bits)).collect();
            if modes.is_empty() {
                modes.push(normal_mode(bits));
            }
            let needed = 1 << mode_select.len();
            if modes.len() != needed {
                value.reject(
                    format!("this timer's `modes` must have {needed} entries"),
                    "give one for each value of `mode_select`",
                );
            }
            let compare = table.list("compare").into_iter().map(|item| {
                item.table(|table| Compare {
                    register: self.sized_register(table.get("register"), bits),
                    interrupt: self.interrupt(table.get("interrupt")),
                })
            });
            let prescalers = table.get("prescalers").items().into_iter();
            Timer {
                counter: self.sized_register(table.get("counter"), bits),
                bits,
                clock_select: self.field(table.get("clock_select")),
                prescalers: prescalers.map(|item| item.number(0..=u16::MAX)).collect(),
                mode_select,
                modes,
                capture: table.optional("capture").map(|value| self.sized_register(value, bits)),
                overflow: self.interrupt(table.get("overflow")),
                compare: compare.collect(),
            }
        })
    }

    fn timer_mode(&self, value: Value, bits: u8) -> TimerMode {
        let normal = normal_mode(bits);
        let Some(text) = value.text_if_any().filter(|&text| text != "normal") else {
            return normal;
        };
        let Some((counting, top)) = text.split_once(' ') else {
            value.expected("\"normal\", or a way of counting and a top, like \"ctc OCR0A\"");
            return normal;
        };
        let counting = value.look_up("way of counting", counting, COUNTINGS.into_iter());
        let top = match top.parse::<u16>() {
            Ok(number) if bits == 16 || number < 256 => Some(Top::Fixed(number)),
            _ => self.register_named(value, top).map(Top::Register),
        };
        if let Some(Top::Register(address)) = top {
            self.check_size(value, address, bits);
        }
        counting.zip(top).map_or(normal, |(counting, top)| TimerMode { counting, top })
    }

    pub fn external(&self, value: Value, pins: &[Option<Pin>]) -> ExternalInterrupt {
        value.table(|table| ExternalInterrupt {
            pin: pin(table.get("pin"), pins),
            sense: self.field(table.get("sense")),
            vector: self.vector(table.get("vector")),
            enable: self.bit(table.get("enable")),
            flag: table.optional("flag").map(|value| self.bit(value)),
        })
    }

    pub fn uart(&self, value: Value, pins: &[Option<Pin>], clock_hz: u32) -> Uart {
        value.table(|table| {
            let baud = table.get("baud");
            let uart = Uart {
                baud: baud.number(1..=3_000_000),
                receive_pin: pin(table.get("receive_pin"), pins),
                transmit_pin: pin(table.get("transmit_pin"), pins),
                data: self.register(table.get("data")),
                divisor_low: self.register(table.get("divisor_low")),
                divisor_high: table.optional("divisor_high").map(|value| self.register(value)),
                double_speed: table.optional("double_speed").map(|value| self.bit(value)),
                receive_buffer: table.get("receive_buffer").number(1..=4),
                receiver_enable: self.bit(table.get("receiver_enable")),
                transmitter_enable: self.bit(table.get("transmitter_enable")),
                overrun: self.bit(table.get("overrun")),
                received: self.interrupt(table.get("received")),
                empty: self.interrupt(table.get("empty")),
                sent: self.interrupt(table.get("sent")),
            };
            let (divisor, double) = uart.setting(clock_hz);
            let nearest = clock_hz / (if double { 8 } else { 16 } * (u32::from(divisor) + 1));
            let error = u64::from(nearest.abs_diff(uart.baud));
            if error * 100 > u64::from(uart.baud) * BAUD_TOLERANCE_PERCENT {
                baud.reject(
                    format!(
                        "at {clock_hz} Hz the UART comes no nearer to this rate than {nearest}"
                    ),
                    "choose another rate or another clock",
                );
            }
            uart
        })
    }

    pub fn eeprom(&self, value: Value, bytes: u16) -> Eeprom {
        if bytes == 0 {
            value.reject("this part has no EEPROM", "remove the table, or correct `eeprom_bytes`");
        }
        value.table(|table| Eeprom {
            address_low: self.register(table.get("address_low")),
            address_high: table.optional("address_high").map(|value| self.register(value)),
            data: self.register(table.get("data")),
            read: self.bit(table.get("read")),
            write: self.bit(table.get("write")),
            master_write: table.optional("master_write").map(|value| self.bit(value)),
            mode_select: self.optional_field(table, "mode_select"),
            write_microseconds: table.get("write_microseconds").number(1..=100_000),
            ready: table.optional("ready").map(|value| {
                value.table(|table| {
                    (self.vector(table.get("vector")), self.bit(table.get("enable")))
                })
            }),
        })
    }

    pub fn adc(&self, value: Value) -> Adc {
        value.table(|table| Adc {
            channels: table.get("channels").number(1..=8),
            result: self.sized_register(table.get("result"), 16),
            channel_select: self.field(table.get("channel_select")),
            supply_reference: self.field(table.get("supply_reference")),
            left_adjust: self.bit(table.get("left_adjust")),
            enable: self.bit(table.get("enable")),
            start: self.bit(table.get("start")),
            free_running: self.bit(table.get("free_running")),
            prescaler_select: self.field(table.get("prescaler_select")),
            done: self.interrupt(table.get("done")),
        })
    }
}

fn normal_mode(bits: u8) -> TimerMode {
    TimerMode { counting: Counting::Plain, top: Top::Fixed(u16::MAX >> (16 - bits)) }
}

fn pin(value: Value, pins: &[Option<Pin>]) -> u8 {
    let number: u8 = value.number(0..=31);
    if pins.get(usize::from(number)).is_none_or(Option::is_none) {
        value.reject(format!("there is no pin {number}"), "give a position in `pins`, from 0");
    }
    number
}
