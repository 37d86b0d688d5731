//! The parts of memory whose contents are followed.
//!
//! A part is all of a data whose accesses all name it and have one type. Or it is a member of a
//! structure or of an array of them that no other access overlaps, together with the members that
//! one pointer may reach as well.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use petgraph::unionfind::UnionFind;
use retrocc_ir::Scalar;
use rustc_hash::FxHashMap;

use super::congruence::{Congruence, Overlap, overlap};
use super::pointees::Pointees;
use crate::analysis::Range;
use crate::{Access, DataId, FuncId, Operand, Unit};

/// Data with more members than this is not followed.
const MEMBER_LIMIT: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PartId(u32);
entity_impl!(PartId);

/// The scalars at some offsets of a data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Member {
    data: DataId,
    offsets: Congruence,
    scalar: Scalar,
}

/// What tells an access from others: its function, the data that it names, its address and its type.
type Site = (FuncId, Option<DataId>, Operand, Scalar);

#[derive(Debug, Default)]
pub(super) struct Parts {
    members: PrimaryMap<PartId, Vec<Member>>,
    /// For data that is one part.
    whole: SecondaryMap<DataId, Option<PartId>>,
    /// For other accesses.
    by_site: FxHashMap<Site, PartId>,
}

/// The members that a program touches.
#[derive(Default)]
struct Members {
    list: Vec<Member>,
    /// The positions of each data's in the list.
    of_data: SecondaryMap<DataId, Vec<usize>>,
}

impl Members {
    fn position(&mut self, mut member: Member) -> usize {
        let own = &mut self.of_data[member.data];
        let find = |member: Member| own.iter().copied().find(|&it| self.list[it] == member);
        if own.len() >= MEMBER_LIMIT && find(member).is_none() {
            member.offsets = Congruence::ANY;
        }
        find(member).unwrap_or_else(|| {
            own.push(self.list.len());
            self.list.push(member);
            self.list.len() - 1
        })
    }
}

impl Parts {
    /// The data that is one part, in the functions of `order`.
    pub fn new(unit: &Unit, order: &[FuncId]) -> Parts {
        let mut scalars: SecondaryMap<DataId, Vec<Scalar>> = SecondaryMap::new();
        for (_, access, _) in accesses(unit, order) {
            if let Some(data) = access.data.filter(|&it| !scalars[it].contains(&access.scalar)) {
                scalars[data].push(access.scalar);
            }
        }
        let mut parts = Parts::default();
        for (id, data) in unit.data.iter().filter(|(_, data)| !data.is_exposed) {
            if let [scalar] = scalars[id][..]
                && scalar.width.bytes() <= data.alignment
            {
                let offsets = Congruence::multiples_of(scalar.width.bytes());
                parts.whole[id] =
                    Some(parts.members.push(vec![Member { data: id, offsets, scalar }]));
            }
        }
        parts
    }

    /// Adds the members of all other data, by following pointers.
    pub fn add_members(&mut self, unit: &Unit, order: &[FuncId]) {
        let is_open = |&(func, access, address): &(FuncId, Access, Operand)| {
            access.space.is_none() && self.reached(func, access, address).is_none()
        };
        let open: Vec<(FuncId, Access, Operand)> = accesses(unit, order).filter(is_open).collect();
        if open.is_empty() {
            return;
        }
        let Some(pointees) = Pointees::new(unit, order) else { return };
        let (mut members, mut sites) = (Members::default(), Vec::new());
        // Pairs of members that belong to one part, and members whose part cannot be followed.
        let (mut pairs, mut spoiled): (Vec<(usize, usize)>, Vec<usize>) = Default::default();
        for (func, access, address) in open {
            let (targets, strays) = pointees.reach(func, access, address);
            let mut first = None;
            for (data, offsets) in targets {
                let position = members.position(Member { data, offsets, scalar: access.scalar });
                pairs.push((*first.get_or_insert(position), position));
                spoiled.extend((strays || !pointees.follows(data)).then_some(position));
            }
            sites.extend(first.map(|it| ((func, access.data, address, access.scalar), it)));
        }
        for (position, a) in members.list.iter().enumerate() {
            for &other in &members.of_data[a.data] {
                let b = members.list[other];
                match overlap((a.offsets, a.scalar.width), (b.offsets, b.scalar.width)) {
                    Overlap::Never => {}
                    Overlap::Whole if a.scalar == b.scalar => pairs.push((position, other)),
                    _ => spoiled.push(position),
                }
            }
        }
        let mut groups: UnionFind<usize> = UnionFind::new(members.list.len());
        pairs.into_iter().for_each(|(a, b)| _ = groups.union(a, b));
        let mut part_of: FxHashMap<usize, Option<PartId>> =
            spoiled.into_iter().map(|position| (groups.find(position), None)).collect();
        for (position, &member) in members.list.iter().enumerate() {
            let new = || Some(self.members.push(Vec::new()));
            if let Some(part) = *part_of.entry(groups.find(position)).or_insert_with(new) {
                self.members[part].push(member);
            }
        }
        for (site, position) in sites {
            self.by_site.extend(part_of[&groups.find(position)].map(|part| (site, part)));
        }
    }

    pub fn whole(&self, data: DataId) -> Option<PartId> {
        self.whole[data]
    }

    /// The part that an access reaches, if that is followed.
    pub fn reached(&self, func: FuncId, access: Access, address: Operand) -> Option<PartId> {
        let site = (func, access.data, address, access.scalar);
        let member = || self.by_site.get(&site).copied().filter(|_| access.space.is_none());
        access.data.and_then(|data| self.whole[data]).or_else(member)
    }

    /// What each part holds before the program runs. All data lies below `address_end`.
    pub fn initial(&self, unit: &Unit, address_end: u32) -> impl Iterator<Item = (PartId, Range)> {
        self.members.iter().map(move |(id, members)| {
            let ranges = members.iter().map(|member| member.initial(unit, address_end));
            (id, ranges.reduce(Range::join).expect("a part has a member"))
        })
    }
}

impl Member {
    fn initial(&self, unit: &Unit, address_end: u32) -> Range {
        let (data, scalar) = (&unit.data[self.data], self.scalar);
        let access = Access { scalar, space: None, data: None, is_ordered: false };
        let range = |at: u32| match data.initial_value(at as i32, access) {
            Some(Operand::Const(number)) => Range::exactly(number),
            Some(Operand::Address(target, offset)) if offset as u32 <= unit.data[target].size => {
                Range::between(1, i64::from(address_end) + 3)
            }
            _ => Range::of(scalar),
        };
        let links = data.links.iter().map(|&(at, ..)| at + 4);
        let zeros_start = links.fold(data.initial.len() as u32, u32::max);
        let mut all: Option<Range> = None;
        for at in self.offsets.below((data.size + 1).saturating_sub(scalar.width.bytes())) {
            all = Some(all.map_or(range(at), |all| all.join(range(at))));
            // The one after the initial values stands for all the zeros.
            if at >= zeros_start {
                break;
            }
        }
        all.unwrap_or(Range::of(scalar))
    }
}

fn accesses(unit: &Unit, order: &[FuncId]) -> impl Iterator<Item = (FuncId, Access, Operand)> {
    order.iter().flat_map(|&id| {
        unit.funcs[id].insts().filter_map(move |inst| Some((id, inst.op.access()?, inst.args[0])))
    })
}
