//! The back end that writes readable Spin, one file for each object.
//!
//! It prints the tree form, so the source's names, comments and shapes survive. `prepare` adds what
//! Spin leaves to the programmer (initial values, stacks), `idioms` puts some things as a Spin
//! programmer would, and `plan` settles the names that objects know each other by. Each `object`
//! then has its methods translated (`method`) into statements (`code`) that may still hold jumps,
//! which `jumps` turns into loops and `if`s.

mod access;
mod bounds;
mod code;
mod idioms;
mod jumps;
mod mentions;
mod method;
mod object;
mod plan;
mod prepare;
mod range;
mod runtime;
mod spelling;
mod stacks;
mod storage;
mod survey;
mod tree;
mod value;

use retrocc_backend::description::{Description, TextNames};
use retrocc_backend::{Backend, Job, Output, Passes, Profile};
use retrocc_ir::Feature;
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_targets::Target;

use access::Access;
use method::Method;
use object::Object;
use plan::{Facts, Plan};
use runtime::Runtime;
use survey::Survey;

/// The back end of the target `propeller-spin`.
pub struct SpinBackend;

impl Backend for SpinBackend {
    fn name(&self) -> &'static str {
        "spin"
    }

    fn output_language(&self) -> Option<&'static str> {
        Some("spin")
    }

    fn supports(&self, feature: Feature, target: &Target) -> bool {
        plan::supports(feature, target)
    }

    fn generate(&self, job: &Job<'_>, diagnostics: &mut Diagnostics) -> Option<Output> {
        write(job, None, diagnostics)
    }

    fn generate_described(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Option<Description>)> {
        if !passes.is_default() {
            return Some((self.generate_with(job, passes, diagnostics)?, None));
        }
        diagnostics.extend(profile.map(|_| Profile::unused_by(job.target)));
        let mut description = Description::default();
        let output = write(job, Some(&mut description.names), diagnostics)?;
        Some((output, Some(description)))
    }
}

/// Writes the program, and fills in the `names` if they are wanted.
fn write(
    job: &Job<'_>,
    mut names: Option<&mut TextNames>,
    diagnostics: &mut Diagnostics,
) -> Option<Output> {
    let Some(board) = job.target.propeller() else {
        let error = Diagnostic::error(Span::NONE, "Spin runs only on a Propeller");
        diagnostics.push(error.help("give the target file a `[propeller]` table"));
        return None;
    };
    let mut program = job.program.clone();
    retrocc_ir::absorb_tail_calls(&mut program);
    let survey = Survey::new(&program, job.entry, diagnostics);
    let entry = prepare::prepare(&mut program, job.entry, &survey);
    let access = Access::new(&program);
    let shared = idioms::share_locals(&mut program, &access, job.level);
    let bounds = idioms::rewrite(&mut program, &access);
    let plan = Plan::new(&program, entry, Facts { survey, access, bounds }, board, job);

    let (mut output, mut runtime) = (Output::default(), Runtime::default());
    for &module in &plan.modules {
        let mut object = Object::new(&plan, module, &mut runtime, diagnostics);
        if module == plan.top {
            match object.reported() {
                Ok(variables) => output.variables = variables,
                Err(error) => {
                    diagnostics.push(error);
                    return None;
                }
            }
        }
        output.files.push(object.write(|object, id, file| Method::translate(object, id, file)));
        if let Some(names) = &mut names {
            object.describe(job.program, &shared, names);
        }
    }
    output.fault_code = runtime.fault_code();
    output.files.extend(runtime.file(&plan));
    (!diagnostics.has_errors()).then_some(output)
}
