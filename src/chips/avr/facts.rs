//! Describes a part to the built-in objects, by the roles of its registers.
//!
//! A macro for a bit gives the address of its register, and another, ending in `_BIT`, its mask. One
//! with a parameter is a table. Hardware that the part lacks has no macros, or 0 in a table.

use retrocc_targets::Avr;
use retrocc_targets::avr::{Bit, Compare, Eeprom, Feature};
use retrocc_targets::hardware::{Hardware, Spi, Twi};

#[derive(Default)]
pub(super) struct Macros {
    lines: Vec<String>,
}

impl Macros {
    pub fn number(&mut self, name: &str, value: impl Into<u32>) {
        self.lines.push(format!("{name} {}", value.into()));
    }

    pub fn bit(&mut self, name: &str, bit: Bit) {
        self.number(name, bit.address);
        self.number(&format!("{name}_BIT"), bit.mask());
    }

    /// A chain of `?:`, which is a constant where the index is, and has one link for each run of
    /// equal values.
    pub fn table<T: Into<i32>>(&mut self, name: &str, values: impl IntoIterator<Item = T>) {
        let values: Vec<i32> = values.into_iter().map(Into::into).collect();
        let mut chain = String::new();
        for (end, pair) in (1..).zip(values.windows(2)).filter(|(_, pair)| pair[0] != pair[1]) {
            chain += &format!("(index) < {end} ? {} : ", pair[0]);
        }
        self.lines.push(format!("{name}(index) ({chain}{})", values.last().unwrap_or(&0)));
    }

    pub fn bit_table(&mut self, name: &str, bits: impl Iterator<Item = Option<Bit>> + Clone) {
        self.table(name, bits.clone().map(|bit| bit.map_or(0, |bit| bit.address)));
        self.table(&format!("{name}_BIT"), bits.map(|bit| bit.map_or(0, Bit::mask)));
    }
}

pub fn macros(part: &Avr, hardware: &Hardware, clock_hz: u32) -> Vec<String> {
    let mut macros = Macros::default();
    macros.number("RAM_BYTES", part.ram_bytes);
    macros.number("ADC_CHANNELS", part.adc.as_ref().map_or(0, |adc| adc.channels));
    describe_pins(&mut macros, part);
    describe_pin_interrupts(&mut macros, part, hardware);
    describe_clock(&mut macros, part, clock_hz);
    super::waves::describe(&mut macros, part, hardware);
    if let Some(pin) = hardware.reset_pin {
        macros.number("RESET_PIN", pin);
    }
    if let Some(eeprom) = &part.eeprom {
        describe_eeprom(&mut macros, eeprom, part.eeprom_bytes);
    }
    if let Some(twi) = &hardware.twi {
        describe_twi(&mut macros, twi);
    }
    if let Some(spi) = &hardware.spi {
        describe_spi(&mut macros, spi);
    }
    macros.lines
}

fn describe_pins(macros: &mut Macros, part: &Avr) {
    let pins = || (0..32u8).zip(&part.pins);
    let present = pins().filter(|(_, pin)| pin.is_some()).map(|(number, _)| 1u32 << number);
    macros.number("PRESENT_PINS", present.sum::<u32>());
    let ports = || pins().map(|(_, pin)| pin.map(|pin| part.ports[pin.port]));
    macros.table("INPUT_OF", ports().map(|port| port.map_or(0, |port| port.input)));
    macros.table("DIRECTION_OF", ports().map(|port| port.map_or(0, |port| port.direction)));
    macros.table("PORT_OF", ports().map(|port| port.map_or(0, |port| port.output)));
    // The number that the pin's port would start at. It is the same for a run of pins.
    let bases = pins().map(|(number, pin)| i32::from(number) - pin.map_or(0, |it| it.bit.into()));
    macros.table("BASE_OF", bases);
    macros.lines.push("MASK_OF(pin) (1 << (pin) - BASE_OF(pin))".to_owned());
}

/// What makes every edge on a pin interrupt.
#[derive(Clone, Copy)]
struct EdgeInterrupt {
    vector: u8,
    sense: Bit,
    enable: Bit,
    flag: Bit,
    /// Whichever of `sense` and `enable` is for this pin alone.
    gate: Bit,
}

fn edge_interrupt(part: &Avr, hardware: &Hardware, number: u8) -> Option<EdgeInterrupt> {
    let pin = part.pins[usize::from(number)]?;
    if let Some(group) = hardware.pin_changes.iter().find(|group| group.port == pin.port) {
        let (interrupt, sense) = (group.interrupt, Bit { address: group.mask, bit: pin.bit });
        let (vector, enable, flag) = (interrupt.vector, interrupt.enable, interrupt.flag);
        return Some(EdgeInterrupt { vector, sense, enable, flag, gate: sense });
    }
    // The parts from before `movw` interrupt on only one of the two edges.
    let mut externals = part.external_interrupts.iter().filter(|_| part.has(Feature::Movw));
    let own = externals.find(|external| external.pin == number)?;
    let (vector, enable) = (own.vector, own.enable);
    Some(EdgeInterrupt {
        vector,
        sense: *own.sense.first()?,
        enable,
        flag: own.flag?,
        gate: enable,
    })
}

/// `EACH_EDGE_VECTOR(X)` names `X` with each vector, and names for a variable and for its handler.
fn describe_pin_interrupts(macros: &mut Macros, part: &Avr, hardware: &Hardware) {
    let numbers = 0..part.pins.len().min(32) as u8;
    let all: Vec<_> = numbers.map(|number| edge_interrupt(part, hardware, number)).collect();
    macros.table("EDGE_VECTOR", all.iter().map(|edge| edge.map_or(0, |edge| edge.vector)));
    macros.bit_table("EDGE_SENSE", all.iter().map(|edge| edge.map(|edge| edge.sense)));
    macros.bit_table("EDGE_ENABLE", all.iter().map(|edge| edge.map(|edge| edge.enable)));
    macros.bit_table("EDGE_GATE", all.iter().map(|edge| edge.map(|edge| edge.gate)));
    macros.bit_table("EDGE_FLAG", all.iter().map(|edge| edge.map(|edge| edge.flag)));
    let vectors = (0..).zip(&part.vectors);
    let used = vectors.filter(|(number, _)| all.iter().flatten().any(|it| it.vector == *number));
    let named: String =
        used.map(|(number, _)| format!(" X({number}, hears_{number}, edge_{number})")).collect();
    macros.lines.push(format!("EACH_EDGE_VECTOR(X){named}"));
}

/// The timer behind `cnt`. It runs freely, so its compare units can serve as alarms.
fn describe_clock(macros: &mut Macros, part: &Avr, clock_hz: u32) {
    let timer = retrocc_avr_backend::clock_timer(part);
    let Some(timer) = timer.filter(|_| part.has(Feature::Sram)) else { return };
    macros.number("CLOCK_COUNT", timer.counter);
    macros.number("CLOCK_BITS", timer.bits);
    macros.number("CLOCK_SHIFT", retrocc_avr_backend::clock_shift(timer));
    macros.number("CLOCK_VECTOR", timer.overflow.vector);
    macros
        .number("CLOCK_ENTRY", u32::from(timer.overflow.vector) * u32::from(part.vector_bytes) / 2);
    macros.bit("CLOCK_OVERFLOWED", timer.overflow.flag);
    // The least number of parts in a cycle that makes a millisecond a whole number of them.
    let parts = (1..=1000).find(|&parts| u64::from(clock_hz) * parts % 1000 == 0).unwrap_or(1000);
    macros.number("PARTS_IN_CYCLE", parts as u32);
    macros.number("PARTS_IN_MS", (u64::from(clock_hz) * parts / 1000) as u32);
    let mut alarm = |name: &str, unit: &Compare| {
        macros.number(name, unit.register);
        macros.number(&format!("{name}_VECTOR"), unit.interrupt.vector);
        macros.bit(&format!("{name}_ENABLE"), unit.interrupt.enable);
        macros.bit(&format!("{name}_FLAG"), unit.interrupt.flag);
    };
    timer.compare.first().inspect(|unit| alarm("FIRST_ALARM", unit));
    timer.compare.last().inspect(|unit| alarm("LAST_ALARM", unit));
}

fn describe_eeprom(macros: &mut Macros, eeprom: &Eeprom, bytes: u16) {
    macros.number("EEPROM_BYTES", bytes);
    macros.number("EEPROM_ADDRESS_LOW", eeprom.address_low);
    macros.number("EEPROM_ADDRESS_HIGH", eeprom.address_high.unwrap_or(0));
    macros.number("EEPROM_DATA", eeprom.data);
    macros.bit("EEPROM_READ", eeprom.read);
    macros.bit("EEPROM_WRITE", eeprom.write);
    macros.bit("EEPROM_UNLOCK", eeprom.master_write.unwrap_or_default());
    macros.number("EEPROM_MODE_BITS", eeprom.mode_select.iter().map(|bit| bit.mask()).sum::<u8>());
}

fn describe_twi(macros: &mut Macros, twi: &Twi) {
    macros.number("TWI_SCL_PIN", twi.clock_pin);
    macros.number("TWI_SDA_PIN", twi.data_pin);
    macros.number("TWI_DATA", twi.data);
    macros.number("TWI_RATE", twi.bit_rate);
    macros.number("TWI_STATUS", twi.status);
    macros.number("TWI_PRESCALERS", 1u32 << twi.prescaler_select.len());
    macros.number("TWI_CONTROL", twi.enable.address);
    macros.number("TWI_ENABLE_BIT", twi.enable.mask());
    macros.number("TWI_START_BIT", twi.start.mask());
    macros.number("TWI_STOP_BIT", twi.stop.mask());
    macros.number("TWI_ACKNOWLEDGE_BIT", twi.acknowledge.mask());
    macros.number("TWI_DONE_BIT", twi.done.flag.mask());
}

fn describe_spi(macros: &mut Macros, spi: &Spi) {
    macros.number("SPI_SELECT_PIN", spi.select_pin);
    macros.number("SPI_CLOCK_PIN", spi.clock_pin);
    macros.number("SPI_OUT_PIN", spi.master_out_pin);
    macros.number("SPI_IN_PIN", spi.master_in_pin);
    macros.number("SPI_DATA", spi.data);
    macros.number("SPI_CONTROL", spi.enable.address);
    macros.number("SPI_MASTER_BITS", spi.enable.mask() | spi.master.mask());
    macros.number("SPI_POLARITY_BIT", spi.polarity.mask());
    macros.number("SPI_PHASE_BIT", spi.phase.mask());
    macros.number("SPI_RATE_BIT", spi.rate_select.first().map_or(0, |bit| bit.mask()));
    macros.bit("SPI_DOUBLE", spi.double_speed.unwrap_or_default());
    macros.bit("SPI_DONE", spi.done.flag);
}
