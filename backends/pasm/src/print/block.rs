//! Data that the source gives as assembler text, such as the `DAT` block of a Spin object.

use retrocc_flow::Data;
use retrocc_ir::VerbatimId;
use retrocc_source::Span;

use super::Printer;
use crate::listing::Listing;
use crate::measure;
use crate::plan::Plan;
use crate::symbols::{Symbol, Symbols};

pub struct Block {
    title: String,
    listing: Listing,
    /// The names for numbers that it uses.
    pub constants: Vec<(Symbol, i32)>,
    /// Its labels in order, each with its offset.
    labels: Vec<(i32, Symbol)>,
    /// The zeros that the data has after the text's last byte.
    padding: u32,
    size: i32,
}

impl Block {
    /// `None` unless the text makes the very bytes that the data is to start with.
    pub fn new(
        plan: &Plan<'_>,
        data: &Data,
        text: VerbatimId,
        symbols: &mut Symbols,
    ) -> Option<Block> {
        let program = plan.job.program;
        let text = &program.verbatims[text];
        let owner = plan.outlines.objects.of(text.module).unwrap_or("dat");
        let mut listing = Listing::of_object(text.lines.clone(), owner, symbols);
        let constants = listing.take_constants(program, text.module, owner, symbols);
        let measure::Assembled { bytes, labels } = measure::data(&listing, &constants, symbols)?;
        let padding = data.size.checked_sub(bytes.len() as u32)?;
        let length =
            |bytes: &[u8]| bytes.iter().rposition(|&byte| byte != 0).map_or(0, |at| at + 1);
        let is_same = bytes[..length(&bytes)] == data.initial[..length(&data.initial)];
        (is_same && data.links.is_empty() && data.alignment == 4).then(|| Block {
            title: format!("the DAT block of {}", program.modules[text.module].name),
            listing,
            constants,
            labels,
            padding,
            size: data.size as i32,
        })
    }

    /// The last label up to an offset, and the offset from that.
    pub fn label_at(&self, offset: i32) -> Option<(Symbol, i32)> {
        let after = self.labels.partition_point(|&(start, _)| start <= offset);
        let &(start, label) = self.labels[..after].last().filter(|_| offset < self.size)?;
        Some((label, offset - start))
    }
}

impl Printer<'_> {
    pub(super) fn block(&mut self, block: &Block, label: Symbol, span: Span) {
        self.heading(&block.title);
        if block.listing.needs_origin() {
            self.line("", "org", "0", span);
        }
        self.set_label(label);
        self.line("", "long", "", span);
        self.lines(&block.listing);
        if block.padding > 0 {
            let zeros = format!("0[{}]", block.padding);
            self.line("", "byte", &format!("{zeros:23} ' padding"), span);
        }
    }
}
