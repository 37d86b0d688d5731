//! An AVR part. Every address is one of the data space, unless its name says otherwise.

use std::ops::Range;

/// The data address of I/O register 0.
pub const IO_START: u16 = 0x20;
/// The data address of the stack pointer's low byte.
pub const SPL: u16 = 0x5D;
/// The data address of its high byte.
pub const SPH: u16 = 0x5E;
/// The data address of the status register.
pub const SREG: u16 = 0x5F;

/// An AVR part, with the board's use of it.
#[derive(Clone, Debug)]
pub struct Avr {
    /// Its name in `avr-gcc -mmcu=`.
    pub mcu: String,
    /// The fuses that the other facts assume, in words.
    pub fuses: String,
    /// The size of flash.
    pub flash_bytes: u32,
    /// How much of that, at the top, a boot loader takes.
    pub boot_loader_bytes: u32,
    /// The first address of SRAM, and the end of the I/O registers.
    pub ram_start: u16,
    /// The size of SRAM; it may be 0.
    pub ram_bytes: u16,
    /// The size of EEPROM.
    pub eeprom_bytes: u16,
    /// What its core has beyond the AT90S1200's.
    pub features: Vec<Feature>,
    /// The depth of the return stack, where that is not in SRAM.
    pub hardware_stack: Option<u8>,
    /// The stack pointer after a reset: the end of SRAM, or 0 on older parts.
    pub stack_pointer_at_reset: u16,
    /// The size of one vector: 2 or 4.
    pub vector_bytes: u8,
    /// The vectors in order, from `RESET`.
    pub vectors: Vec<String>,
    /// The named I/O registers.
    pub registers: Vec<Register>,
    /// The defaults of Micro Autocode's options. Unless the file gives them, they follow from the rest.
    pub autocode: AutocodeOptions,
    /// The ports.
    pub ports: Vec<Port>,
    /// The pins by number; `None` for a number that the chip lacks.
    pub pins: Vec<Option<Pin>>,
    /// Whether writing 1 to a bit of an input register flips that of the output register.
    pub input_write_toggles: bool,
    /// Turns off every pull-up.
    pub pull_up_disable: Option<Bit>,
    /// The timers, from 0.
    pub timers: Vec<Timer>,
    /// INT0, INT1 and so on.
    pub external_interrupts: Vec<ExternalInterrupt>,
    /// The console.
    pub uart: Option<Uart>,
    /// The way to EEPROM.
    pub eeprom: Option<Eeprom>,
    /// The analog converter.
    pub adc: Option<Adc>,
    /// What `sleep` does.
    pub sleep: Sleep,
}

impl Avr {
    /// Whether the core has `feature`.
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// How flash can be read: 0 not at all, 1 into r0, 2 into any register.
    pub fn lpm_level(&self) -> u8 {
        lpm_level(&self.features)
    }

    /// The flash that a program may fill.
    pub fn usable_flash_bytes(&self) -> u32 {
        self.reached_flash_bytes().min(self.flash_bytes - self.boot_loader_bytes)
    }

    /// The flash that an address of 16 bits reaches. retrocc uses and simulates no more.
    pub fn reached_flash_bytes(&self) -> u32 {
        self.flash_bytes.min(1 << 16)
    }

    /// What a call or an interrupt puts on the stack. A third byte takes a cycle more each way.
    pub fn return_address_bytes(&self) -> u8 {
        if self.flash_bytes > 1 << 17 { 3 } else { 2 }
    }

    /// The addresses of SRAM.
    pub fn ram(&self) -> Range<u16> {
        self.ram_start..self.ram_start + self.ram_bytes
    }

    /// The I/O register of this name.
    pub fn register(&self, name: &str) -> Option<&Register> {
        self.registers.iter().find(|register| register.name == name)
    }

    /// The bit of this name.
    pub fn bit(&self, name: &str) -> Option<Bit> {
        self.registers
            .iter()
            .flat_map(Register::named_bits)
            .find(|&(its_name, _)| its_name == name)
            .map(|(_, bit)| bit)
    }
}

pub(crate) fn lpm_level(features: &[Feature]) -> u8 {
    u8::from(features.contains(&Feature::Lpm)) + u8::from(features.contains(&Feature::LpmRegister))
}

/// The address that `in` and `out` use for a data address, if they reach it.
pub fn io_address(address: u16) -> Option<u8> {
    (IO_START..=SREG).contains(&address).then(|| (address - IO_START) as u8)
}

/// Something that only some cores have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// `lds`, `sts`, and every form of `ld` and `st`; without it there is only plain `Z`.
    Sram,
    /// `adiw` and `sbiw`.
    Adiw,
    /// `push` and `pop`.
    Push,
    /// `ijmp` and `icall`.
    Ijmp,
    /// `lpm` into r0.
    Lpm,
    /// `lpm` into any register, from `Z` or `Z+`.
    LpmRegister,
    /// `movw`.
    Movw,
    /// `spm` and `break`.
    Spm,
    /// The stack pointer has a high byte.
    Sph,
    /// The multiplier.
    Mul,
    /// `jmp` and `call`.
    Jmp,
}

impl Feature {
    pub(crate) const NAMES: [(&str, Feature); 11] = [
        ("sram", Feature::Sram),
        ("adiw", Feature::Adiw),
        ("push", Feature::Push),
        ("ijmp", Feature::Ijmp),
        ("lpm", Feature::Lpm),
        ("lpm-register", Feature::LpmRegister),
        ("movw", Feature::Movw),
        ("spm", Feature::Spm),
        ("sph", Feature::Sph),
        ("mul", Feature::Mul),
        ("jmp", Feature::Jmp),
    ];
}

/// A named I/O register. A pair such as `TCNT1` has the address of its low byte.
#[derive(Clone, Debug)]
pub struct Register {
    /// Its name in the data sheet.
    pub name: String,
    /// Its data address.
    pub address: u16,
    /// The names of its bits, from bit 0.
    pub bits: [Option<String>; 8],
}

impl Register {
    /// The bits that have names.
    pub fn named_bits(&self) -> impl Iterator<Item = (&str, Bit)> + Clone {
        let address = self.address;
        (0..8)
            .zip(&self.bits)
            .filter_map(move |(bit, name)| Some((name.as_deref()?, Bit { address, bit })))
    }
}

/// One bit of an I/O register.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bit {
    /// The register's data address.
    pub address: u16,
    /// From 0 to 7.
    pub bit: u8,
}

impl Bit {
    /// A byte with only this bit set.
    pub fn mask(self) -> u8 {
        1 << self.bit
    }
}

/// The defaults of Micro Autocode's `.option`s.
#[derive(Clone, Copy, Debug)]
pub struct AutocodeOptions {
    /// Program memory can be read: 0 not at all, 1 into r0, 2 into any register.
    pub lpm: u8,
    /// `Z+` exists.
    pub zplus: bool,
    /// r30 alone addresses the data space.
    pub zeight: bool,
    /// The length of the vector instruction.
    pub vectors: u8,
}

/// The three registers of a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Port {
    /// `PINx`.
    pub input: u16,
    /// `DDRx`.
    pub direction: u16,
    /// `PORTx`.
    pub output: u16,
}

/// Where a numbered pin is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pin {
    /// An index into [`Avr::ports`].
    pub port: usize,
    /// The bit of that port.
    pub bit: u8,
}

/// A cause of interrupts.
#[derive(Clone, Copy, Debug)]
pub struct Interrupt {
    /// An index into [`Avr::vectors`].
    pub vector: u8,
    /// Set when it has happened.
    pub flag: Bit,
    /// Lets it interrupt.
    pub enable: Bit,
}

/// A timer. Lists of bits start with the least significant.
#[derive(Clone, Debug)]
pub struct Timer {
    /// `TCNTn`. In a 16-bit timer, every register's high byte follows its low byte.
    pub counter: u16,
    /// 8 or 16.
    pub bits: u8,
    /// Chooses one of `prescalers`.
    pub clock_select: Vec<Bit>,
    /// The cycles in one count; 0 is stopped. Further choices count an outside signal.
    pub prescalers: Vec<u16>,
    /// Chooses one of `modes`.
    pub mode_select: Vec<Bit>,
    /// One for each value of `mode_select`.
    pub modes: Vec<TimerMode>,
    /// `ICRn`.
    pub capture: Option<u16>,
    /// The overflow interrupt.
    pub overflow: Interrupt,
    /// The compare units: A, then B.
    pub compare: Vec<Compare>,
}

/// A timer's compare unit.
#[derive(Clone, Copy, Debug)]
pub struct Compare {
    /// `OCRnx`.
    pub register: u16,
    /// Raised on a match.
    pub interrupt: Interrupt,
}

/// How a timer counts, and how far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimerMode {
    /// How.
    pub counting: Counting,
    /// How far.
    pub top: Top,
}

/// How a timer counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Counting {
    /// Up, then from 0 again; it overflows only from its largest value. Normal and CTC modes.
    Plain,
    /// Up, overflowing at the top.
    FastPwm,
    /// Up and down; compare values are renewed at the top.
    PhaseCorrect,
    /// Up and down; compare values are renewed at 0.
    FrequencyCorrect,
}

/// The value at which a timer turns round or starts again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Top {
    /// This number.
    Fixed(u16),
    /// The content of the register at this address.
    Register(u16),
}

/// An interrupt from a pin.
#[derive(Clone, Debug)]
pub struct ExternalInterrupt {
    /// The pin's number.
    pub pin: u8,
    /// Chooses low level, any change, falling edge or rising edge.
    pub sense: Vec<Bit>,
    /// An index into [`Avr::vectors`].
    pub vector: u8,
    /// Lets it interrupt.
    pub enable: Bit,
    /// Set by an edge; the AT90S1200 hides it.
    pub flag: Option<Bit>,
}

/// The serial port that is the console.
#[derive(Clone, Copy, Debug)]
pub struct Uart {
    /// The console's rate.
    pub baud: u32,
    /// The number of the RXD pin.
    pub receive_pin: u8,
    /// The number of the TXD pin.
    pub transmit_pin: u8,
    /// `UDR`.
    pub data: u16,
    /// `UBRRL`.
    pub divisor_low: u16,
    /// `UBRRH`.
    pub divisor_high: Option<u16>,
    /// `U2X`.
    pub double_speed: Option<Bit>,
    /// How many received bytes can wait to be read.
    pub receive_buffer: u8,
    /// `RXEN`.
    pub receiver_enable: Bit,
    /// `TXEN`.
    pub transmitter_enable: Bit,
    /// `DOR`.
    pub overrun: Bit,
    /// `RXC`: a byte can be read.
    pub received: Interrupt,
    /// `UDRE`: a byte can be written.
    pub empty: Interrupt,
    /// `TXC`: the last byte has left.
    pub sent: Interrupt,
}

impl Uart {
    /// The divisor that comes nearest to the console's rate, and whether it needs double speed.
    pub fn setting(&self, clock_hz: u32) -> (u16, bool) {
        let largest = if self.divisor_high.is_some() { 4096 } else { 256 };
        let nearest = |samples: u32| {
            let step = samples * self.baud;
            let divisor = ((clock_hz + step / 2) / step).clamp(1, largest);
            (divisor as u16 - 1, (clock_hz / (samples * divisor)).abs_diff(self.baud))
        };
        let ((normal, normal_error), (double, double_error)) = (nearest(16), nearest(8));
        if self.double_speed.is_some() && double_error < normal_error {
            (double, true)
        } else {
            (normal, false)
        }
    }

    /// The rate that comes of that [setting](Uart::setting).
    pub fn actual_baud(&self, clock_hz: u32) -> u32 {
        let (divisor, is_double) = self.setting(clock_hz);
        let samples = if is_double { 8 } else { 16 };
        clock_hz / (samples * (u32::from(divisor) + 1))
    }
}

/// The registers that EEPROM is reached through.
#[derive(Clone, Debug)]
pub struct Eeprom {
    /// `EEARL`.
    pub address_low: u16,
    /// `EEARH`.
    pub address_high: Option<u16>,
    /// `EEDR`.
    pub data: u16,
    /// `EERE`.
    pub read: Bit,
    /// `EEWE` or `EEPE`: starts a write, and stays set until it has ended.
    pub write: Bit,
    /// `EEMWE` or `EEMPE`: must be set at most four cycles before `write`.
    pub master_write: Option<Bit>,
    /// Chooses erase and write, erase alone or write alone.
    pub mode_select: Vec<Bit>,
    /// How long a write takes.
    pub write_microseconds: u32,
    /// The vector and enable bit of the interrupt that is raised while no write goes on.
    pub ready: Option<(u8, Bit)>,
}

/// The 10-bit analog converter.
#[derive(Clone, Debug)]
pub struct Adc {
    /// How many inputs it has.
    pub channels: u8,
    /// `ADCL`; `ADCH` follows it.
    pub result: u16,
    /// Chooses the input.
    pub channel_select: Vec<Bit>,
    /// The bits to set so that the supply voltage is full scale.
    pub supply_reference: Vec<Bit>,
    /// `ADLAR`.
    pub left_adjust: Bit,
    /// `ADEN`.
    pub enable: Bit,
    /// `ADSC`: starts a conversion, and stays set until it has ended.
    pub start: Bit,
    /// `ADFR` or `ADATE`.
    pub free_running: Bit,
    /// Divides the clock by 2 to this power, and by 2 at least.
    pub prescaler_select: Vec<Bit>,
    /// `ADIF`.
    pub done: Interrupt,
}

/// What `sleep` does.
#[derive(Clone, Debug)]
pub struct Sleep {
    /// `SE`: without it `sleep` does nothing.
    pub enable: Bit,
    /// 0 is idle mode, in which the timers and the UART run on.
    pub mode_select: Vec<Bit>,
}
