//! What every back end implements.
//!
//! A [`Backend`] turns a linked program into text. The driver makes the image from that text, so
//! what the user reads is what runs.

pub mod description;
mod names;
mod output;
mod profile;

use std::collections::BTreeSet;

use retrocc_flow::{Routines, Unit};
use retrocc_ir::{Feature, FunctionId, Operation, Program};
use retrocc_source::{Diagnostic, Diagnostics, Sources, Span};
use retrocc_targets::Target;

use description::Description;
pub use names::Names;
pub use output::{GENERATED, Line, Output, Piece, TextFile, Usage};
pub use profile::Profile;
pub use retrocc_passes::{Level, PassError, Passes, Tuning};

/// A code generator.
pub trait Backend: Send + Sync {
    /// What the `backend` key of a target file calls it.
    fn name(&self) -> &'static str;

    /// Whether programs for `target` may use `feature`. The driver reports those that may not.
    fn supports(&self, feature: Feature, target: &Target) -> bool;

    /// The language that it writes, as its front end calls it, if it is one that people write too.
    /// Files in that language are not translated, but go to the assembler as they are.
    fn output_language(&self) -> Option<&'static str> {
        None
    }

    /// The library function that carries out an operation, if the back end does not do it itself.
    fn routine(&self, _operation: Operation, _needs: &Needs<'_>) -> Option<Routine> {
        None
    }

    /// The macros that tell its libraries about the target, each as `NAME text`.
    fn defines(&self, _needs: &Needs<'_>) -> Vec<String> {
        Vec::new()
    }

    /// What the optimizer is to know of the target.
    fn tuning(&self, _target: &Target, level: Level) -> Tuning {
        Tuning::generic(level)
    }

    /// The program in flow form as this back end optimizes it, for an `observer` that sees it after
    /// each pass, with the pass's name.
    fn optimized(
        &self,
        job: &Job<'_>,
        tuning: &Tuning,
        passes: &Passes,
        observer: &mut dyn FnMut(&str, &Unit),
    ) -> Unit {
        job.optimized_with_observer(tuning, passes, observer)
    }

    /// Writes the program. Gives `None` after reporting errors.
    fn generate(&self, job: &Job<'_>, diagnostics: &mut Diagnostics) -> Option<Output>;

    /// The same with the user's choice of passes, which a back end hands to [`Job::optimized_with`].
    /// By default a choice is refused.
    fn generate_with(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        diagnostics: &mut Diagnostics,
    ) -> Option<Output> {
        if passes.is_default() {
            return self.generate(job, diagnostics);
        }
        let message = format!("the target {} has no passes to choose from", job.target.name);
        diagnostics.push(
            Diagnostic::error(Span::NONE, message).help("leave out --passes and --skip-pass"),
        );
        None
    }

    /// The same with the profile of a run to go by. By default that is passed over with a warning.
    fn generate_guided(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        _profile: &Profile,
        diagnostics: &mut Diagnostics,
    ) -> Option<Output> {
        diagnostics.push(Profile::unused_by(job.target));
        self.generate_with(job, passes, diagnostics)
    }

    /// The very same program, with what a debugger must know of it. By default nothing is known, so
    /// a debugger has only the spans of the lines to go by.
    fn generate_described(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Option<Description>)> {
        let output = match profile {
            Some(profile) => self.generate_guided(job, passes, profile, diagnostics),
            None => self.generate_with(job, passes, diagnostics),
        };
        Some((output?, None))
    }
}

/// What a program asks of its target, before the back end's own libraries are linked.
#[derive(Clone, Debug)]
pub struct Needs<'a> {
    /// The target.
    pub target: &'a Target,
    /// The operations in the functions that can run.
    pub operations: BTreeSet<Operation>,
}

/// A function of one of the libraries in `runtime/`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routine {
    /// The library.
    pub library: &'static str,
    /// The function.
    pub name: String,
}

impl Routine {
    /// The function of `library` that is named after the operation: `do_sqrt`, `do_read_ina`.
    pub fn named_after(library: &'static str, operation: Operation) -> Routine {
        let name = match operation {
            Operation::Unary(op) => op.name().to_owned(),
            Operation::Binary(op) => op.name().to_owned(),
            Operation::Builtin(builtin) => builtin.name().to_owned(),
            Operation::Read(register) => format!("read_{}", register.name()),
            Operation::Write(register) => format!("write_{}", register.name()),
            Operation::StartTask => "start_task".to_owned(),
            Operation::TaskMemory => "task_memory".to_owned(),
            Operation::EndTask => "end_task".to_owned(),
            Operation::Yield => "yield".to_owned(),
        };
        Routine { library, name: format!("do_{name}") }
    }
}

/// A program that is linked and verified, and uses only features that the target has.
#[derive(Clone, Copy, Debug)]
pub struct Job<'a> {
    /// The program in tree form.
    pub program: &'a Program,
    /// Where it starts.
    pub entry: FunctionId,
    /// The functions that the back end's [routines](Backend::routine) came to be.
    pub routines: &'a Routines,
    /// The name for its output, without an extension.
    pub name: &'a str,
    /// The files that its spans point into.
    pub sources: &'a Sources,
    /// The target.
    pub target: &'a Target,
    /// How to optimize.
    pub level: Level,
    /// Whether each cog of a Propeller gets a numbered file, named after the top module.
    pub file_per_cog: bool,
}

impl Job<'_> {
    /// The program in flow form, optimized.
    pub fn optimized(&self, tuning: &Tuning) -> Unit {
        self.optimized_with(tuning, &Passes::default())
    }

    /// The same, by a choice of passes.
    pub fn optimized_with(&self, tuning: &Tuning, passes: &Passes) -> Unit {
        self.optimized_with_observer(tuning, passes, &mut |_, _| {})
    }

    /// Like [`optimized`](Job::optimized), for an `observer` that sees the program after each pass, with the pass's name.
    pub fn optimized_under(&self, tuning: &Tuning, observer: &mut dyn FnMut(&str, &Unit)) -> Unit {
        self.optimized_with_observer(tuning, &Passes::default(), observer)
    }

    /// The same, by a choice of passes.
    pub fn optimized_with_observer(
        &self,
        tuning: &Tuning,
        passes: &Passes,
        observer: &mut dyn FnMut(&str, &Unit),
    ) -> Unit {
        let mut unit = retrocc_flow::lower(self.program, self.entry, self.routines);
        observer("lower", &unit);
        retrocc_passes::optimize(&mut unit, tuning, passes, observer);
        unit
    }
}
