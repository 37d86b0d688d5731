//! retrocc compiles small, nearly lost languages for the Propeller 1 and the AVR.

pub use retrocc_source as source;
