//! Tables, texts and shared variables in `DAT`.

use retrocc_backend::Line;
use retrocc_ir::{FunctionId, Global, Storage, Width};
use retrocc_source::Span;

use super::{Object, commented};
use crate::storage::{Cell, Home, alignment, declaration};
use crate::value::{Value, text_items, width_name};

/// The items of a line end after this many characters.
const LINE_LENGTH: usize = 64;
/// This many equal items in a row are written once, with their count.
const SHORTEST_RUN: usize = 5;
/// A line of text goes on for up to this many more characters, to end with a whole word.
const LONGEST_WORD: usize = 20;

fn is_character(item: &str) -> bool {
    item.len() == 3 && item.starts_with('"')
}

/// Whether a row of a table ends before `item`. Text is broken after its line feeds and blanks.
fn is_full(row: &str, item: &str) -> bool {
    if !is_character(item) {
        let ends_text = row.contains('"') && matches!(item, "0" | "10" | "13");
        return row.len() >= LINE_LENGTH + if ends_text { 2 * LONGEST_WORD } else { 0 };
    }
    let is_in_word = row.ends_with('"') && !row.ends_with(" \"");
    row.contains('"') && row.ends_with(", 10")
        || row.len() >= LINE_LENGTH + if is_in_word { LONGEST_WORD } else { 0 }
}

fn data_line(label: &str, width: Width, items: &str) -> String {
    format!("{label:<15} {:<7} {items}", width_name(width)).trim_end().to_owned()
}

impl Object<'_> {
    /// The label of a text that `string` cannot hold.
    pub fn text(&mut self, bytes: &[u8]) -> String {
        if !self.texts.contains_key(bytes) {
            let label = self.new_name("text");
            for (position, part) in [bytes, &[0]].concat().chunks(LINE_LENGTH).enumerate() {
                let text = data_line(
                    if position == 0 { &label } else { "" },
                    Width::Byte,
                    &text_items(part),
                );
                self.data.push(Line { text, span: Span::NONE });
            }
            self.texts.insert(bytes.to_vec(), label);
        }
        self.texts[bytes].clone()
    }

    /// Where a function leaves a result after its first. Each cog has a place of its own.
    pub fn extra_result(&mut self, id: FunctionId, position: usize) -> String {
        let cogs = if self.plan.survey.has_cogs { 8 } else { 1 };
        if !self.extra_results.contains_key(&id) {
            let function = &self.program.functions[id];
            let label = self.new_name(&format!("{}_results", function.name));
            let text = data_line(
                &label,
                Width::Long,
                &declaration("0", cogs * (function.results.len() as u32 - 1)),
            );
            self.data.push(Line { text, span: function.span });
            self.extra_results.insert(id, label);
        }
        let first = if cogs == 1 { Value::int(0) } else { Value::term("cogid") };
        format!(
            "{}[{}]",
            self.extra_results[&id],
            first.plus(cogs as i32 * (position as i32 - 1)).text
        )
    }

    pub(super) fn tables(&self) -> Vec<Line> {
        let mut lines = Vec::new();
        for (&id, home) in &self.homes {
            let global = &self.program.globals[id];
            if let (Home::Whole(cell), Storage::Static | Storage::ReadOnly) = (home, global.storage)
            {
                let mut comment = global.comment.as_ref();
                self.table(global, cell)
                    .into_iter()
                    .for_each(|text| commented(&mut lines, text, comment.take(), global.span));
            }
        }
        lines
    }

    /// Each number of a variable, with zeros for padding and for addresses.
    fn items(&self, global: &Global, cell: &Cell) -> Vec<(Width, String)> {
        let (mut items, mut end) = (Vec::new(), 0);
        let pad = |items: &mut Vec<(Width, String)>, from: u32, to: u32| {
            let unit = cell.width.bytes();
            let width = if from.is_multiple_of(unit) && to.is_multiple_of(unit) {
                cell.width
            } else {
                Width::Byte
            };
            items.extend((0..(to - from) / width.bytes()).map(|_| (width, "0".to_owned())));
        };
        for ((offset, ty), initial) in
            self.program.scalars_of(&global.ty).into_iter().zip(&global.initial)
        {
            pad(&mut items, end, offset);
            items.push((
                alignment(self.program, ty),
                self.folded(initial, None).map_or("0".to_owned(), |value| value.converted(ty).text),
            ));
            end = offset + self.program.size_of(ty);
        }
        pad(&mut items, end, cell.count * cell.width.bytes());
        items
    }

    fn table(&self, global: &Global, cell: &Cell) -> Vec<String> {
        // The label's own line gives it its size and alignment, even if narrower items come first.
        let mut rows = vec![(cell.width, String::new())];
        for run in self.items(global, cell).chunk_by(|a, b| a == b) {
            let (width, item) = &run[0];
            let shortest = if is_character(item) { LONGEST_WORD } else { SHORTEST_RUN };
            let written = if run.len() < shortest {
                vec![item.clone(); run.len()]
            } else {
                vec![declaration(item, run.len() as u32)]
            };
            for item in written {
                match rows.last_mut().filter(|(size, row)| size == width && !is_full(row, &item)) {
                    Some((_, row)) if row.is_empty() => *row = item,
                    Some((_, row)) if row.ends_with('"') && is_character(&item) => {
                        row.pop();
                        *row += &item[1..];
                    }
                    Some((_, row)) => *row += &format!(", {item}"),
                    None => rows.push((*width, item)),
                }
            }
        }
        let labels = [cell.name.as_str()].into_iter().chain(std::iter::repeat(""));
        rows.iter()
            .zip(labels)
            .map(|((width, items), label)| data_line(label, *width, items))
            .collect()
    }
}
