//! Which passes run: the whole pipeline, or the user's choice from it.

use retrocc_flow::Unit;

use crate::optimizer::Optimizer;
use crate::pass::{EXPAND, Pass};
use crate::pipeline::{PIPELINE, after_expansion, around};
use crate::tuning::Tuning;

/// The optimizer's passes, in the order in which they are to run. The default is the whole pipeline.
#[derive(Clone, Debug, Default)]
pub struct Passes {
    chosen: Option<Vec<Pass>>,
}

/// Why a pass cannot be chosen or skipped.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum PassError {
    /// No pass has this name.
    #[error("there is no pass `{0}`")]
    Unknown(String),
    /// Back ends need this pass.
    #[error("the pass `{0}` always runs, so it can be neither chosen nor skipped")]
    Required(String),
}

impl Passes {
    /// The names of the passes that can be chosen or skipped, in the order of their first runs.
    pub fn optional_names() -> Vec<&'static str> {
        let mut names: Vec<&str> = Vec::new();
        for pass in PIPELINE.iter().filter(|it| !it.is_required).flat_map(|it| it.passes) {
            if !names.contains(&pass.name) {
                names.push(pass.name);
            }
        }
        names
    }

    /// These optional passes alone, in this order, and the required ones around them.
    pub fn only(names: &[impl AsRef<str>]) -> Result<Passes, PassError> {
        let passes = names.iter().map(|name| find_optional(name.as_ref()));
        Ok(Passes { chosen: Some(around(&passes.collect::<Result<Vec<Pass>, PassError>>()?)) })
    }

    /// The same passes, without any run of an optional one.
    pub fn without(&self, name: &str) -> Result<Passes, PassError> {
        let skipped = find_optional(name)?;
        let rest = self.list().into_iter().filter(|pass| pass.name != skipped.name);
        Ok(Passes { chosen: Some(rest.collect()) })
    }

    /// Whether nothing has been chosen or skipped.
    pub fn is_default(&self) -> bool {
        self.chosen.is_none()
    }

    fn list(&self) -> Vec<Pass> {
        let all = || PIPELINE.iter().flat_map(|phase| phase.passes).copied().collect();
        self.chosen.clone().unwrap_or_else(all)
    }
}

fn find(name: &str) -> Result<Pass, PassError> {
    let found = Passes::default().list().into_iter().find(|pass| pass.name == name);
    found.ok_or_else(|| PassError::Unknown(name.to_owned()))
}

fn find_optional(name: &str) -> Result<Pass, PassError> {
    let pass = find(name)?;
    let is_optional = Passes::optional_names().contains(&name);
    if is_optional { Ok(pass) } else { Err(PassError::Required(name.to_owned())) }
}

/// Optimizes a whole program. `observer` sees it after each pass, with the name of that pass.
pub fn optimize(
    unit: &mut Unit,
    tuning: &Tuning,
    passes: &Passes,
    observer: &mut dyn FnMut(&str, &Unit),
) {
    optimize_and_expand(unit, tuning, passes, &mut |_| false, observer);
}

/// The same for a back end that expands operations of its own halfway. `expand` tells whether it has
/// added code.
pub fn optimize_and_expand(
    unit: &mut Unit,
    tuning: &Tuning,
    passes: &Passes,
    expand: &mut dyn FnMut(&mut Unit) -> bool,
    observer: &mut dyn FnMut(&str, &Unit),
) {
    let (mut optimizer, list) = (Optimizer::new(unit, tuning).observed_by(observer), passes.list());
    let is_chosen = |pass: &Pass| list.iter().any(|chosen| chosen.name == pass.name);
    for pass in &list {
        let has_expanded = pass.name == EXPAND.name && expand(optimizer.edit());
        let again = if has_expanded { after_expansion() } else { Vec::new() };
        for pass in [*pass].into_iter().chain(again.into_iter().filter(is_chosen)) {
            pass.run(&mut optimizer);
            optimizer.show(pass.name);
        }
    }
}

/// Runs one pass, optional or required, and no other.
pub fn run_alone(name: &str, unit: &mut Unit, tuning: &Tuning) -> Result<(), PassError> {
    find(name)?.run(&mut Optimizer::new(unit, tuning));
    Ok(())
}
