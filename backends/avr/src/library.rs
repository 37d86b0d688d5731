//! What the back end leaves to `runtime/`, and what it tells that code about the part.

use retrocc_backend::{Needs, Routine};
use retrocc_ir::{Action, BinaryOp, Builtin, MemoryUse, Operation, Register, UnaryOp};
use retrocc_targets::Avr;
use retrocc_targets::avr::{Adc, Bit, Timer, Uart};

/// The variable that the library polls while it waits for console input.
pub const INPUT_POLL: &str = "console_received_end";

/// The timer that `cnt` is made from: the widest that can count every cycle.
pub fn clock_timer(part: &Avr) -> Option<&Timer> {
    part.timers.iter().filter(|timer| timer.prescalers.contains(&1)).max_by_key(|timer| timer.bits)
}

/// The cycles in a count of that timer, as a power of 2. An 8-bit one would otherwise overflow too
/// often, and with more than 8 cycles the built-in objects could not time a serial line by it.
pub fn clock_shift(timer: &Timer) -> u8 {
    if timer.bits < 16 && timer.prescalers.contains(&8) { 3 } else { 0 }
}

fn uses_tasks(needs: &Needs<'_>) -> bool {
    needs.operations.contains(&Operation::StartTask)
}

fn uses_any(needs: &Needs<'_>, builtins: &[Builtin]) -> bool {
    builtins.iter().any(|&builtin| needs.operations.contains(&Operation::Builtin(builtin)))
}

fn drives_pins(needs: &Needs<'_>) -> bool {
    needs.operations.contains(&Operation::Write(Register::Dira))
}

fn only_uses_memory(builtin: Builtin) -> bool {
    let effects = builtin.effects();
    effects.memory != MemoryUse::None && effects.action == Action::None
}

pub fn routine(operation: Operation, needs: &Needs<'_>) -> Option<Routine> {
    use Builtin::*;
    let library = match operation {
        Operation::Unary(
            UnaryOp::Sqrt | UnaryOp::Encode | UnaryOp::RandomForward | UnaryOp::RandomBackward,
        )
        | Operation::Binary(BinaryOp::MulHigh | BinaryOp::Reverse) => "integer",
        Operation::Builtin(builtin) if only_uses_memory(builtin) => "integer",
        Operation::Unary(_)
        | Operation::Binary(_)
        | Operation::Read(Register::Ina | Register::Outa | Register::Dira)
        | Operation::Write(_)
        | Operation::Builtin(Fault | StackRoom | AllowInterrupts | SwitchTask) => return None,
        Operation::EndTask | Operation::Builtin(Halt)
            if !uses_tasks(needs) && !drives_pins(needs) =>
        {
            return None;
        }
        _ => "avr",
    };
    Some(Routine::named_after(library, operation))
}

/// Macros. One for a bit gives the address of its register, and another, ending in `_BIT`, its mask.
#[derive(Default)]
struct Defines {
    lines: Vec<String>,
}

impl Defines {
    fn number(&mut self, name: &str, value: impl Into<u32>) {
        self.lines.push(format!("{name} {}", value.into()));
    }

    fn bit(&mut self, name: &str, bit: Bit) {
        self.number(name, bit.address);
        self.number(&format!("{name}_BIT"), bit.mask());
    }

    /// A macro that stores the number `choice` in these bits, lowest first.
    fn setter(&mut self, name: &str, bits: &[Bit], choice: usize) {
        let mut masks: std::collections::BTreeMap<u16, u8> = std::collections::BTreeMap::new();
        (0..)
            .zip(bits)
            .filter(|(place, _)| choice >> place & 1 == 1)
            .for_each(|(_, bit)| *masks.entry(bit.address).or_default() |= bit.mask());
        self.lines.push(masks.into_iter().fold(format!("{name} "), |text, (address, mask)| {
            format!("{text} __io[{address}] |= {mask};")
        }));
    }
}

pub fn defines(needs: &Needs<'_>) -> Vec<String> {
    use Builtin::*;
    let mut defines = Defines::default();
    let Some(part) = needs.target.avr() else { return defines.lines };
    let uses_clock = uses_any(needs, &[WaitCount, WaitUntil])
        || needs.operations.contains(&Operation::Read(Register::Cnt));
    let receives = uses_any(needs, &[ConsoleRead, ConsoleWaiting]);
    let uses_console = receives || uses_any(needs, &[ConsoleStart, ConsoleWrite]);
    let uses_analog = uses_any(needs, &[AnalogStart, AnalogRead]);
    for (name, is_used) in [
        ("USES_TASKS", uses_tasks(needs)),
        ("USES_CLOCK", uses_clock),
        ("USES_CONSOLE", uses_console),
        ("USES_ANALOG", uses_analog),
        ("RECEIVES", receives),
        ("SETS_INTERRUPTS", uses_any(needs, &[AllowInterrupts])),
        ("DRIVES_PINS", drives_pins(needs)),
    ] {
        defines.number(name, is_used);
    }
    defines.number("CLOCK_HZ", needs.target.clock_hz);
    defines.number("PORTS", part.ports.len().max(1) as u32);
    if uses_clock && let Some(timer) = clock_timer(part) {
        describe_timer(&mut defines, timer);
    }
    if uses_console && let Some(uart) = &part.uart {
        describe_uart(&mut defines, uart, part, needs.target.clock_hz);
    }
    if uses_analog && let Some(adc) = &part.adc {
        describe_adc(&mut defines, adc, needs.target.clock_hz);
    }
    defines.lines
}

fn describe_timer(defines: &mut Defines, timer: &Timer) {
    defines.number("TIMER_COUNT", timer.counter);
    defines.number("TIMER_BITS", timer.bits);
    defines.number("TIMER_VECTOR", timer.overflow.vector);
    defines.bit("TIMER_OVERFLOWED", timer.overflow.flag);
    defines.bit("TIMER_INTERRUPT", timer.overflow.enable);
    defines.number("TIMER_SHIFT", clock_shift(timer));
    defines.setter(
        "START_TIMER",
        &timer.clock_select,
        timer.prescalers.iter().position(|&cycles| cycles == 1 << clock_shift(timer)).unwrap_or(1),
    );
}

fn describe_uart(defines: &mut Defines, uart: &Uart, part: &Avr, clock_hz: u32) {
    let (divisor, is_double) = uart.setting(clock_hz);
    defines.number("UART_DATA", uart.data);
    defines.number("UART_DIVISOR", divisor);
    defines.number("UART_IS_DOUBLE", is_double);
    defines.number("UART_DIVISOR_LOW", uart.divisor_low);
    defines.number("UART_DIVISOR_HIGH", uart.divisor_high.unwrap_or(0));
    defines.bit("UART_DOUBLE", uart.double_speed.unwrap_or_default());
    defines.bit("UART_TRANSMIT", uart.transmitter_enable);
    defines.bit("UART_RECEIVE", uart.receiver_enable);
    defines.bit("UART_EMPTY", uart.empty.flag);
    defines.bit("UART_RECEIVED", uart.received.flag);
    defines.bit("UART_INTERRUPT", uart.received.enable);
    defines.number("UART_VECTOR", uart.received.vector);
    defines.number("RECEIVE_BUFFER", (part.ram_bytes / 8).next_power_of_two().clamp(8, 64));
}

fn describe_adc(defines: &mut Defines, adc: &Adc, clock_hz: u32) {
    // The converter wants a clock of at most 200 kHz.
    let prescaler = clock_hz.div_ceil(200_000).next_power_of_two().ilog2().clamp(1, 7);
    defines.setter("SET_ADC_CLOCK", &adc.prescaler_select, prescaler as usize);
    defines.setter("SET_ADC_REFERENCE", &adc.supply_reference, usize::MAX);
    defines.bit("ADC_CHANNEL", adc.channel_select.first().copied().unwrap_or_default());
    defines.bit("ADC_LEFT", adc.left_adjust);
    defines.bit("ADC_ENABLE", adc.enable);
    defines.bit("ADC_START", adc.start);
    defines.number("ADC_RESULT", adc.result);
    defines.number("ADC_CHANNELS", adc.channels);
}
