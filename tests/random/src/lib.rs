//! Random, well-defined programs, run on every target at every level against the unoptimized
//! interpreter, or for Spin against its bytecode.
//!
//! A generator makes its program from a list of numbers, in which 0 always means the simplest
//! choice. So one shrinker serves every language: it cuts and zeroes the list.

mod autocode;
mod check;
mod choices;
mod fuzz;
mod gcc;
mod myra;
mod pairs;
mod pmc;
mod spin;

pub use check::{Checker, Tally};
pub use fuzz::{Fuzzer, Subject};
pub use gcc::compare_with_gcc;
pub use pairs::pair_programs;
pub use pmc::OBJECT;

use choices::Choices;

/// A language that programs can be made in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Language {
    /// Propeller Micro C.
    Pmc,
    /// Myra.
    Myra,
    /// Micro Autocode.
    Autocode,
    /// Spin.
    Spin,
}

impl Language {
    /// Every language.
    pub const ALL: [Language; 4] =
        [Language::Pmc, Language::Myra, Language::Autocode, Language::Spin];

    /// The name of a program's file.
    pub fn file_name(self) -> &'static str {
        match self {
            Language::Pmc => "random.pmc",
            Language::Myra => "random.myr",
            Language::Autocode => "random.auto",
            Language::Spin => "random.spin",
        }
    }

    /// The target whose unoptimized run is taken to be right. Spin means what its bytecode does.
    fn reference_target(self) -> &'static str {
        if self == Language::Spin { "propeller-spin" } else { "ir" }
    }

    /// The program that a seed stands for.
    pub fn program(self, seed: u64) -> String {
        self.generate(&mut Choices::seeded(seed))
    }

    fn generate(self, choices: &mut Choices) -> String {
        match self {
            Language::Pmc => pmc::program(choices, false).pmc,
            Language::Myra => myra::program(choices),
            Language::Autocode => autocode::program(choices),
            Language::Spin => spin::program(choices),
        }
    }
}
