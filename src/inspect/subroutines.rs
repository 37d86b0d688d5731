//! Names for the code that a back end has added of its own, such as its routine for multiplying.
//!
//! They are read off the text as a person would: such code stands in paragraphs that belong to no
//! source line, and a subroutine starts at a label that follows a comment or an empty line.

use std::collections::{BTreeMap, BTreeSet};

use super::methods::assembled_method;
use super::{Recording, panes};
use crate::Build;

/// The name for each address in a subroutine that has run.
pub fn subroutines<'a>(build: &'a Build, recording: &Recording) -> BTreeMap<u32, &'a str> {
    let (mut names, mut have_run) = (BTreeMap::new(), BTreeSet::new());
    for pane in panes(build) {
        let paragraphs = pane.lines.split(|line| line.text.is_empty());
        for paragraph in paragraphs.filter(|lines| lines.iter().all(|line| line.span.is_none())) {
            let (mut label, mut may_start) = (None, true);
            for line in paragraph {
                let own = label_of(line.text);
                if may_start && own.is_some() {
                    label = own;
                }
                may_start = own.is_none() && line.placements.is_empty();
                for placement in &line.placements {
                    let Some(name) = assembled_method(build, placement).or(label) else { continue };
                    names.insert(placement.address, name);
                    have_run.extend((recording.cost_of(placement).runs > 0).then_some(name));
                }
            }
        }
    }
    names.retain(|_, name| have_run.contains(name));
    names
}

fn label_of(line: &str) -> Option<&str> {
    let word = line.split([' ', '\t', ':']).next()?;
    word.starts_with(|first: char| first.is_alphabetic() || first == '_').then_some(word)
}
