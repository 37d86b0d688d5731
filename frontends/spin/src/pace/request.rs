//! What an object says about its own pace, in a comment that other Spin compilers pass over.

use retrocc_source::{Diagnostic, FileId, Sources, Span};

const PREFIX: &str = "retrocc:";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wish {
    /// `' retrocc: pace`
    Pace,
    /// `' retrocc: full speed`
    FullSpeed,
}

/// The wish of a file, if it has one. A comment that looks like one, but is none, is a warning.
pub fn read(file: FileId, sources: &Sources) -> Result<Option<Wish>, Diagnostic> {
    let (mut found, mut start) = (None, 0);
    for line in sources[file].text().split_inclusive('\n') {
        let span = Span::new(file, start..start + line.trim_end().len());
        start += line.len();
        let Some(comment) = line.trim_start().strip_prefix('\'') else { continue };
        let comment = comment.trim_start_matches(['\'', ' ', '\t']).to_ascii_lowercase();
        let Some(words) = comment.strip_prefix(PREFIX) else { continue };
        let wish = match words.split_whitespace().collect::<Vec<_>>()[..] {
            ["pace"] => Wish::Pace,
            ["full", "speed"] => Wish::FullSpeed,
            _ => {
                let warning = Diagnostic::warning(span, "retrocc does not know this request");
                return Err(warning.help("write `' retrocc: pace` or `' retrocc: full speed`"));
            }
        };
        if found.replace(wish).is_some_and(|earlier| earlier != wish) {
            let warning = Diagnostic::warning(span, "this request contradicts an earlier one");
            return Err(warning.help("delete one of them; until then neither counts"));
        }
    }
    Ok(found)
}
