//! Loop vectorization within a register: a loop that fills, copies or bitwise combines bytes does four
//! at a time, as the hub gives a long as quickly as a byte.
//!
//! ```text
//! for i in 0..16: a[i] ^= b[i]    =>    for i in 0..4: long[a][i] ^= long[b][i]
//! ```
//!
//! All its accesses must go the same way, and start at the edge of a long. Then only every fourth
//! iteration can meet the same byte, and those keep their order, so the arrays may overlap.

mod alignment;

use cranelift_entity::EntitySet;
use retrocc_flow::analysis::{Cfg, Counter, Definitions, Loop, LoopTest, Loops};
use retrocc_flow::{
    Access, BlockId, DataId, Exit, ExitKind, Func, FuncId, Inst, Op, Operand, Unit, Value,
};
use retrocc_ir::BinaryOp::{self, Add, And, Ge, Lt, Or, Shl, Xor};
use retrocc_ir::{Scalar, UnaryOp, Width};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use alignment::Alignment;

/// The bytes in a long.
const LANES: i32 = 4;

/// What a value is to a loop.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// It grows by so much in each iteration.
    Stepping(i32),
    /// Its low byte comes from the bytes that its iteration has loaded.
    Lanes,
}

const STEADY: Kind = Kind::Stepping(0);

/// A loop that can take longs, if its addresses are aligned.
struct Candidate {
    whole: Loop,
    test: LoopTest,
    /// How often it is to go back to its header.
    turns: i32,
    /// One for each parameter of the header.
    counters: Vec<Counter>,
    /// 1 if it goes up through memory, and -1 if down.
    direction: i32,
    lanes: EntitySet<Value>,
}

/// Tells whether it has changed a loop.
pub fn run(unit: &mut Unit) -> bool {
    let mut found: Vec<(FuncId, Candidate)> = Vec::new();
    for (id, func) in unit.live_funcs() {
        found.extend(candidates(func).into_iter().map(|candidate| (id, candidate)));
    }
    if found.is_empty() {
        return false;
    }
    let alignment = Alignment::new(unit);
    let mut aligned: Vec<DataId> = Vec::new();
    found.retain(|(id, candidate)| {
        let first_lane = if candidate.direction > 0 { 0 } else { LANES - 1 };
        let accesses =
            insts(&unit.funcs[*id], &candidate.whole).filter(|it| it.op.access().is_some());
        let needs: Option<Vec<Vec<DataId>>> = accesses
            .map(|access| alignment.needs(*id, access.args[0], &candidate.counters, first_lane))
            .collect();
        needs.map(|needs| aligned.extend(needs.concat())).is_some()
    });
    for data in aligned {
        unit.data[data].alignment = unit.data[data].alignment.max(LANES as u32);
    }
    found.iter().for_each(|(id, candidate)| widen(&mut unit.funcs[*id], candidate));
    !found.is_empty()
}

fn insts<'a>(func: &'a Func, of: &'a Loop) -> impl Iterator<Item = &'a Inst> {
    of.blocks.iter().flat_map(|&block| &func.blocks[block].insts)
}

fn candidates(func: &Func) -> Vec<Candidate> {
    if !func.insts().any(|inst| matches!(inst.op, Op::Store(access) if is_plain_byte(access))) {
        return Vec::new();
    }
    let (cfg, definitions) = (Cfg::new(func), Definitions::new(func));
    let loops = Loops::new(&cfg);
    let candidate = |whole: &Loop| {
        let [test] = loops.tests(func, &cfg, &definitions, whole)[..] else { return None };
        let is_straight = |&block: &BlockId| {
            block == test.block || func.blocks[block].exit.kind == ExitKind::Jump
        };
        let counters = loops.counters(func, &definitions, whole);
        if !whole.blocks.iter().all(is_straight)
            || counters.len() != func.blocks[whole.header].params.len()
            || !keeps_its_values(func, &definitions, whole, &test)
        {
            return None;
        }
        let (direction, lanes) = classify(func, whole, &counters)?;
        let turns = turns(func, whole, &test)?;
        Some(Candidate { whole: whole.clone(), test, turns, counters, direction, lanes })
    };
    loops.list.iter().filter(|whole| whole.is_innermost).filter_map(candidate).collect()
}

fn is_plain_byte(access: Access) -> bool {
    access.scalar.width == Width::Byte && !access.is_ordered && access.space.is_none()
}

/// Whether nothing after a loop uses a value of it.
fn keeps_its_values(func: &Func, definitions: &Definitions, whole: &Loop, test: &LoopTest) -> bool {
    let blocks = || whole.blocks.iter().map(|&block| &func.blocks[block]);
    let mut uses: FxHashMap<Operand, usize> = FxHashMap::default();
    blocks().flat_map(|block| block.operands()).for_each(|it| *uses.entry(it).or_default() += 1);
    let passed_out = &func.blocks[test.block].exit.edges[1 - test.stays].args;
    blocks().flat_map(|block| block.definitions()).all(|value| {
        let inside = uses.get(&value.into()).copied().unwrap_or(0);
        inside == definitions.use_count(value) && !passed_out.contains(&value.into())
    })
}

/// How often the widened loop goes back to its header, if its bytes make whole longs.
fn turns(func: &Func, whole: &Loop, test: &LoopTest) -> Option<i32> {
    let tested_at = whole.blocks.iter().position(|&block| block == test.block)?;
    let (before, after) = whole.blocks.split_at(tested_at + 1);
    let has_access =
        |&block: &BlockId| func.blocks[block].insts.iter().any(|it| it.op.access().is_some());
    // What stands before the test runs once more than what stands after it.
    let last_run = match (before.iter().any(has_access), after.iter().any(has_access)) {
        (true, false) => 1,
        (false, true) => 0,
        _ => return None,
    };
    let bytes = i32::try_from(test.count()?).ok()? - 1 + last_run;
    (bytes > 0 && bytes % LANES == 0).then_some(bytes / LANES - last_run)
}

/// The direction of a loop and its values of [`Kind::Lanes`], if all its work can be done on longs.
fn classify(func: &Func, whole: &Loop, counters: &[Counter]) -> Option<(i32, EntitySet<Value>)> {
    let mut kinds: FxHashMap<Operand, Kind> = FxHashMap::default();
    for counter in counters {
        kinds.insert(counter.value.into(), Kind::Stepping(counter.step.constant()?));
    }
    let (mut direction, mut lanes) = (None, EntitySet::new());
    for inst in insts(func, whole) {
        let args: Vec<Kind> =
            inst.args.iter().map(|arg| kinds.get(arg).copied().unwrap_or(STEADY)).collect();
        if let Some(access) = inst.op.access() {
            let Kind::Stepping(step @ (1 | -1)) = args[0] else { return None };
            if !is_plain_byte(access) || *direction.get_or_insert(step) != step {
                return None;
            }
        }
        let kind = match (&inst.op, &args[..]) {
            (Op::Store(_), [_, Kind::Lanes | STEADY]) => continue,
            (Op::Load(_), _) => Kind::Lanes,
            (Op::Unary(_) | Op::Binary(_), [STEADY] | [STEADY, STEADY]) => STEADY,
            (Op::Binary(Add), &[Kind::Stepping(a), Kind::Stepping(b)]) => {
                Kind::Stepping(a.wrapping_add(b))
            }
            (Op::Unary(UnaryOp::Not), [Kind::Lanes])
            | (Op::Binary(And | Or | Xor), [Kind::Lanes | STEADY, Kind::Lanes | STEADY]) => {
                Kind::Lanes
            }
            _ => return None,
        };
        kinds.insert(inst.results[0].into(), kind);
        lanes.extend((kind == Kind::Lanes).then_some(inst.results[0]));
    }
    Some((direction?, lanes))
}

fn widen(func: &mut Func, candidate: &Candidate) {
    let Candidate { whole, direction, lanes, .. } = candidate;
    let is_lanes = |operand: Operand| operand.value().is_some_and(|value| lanes.contains(value));
    func.bounds.retain(|&(value, _)| !lanes.contains(value));
    for &block in &whole.blocks {
        for mut inst in std::mem::take(&mut func.blocks[block].insts) {
            let mut end = End { func, block, span: inst.span };
            let first_byte_arg = match &mut inst.op {
                Op::Load(access) | Op::Store(access) => {
                    access.scalar = Scalar { width: Width::Long, signed: true };
                    if *direction < 0 {
                        inst.args[0] = end.add(Add, inst.args[0], 1 - LANES);
                    }
                    1
                }
                _ if lanes.contains(inst.results[0]) => 0,
                _ => inst.args.len(),
            };
            for arg in inst.args[first_byte_arg..].iter_mut().filter(|arg| !is_lanes(**arg)) {
                *arg = end.in_every_lane(*arg);
            }
            func.blocks[block].insts.push(inst);
        }
    }
    count_longs(func, candidate);
}

/// Makes each counter take four steps at once, and lets a new one end the loop.
fn count_longs(func: &mut Func, Candidate { whole, test, turns, counters, .. }: &Candidate) {
    let turn = func.new_value();
    let ((entry, entry_edge), (latch, back_edge)) = (whole.entries[0], whole.back_edges[0]);
    let mut end = End { span: func.blocks[latch].exit.span, func, block: latch };
    let mut passed = Vec::new();
    for counter in counters {
        let step = counter.step.constant().expect("the steps are numbers");
        passed.push(end.add(Add, counter.value.into(), step.wrapping_mul(LANES)));
    }
    passed.push(end.add(Add, turn.into(), 1));
    func.blocks[whole.header].params.push(turn);
    func.blocks[entry].exit.edges[entry_edge].args.push(0.into());
    func.blocks[latch].exit.edges[back_edge].args = passed;

    let exit = &mut func.blocks[test.block].exit;
    let kind = ExitKind::Branch(if test.stays == 0 { Lt } else { Ge });
    *exit = Exit::new(
        kind,
        &[turn.into(), (*turns).into()],
        std::mem::take(&mut exit.edges),
        exit.span,
    );
}

/// The end of a block, where instructions are added.
struct End<'a> {
    func: &'a mut Func,
    block: BlockId,
    span: Span,
}

impl End<'_> {
    fn add(&mut self, op: BinaryOp, a: Operand, b: impl Into<Operand>) -> Operand {
        self.func.append(self.block, Op::Binary(op), &[a, b.into()], self.span)
    }

    /// Four copies of the low byte of `value`.
    fn in_every_lane(&mut self, value: Operand) -> Operand {
        let byte = self.add(And, value, 0xFF);
        [8, 16].into_iter().fold(byte, |low, bits| {
            let high = self.add(Shl, low, bits);
            self.add(Or, low, high)
        })
    }
}
