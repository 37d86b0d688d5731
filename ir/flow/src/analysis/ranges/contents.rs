//! The parts of data whose contents are followed: all of an array of one type, or else one member
//! of a structure or of an array of them.
//!
//! An address is taken apart into a multiple of a stride and a rest. Accesses with the same rest
//! reach the same member, and that is followed if no other access overlaps it.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use retrocc_ir::{BinaryOp, Scalar};
use rustc_hash::FxHashMap;

use crate::analysis::{Definitions, Range};
use crate::{Access, DataId, Func, FuncId, Operand, Unit};

/// How many operators deep an address is taken apart.
const DEPTH_LIMIT: usize = 4;
/// Data with more members than this is not followed.
const MEMBER_LIMIT: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PartId(u32);
entity_impl!(PartId);

/// The scalars at `offset`, and at every `stride` bytes from there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Part {
    data: DataId,
    scalar: Scalar,
    offset: u32,
    stride: u32,
}

#[derive(Debug, Default)]
pub(super) struct Parts {
    parts: PrimaryMap<PartId, Part>,
    /// For data that is one part.
    whole: SecondaryMap<DataId, Option<PartId>>,
    /// For other data, by each access's function, address and type.
    members: FxHashMap<(FuncId, DataId, Operand, Scalar), PartId>,
}

/// A number that is `rest` more than a multiple of `stride`, or just `rest` if that is 0.
#[derive(Clone, Copy)]
struct Congruence {
    stride: u32,
    rest: i32,
    /// How many times the data's start is added besides.
    starts: u32,
}

type Site = (FuncId, Operand, Scalar);

impl Parts {
    pub fn new(unit: &Unit) -> Parts {
        let mut sites: SecondaryMap<DataId, Vec<Site>> = SecondaryMap::new();
        for (id, func) in &unit.funcs {
            for inst in func.insts() {
                if let Some(Access { data: Some(data), scalar, .. }) = inst.op.access() {
                    sites[data].push((id, inst.args[0], scalar));
                }
            }
        }
        let (mut parts, mut definitions) = (Parts::default(), FxHashMap::default());
        for (id, data) in &unit.data {
            let is_followed = !data.is_exposed && data.links.is_empty();
            let Some(&(.., scalar)) = sites[id].first().filter(|_| is_followed) else { continue };
            if sites[id].iter().any(|site| site.2.width.bytes() > data.alignment) {
                continue;
            }
            if sites[id].iter().all(|site| site.2 == scalar) {
                let stride = scalar.width.bytes();
                parts.whole[id] =
                    Some(parts.parts.push(Part { data: id, scalar, offset: 0, stride }));
                continue;
            }
            let place = |&(func, address, _): &Site| {
                let code = &unit.funcs[func];
                let known = definitions.entry(func).or_insert_with(|| Definitions::new(code));
                congruence(code, known, id, address, DEPTH_LIMIT)
            };
            let places: Vec<Congruence> = sites[id].iter().map(place).collect();
            if places.iter().all(|place| place.starts == 1) {
                parts.add_members(id, data.size, &sites[id], &places);
            }
        }
        parts
    }

    fn add_members(&mut self, data: DataId, size: u32, sites: &[Site], places: &[Congruence]) {
        let stride = match places.iter().fold(0, |stride, place| gcd(stride, place.stride)) {
            0 => size.max(1),
            stride => stride,
        };
        let part = |(&(.., scalar), place): (&Site, &Congruence)| Part {
            data,
            scalar,
            offset: i64::from(place.rest).rem_euclid(stride.into()) as u32,
            stride,
        };
        let reached: Vec<Part> = sites.iter().zip(places).map(part).collect();
        let mut members: Vec<Part> = Vec::new();
        for part in &reached {
            if part.end() > stride || members.len() > MEMBER_LIMIT {
                return;
            } else if !members.contains(part) {
                members.push(*part);
            }
        }
        for member in &members {
            let meets = |other: &Part| other.offset < member.end() && member.offset < other.end();
            if members.iter().any(|other| other != member && meets(other)) {
                continue;
            }
            let id = self.parts.push(*member);
            for (&(func, address, scalar), _) in
                sites.iter().zip(&reached).filter(|it| it.1 == member)
            {
                self.members.insert((func, data, address, scalar), id);
            }
        }
    }

    pub fn whole(&self, data: DataId) -> Option<PartId> {
        self.whole[data]
    }

    /// The part that an access reaches, if that is followed.
    pub fn reached(&self, func: FuncId, access: Access, address: Operand) -> Option<PartId> {
        let data = access.data?;
        self.whole[data]
            .or_else(|| self.members.get(&(func, data, address, access.scalar)).copied())
    }

    /// What each part holds before the program runs.
    pub fn initial(&self, unit: &Unit) -> impl Iterator<Item = (PartId, Range)> {
        self.parts.iter().map(|(id, &Part { data, scalar, offset, stride })| {
            let (data, access) =
                (&unit.data[data], Access { scalar, space: None, data: None, is_ordered: false });
            // The one after the initial values stands for all the zeros.
            let offsets = (offset..=(data.initial.len() as u32).saturating_add(stride))
                .step_by(stride as usize);
            let values = offsets.filter_map(|at| data.initial_value(at as i32, access)?.constant());
            (id, values.map(Range::exactly).reduce(Range::join).unwrap_or(Range::of(scalar)))
        })
    }
}

impl Part {
    fn end(&self) -> u32 {
        self.offset + self.scalar.width.bytes()
    }
}

fn congruence(
    func: &Func,
    definitions: &Definitions,
    data: DataId,
    operand: Operand,
    depth: usize,
) -> Congruence {
    let multiple_of = |stride: u32| Congruence { stride, rest: 0, starts: 0 };
    match (operand, definitions.binary(func, operand).filter(|_| depth > 0)) {
        (Operand::Const(rest), _) => Congruence { stride: 0, rest, starts: 0 },
        (Operand::Address(own, rest), _) if own == data => {
            Congruence { stride: 0, rest, starts: 1 }
        }
        (_, Some((BinaryOp::Add, a, b))) => {
            let [a, b] = [a, b].map(|term| congruence(func, definitions, data, term, depth - 1));
            let (stride, starts) = (gcd(a.stride, b.stride), a.starts + b.starts);
            Congruence { stride, rest: a.rest.wrapping_add(b.rest), starts }
        }
        // No pointer steps once round all of memory, so a product that is used has not wrapped.
        (_, Some((BinaryOp::Shl, _, Operand::Const(places @ 0..16)))) => multiple_of(1 << places),
        (_, Some((BinaryOp::Mul, _, Operand::Const(factor @ 1..0x1_0000)))) => {
            multiple_of(factor as u32)
        }
        _ => multiple_of(1),
    }
}

fn gcd(a: u32, b: u32) -> u32 {
    if b == 0 { a } else { gcd(b, a % b) }
}
