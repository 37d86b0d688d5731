//! The flags that name the optimizer's passes: `--passes`, `--skip-pass` and `--after`.

use retrocc_backend::{PassError, Passes};

use super::terminal;
use crate::Failure;
use crate::failure::unknown;
use crate::input::Source;
use crate::link::Linked;

/// What `--after` calls the lowering to flow form, which comes before every pass.
const LOWER: &str = "lower";

/// The passes of release 0.1.0, in the order of their first runs. `--after` takes each of these
/// names for good, even where the pass has been merged into another or deleted.
const RELEASED_PASSES: &str = "simplify yields tail_recursion inline signatures addresses sharing \
    promote conditions narrow memory thread_jumps rotate fields base_cases loop_memory choices \
    dead_bits common_work invariants carried_loads unroll induction division constant_factors \
    free_steps sink early_steps rebase orient";

/// The passes that `--passes` and `--skip-pass` ask for.
pub fn choose(only: Option<&[String]>, skipped: &[String]) -> Result<Passes, Failure> {
    let mut passes = match only {
        None => Passes::default(),
        Some([name]) if name.is_empty() => Passes::only(&[] as &[&str]).map_err(refusal)?,
        Some(names) => Passes::only(names).map_err(refusal)?,
    };
    for name in skipped {
        passes = passes.without(name).map_err(refusal)?;
    }
    Ok(passes)
}

fn refusal(error: PassError) -> Failure {
    match error {
        PassError::Unknown(name) => unknown("pass", &name, &Passes::optional_names()),
        other => Failure::Usage(other.to_string()),
    }
}

/// The program in flow form: at the end of the optimizer, or `after` each run of a pass.
pub fn flow_text(
    source: &Source<'_>,
    linked: &Linked,
    after: Option<&str>,
) -> Result<String, Failure> {
    let (job, passes) = (linked.job(source), &source.options.passes);
    let backend = &source.platform.backend;
    let tuning = backend.tuning(job.target, job.level);
    let Some(mut wanted) = after else {
        return Ok(backend.optimized(&job, &tuning, passes, &mut |_, _| {}).to_string());
    };
    if let Some(earlier) = stand_in(wanted, exists) {
        terminal::say(format!(
            "warning: `{wanted}` is no longer a pass of its own; \
             this is the program after `{earlier}`, which ran before it"
        ));
        wanted = earlier;
    }

    let mut text = String::new();
    let mut choices = vec!["all".to_owned()];
    backend.optimized(&job, &tuning, passes, &mut |pass, unit| {
        if wanted == pass || wanted == "all" {
            text += &format!("; after {pass}\n{unit}\n");
        }
        if !choices.iter().any(|known| known == pass) {
            choices.push(pass.to_owned());
        }
    });
    if !text.is_empty() {
        Ok(text)
    } else if exists(wanted) {
        Err(Failure::Usage(format!(
            "the pass `{wanted}` does not run, as --passes or --skip-pass leaves it out"
        )))
    } else {
        Err(unknown("pass", wanted, &choices.iter().map(String::as_str).collect::<Vec<&str>>()))
    }
}

fn exists(pass: &str) -> bool {
    !matches!(Passes::default().without(pass), Err(PassError::Unknown(_)))
}

/// For a released pass that is gone, the nearest one before it that still `exists`.
fn stand_in(pass: &str, exists: impl Fn(&str) -> bool) -> Option<&'static str> {
    if exists(pass) {
        return None;
    }
    let mut nearest = LOWER;
    for released in RELEASED_PASSES.split(' ') {
        if released == pass {
            return Some(nearest);
        }
        if exists(released) {
            nearest = released;
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_released_pass_that_is_gone_has_a_stand_in() {
        let exists = |pass: &str| !["simplify", "rotate", "fields", "misspelt"].contains(&pass);
        assert_eq!(stand_in("fields", exists), Some("thread_jumps"));
        assert_eq!(stand_in("simplify", exists), Some("lower"));
        assert_eq!(stand_in("inline", exists), None);
        assert_eq!(stand_in("misspelt", exists), None);
    }
}
