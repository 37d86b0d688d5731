//! Reads the `[avr]` table: memories, core, registers and pins.

use crate::avr::{AutocodeOptions, Avr, Feature, IO_START, Pin, Port, Register, SREG, lpm_level};
use crate::hardware::{BootLoader, Hardware, LoaderProtocol};
use crate::read_names::Names;
use crate::table::{Table, Value};

/// The most that `rjmp` and `rcall` can reach, by wrapping round.
const RELATIVE_REACH_BYTES: u32 = 8192;
const MOST_PINS: usize = 32;
const MOST_VECTORS: usize = 64;

impl Avr {
    /// Reads the `[avr]` table of a target file.
    pub fn from_table(table: &Table<'_>, clock_hz: u32) -> Avr {
        let (part, _) = read_part(table, clock_hz);
        part
    }
}

impl Hardware {
    /// Reads all of the `[avr]` table of a target file.
    pub fn from_table(table: &Table<'_>, clock_hz: u32) -> (Avr, Hardware) {
        read_part(table, clock_hz)
    }
}

fn read_part(table: &Table, clock_hz: u32) -> (Avr, Hardware) {
    let features = read_features(table.get("features"));
    let (flash_bytes, boot_loader_bytes) = read_flash(table, &features);
    let (ram_start, ram_bytes, hardware_stack) = read_ram(table, &features);
    let eeprom_bytes = table.get("eeprom_bytes").number(0..=4096);
    let (vectors, vector_bytes) = read_vectors(table, &features, flash_bytes - boot_loader_bytes);
    let (registers, reset_values): (Vec<Register>, Vec<u8>) =
        table.get("registers").table(|table| {
            table.values().into_iter().map(|value| read_register(value, ram_start)).unzip()
        });

    let mut names = Names::new(&registers, &vectors);
    let ports = table.get("ports").items().into_iter().map(|value| {
        value.table(|table| Port {
            input: names.register(table.get("input")),
            direction: names.register(table.get("direction")),
            output: names.register(table.get("output")),
        })
    });
    let ports: Vec<Port> = ports.collect();
    names.pins = read_pins(table.get("pins"), &names, &ports);
    let (sleep, sleep_details) = names.sleep(table.get("sleep"));
    let (timers, timer_details) =
        table.list("timers").into_iter().map(|value| names.timer(value)).unzip();
    let (uart, uart_details) =
        table.optional("uart").map(|value| names.uart(value, clock_hz)).unzip();
    let (adc, adc_details) = table.optional("adc").map(|value| names.adc(value)).unzip();
    let externals = table.list("external_interrupts").into_iter();
    let part = Avr {
        mcu: table.get("mcu").text().to_owned(),
        fuses: table.get("fuses").text().to_owned(),
        autocode: match table.optional("autocode") {
            Some(value) => value.table(read_autocode),
            None => AutocodeOptions {
                lpm: lpm_level(&features),
                zplus: features.contains(&Feature::Sram),
                zeight: ram_start + ram_bytes <= 256,
                vectors: vectors.len() as u8,
            },
        },
        input_write_toggles: table.get("input_write_toggles").flag(),
        stack_pointer_at_reset: table
            .optional("stack_pointer_at_reset")
            .map_or(0, |value| value.number(0..=u16::MAX)),
        pull_up_disable: names.optional_bit(table, "pull_up_disable"),
        external_interrupts: externals.map(|value| names.external(value)).collect(),
        eeprom: table.optional("eeprom").map(|value| names.eeprom(value, eeprom_bytes)),
        vectors: vectors.clone(),
        registers: registers.clone(),
        pins: names.pins.clone(),
        timers,
        uart,
        adc,
        sleep,
        flash_bytes,
        boot_loader_bytes,
        ram_start,
        ram_bytes,
        eeprom_bytes,
        features,
        hardware_stack,
        vector_bytes,
        ports,
    };
    let reset_values = registers.iter().map(|register| register.address).zip(reset_values);
    let hardware = Hardware {
        reset_values: reset_values.filter(|&(_, value)| value != 0).collect(),
        sleep: sleep_details,
        timers: timer_details,
        uart: uart_details.unwrap_or_default(),
        adc: adc_details.unwrap_or_default(),
        ..read_other_hardware(table, &names, &part)
    };
    (part, hardware)
}

/// Reads the tables that [`Avr`] holds nothing of. They come last, as what no table has described
/// counts as unsimulated.
fn read_other_hardware(table: &Table, names: &Names, part: &Avr) -> Hardware {
    let input_disables = table
        .list("input_disables")
        .into_iter()
        .map(|item| item.table(|table| (names.bit(table.get("bit")), names.pin(table.get("pin")))));
    let pin_changes = table.list("pin_changes").into_iter();
    Hardware {
        input_disables: input_disables.collect(),
        reset_pin: table.optional("reset_pin").map(|value| names.pin(value)),
        pin_changes: pin_changes.map(|value| names.pin_change(value, &part.ports)).collect(),
        reset: table.optional("reset").map(|value| names.reset(value)),
        watchdog: table.optional("watchdog").map(|value| names.watchdog(value)),
        clock_prescaler: table
            .optional("clock_prescaler")
            .map(|value| names.clock_prescaler(value)),
        spi: table.optional("spi").map(|value| names.spi(value)),
        twi: table.optional("twi").map(|value| names.twi(value)),
        usi: table.optional("usi").map(|value| names.usi(value)),
        comparator: table.optional("comparator").map(|value| names.comparator(value)),
        self_programming: table.optional("self_programming").map(|value| {
            if part.flash_bytes > part.reached_flash_bytes() {
                value.reject("only the first 64 KB of flash are simulated", "remove this table");
            }
            names.self_programming(value, part.flash_bytes)
        }),
        unsimulated: names.unsimulated(table.list("unsimulated")),
        loader: table.optional("loader").map(|value| value.table(read_loader)),
        ..Hardware::default()
    }
}

fn read_loader(table: &Table) -> BootLoader {
    let protocol = match table.get("protocol").one_of("protocol", &["stk500v1", "stk500v2"]) {
        Some("stk500v2") => LoaderProtocol::Stk500v2,
        _ => LoaderProtocol::Stk500v1,
    };
    let (signature, page) = (table.get("signature"), table.get("page_bytes"));
    let bytes: Vec<u8> = signature.items().into_iter().map(|item| item.number(0..=255)).collect();
    let signature = bytes.try_into().unwrap_or_else(|_| {
        signature.reject("a signature has three bytes", "write it as [0x1E, 0x95, 0x0F]");
        [0; 3]
    });
    let page_bytes: u16 = page.number(2..=256);
    if !page_bytes.is_power_of_two() {
        page.reject("a page's size is a power of two", "the data sheet gives it in 2-byte words");
    }
    BootLoader { protocol, baud: table.get("baud").number(2400..=3_000_000), signature, page_bytes }
}

fn read_autocode(table: &Table) -> AutocodeOptions {
    AutocodeOptions {
        lpm: table.get("lpm").number(0..=2),
        zplus: table.get("zplus").number(0..=1) == 1,
        zeight: table.get("zeight").number(0..=1) == 1,
        vectors: table.get("vectors").number(1..=MOST_VECTORS as u8),
    }
}

fn read_features(list: Value) -> Vec<Feature> {
    let known = Feature::NAMES.into_iter();
    let feature = |item: Value| item.look_up("feature", item.text_if_any()?, known.clone());
    list.items().into_iter().filter_map(feature).collect()
}

fn read_flash(table: &Table, features: &[Feature]) -> (u32, u32) {
    let flash = table.get("flash_bytes");
    let bytes: u32 = flash.number(256..=262_144);
    if !bytes.is_power_of_two() {
        flash
            .reject("the size of flash must be a power of two", "count the boot loader's part too");
    }
    if bytes > RELATIVE_REACH_BYTES && !features.contains(&Feature::Jmp) {
        flash.reject("`rjmp` cannot reach all of this flash", "add \"jmp\" to `features`");
    }
    let largest_loader = if flash.all_is_well() { bytes / 2 } else { 32768 };
    let loader =
        table.optional("boot_loader_bytes").map_or(0, |value| value.number(0..=largest_loader));
    (bytes, loader.min(bytes))
}

fn read_ram(table: &Table, features: &[Feature]) -> (u16, u16, Option<u8>) {
    let start_value = table.get("ram_start");
    let start = start_value.number(SREG + 1..=0x200);
    // After a bad start, any register address is let through.
    let start = if start_value.all_is_well() { start } else { 0x200 };
    let ram = table.get("ram_bytes");
    let bytes = ram.number(0..=32768);
    let hardware_stack = table.optional("hardware_stack").map(|value| value.number(1..=16));
    if bytes > 0 && !features.contains(&Feature::Sram) {
        ram.reject("this core has no instructions for SRAM", "add \"sram\" to `features`");
    } else if bytes == 0 && hardware_stack.is_none() {
        ram.reject("without SRAM there is no room for a stack", "give `hardware_stack`");
    } else if start + bytes > 256 && !features.contains(&Feature::Sph) {
        ram.reject("an 8-bit stack pointer cannot reach this SRAM", "add \"sph\" to `features`");
    }
    (start, bytes, hardware_stack)
}

fn read_vectors(table: &Table, features: &[Feature], flash_bytes: u32) -> (Vec<String>, u8) {
    let size = table.get("vector_bytes");
    let bytes = size.number(2..=4);
    if bytes == 3 || (bytes == 4 && !features.contains(&Feature::Jmp)) {
        size.reject("a vector holds one `rjmp` or one `jmp`", "write 2, or 4 on a part with `jmp`");
    }
    let list = table.get("vectors");
    let names: Vec<String> = list.items().iter().map(|item| item.text().to_owned()).collect();
    let most = MOST_VECTORS.min(flash_bytes as usize / usize::from(bytes));
    if !(1..=most).contains(&names.len()) {
        list.reject(format!("there must be from 1 to {most} vectors"), "start with \"RESET\"");
    }
    (names, bytes)
}

/// Gives the register, and its value after a reset.
fn read_register(value: Value, ram_start: u16) -> (Register, u8) {
    value.table(|table| {
        let mut bits = [const { None }; 8];
        if let Some(list) = table.optional("bits")
            && let Some(text) = list.text_if_any()
        {
            if text.split_whitespace().count() != bits.len() {
                list.expected("eight names from bit 7 down, with `-` for a bit that has none");
            }
            for (bit, name) in bits.iter_mut().rev().zip(text.split_whitespace()) {
                *bit = (name != "-").then(|| name.to_owned());
            }
        }
        let address = table.get("address").number(IO_START..=ram_start - 1);
        let at_reset = table.optional("at_reset").map_or(0, |value| value.number(0..=u8::MAX));
        (Register { name: value.key.to_owned(), address, bits }, at_reset)
    })
}

fn read_pins(list: Value, names: &Names, ports: &[Port]) -> Vec<Option<Pin>> {
    let mut pins = Vec::new();
    for item in list.items() {
        if item.text_if_any().is_none_or(|name| name == "-") {
            pins.push(None);
            continue;
        }
        let bit = names.bit(item);
        let port = ports.iter().position(|port| port.output == bit.address);
        let pin = port.map(|port| Pin { port, bit: bit.bit });
        if pin.is_none() {
            item.reject("this is no bit of a port's output register", "write a name like \"PB0\"");
        } else if pins.contains(&pin) {
            item.reject("this pin already has a number", "write \"-\" for a number without a pin");
        }
        pins.push(pin);
    }
    if pins.len() > MOST_PINS {
        list.expected(&format!("a list of at most {MOST_PINS} pins"));
    }
    pins
}
