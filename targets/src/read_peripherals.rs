//! Reads an AVR's peripherals, which are described by the names of their registers and bits.

use crate::avr::{Adc, Eeprom, ExternalInterrupt, Port, Uart};
use crate::hardware::{
    AdcDetails, AnalogPin, Comparator, FrameFormat, PinChange, Spi, Twi, UartDetails, Usi,
};
use crate::read_names::Names;
use crate::table::Value;

/// How far a UART's rate may be from the terminal's.
const BAUD_TOLERANCE_PERCENT: u64 = 4;

impl Names<'_> {
    pub fn external(&self, value: Value) -> ExternalInterrupt {
        value.table(|table| ExternalInterrupt {
            pin: self.pin(table.get("pin")),
            sense: self.field(table.get("sense")),
            vector: self.vector(table.get("vector")),
            enable: self.bit(table.get("enable")),
            flag: self.optional_bit(table, "flag"),
        })
    }

    pub fn uart(&self, value: Value, clock_hz: u32) -> (Uart, UartDetails) {
        value.table(|table| {
            let baud = table.get("baud");
            let uart = Uart {
                baud: baud.number(1..=3_000_000),
                receive_pin: self.pin(table.get("receive_pin")),
                transmit_pin: self.pin(table.get("transmit_pin")),
                data: self.register(table.get("data")),
                divisor_low: self.register(table.get("divisor_low")),
                divisor_high: table.optional("divisor_high").map(|value| self.register(value)),
                double_speed: self.optional_bit(table, "double_speed"),
                receive_buffer: table.get("receive_buffer").number(1..=4),
                receiver_enable: self.bit(table.get("receiver_enable")),
                transmitter_enable: self.bit(table.get("transmitter_enable")),
                overrun: self.bit(table.get("overrun")),
                received: self.interrupt(table.get("received")),
                empty: self.interrupt(table.get("empty")),
                sent: self.interrupt(table.get("sent")),
            };
            let nearest = uart.actual_baud(clock_hz);
            let error = u64::from(nearest.abs_diff(uart.baud));
            if error * 100 > u64::from(uart.baud) * BAUD_TOLERANCE_PERCENT {
                baud.reject(
                    format!(
                        "at {clock_hz} Hz the UART comes no nearer to this rate than {nearest}"
                    ),
                    "choose another rate or another clock",
                );
            }
            let details = UartDetails {
                power_reduction: self.optional_bit(table, "power_reduction"),
                frame: table.optional("frame").map(|value| self.frame(value)).unwrap_or_default(),
            };
            (uart, details)
        })
    }

    fn frame(&self, value: Value) -> FrameFormat {
        value.table(|table| FrameFormat {
            size_select: self.optional_field(table, "size_select"),
            nine_bits: self.optional_bit(table, "nine_bits"),
            parity_select: self.optional_field(table, "parity_select"),
            two_stop_bits: self.optional_bit(table, "two_stop_bits"),
            ninth_to_send: self.optional_bit(table, "ninth_to_send"),
            ninth_received: self.optional_bit(table, "ninth_received"),
            frame_error: self.optional_bit(table, "frame_error"),
            parity_error: self.optional_bit(table, "parity_error"),
            addresses_only: self.optional_bit(table, "addresses_only"),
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
            master_write: self.optional_bit(table, "master_write"),
            mode_select: self.optional_field(table, "mode_select"),
            write_microseconds: table.get("write_microseconds").number(1..=100_000),
            ready: table.optional("ready").map(|value| self.ready_interrupt(value)),
        })
    }

    pub fn adc(&self, value: Value) -> (Adc, AdcDetails) {
        value.table(|table| {
            let adc = Adc {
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
            };
            let fixed_inputs = table.list("fixed_inputs").into_iter().map(|item| {
                item.table(|table| {
                    (table.get("channel").number(0..=63), table.get("level").number(0..=u16::MAX))
                })
            });
            let details = AdcDetails {
                power_reduction: self.optional_bit(table, "power_reduction"),
                trigger_select: self.optional_field(table, "trigger_select"),
                triggers: table.list("triggers").into_iter().map(|item| self.bit(item)).collect(),
                fixed_inputs: fixed_inputs.collect(),
            };
            (adc, details)
        })
    }

    pub fn pin_change(&self, value: Value, ports: &[Port]) -> PinChange {
        value.table(|table| {
            let name = table.get("port");
            let input = self.register(name);
            let port = ports.iter().position(|port| port.input == input);
            if port.is_none() {
                name.reject("this is no input register of a port", "write a name like \"PINB\"");
            }
            PinChange {
                port: port.unwrap_or(0),
                mask: self.register(table.get("mask")),
                interrupt: self.interrupt(table.get("interrupt")),
            }
        })
    }

    pub fn comparator(&self, value: Value) -> Comparator {
        let input = |value: Value| {
            value.table(|table| AnalogPin {
                pin: self.pin(table.get("pin")),
                channel: table.get("channel").number(0..=7),
            })
        };
        value.table(|table| Comparator {
            positive: input(table.get("positive")),
            negative: input(table.get("negative")),
            disable: self.bit(table.get("disable")),
            output: self.bit(table.get("output")),
            sense: self.field(table.get("sense")),
            bandgap: table.optional("bandgap").map(|value| {
                value.table(|table| {
                    (self.bit(table.get("select")), table.get("level").number(0..=u16::MAX))
                })
            }),
            multiplexer: self.optional_bit(table, "multiplexer"),
            interrupt: self.interrupt(table.get("interrupt")),
        })
    }

    pub fn spi(&self, value: Value) -> Spi {
        value.table(|table| Spi {
            select_pin: self.pin(table.get("select_pin")),
            clock_pin: self.pin(table.get("clock_pin")),
            master_out_pin: self.pin(table.get("master_out_pin")),
            master_in_pin: self.pin(table.get("master_in_pin")),
            data: self.register(table.get("data")),
            enable: self.bit(table.get("enable")),
            master: self.bit(table.get("master")),
            lowest_first: self.bit(table.get("lowest_first")),
            polarity: self.bit(table.get("polarity")),
            phase: self.bit(table.get("phase")),
            rate_select: self.field(table.get("rate_select")),
            double_speed: self.optional_bit(table, "double_speed"),
            collision: self.bit(table.get("collision")),
            done: self.interrupt(table.get("done")),
            power_reduction: self.optional_bit(table, "power_reduction"),
        })
    }

    pub fn twi(&self, value: Value) -> Twi {
        value.table(|table| Twi {
            clock_pin: self.pin(table.get("clock_pin")),
            data_pin: self.pin(table.get("data_pin")),
            data: self.register(table.get("data")),
            bit_rate: self.register(table.get("bit_rate")),
            prescaler_select: self.field(table.get("prescaler_select")),
            status: self.register(table.get("status")),
            address: self.register(table.get("address")),
            address_mask: table.optional("address_mask").map(|value| self.register(value)),
            enable: self.bit(table.get("enable")),
            start: self.bit(table.get("start")),
            stop: self.bit(table.get("stop")),
            acknowledge: self.bit(table.get("acknowledge")),
            collision: self.bit(table.get("collision")),
            done: self.interrupt(table.get("done")),
            power_reduction: self.optional_bit(table, "power_reduction"),
        })
    }

    pub fn usi(&self, value: Value) -> Usi {
        value.table(|table| Usi {
            clock_pin: self.pin(table.get("clock_pin")),
            input_pin: self.pin(table.get("input_pin")),
            output_pin: self.pin(table.get("output_pin")),
            data: self.register(table.get("data")),
            buffer: table.optional("buffer").map(|value| self.register(value)),
            counter: self.field(table.get("counter")),
            mode_select: self.field(table.get("mode_select")),
            clock_select: self.field(table.get("clock_select")),
            timer_match: self.bit(table.get("timer_match")),
            strobe: self.bit(table.get("strobe")),
            toggle: self.bit(table.get("toggle")),
            stop: self.bit(table.get("stop")),
            collision: self.bit(table.get("collision")),
            start: self.interrupt(table.get("start")),
            overflow: self.interrupt(table.get("overflow")),
            power_reduction: self.optional_bit(table, "power_reduction"),
        })
    }
}
