//! The run-time libraries and the built-in objects, as source text.
//!
//! They are written once, in PMC, and compiled with each program, which keeps only what it uses.

/// A file of this folder: its path here, and its text.
pub type File = (&'static str, &'static str);

macro_rules! files {
    ($($path:literal),* $(,)?) => { &[$(($path, include_str!(concat!("../", $path)))),*] };
}

mod devices;

pub use devices::{DEVICES, DRIVERS};

/// Each library that serves every chip, by the name that front ends and back ends ask for. Its
/// files call each other, so they are compiled as one text.
pub const LIBRARIES: &[(&str, &[File])] = &[
    ("float", files!["float.pmc"]),
    ("integer", files!["integer.pmc"]),
    ("intrinsics", files!["intrinsics.pmc"]),
    ("myra", files!["myra.pmc"]),
    ("myrkvi", MYRKVI),
    (PACE, files!["pace.pmc"]),
];

/// The library that keeps native Spin at the pace of bytecode.
pub const PACE: &str = "pace";

/// The library of the AVR family.
pub const AVR: &[File] = files![
    "avr/pins.pmc",
    "avr/tasks.pmc",
    "avr/clock.pmc",
    "avr/console.pmc",
    "avr/analog.pmc",
    "avr/setup.pmc",
];

/// The object that only an AVR has.
pub const AVR_OBJECT: &str = include_str!("../objects/avr.pmc");

const MYRKVI: &[File] = files![
    "myrkvi/console.pmc",
    "myrkvi/heap.pmc",
    "myrkvi/values.pmc",
    "myrkvi/strings.pmc",
    "myrkvi/binary64.pmc",
    "myrkvi/digits.pmc",
    "myrkvi/numbers.pmc",
];

/// The objects that any program can name. The files of one are compiled as one text.
pub const OBJECTS: &[(&str, &[File])] = &[
    // One to a line.
    ("Parallax Serial Terminal", files!["objects/terminal.pmc"]),
    ("Format", files!["objects/format.pmc"]),
    (
        "Math",
        files!["objects/math/fixed.pmc", "objects/math/angles.pmc", "objects/math/powers.pmc"],
    ),
    ("Pins", files!["objects/pins.pmc"]),
];
