//! The facts of an AVR that only its simulator and `retrocc load` need. They are no part of the stable interface.
//!
//! [`Avr`](crate::Avr) is closed, so what a target file may say beyond it is kept here. Pins are
//! given by number, registers by data address, and lists of bits from the least significant.

use crate::avr::{Bit, Interrupt};

/// What an `[avr]` table says beyond [`Avr`](crate::Avr). The default describes nothing.
#[derive(Clone, Debug, Default)]
pub struct Hardware {
    /// The registers that are not 0 after a reset, and that no peripheral sets up itself.
    pub reset_values: Vec<(u16, u8)>,
    /// The bits that turn off the digital input of a pin.
    pub input_disables: Vec<(Bit, u8)>,
    /// The pin that the fuses make the reset input.
    pub reset_pin: Option<u8>,
    pub sleep: SleepDetails,
    /// One for each of [`Avr::timers`](crate::Avr::timers).
    pub timers: Vec<TimerDetails>,
    pub uart: UartDetails,
    pub adc: AdcDetails,
    pub pin_changes: Vec<PinChange>,
    pub reset: Option<Reset>,
    pub watchdog: Option<Watchdog>,
    pub clock_prescaler: Option<ClockPrescaler>,
    pub spi: Option<Spi>,
    pub twi: Option<Twi>,
    pub usi: Option<Usi>,
    pub comparator: Option<Comparator>,
    pub self_programming: Option<SelfProgramming>,
    pub unsimulated: Vec<Unsimulated>,
    pub loader: Option<BootLoader>,
}

/// How to speak to a board's boot loader.
#[derive(Clone, Copy, Debug)]
pub struct BootLoader {
    pub protocol: LoaderProtocol,
    pub baud: u32,
    pub signature: [u8; 3],
    pub page_bytes: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoaderProtocol {
    Stk500v1,
    Stk500v2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SleepMode {
    Idle,
    /// Noise reduction for the converter.
    Adc,
    PowerDown,
    PowerSave,
    Standby,
    ExtendedStandby,
}

#[derive(Clone, Debug, Default)]
pub struct SleepDetails {
    /// One for each value of the mode bits, or none.
    pub modes: Vec<SleepMode>,
    /// How long the oscillator takes to start.
    pub start_up_cycles: u32,
    /// Whether an edge on an external interrupt's pin is seen in every mode, not only when idle.
    pub edges_wake: bool,
}

#[derive(Clone, Debug, Default)]
pub struct TimerDetails {
    /// `Tn`. The two choices after the prescalers count its falling and its rising edges.
    pub clock_pin: Option<u8>,
    /// `PSR`.
    pub prescaler_reset: Option<Bit>,
    /// `TSM`: keeps `prescaler_reset` from clearing itself.
    pub prescaler_hold: Option<Bit>,
    pub power_reduction: Option<Bit>,
    /// The modes other than idle in which it runs on.
    pub runs_in: Vec<SleepMode>,
    pub input_capture: Option<InputCapture>,
    /// One for each compare unit.
    pub outputs: Vec<Option<CompareOutput>>,
}

#[derive(Clone, Copy, Debug)]
pub struct InputCapture {
    pub pin: u8,
    /// `ICES`.
    pub rising_edge: Bit,
    /// `ICNC`.
    pub noise_canceler: Bit,
    /// `ACIC`: the comparator stands in for the pin.
    pub from_comparator: Option<Bit>,
    pub interrupt: Interrupt,
}

#[derive(Clone, Debug)]
pub struct CompareOutput {
    pub pin: u8,
    /// `COM`.
    pub mode_select: Vec<Bit>,
    /// `FOC`.
    pub force: Option<Bit>,
    /// For a unit that has a PWM of its own, with an inverted twin, as in the ATtiny85's timer 1.
    pub paired_pwm: Option<PairedPwm>,
}

#[derive(Clone, Copy, Debug)]
pub struct PairedPwm {
    pub enable: Bit,
    pub inverted_pin: u8,
}

#[derive(Clone, Debug, Default)]
pub struct UartDetails {
    pub power_reduction: Option<Bit>,
    pub frame: FrameFormat,
}

/// What is left out is as in a frame of 8N1.
#[derive(Clone, Debug, Default)]
pub struct FrameFormat {
    /// `UCSZ`: 5 to 8 data bits.
    pub size_select: Vec<Bit>,
    /// `UCSZ2` or `CHR9`.
    pub nine_bits: Option<Bit>,
    /// `UPM`.
    pub parity_select: Vec<Bit>,
    /// `USBS`.
    pub two_stop_bits: Option<Bit>,
    /// `TXB8`.
    pub ninth_to_send: Option<Bit>,
    /// `RXB8`.
    pub ninth_received: Option<Bit>,
    /// `FE`.
    pub frame_error: Option<Bit>,
    /// `UPE`.
    pub parity_error: Option<Bit>,
    /// `MPCM`: frames that hold no address are dropped.
    pub addresses_only: Option<Bit>,
}

#[derive(Clone, Debug, Default)]
pub struct AdcDetails {
    pub power_reduction: Option<Bit>,
    /// `ADTS`. 0 is free running.
    pub trigger_select: Vec<Bit>,
    /// The flags that the choices from 1 on stand for.
    pub triggers: Vec<Bit>,
    /// The channels that are inside the chip, with their levels.
    pub fixed_inputs: Vec<(u8, u16)>,
}

#[derive(Clone, Copy, Debug)]
pub struct PinChange {
    /// An index into [`Avr::ports`](crate::Avr::ports).
    pub port: usize,
    /// `PCMSK`: a bit for each bit of the port.
    pub mask: u16,
    pub interrupt: Interrupt,
}

#[derive(Clone, Copy, Debug)]
pub struct Reset {
    /// How long the chip stays in a reset that comes while it runs.
    pub microseconds: u32,
    /// `PORF`.
    pub power_on: Option<Bit>,
    /// `EXTRF`.
    pub external: Option<Bit>,
    /// `WDRF`.
    pub watchdog: Option<Bit>,
}

#[derive(Clone, Debug)]
pub struct Watchdog {
    /// `WDE`.
    pub enable: Bit,
    /// `WDCE` or `WDTOE`: must be set at most four cycles before it is turned off.
    pub change_enable: Option<Bit>,
    /// Whether the same holds for a change of the time.
    pub guards_time: bool,
    /// Doubles the time for each step.
    pub prescaler_select: Vec<Bit>,
    pub shortest_microseconds: u32,
    /// `WDRF`, if the watchdog stays on while that is set.
    pub forced_by: Option<Bit>,
    pub interrupt: Option<Interrupt>,
}

#[derive(Clone, Debug)]
pub struct ClockPrescaler {
    /// `CLKPCE`.
    pub change_enable: Bit,
    /// Divides the clock by 2 to this power.
    pub select: Vec<Bit>,
}

#[derive(Clone, Debug)]
pub struct Spi {
    pub select_pin: u8,
    pub clock_pin: u8,
    /// MOSI.
    pub master_out_pin: u8,
    /// MISO.
    pub master_in_pin: u8,
    pub data: u16,
    pub enable: Bit,
    pub master: Bit,
    /// `DORD`.
    pub lowest_first: Bit,
    pub polarity: Bit,
    pub phase: Bit,
    /// Divides the clock by 4, 16, 64 or 128.
    pub rate_select: Vec<Bit>,
    pub double_speed: Option<Bit>,
    /// `WCOL`.
    pub collision: Bit,
    pub done: Interrupt,
    pub power_reduction: Option<Bit>,
}

#[derive(Clone, Debug)]
pub struct Twi {
    pub clock_pin: u8,
    pub data_pin: u8,
    pub data: u16,
    /// `TWBR`.
    pub bit_rate: u16,
    /// Multiplies the bit rate's register by 4 to this power.
    pub prescaler_select: Vec<Bit>,
    /// `TWSR`, whose upper five bits are the status.
    pub status: u16,
    /// `TWAR`, whose lowest bit turns the general call on.
    pub address: u16,
    pub address_mask: Option<u16>,
    pub enable: Bit,
    pub start: Bit,
    pub stop: Bit,
    pub acknowledge: Bit,
    /// `TWWC`.
    pub collision: Bit,
    pub done: Interrupt,
    pub power_reduction: Option<Bit>,
}

#[derive(Clone, Debug)]
pub struct Usi {
    /// USCK or SCL.
    pub clock_pin: u8,
    /// DI or SDA.
    pub input_pin: u8,
    /// DO.
    pub output_pin: u8,
    pub data: u16,
    /// `USIBR`.
    pub buffer: Option<u16>,
    pub counter: Vec<Bit>,
    /// `USIWM`.
    pub mode_select: Vec<Bit>,
    /// `USICS`.
    pub clock_select: Vec<Bit>,
    /// The flag of the compare unit whose matches can be the clock.
    pub timer_match: Bit,
    /// `USICLK`.
    pub strobe: Bit,
    /// `USITC`.
    pub toggle: Bit,
    /// `USIPF`.
    pub stop: Bit,
    /// `USIDC`.
    pub collision: Bit,
    pub start: Interrupt,
    pub overflow: Interrupt,
    pub power_reduction: Option<Bit>,
}

#[derive(Clone, Debug)]
pub struct Comparator {
    /// AIN0.
    pub positive: AnalogPin,
    /// AIN1.
    pub negative: AnalogPin,
    pub disable: Bit,
    /// `ACO`.
    pub output: Bit,
    /// `ACIS`: any change, nothing, a falling or a rising edge.
    pub sense: Vec<Bit>,
    /// `ACBG`, and the level that then stands in for AIN0.
    pub bandgap: Option<(Bit, u16)>,
    /// `ACME`: the converter's channel stands in for AIN1 while the converter is off.
    pub multiplexer: Option<Bit>,
    pub interrupt: Interrupt,
}

/// A pin, and the analog input of the board that gives its level while it is not a digital one.
#[derive(Clone, Copy, Debug)]
pub struct AnalogPin {
    pub pin: u8,
    pub channel: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct SelfProgramming {
    pub page_bytes: u16,
    /// How long an erase or a write takes.
    pub microseconds: u32,
    /// `SPMEN`.
    pub enable: Bit,
    pub erase: Bit,
    pub write: Bit,
    /// `RWWSRE` or `CTPB`: empties the page buffer, and lets all of flash be read again.
    pub clear: Bit,
    pub boot_section: Option<BootSection>,
}

#[derive(Clone, Copy, Debug)]
pub struct BootSection {
    /// Its size, at the top of flash.
    pub bytes: u32,
    /// `BOOTRST`: whether a reset starts there.
    pub takes_reset: bool,
    /// The size of the top of flash that halts the core while it is programmed.
    pub no_read_while_write_bytes: u32,
    /// `RWWSB`.
    pub busy: Bit,
    /// `IVSEL`.
    pub vector_select: Bit,
    /// `IVCE`.
    pub vector_change_enable: Bit,
    /// The vector and the enable bit of the interrupt that is raised while `spm` can be used.
    pub ready: (u8, Bit),
}

/// Bits that turn on hardware which the simulator lacks.
#[derive(Clone, Debug)]
pub struct Unsimulated {
    pub address: u16,
    pub mask: u8,
    /// That of the bit, or of the whole register.
    pub name: String,
    /// What the hardware is called.
    pub hardware: String,
    /// Whether it would be simulated if the target file described it.
    pub can_be_described: bool,
}
