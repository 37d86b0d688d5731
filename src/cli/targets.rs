//! `retrocc targets`

use retrocc_targets::Target;

use super::disk::Disk;
use super::{Outcome, terminal};
use crate::Compiler;

pub fn targets(compiler: &Compiler, name: Option<&str>) -> Outcome {
    let line = |target: Target| format!("{:<16}{}\n", target.name, target.description);
    let text = match name {
        None => Target::built_in_names().filter_map(Target::built_in).map(line).collect(),
        Some(name) => match Target::built_in_text(name) {
            Some(text) => text.to_owned(),
            None => line(compiler.target(name, &Disk)?),
        },
    };
    terminal::print(text.as_bytes())
}
