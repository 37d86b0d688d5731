//! Tells the driver where the data is: in hub memory, or in the first cog's registers.

use std::collections::BTreeMap;
use std::ops::Range;

use retrocc_backend::{Output, Piece};
use retrocc_flow::{DataId, Home};
use retrocc_machine::Memory;

use crate::plan::Plan;
use crate::symbols::Symbols;

/// An output that tells where the reported variables are, and the bytes of all the data that can be
/// looked at.
pub fn locate(plan: &Plan<'_>, symbols: &mut Symbols) -> (Output, BTreeMap<DataId, Vec<Piece>>) {
    let size = |id: DataId| plan.unit.data[id].size;
    let mut data: BTreeMap<DataId, Vec<Piece>> = BTreeMap::new();
    for &id in &plan.statics {
        data.insert(id, vec![Piece::at(symbols.name(plan.places[&id].symbol), size(id))]);
    }
    for &(id, offset) in &plan.overlaid {
        let entry = symbols.name(plan.tasks[0].entry);
        data.insert(id, vec![Piece { offset, ..Piece::at(entry, size(id)) }]);
    }
    let in_hub = |id| data.get(&id).map_or(Piece::at("", 0), |pieces| pieces[0].clone());
    let mut output = Output::locating(plan.job.program, &plan.unit, in_hub);
    for (pieces, &home) in output.variables.iter_mut().zip(&plan.unit.reported) {
        if let Home::Data(id, start) = home
            && !plan.variables.needs_hub(id)
        {
            *pieces = in_cog(plan, id, start..start + pieces[0].length, symbols);
        }
    }
    data.retain(|&id, _| plan.variables.needs_hub(id));
    for id in plan.variables.whole_in_first_cog() {
        data.insert(id, in_cog(plan, id, 0..size(id), symbols));
    }
    (output, data)
}

fn in_cog(plan: &Plan<'_>, id: DataId, bytes: Range<u32>, symbols: &mut Symbols) -> Vec<Piece> {
    let bytes = bytes.filter_map(|at| plan.variables.byte(id, at as i32));
    let piece = |(register, offset)| Piece {
        memory: Memory::Program,
        offset,
        ..Piece::at(symbols.name(register), 1)
    };
    bytes.map(piece).collect()
}
