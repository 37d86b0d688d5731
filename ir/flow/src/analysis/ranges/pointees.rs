//! Points-to analysis by inclusion, as in Andersen's: the members that each pointer may lead to.
//!
//! Unlike [`Provenance`](crate::analysis::Provenance), it follows addresses through memory. A data
//! is *lost* when its address goes to the machine, into lost data, or through arithmetic that
//! cannot be followed. Its addresses then count as plain numbers, which reach no other data.

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_ir::{BinaryOp, Width};
use smallvec::{SmallVec, smallvec};

use super::congruence::{Congruence, Overlap, overlap};
use crate::analysis::Cfg;
use crate::{Access, DataId, ExitKind, FuncId, Inst, Op, Operand, Unit, Value};

const ROUND_LIMIT: usize = 12;
/// The most data that one pointer is followed into.
const TARGET_LIMIT: usize = 8;
/// The most kinds of store that are told apart in one data.
const STORE_LIMIT: usize = 64;
/// An AVR has its working registers below this, where no program can count on anything. So it is
/// harmless that a pointer to one of the first members of a structure may come from a null one.
const NULL_END: i32 = 32;

/// Offsets into a data.
pub(super) type Target = (DataId, Congruence);

/// What a value may be. It starts as nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Origin {
    targets: SmallVec<[Target; 1]>,
    number: Option<Congruence>,
}

impl Origin {
    fn number(number: Congruence) -> Origin {
        Origin { targets: SmallVec::new(), number: Some(number) }
    }

    fn any() -> Origin {
        Origin::number(Congruence::ANY)
    }

    fn add_number(&mut self, more: Congruence) {
        self.number = Some(self.number.map_or(more, |number| number.join(more)));
    }

    fn moved(mut self, distance: Congruence) -> Origin {
        self.targets.iter_mut().for_each(|(_, offset)| *offset = offset.plus(distance));
        self.number = self.number.map(|number| number.plus(distance));
        self
    }
}

/// What is stored at some offsets of a data.
#[derive(Clone, Debug)]
struct Stored {
    place: (Congruence, Width),
    value: Origin,
}

pub(super) struct Pointees<'a> {
    unit: &'a Unit,
    values: SecondaryMap<FuncId, SecondaryMap<Value, Origin>>,
    results: SecondaryMap<FuncId, Vec<Origin>>,
    memory: SecondaryMap<DataId, Vec<Stored>>,
    lost: EntitySet<DataId>,
    changed: bool,
}

impl<'a> Pointees<'a> {
    /// For the functions of `order`, callees first. Gives up on a program that takes too many rounds.
    pub fn new(unit: &'a Unit, order: &[FuncId]) -> Option<Pointees<'a>> {
        let mut all = Pointees {
            unit,
            values: SecondaryMap::new(),
            results: SecondaryMap::new(),
            memory: SecondaryMap::new(),
            lost: EntitySet::new(),
            changed: false,
        };
        for root in unit.roots() {
            unit.funcs[root].params().iter().for_each(|&it| all.flow(root, it, Origin::any()));
        }
        for &id in order {
            all.results[id] = vec![Origin::default(); unit.funcs[id].results];
        }
        let funcs: Vec<(FuncId, Cfg)> =
            order.iter().map(|&id| (id, Cfg::new(&unit.funcs[id]))).collect();
        for _ in 0..ROUND_LIMIT {
            all.store_links();
            // Arguments travel down the calls, and results up.
            funcs.iter().rev().chain(&funcs).for_each(|(id, cfg)| all.walk(*id, cfg));
            if !std::mem::take(&mut all.changed) {
                return Some(all);
            }
        }
        None
    }

    /// Whether all that touches a data is known.
    pub fn follows(&self, data: DataId) -> bool {
        !(self.lost.contains(data) && self.unit.data[data].is_exposed)
    }

    /// Where an access may go, and whether it may also go to memory that is not followed.
    pub fn reach(
        &self,
        func: FuncId,
        access: Access,
        address: Operand,
    ) -> (SmallVec<[Target; 1]>, bool) {
        let Origin { mut targets, number } = self.of(func, address);
        let strays = number.is_some_and(|number| access.is_ordered || !is_from_null(number));
        match access.data {
            _ if access.space.is_some() => (SmallVec::new(), true),
            Some(data) if strays => (smallvec![(data, Congruence::ANY)], false),
            Some(data) => {
                targets.retain(|target| target.0 == data);
                (targets, false)
            }
            None => (targets, strays),
        }
    }

    fn of(&self, func: FuncId, operand: Operand) -> Origin {
        match operand {
            Operand::Value(value) => self.values[func][value].clone(),
            Operand::Const(number) => Origin::number(Congruence::exactly(number)),
            Operand::Address(data, offset) => self.address(data, offset),
            Operand::Entry(_) | Operand::StackBytes(_) => Origin::any(),
        }
    }

    fn address(&self, data: DataId, offset: i32) -> Origin {
        if self.lost.contains(data) {
            return Origin::any();
        }
        Origin { targets: smallvec![(data, Congruence::exactly(offset))], number: None }
    }

    fn lose(&mut self, origin: &Origin) {
        for &(data, _) in &origin.targets {
            self.changed |= self.lost.insert(data);
        }
    }

    fn join(&mut self, mut all: Origin, more: &Origin) -> Origin {
        more.number.into_iter().for_each(|number| all.add_number(number));
        for &(data, offset) in &more.targets {
            match all.targets.iter_mut().find(|target| target.0 == data) {
                Some((_, known)) => *known = known.join(offset),
                None => all.targets.push((data, offset)),
            }
        }
        if all.targets.len() > TARGET_LIMIT {
            self.lose(&all);
        }
        if all.targets.iter().any(|target| self.lost.contains(target.0)) {
            all.targets.retain(|target| !self.lost.contains(target.0));
            all.add_number(Congruence::ANY);
        }
        all
    }

    /// The same, and notes whether that is news.
    fn grown(&mut self, old: Origin, more: &Origin) -> Origin {
        let new = self.join(old.clone(), more);
        self.changed |= new != old;
        new
    }

    fn flow(&mut self, func: FuncId, value: Value, more: Origin) {
        let old = std::mem::take(&mut self.values[func][value]);
        self.values[func][value] = self.grown(old, &more);
    }

    fn walk(&mut self, id: FuncId, cfg: &Cfg) {
        let func = &self.unit.funcs[id];
        for block in cfg.order().iter().map(|&block| &func.blocks[block]) {
            block.insts.iter().for_each(|inst| self.follow(id, inst));
            for edge in &block.exit.edges {
                for (&param, &arg) in func.blocks[edge.to].params.iter().zip(&edge.args) {
                    self.flow(id, param, self.of(id, arg));
                }
            }
            if block.exit.kind == ExitKind::Return {
                for (index, &result) in block.exit.args.iter().enumerate() {
                    let old = std::mem::take(&mut self.results[id][index]);
                    self.results[id][index] = self.grown(old, &self.of(id, result));
                }
            }
        }
    }

    fn follow(&mut self, id: FuncId, inst: &Inst) {
        let arg = |index: usize| self.of(id, inst.args[index]);
        let result = match inst.op {
            Op::Call(callee) => {
                for (&param, &arg) in self.unit.funcs[callee].params().iter().zip(&inst.args) {
                    self.flow(callee, param, self.of(id, arg));
                }
                for (index, &result) in inst.results.iter().enumerate() {
                    self.flow(id, result, self.results[callee][index].clone());
                }
                return;
            }
            Op::Copy => arg(0),
            Op::Binary(op) => self.compute(op, arg(0), arg(1), inst.args[1].constant()),
            Op::Load(access) => {
                let (targets, strays) = self.reach(id, access, inst.args[0]);
                let mut all = if strays { Origin::any() } else { Origin::default() };
                for (data, offset) in targets {
                    let found = self.load(data, (offset, access.scalar.width));
                    all = self.join(all, &found);
                }
                all
            }
            Op::Store(access) => {
                let ((targets, strays), value) = (self.reach(id, access, inst.args[0]), arg(1));
                if strays {
                    self.lose(&value);
                }
                for (data, offset) in targets {
                    self.store(data, (offset, access.scalar.width), &value);
                }
                return;
            }
            _ => {
                inst.args.iter().for_each(|&arg| self.lose(&self.of(id, arg)));
                Origin::any()
            }
        };
        inst.results.iter().for_each(|&value| self.flow(id, value, result.clone()));
    }

    fn compute(&mut self, op: BinaryOp, a: Origin, b: Origin, constant: Option<i32>) -> Origin {
        let plain = |origin: &Origin| origin.number.filter(|_| origin.targets.is_empty());
        let sole = |origin: &Origin| match (&origin.targets[..], origin.number) {
            (&[(data, _)], None) => Some(data),
            _ => None,
        };
        match (op, plain(&a), plain(&b), constant) {
            _ if a == Origin::default() || b == Origin::default() => Origin::default(),
            _ if op.is_comparison() => Origin::any(),
            (BinaryOp::Add, _, Some(distance), _) => a.moved(distance),
            (BinaryOp::Add, Some(distance), ..) => b.moved(distance),
            (BinaryOp::Sub, _, Some(distance), _) => a.moved(distance.times(-1)),
            (BinaryOp::Sub, ..) if sole(&a).is_some() && sole(&a) == sole(&b) => Origin::any(),
            (BinaryOp::Mul, Some(number), _, Some(factor)) => Origin::number(number.times(factor)),
            (BinaryOp::Shl, Some(number), _, Some(places @ 0..16)) => {
                Origin::number(number.times(1 << places))
            }
            (BinaryOp::And, .., Some(0xFFFF)) => cut_to_word(a),
            _ => {
                self.lose(&a);
                self.lose(&b);
                Origin::any()
            }
        }
    }

    fn load(&mut self, data: DataId, place: (Congruence, Width)) -> Origin {
        if !self.follows(data) {
            return Origin::any();
        }
        let initial = &self.unit.data[data].initial;
        let is_zero = |at: u32| {
            initial[at as usize..].iter().take(place.1.bytes() as usize).all(|&byte| byte == 0)
        };
        let starts_null = place.0.below(initial.len() as u32).all(is_zero);
        let mut all =
            if starts_null { Origin::number(Congruence::exactly(0)) } else { Origin::any() };
        for Stored { place: other, value } in self.memory[data].clone() {
            match overlap(place, other) {
                Overlap::Never => {}
                Overlap::Whole if place.1 == Width::Long => all = self.join(all, &value),
                Overlap::Whole if place.1 == Width::Word => {
                    all = self.join(all, &cut_to_word(value))
                }
                _ => {
                    self.lose(&value);
                    all.add_number(Congruence::ANY);
                }
            }
        }
        all
    }

    fn store(&mut self, data: DataId, place: (Congruence, Width), value: &Origin) {
        if !self.follows(data) {
            return self.lose(value);
        }
        let stores = &mut self.memory[data];
        // What no longer fits is taken for a store to any byte.
        let place = if stores.len() < STORE_LIMIT || stores.iter().any(|it| it.place == place) {
            place
        } else {
            (Congruence::ANY, Width::Byte)
        };
        let index = stores.iter().position(|it| it.place == place).unwrap_or_else(|| {
            stores.push(Stored { place, value: Origin::default() });
            stores.len() - 1
        });
        let old = std::mem::take(&mut stores[index].value);
        self.memory[data][index].value = self.grown(old, value);
    }

    /// Stores the addresses that data starts with.
    fn store_links(&mut self) {
        for (id, data) in &self.unit.data {
            for &(at, target, offset) in &data.links {
                let place = (Congruence::exactly(at as i32), Width::Long);
                self.store(id, place, &self.address(target, offset));
            }
        }
    }
}

/// Whether it is the address of one of the first members at a null pointer.
fn is_from_null(number: Congruence) -> bool {
    number.constant().is_some_and(|at| (0..NULL_END).contains(&at))
}

/// An address keeps its meaning in 16 bits, as an access looks at no others.
fn cut_to_word(mut origin: Origin) -> Origin {
    if !origin.number.is_none_or(is_from_null) {
        origin.number = Some(Congruence::ANY);
    }
    origin
}
