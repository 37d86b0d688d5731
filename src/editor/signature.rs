//! The heading of the method whose arguments are being written.

use std::ops::Range;
use std::path::Path;

use retrocc_frontend::index::Kind;

use super::hover::declaration;
use super::lookup::View;
use super::text::encloses;
use super::workspace::Workspace;

/// How many tokens back the opening of a call is sought.
const FURTHEST: usize = 500;

pub struct Signature {
    pub heading: String,
    /// Where each parameter's name is in that.
    pub parameters: Vec<Range<usize>>,
    /// Which argument the cursor is in.
    pub argument: usize,
}

fn of_call(view: View<'_>, name: usize, argument: usize) -> Option<Signature> {
    let (file, method) = view.names.symbol(&view.name_of(name)?.1)?;
    let is_heading = file.text.file == view.file.text.file && method.range.start == name;
    if !matches!(method.kind, Kind::Function | Kind::Macro) || is_heading {
        return None;
    }
    let heading = declaration(file, method);
    let inside = file.inside(method).filter(|inner| encloses(&heading, &inner.range));
    let parameters = inside
        .filter(|inner| inner.kind == Kind::Parameter)
        .map(|inner| inner.range.start - heading.start..inner.range.end - heading.start)
        .collect();
    Some(Signature { heading: file.text.slice(&heading).replace('\n', " "), parameters, argument })
}

impl Workspace<'_> {
    pub fn signature(&mut self, path: &Path, cursor: usize) -> Option<Signature> {
        self.view(path, |view| {
            let (mut depth, mut commas) = (0, 0);
            for pair in view.file.tokens_before(cursor).windows(2).rev().take(FURTHEST) {
                match view.file.written(&pair[1]) {
                    ";" | "{" | "}" => break,
                    ")" | "]" => depth += 1,
                    "(" | "[" if depth > 0 => depth -= 1,
                    "(" | "[" => match of_call(view, pair[0].range.start, commas) {
                        Some(signature) => return Some(signature),
                        None => commas = 0,
                    },
                    "," if depth == 0 => commas += 1,
                    _ => {}
                }
            }
            None
        })
    }
}
