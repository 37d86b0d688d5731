//! The variables and tables in hub memory, with a label for each part that the source has a name for.

use retrocc_flow::{Data, DataId};
use retrocc_native::{Notation, Outline, Row, rows, tabulated};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use super::Printer;
use super::block::Block;
use super::literals::{hex, number};
use crate::plan::Plan;
use crate::symbols::{Symbol, Symbols};

/// The most characters of a string in a line.
const TEXT_WIDTH: usize = 72;

/// How some data is written.
enum Form {
    /// As values, with the label of each part.
    Values(Outline, Vec<Option<Symbol>>),
    Assembler(Block),
}

/// The data of the image, by its label.
pub struct Statics {
    forms: FxHashMap<Symbol, Form>,
    /// The names in the data that lies over the first cog's image, each with its offset there.
    overlaid: Vec<(Symbol, u32)>,
}

impl Statics {
    pub fn new(plan: &Plan<'_>, symbols: &mut Symbols) -> Statics {
        let mut forms = FxHashMap::default();
        for id in plan.statics.iter().chain(plan.overlaid.iter().map(|(id, _)| id)) {
            let data = &plan.unit.data[*id];
            let outline = plan.outlines.of(data);
            let block = outline.assembler.and_then(|text| Block::new(plan, data, text, symbols));
            let form = block.map(Form::Assembler).unwrap_or_else(|| {
                let names = outline.parts.iter().map(|part| part.name.as_deref());
                let labels = names.map(|name| Some(symbols.add(name?))).collect();
                Form::Values(outline, labels)
            });
            forms.insert(plan.places[id].symbol, form);
        }
        let mut overlaid = Vec::new();
        for (id, start) in &plan.overlaid {
            let label = plan.places[id].symbol;
            overlaid.push((label, *start));
            if let Form::Values(outline, labels) = &forms[&label] {
                let parts = outline.parts.iter().zip(labels);
                overlaid
                    .extend(parts.filter_map(|(part, &label)| Some((label?, start + part.offset))));
            }
        }
        Statics { forms, overlaid }
    }

    pub fn is_overlaid(&self, label: Symbol) -> bool {
        self.overlaid.iter().any(|&(other, _)| other == label)
    }

    /// The closest label for an address, and the offset from that.
    pub fn nearest(&self, label: Symbol, offset: i32) -> (Symbol, i32) {
        let inner = match self.forms.get(&label) {
            Some(Form::Values(outline, labels)) => {
                outline.part_at(offset).and_then(|(index, rest)| Some((labels[index]?, rest)))
            }
            Some(Form::Assembler(block)) => block.label_at(offset),
            None => None,
        };
        inner.unwrap_or((label, offset))
    }

    /// The constants that the assembler text among the data names.
    pub fn constants(&self, plan: &Plan<'_>) -> Vec<(Symbol, i32)> {
        let of_data = |id: &DataId| match &self.forms[&plan.places[id].symbol] {
            Form::Assembler(block) => &block.constants[..],
            Form::Values(..) => &[],
        };
        plan.statics.iter().flat_map(of_data).copied().collect()
    }
}

fn directive(width: u32) -> &'static str {
    ["byte", "word", "long"][width as usize / 2]
}

/// Spin's strings have no escapes, so a quote or a control character stands between them as a number.
fn text_line(bytes: &[u8]) -> String {
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && *byte != b'"';
    let runs = bytes.chunk_by(|a, b| is_plain(a) && is_plain(b));
    let item = |run: &[u8]| match run {
        [byte] if !is_plain(byte) => byte.to_string(),
        _ => format!("\"{}\"", String::from_utf8_lossy(run)),
    };
    runs.map(item).collect::<Vec<_>>().join(", ")
}

impl Printer<'_> {
    pub(super) fn overlaid_offsets(&mut self) {
        let layout = self.layout;
        if !layout.statics.overlaid.is_empty() {
            let entry = self.name(layout.plan.tasks[0].entry);
            self.file.push("");
            self.file.push(format!("  ' Variables at these offsets from `{entry}` take over the cog's image once it is loaded."));
        }
        for &(label, offset) in &layout.statics.overlaid {
            let name = self.name(label);
            self.file.push(format!("  {name} = {offset}"));
        }
    }

    pub(super) fn statics(&mut self) {
        let (plan, statics) = (self.layout.plan, &self.layout.statics);
        let mut was_long = false;
        for id in &plan.statics {
            let (data, label) = (&plan.unit.data[*id], plan.places[id].symbol);
            let form = &statics.forms[&label];
            let is_long = !matches!(form, Form::Values(_, labels) if labels[..] == [None]);
            match form {
                Form::Assembler(block) => self.block(block, label, data.span),
                Form::Values(outline, labels) => {
                    if is_long || was_long {
                        self.file.push("");
                    }
                    self.set_label(label);
                    self.values(data, outline, labels);
                }
            }
            was_long = is_long;
        }
    }

    fn values(&mut self, data: &Data, outline: &Outline, labels: &[Option<Symbol>]) {
        let (program, alignment) = (self.layout.plan.job.program, data.alignment.clamp(1, 4));
        if data.size == 0 {
            self.line("", directive(alignment), "", data.span);
            return self.line("", "byte", "0", data.span);
        }
        for (index, (part, label)) in outline.parts.iter().zip(labels).enumerate() {
            let rows = rows(program, data, part, outline.end_of(index));
            let is_aligned = rows.first().is_some_and(|row| row.width() == alignment);
            if index == 0 && (label.is_some() || !is_aligned) {
                self.line("", directive(alignment), "", data.span);
            }
            label.iter().for_each(|&label| self.set_label(label));
            rows.iter().for_each(|row| self.row(row, part.notation, data.span));
        }
        self.flush_label();
    }

    fn row(&mut self, row: &Row, notation: Notation, span: Span) {
        let lines = match row {
            Row::Text(bytes) => bytes.chunks(TEXT_WIDTH).map(text_line).collect(),
            Row::Numbers(width, values) => {
                let written = |&value: &i32| match notation {
                    Notation::Hex => hex(value, *width),
                    _ => number(value),
                };
                tabulated(&values.iter().map(written).collect::<Vec<_>>())
            }
            Row::Zeros(_, 1) => vec!["0".to_owned()],
            Row::Zeros(_, count) => vec![format!("0[{count}]")],
            &Row::Address(target, added) => {
                let place = self.layout.plan.places[&target];
                vec![self.hub_address(place.symbol, place.offset.wrapping_add(added))]
            }
        };
        for line in lines {
            self.line("", directive(row.width()), &line, span);
        }
    }
}
