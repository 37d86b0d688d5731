//! The run-time libraries and the built-in objects, as source text.
//!
//! They are written once, in PMC, and compiled with each program, which keeps only what it uses.

/// Each library, by the name that front ends and back ends ask for.
pub const LIBRARIES: &[(&str, &str)] = &[
    ("avr", AVR),
    ("float", include_str!("../float.pmc")),
    ("integer", include_str!("../integer.pmc")),
    ("myra", include_str!("../myra.pmc")),
    ("myrkvi", MYRKVI),
];

/// Its parts call each other, so they are compiled as one.
const AVR: &str = concat!(
    include_str!("../avr/pins.pmc"),
    include_str!("../avr/tasks.pmc"),
    include_str!("../avr/clock.pmc"),
    include_str!("../avr/console.pmc"),
    include_str!("../avr/analog.pmc"),
    include_str!("../avr/setup.pmc"),
);

const MYRKVI: &str = concat!(
    include_str!("../myrkvi/console.pmc"),
    include_str!("../myrkvi/heap.pmc"),
    include_str!("../myrkvi/values.pmc"),
    include_str!("../myrkvi/strings.pmc"),
    include_str!("../myrkvi/binary64.pmc"),
    include_str!("../myrkvi/digits.pmc"),
    include_str!("../myrkvi/numbers.pmc"),
);

/// Each object that any program can name, by its file name.
pub const OBJECTS: &[(&str, &str)] =
    &[("Parallax Serial Terminal.pmc", include_str!("../terminal.pmc"))];
