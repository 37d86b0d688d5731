//! What a run is given: its limit, its inputs and its parts, as the flags say.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use retrocc_machine::{PinInput, Setup};
use retrocc_propeller_isa::HUB_RAM_BYTES;
use retrocc_source::Files;

use super::disk::{Disk, DiskWithImages};
use crate::paths::{extension, read_input};
use crate::run::World;
use crate::{Build, Compiler, Failure};

/// A point in a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Cycle(u64),
    Time(Duration),
}

impl Moment {
    pub fn cycles(self, clock_hz: u32) -> u64 {
        match self {
            Moment::Cycle(cycle) => cycle,
            Moment::Time(time) => (time.as_secs_f64() * f64::from(clock_hz)).round() as u64,
        }
    }
}

/// How long a program runs, and what its inputs see.
#[derive(Clone, Debug, Args)]
pub struct WorldArguments {
    /// Stop after this many clock cycles
    #[arg(long, value_name = "N")]
    pub max_cycles: Option<u64>,
    /// Stop after this much time on the chip, such as 2s, 150ms or 20us
    #[arg(long, value_name = "TIME", value_parser = time)]
    pub time: Option<Duration>,
    /// Wire the parts of this TOML file to the pins
    #[arg(long, value_name = "FILE")]
    pub parts: Option<PathBuf>,
    /// Drive an input pin: from the start, or from a time or a cycle on, as in 7=1@20ms
    #[arg(long = "pin", value_name = "N=0|1[@TIME]", value_parser = pin)]
    pins: Vec<(u8, bool, Moment)>,
    /// Set an analog input: from the start, or from a time or a cycle on, as in 2=40000@1s
    #[arg(long, value_name = "CHANNEL=0..65535[@TIME]", value_parser = analog)]
    analog: Vec<(u8, u16, Moment)>,
}

/// What concerns one chip, and so no comparison.
#[derive(Clone, Debug, Default, Args)]
pub struct ChipArguments {
    /// Send console input back to back, as a paste into a terminal does
    #[arg(long)]
    unpaced: bool,
    /// The terminal's rate [default: the target's; on an AVR, the nearest standard one]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    baud: Option<u32>,
    /// Run Spin on the interpreter in this 32 KB image of a Propeller's ROM
    #[arg(long, value_name = "FILE")]
    pub rom: Option<PathBuf>,
    /// What an AVR's EEPROM holds at first: Intel HEX (.eep, .hex), or else plain bytes
    #[arg(long, value_name = "FILE")]
    pub eeprom: Option<PathBuf>,
}

impl WorldArguments {
    /// The cycle to stop at, if the user has named one.
    pub fn limit(&self, clock_hz: u32) -> Option<u64> {
        let timed = self.time.map(|time| Moment::Time(time).cycles(clock_hz));
        timed.into_iter().chain(self.max_cycles).min()
    }

    pub fn world(
        &self,
        chip: &ChipArguments,
        compiler: &Compiler,
        build: &Build,
    ) -> Result<World, Failure> {
        self.world_from(&DiskWithImages, chip, compiler, build)
    }

    /// The same, with the parts file and what it names read from `files`.
    pub fn world_from(
        &self,
        files: &dyn Files,
        chip: &ChipArguments,
        compiler: &Compiler,
        build: &Build,
    ) -> Result<World, Failure> {
        let clock_hz = build.clock_hz()?;
        let rom = chip.rom.as_deref().map(read_rom).transpose()?;
        let setup = Setup { unpaced: chip.unpaced, baud: chip.baud, rom, ..Setup::default() };
        let mut world = World { setup, ..World::default() };
        for &(pin, high, moment) in &self.pins {
            world.setup.pin_inputs.push(PinInput { cycle: moment.cycles(clock_hz), pin, high });
        }
        world.setup.pin_inputs.sort_by_key(|input| input.cycle);
        for &(channel, level, moment) in &self.analog {
            match moment.cycles(clock_hz) {
                0 => world.setup.analog[usize::from(channel)] = level,
                cycle => world.analog_changes.push((cycle, channel, level)),
            }
        }
        if let Some(path) = &self.parts {
            // `files` lifts the limit on size, which is meant only for the images of parts.
            if path.is_file() {
                read_input(&Disk, path)?;
            }
            world.parts = compiler.read_parts(path, build, files)?;
        }
        world.eeprom = chip.eeprom.as_deref().map(|path| read_eeprom(path, build)).transpose()?;
        Ok(world)
    }
}

/// The bytes of a text in which `\r` and `\n` are understood.
pub fn typed(text: &str) -> Vec<u8> {
    text.replace("\\r", "\r").replace("\\n", "\n").into_bytes()
}

fn read_rom(path: &Path) -> Result<Vec<u8>, Failure> {
    let rom = read_input(&Disk, path)?;
    if rom.len() == HUB_RAM_BYTES {
        return Ok(rom);
    }
    let (path, length) = (path.display(), rom.len());
    Err(Failure::Usage(format!(
        "{path} has {length} bytes, but a Propeller's ROM has {HUB_RAM_BYTES}"
    )))
}

fn read_eeprom(path: &Path, build: &Build) -> Result<Vec<u8>, Failure> {
    let bytes = read_input(&Disk, path)?;
    if build.target.avr().is_none() || !["eep", "hex"].contains(&extension(path).as_str()) {
        return Ok(bytes);
    }
    let image = build.chip.read_image(path, bytes, &build.target)?;
    Ok(image.bytes().unwrap_or_default().to_vec())
}

fn time(text: &str) -> Result<Duration, String> {
    retrocc_parts::parse_time(text)
        .ok_or_else(|| "write a time with its unit, as in 2s, 150ms or 20us".to_owned())
}

/// A cycle, or a time with its unit.
pub fn moment(text: &str) -> Result<Moment, String> {
    text.parse().map(Moment::Cycle).or_else(|_| time(text).map(Moment::Time))
}

/// Splits `SETTING@MOMENT`. Without a moment, it is the start.
fn timed(text: &str) -> Result<(&str, Moment), String> {
    let (setting, when) = text.split_once('@').unwrap_or((text, "0"));
    Ok((setting, moment(when)?))
}

fn pin(text: &str) -> Result<(u8, bool, Moment), String> {
    let (setting, moment) = timed(text)?;
    match setting.split_once('=').map(|(pin, level)| (pin.parse(), level)) {
        Some((Ok(pin @ 0..32), level @ ("0" | "1"))) => Ok((pin, level == "1", moment)),
        _ => Err("write a pin from 0 to 31 and a level, as in 7=1 or 7=1@20ms".to_owned()),
    }
}

fn analog(text: &str) -> Result<(u8, u16, Moment), String> {
    let (setting, moment) = timed(text)?;
    match setting.split_once('=').map(|(channel, level)| (channel.parse(), level.parse())) {
        Some((Ok(channel @ 0..8), Ok(level))) => Ok((channel, level, moment)),
        _ => {
            Err("write a channel from 0 to 7 and a level from 0 to 65535, as in 2=32768 or 2=0@1s"
                .to_owned())
        }
    }
}
