//! Random, well-defined programs, run on every target at every level. Myra, Myrkvi and Micro Autocode
//! must do what an `oracle` reads in their source, PMC what it does in the unoptimized interpreter,
//! and Spin what its bytecode does.
//!
//! A generator makes its program from a list of numbers, in which 0 always means the simplest
//! choice. So one shrinker serves every language: it cuts and zeroes the list.

mod autocode;
mod check;
mod choices;
mod fuzz;
mod gcc;
mod myra;
mod myrkvi;
mod oracle;
mod pairs;
mod pmc;
mod spin;

pub use check::{Checker, Tally};
pub use fuzz::{CommandFuzzer, Fuzzer, Reader, Subject};
pub use gcc::compare_with_gcc;
pub use pairs::pair_programs;
pub use pmc::OBJECT;

use choices::Choices;
use retrocc::targets::Target;

/// How many programs are made for a seed before the oracle's refusal counts as a failure.
const DRAFTS: usize = 20;

/// What says how a program must end.
#[derive(Clone, Copy)]
enum Reference {
    /// Its unoptimized run on this target.
    Target(&'static str),
    /// An interpreter of its source.
    Oracle(fn(&str) -> oracle::Judged<oracle::Verdict>),
}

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
    /// Myrkvi.
    Myrkvi,
    /// Micro Autocode that uses the hardware of an ATmega328P.
    AutocodeOnChip,
}

impl Language {
    /// Every language.
    pub const ALL: [Language; 6] = [
        Language::Pmc,
        Language::Myra,
        Language::Autocode,
        Language::Spin,
        Language::Myrkvi,
        Language::AutocodeOnChip,
    ];

    /// The name of a program's file.
    pub fn file_name(self) -> &'static str {
        match self {
            Language::Pmc => "random.pmc",
            Language::Myra => "random.myr",
            Language::Autocode | Language::AutocodeOnChip => "random.auto",
            Language::Myrkvi => "random.myk",
            Language::Spin => "random.spin",
        }
    }

    /// Whether its programs are meant for a target.
    pub fn suits(self, target: &str) -> bool {
        match self {
            Language::AutocodeOnChip => target == "atmega328p",
            // Its only result is what it prints.
            Language::Myrkvi => Target::built_in(target)
                .is_none_or(|target| target.avr().is_none_or(|avr| avr.uart.is_some())),
            _ => true,
        }
    }

    fn reference(self) -> Reference {
        match self {
            Language::Pmc => Reference::Target("ir"),
            Language::Spin => Reference::Target("propeller-spin"),
            Language::Myra => Reference::Oracle(oracle::myra::run),
            Language::Myrkvi => Reference::Oracle(oracle::myrkvi::run),
            Language::Autocode | Language::AutocodeOnChip => {
                Reference::Oracle(oracle::autocode::run)
            }
        }
    }

    /// The program that a seed stands for.
    pub fn program(self, seed: u64) -> String {
        self.generate(&mut Choices::seeded(seed))
    }

    /// Passes over a few programs that the oracle refuses, such as one that outgrows Myra's stack.
    fn generate(self, choices: &mut Choices) -> String {
        let mut text = self.draft(choices);
        for _ in 1..DRAFTS {
            match self.reference() {
                Reference::Oracle(oracle) if oracle(&text).is_err() => text = self.draft(choices),
                _ => break,
            }
        }
        text
    }

    fn draft(self, choices: &mut Choices) -> String {
        match self {
            Language::Pmc => pmc::program(choices, false).pmc,
            Language::Myra => myra::program(choices),
            Language::Autocode => autocode::program(choices, false),
            Language::AutocodeOnChip => autocode::program(choices, true),
            Language::Myrkvi => myrkvi::program(choices),
            Language::Spin => spin::program(choices),
        }
    }
}
