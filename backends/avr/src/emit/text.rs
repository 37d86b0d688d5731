//! Assembler text of the source, which is carried into the listing line by line.

use retrocc_ir::Verbatim;

use super::asm::Item;
use super::writer::Writer;
use crate::mir::Text;

/// The most that a call leaves on the stack.
const RETURN_BYTES: i32 = 3;

/// What a line puts on the stack.
fn pushed_bytes(line: &str) -> i32 {
    let code = line.split(';').next().unwrap_or_default().to_ascii_lowercase();
    match code.rsplit(':').next().and_then(|statement| statement.split_whitespace().next()) {
        Some("push") => 1,
        Some("rcall" | "call" | "icall") => RETURN_BYTES,
        _ => 0,
    }
}

impl Writer<'_> {
    pub fn assembler_text(&mut self, verbatim: &Verbatim, text: &Text) {
        let mut lines: Vec<String> = verbatim.lines.iter().map(|(line, _)| line.clone()).collect();
        for (number, at) in text.variables.iter().enumerate() {
            let (mark, address) = (format!("{{{number}}}"), self.symbols.sum(at.symbol, at.offset));
            lines.iter_mut().for_each(|line| *line = line.replace(&mark, &address));
        }
        // The author of a bare program answers for its stack.
        if !self.chip.is_bare {
            let pushed: i32 = lines.iter().map(|line| pushed_bytes(line)).sum();
            self.grow_stack(pushed);
            self.grow_stack(-pushed);
        }
        let joined: String = lines.iter().flat_map(|line| [line.as_str(), "\n"]).collect();
        let sizes = retrocc_avr_assembler::measure(&joined);
        let is_even = sizes.iter().copied().sum::<Option<u32>>().is_some_and(|size| size % 2 == 0);
        for ((line, size), (_, span)) in lines.into_iter().zip(sizes).zip(&verbatim.lines) {
            self.listing.push((Item::Text(line, size), *span));
        }
        if !is_even {
            self.item(Item::Text("        .balign 2".to_owned(), Some(1)));
        }
        self.forget();
    }
}
