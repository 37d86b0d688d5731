//! Seeing what a program is and does: listings, traces, profiles and waveforms.

mod costs;
mod methods;
mod polling;
mod recorder;
mod subroutines;
mod text;
mod waves;

pub use costs::{Cost, Costs};
pub use methods::code_of;
pub use recorder::{Recorder, Recording};
pub use text::{instruction_text, listing, panes, trace_line};
pub use waves::{Level, vcd};
