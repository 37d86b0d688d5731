//! The variables and tables in hub memory.

use retrocc_flow::Data;

use super::Printer;
use super::instructions::number;

const VALUES_PER_LINE: usize = 12;

impl Printer<'_> {
    pub(super) fn statics(&mut self) {
        let plan = self.layout.plan;
        for id in &plan.statics {
            let data = &plan.unit.data[*id];
            let mut bytes = data.initial.clone();
            for &(offset, target, added) in &data.links {
                let (offset, start) = (offset as usize, plan.places[&target].address.unwrap_or(0));
                bytes.resize(bytes.len().max(offset + 4), 0);
                bytes[offset..offset + 4]
                    .copy_from_slice(&start.wrapping_add_signed(added).to_le_bytes());
            }
            self.set_label(plan.places[id].symbol);
            self.data(data, bytes);
        }
    }

    fn data(&mut self, data: &Data, mut bytes: Vec<u8>) {
        let directive = |width| ["byte", "word", "long"][width as usize / 2];
        let (size, mut width) = (data.size.max(1), data.alignment.clamp(1, 4));
        if size % width != 0 {
            self.line("", directive(width), "", data.span);
            width = 1;
        }
        bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
        bytes.resize(bytes.len().next_multiple_of(width as usize), 0);
        let value = |chunk: &[u8]| {
            number(chunk.iter().rev().fold(0, |value, &byte| value << 8 | i32::from(byte)))
        };
        let mut values: Vec<String> = bytes.chunks(width as usize).map(value).collect();
        match size / width - values.len() as u32 {
            0 => {}
            1 => values.push("0".to_owned()),
            zeros => values.push(format!("0[{zeros}]")),
        }
        for values in values.chunks(VALUES_PER_LINE) {
            self.line("", directive(width), &values.join(", "), data.span);
        }
    }
}
