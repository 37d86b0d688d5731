//! A file's definitions, nested as they are written.

use std::ops::Range;
use std::path::Path;

use retrocc_frontend::index::Kind;

use super::names::Symbol;
use super::text::encloses;
use super::workspace::Workspace;

/// How deep an outline goes. What lies deeper is listed at this depth.
const DEEPEST: usize = 16;

pub struct Heading {
    pub name: String,
    pub kind: Kind,
    pub range: Range<usize>,
    pub extent: Range<usize>,
    pub children: Vec<Heading>,
}

/// Puts each under the last one whose extent holds its own. Those that share a declaration stand
/// side by side.
pub fn nested(mut flat: Vec<Heading>) -> Vec<Heading> {
    flat.sort_by_key(|it| (it.extent.start, usize::MAX - it.extent.end, it.range.start));
    let mut all: Vec<Heading> = Vec::new();
    for heading in flat {
        let mut level = &mut all;
        for _ in 0..DEEPEST {
            let is_parent = |outer: &Heading| {
                !matches!(outer.kind, Kind::Constant | Kind::Variable)
                    && outer.extent != heading.extent
                    && encloses(&outer.extent, &heading.extent)
            };
            if !level.last().is_some_and(is_parent) {
                break;
            }
            let last = level.len() - 1;
            level = &mut level[last].children;
        }
        level.push(heading);
    }
    all
}

impl Workspace<'_> {
    pub fn outline(&mut self, path: &Path) -> Option<Vec<Heading>> {
        if let Some(table) = self.table(path) {
            return Some(table.outline());
        }
        let heading = |symbol: &Symbol| Heading {
            name: symbol.name.clone(),
            kind: symbol.kind,
            range: symbol.range.clone(),
            extent: symbol.extent.clone(),
            children: Vec::new(),
        };
        let is_shown = |symbol: &&Symbol| !matches!(symbol.kind, Kind::Local | Kind::Parameter);
        self.view(path, |view| {
            Some(nested(view.file.symbols.values().filter(is_shown).map(heading).collect()))
        })
    }
}
