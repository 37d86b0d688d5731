//! The literal pool: registers that hold the constants which no instruction can.
//!
//! ```text
//! add   a, #1000      =>              add   a, k_1000
//!                             k_1000  long  1000
//! ```

use std::collections::{BTreeMap, BTreeSet};

use super::placement::runs;
use crate::code::{Constant, Inst, Op};
use crate::symbols::{Symbol, Symbols};

/// What a constant that stands among hub code takes to load.
const FETCH_CLOCKS: u64 = 48;

#[derive(Default)]
pub struct Pool {
    labels: BTreeMap<Constant, Symbol>,
}

/// A long with a label.
pub fn long(label: Symbol, value: Constant) -> [Inst; 2] {
    [Op::Label(label).into(), Inst::with_source(Op::Long, value)]
}

impl Pool {
    pub fn len(&self) -> u32 {
        self.labels.len() as u32
    }

    pub fn entries(&self) -> impl Iterator<Item = (Symbol, Constant)> {
        self.labels.iter().map(|(&constant, &label)| (label, constant))
    }

    /// The constants that `code` needs registers for, and that are not here.
    pub fn lacks<'a>(&self, code: impl IntoIterator<Item = &'a Inst>) -> BTreeSet<Constant> {
        let wanted = code.into_iter().flat_map(Inst::wide_constants).flatten();
        wanted.filter(|constant| !self.labels.contains_key(constant)).collect()
    }

    pub fn add(&mut self, constant: Constant, symbols: &mut Symbols) {
        self.labels.insert(constant, symbols.add_literal(constant));
    }

    /// Makes `code` use the registers that are here.
    pub fn serve(&self, code: &mut [Inst]) {
        for inst in code {
            for (constant, arg) in
                inst.wide_constants().into_iter().zip([&mut inst.dest, &mut inst.source])
            {
                if let Some(&label) = constant.and_then(|constant| self.labels.get(&constant)) {
                    *arg = label.into();
                }
            }
        }
    }

    /// The same, after adding all that it needs.
    pub fn take_all(&mut self, code: &mut [Inst], symbols: &mut Symbols) {
        self.add_all(code, symbols);
        self.serve(code);
    }

    pub fn add_all(&mut self, code: &[Inst], symbols: &mut Symbols) {
        self.lacks(code).into_iter().for_each(|constant| self.add(constant, symbols));
    }

    /// The constants that are not here, the hottest first, each with the clocks that hub code takes
    /// to fetch it. Each instruction comes with how often its function is called.
    pub fn wishes<'a>(&self, uses: impl Iterator<Item = (&'a Inst, u64)>) -> Vec<(Constant, u64)> {
        let mut heat: BTreeMap<Constant, u64> = BTreeMap::new();
        for (inst, calls) in uses {
            for constant in self.lacks([inst]) {
                *heat.entry(constant).or_default() += FETCH_CLOCKS * runs(inst, calls);
            }
        }
        let mut wanted: Vec<(Constant, u64)> = heat.into_iter().collect();
        wanted.sort_by_key(|&(_, heat)| std::cmp::Reverse(heat));
        wanted
    }
}
