//! Assembler that comes as text, with its labels renamed and in the columns of the compiled code.

use retrocc_propeller_isa::pasm::Condition;

use super::{Printer, columns};
use crate::listing::{Listing, Piece, is_assembler_word, pieces};

const COMMENT_COLUMN: usize = 55;

impl Printer<'_> {
    pub(super) fn listing(&mut self, listing: &Listing) {
        self.flush_label();
        self.file.push("");
        self.lines(listing);
    }

    pub(super) fn lines(&mut self, listing: &Listing) {
        let mut depth = 0;
        for (line, span) in &listing.lines {
            let starts_in_comment = depth > 0;
            let pieces = pieces(line, &mut depth);
            let rename =
                |piece: &Piece<'_>| match listing.meanings.get(&piece.text.to_ascii_lowercase()) {
                    Some(&meaning) if piece.is_name => self.operand(meaning, None),
                    _ => piece.text.to_owned(),
                };
            let texts: Vec<String> = pieces.iter().map(rename).collect();
            let has_braces = starts_in_comment || pieces.iter().any(|piece| piece.text == "{");
            let line = if has_braces { None } else { in_columns(&pieces, &texts) };
            self.file.push_for(*span, line.unwrap_or_else(|| texts.concat()));
        }
    }
}

/// `texts` are the pieces as they are to be written. `None` for a line without a statement.
fn in_columns(pieces: &[Piece<'_>], texts: &[String]) -> Option<String> {
    let end = pieces.iter().position(|piece| piece.text.starts_with('\'')).unwrap_or(pieces.len());
    let mut words = (0..end).filter(|&at| !pieces[at].text.trim().is_empty()).peekable();
    words.peek()?;
    let mut take_if = |is_wanted: fn(&str, bool) -> bool| {
        let at = words
            .next_if(|&at| is_wanted(&pieces[at].text.to_ascii_lowercase(), pieces[at].is_name));
        at.map_or("", |at| &texts[at])
    };
    let label =
        take_if(|word, is_name| word.starts_with(':') || is_name && !is_assembler_word(word));
    let condition = take_if(|word, _| Condition::NAMES.iter().any(|&(name, _)| name == word));
    let operation = take_if(|_, is_name| is_name);
    let operands = words.next().map_or_else(String::new, |start| texts[start..end].concat());
    let code = columns(label, condition, operation, &operands);
    Some(match texts.get(end) {
        Some(comment) => format!("{code:COMMENT_COLUMN$} {comment}"),
        None => code,
    })
}
