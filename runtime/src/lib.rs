//! The run-time libraries and the built-in objects, as source text.
//!
//! They are written once, in PMC, and compiled with each program, which keeps only what it uses.

/// Each library, by the name that front ends and back ends ask for.
pub const LIBRARIES: &[(&str, &str)] =
    &[("float", include_str!("../float.pmc")), ("myra", include_str!("../myra.pmc"))];

/// Each object that any program can name, by its file name.
pub const OBJECTS: &[(&str, &str)] =
    &[("Parallax Serial Terminal.pmc", include_str!("../terminal.pmc"))];
