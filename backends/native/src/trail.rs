//! Follows a program from its lowering to its text, and makes the [`Description`] for a debugger.
//!
//! At `-O0` the program has [marks](retrocc_flow::Mark), whether or not a debugger will read them.
//! Optimized code has none, and is described by what the passes have left alone: its stores and its
//! other effects are in the order of the source, but for those that are [lost](crate::lost_stores).

use std::collections::BTreeMap;
use std::ops::Range;

use retrocc_backend::description::{Description, Home, Note, Stale};
use retrocc_backend::{Job, Piece};
use retrocc_flow::{Block, DataId, ExitKind, Site, Sites, Unit};
use retrocc_ir::{Program, Space};
use retrocc_machine::Memory;
use retrocc_source::Sources;

use crate::lost_stores::LostStores;

/// One build of a program. The default has no marks, and describes nothing.
#[derive(Default)]
pub struct Trail {
    is_marked: bool,
    is_described: bool,
    sites: Sites,
    lost: LostStores,
}

/// What a back end knows of its text.
#[derive(Default)]
pub struct Positions {
    /// The notes on its lines.
    pub notes: Vec<Note>,
    /// The bytes of each data that has a place of its own, in order.
    pub data: BTreeMap<DataId, Vec<Piece>>,
}

impl Trail {
    /// A trail that is yet to begin.
    pub fn new(is_marked: bool, is_described: bool) -> Trail {
        Trail { is_marked, is_described, ..Trail::default() }
    }

    /// Another of the same kind.
    #[must_use]
    pub fn again(&self) -> Trail {
        Trail::new(self.is_marked, self.is_described)
    }

    /// Lowers the job's program, or the back end's variant of it.
    pub fn lower(&mut self, program: &Program, job: &Job<'_>) -> Unit {
        if self.is_described {
            self.sites = Sites::new(program, job.entry, job.routines);
        }
        let lower = if self.is_marked { retrocc_flow::lower_marked } else { retrocc_flow::lower };
        lower(program, job.entry, job.routines)
    }

    /// Has `optimize` work on the lowered program, which `observer` too sees after each pass.
    ///
    /// Then the instructions that are no place to stop at get empty spans. Their lines stay, so
    /// that changes nothing about the code.
    pub fn follow(
        &mut self,
        unit: &mut Unit,
        sources: &Sources,
        observer: &mut dyn FnMut(&str, &Unit),
        optimize: impl FnOnce(&mut Unit, &mut dyn FnMut(&str, &Unit)),
    ) {
        let mut observe = |pass: &str, unit: &Unit| {
            if self.is_described {
                self.lost.observe(pass, unit);
            }
            observer(pass, unit);
        };
        observe("lower", unit);
        optimize(unit, &mut observe);
        if self.is_described && !self.is_marked {
            let blocks = unit.funcs.values_mut().flat_map(|func| func.blocks.values_mut());
            blocks.for_each(|block| blur_block(block, sources));
        }
    }

    /// The description of the finished text.
    pub fn describe(self, program: &Program, positions: Positions) -> Description {
        let Positions { notes, data } = positions;
        let bytes = |id: DataId, range: Range<u32>| Some(slice(data.get(&id)?, range));
        let home = |site: Site, size: u32| match site {
            Site::Data(id, offset) => {
                bytes(id, offset..offset.saturating_add(size)).map(Home::Pieces)
            }
            Site::Own(offset) => Some(Home::Instance(offset)),
            Site::Fixed(space, offset) => {
                let piece = Piece { memory: memory_of(space), symbol: None, offset, length: size };
                Some(Home::Pieces(vec![piece]))
            }
            _ => None,
        };
        let mut description = Description::default();
        (description.is_marked, description.notes) = (self.is_marked, notes);
        for (id, site) in self.sites.globals {
            let size = program.size_of(&program.globals[id].ty);
            description.globals.extend(home(site, size).map(|home| (id, home)));
        }
        for (id, (site, size)) in self.sites.objects {
            let all = size.saturating_mul(program.instances[id].count.unwrap_or(1));
            description.objects.extend(home(site, all).map(|home| (id, (home, size))));
        }
        for lost in self.lost.found {
            let ids = data.keys().filter(|id| lost.data.contains(id));
            let pieces = ids.filter_map(|&id| bytes(id, lost.bytes.clone())).flatten().collect();
            description.stale.push(Stale::new(pieces, lost.during));
        }
        description
    }
}

fn memory_of(space: Space) -> Memory {
    match space {
        Space::Data => Memory::Data,
        Space::Program => Memory::Program,
        Space::Eeprom => Memory::Eeprom,
    }
}

/// Some of the bytes that the pieces make together.
fn slice(pieces: &[Piece], range: Range<u32>) -> Vec<Piece> {
    let (mut found, mut start) = (Vec::new(), 0);
    for piece in pieces {
        let (first, end) = (range.start.max(start), range.end.min(start + piece.length));
        if first < end {
            found.push(Piece {
                offset: piece.offset + first - start,
                length: end - first,
                ..piece.clone()
            });
        }
        start += piece.length;
    }
    found
}

/// Passes move what only computes or loads. Such an instruction is in its place if the next effect
/// is of its own line.
fn blur_block(block: &mut Block, sources: &Sources) {
    let line = |span| sources.line_of(span).map(|(number, _)| (span.file, number));
    if block.exit.kind == ExitKind::Jump {
        block.exit.span = block.exit.span.at_start();
    }
    let mut next_effect = line(block.exit.span).filter(|_| block.exit.kind != ExitKind::Jump);
    for inst in block.insts.iter_mut().rev() {
        if !inst.op.is_removable() {
            next_effect = line(inst.span);
        } else if line(inst.span) != next_effect {
            inst.span = inst.span.at_start();
        }
    }
}
