//! Gives the addresses and products that follow a loop's counter a counter of their own. A counter
//! that is then only tested gives way to one that counts down to 0, or to a test of the new one.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{
    Cfg, Counter, Definitions, FuncRanges, Loop, LoopTest, Loops, Range, Ranges,
};
use retrocc_flow::{BlockId, ExitKind, Func, Inst, Op, Operand, Unit, Value};
use retrocc_ir::BinaryOp::{self, *};
use rustc_hash::FxHashMap;

use crate::invariants::add_preheaders;
use crate::{Tuning, dead_code, improve_each};

pub fn run(unit: &mut Unit, tuning: &Tuning) {
    unit.funcs
        .values_mut()
        .filter(|func| !func.blocks.is_empty() && tuning.improves(func))
        .for_each(add_preheaders);
    let ranges = Ranges::new(unit, tuning.address_end);
    improve_each(unit, tuning, |id, func, _| {
        let cfg = Cfg::new(func);
        let loops = Loops::new(&cfg);
        let mut pass = Pass {
            definitions: Definitions::new(func),
            func,
            cfg: &cfg,
            loops: &loops,
            ranges: ranges.of(id),
            tuning,
        };
        let followers: Vec<Vec<Follower>> =
            loops.list.iter().map(|each| pass.add_counters(each)).collect();
        dead_code::run(pass.func);
        pass.definitions = Definitions::new(pass.func);
        loops
            .list
            .iter()
            .zip(followers)
            .for_each(|(each, followers)| pass.replace_test(each, &followers));
        !loops.list.is_empty()
    });
}

/// A value that is `scale` times a counter, plus what is the same in every pass.
#[derive(Clone)]
struct Linear {
    counter: Counter,
    scale: i32,
    /// How it is made from the counter: each operator with its other operand.
    steps: Vec<(BinaryOp, Operand)>,
}

/// A new counter, and what it stands for.
struct Follower {
    value: Value,
    next: Operand,
    linear: Linear,
}

struct Pass<'a> {
    func: &'a mut Func,
    cfg: &'a Cfg,
    loops: &'a Loops,
    definitions: Definitions,
    ranges: &'a FuncRanges,
    tuning: &'a Tuning,
}

impl Pass<'_> {
    fn append(&mut self, block: BlockId, op: BinaryOp, a: Operand, b: Operand) -> Operand {
        Operand::fold(op, a, b).unwrap_or_else(|| {
            self.func.append(block, Op::Binary(op), &[a, b], self.func.blocks[block].exit.span)
        })
    }

    /// What `linear` is when its counter is `at`, computed before the loop.
    fn evaluate(&mut self, each: &Loop, linear: &Linear, at: Operand) -> Operand {
        linear
            .steps
            .iter()
            .fold(at, |value, &(op, other)| self.append(each.entries[0].0, op, value, other))
    }

    fn range(&self, linear: &Linear, at: Range) -> Range {
        linear
            .steps
            .iter()
            .fold(at, |range, &(op, other)| Range::binary(op, range, self.ranges.of(other)))
    }

    /// Adds a parameter to the header, and gives it and its next value.
    fn new_counter(
        &mut self,
        each: &Loop,
        start: Operand,
        step: Operand,
        stepped_in: BlockId,
    ) -> (Value, Operand) {
        let value = self.func.new_value();
        let next = self.append(stepped_in, Add, value.into(), step);
        self.func.blocks[each.header].params.push(value);
        for ((from, edge), passed) in [(each.entries[0], start), (each.back_edges[0], next)] {
            self.func.blocks[from].exit.edges[edge].args.push(passed);
        }
        (value, next)
    }

    fn add_counters(&mut self, each: &Loop) -> Vec<Follower> {
        let mut followers: Vec<Follower> = Vec::new();
        let limit = if each.is_innermost {
            self.tuning.register_room / 8
        } else {
            self.tuning.register_room / 16
        };
        for (block, index, linear) in self.worth_a_counter(each).into_iter().take(limit as usize) {
            let counter = linear.counter;
            let start = self.evaluate(each, &linear, counter.start);
            let step = self.append(each.entries[0].0, Mul, counter.step, linear.scale.into());
            let (value, next) = self.new_counter(each, start, step, each.back_edges[0].0);
            let bounds = self.range(&linear, self.ranges.of(counter.value.into()));
            self.func.bounds.push((value, bounds));
            self.func.blocks[block].insts[index].rewrite(Op::Copy, &[value.into()]);
            followers.push(Follower { value, next, linear });
        }
        followers
    }

    /// The linear values that something other than a further linear value uses, and that cost more
    /// than an addition.
    fn worth_a_counter(&self, each: &Loop) -> Vec<(BlockId, usize, Linear)> {
        let counters = self.loops.counters(self.func, &self.definitions, each);
        let mut linears: FxHashMap<Value, Linear> = counters
            .iter()
            .map(|&counter| (counter.value, Linear { counter, scale: 1, steps: Vec::new() }))
            .collect();
        let mut linear_uses: SecondaryMap<Value, usize> = SecondaryMap::new();
        let mut found: Vec<(BlockId, usize, Value)> = Vec::new();
        let is_own = |block: BlockId| {
            self.loops.around(block).next() == self.loops.around(each.header).next()
        };
        for &block in each.blocks.iter().filter(|&&block| is_own(block)) {
            for (index, inst) in self.func.blocks[block].insts.iter().enumerate() {
                let Some((source, linear)) = self.linear(each, inst, &linears) else { continue };
                let is_worth_it =
                    self.pays(&linear, self.cfg.dominates(block, each.back_edges[0].0));
                // A small offset is cheaper than a counter of its own.
                let is_offset = matches!(linear.steps[..], [_, .., (Add, Operand::Const(_))])
                    && self.definitions.use_count(source) > 1;
                if is_worth_it && !is_offset {
                    linear_uses[source] += 1;
                    found.push((block, index, inst.results[0]));
                } else if !is_offset && linear.scale != 1 {
                    linear_uses[source] += 1;
                }
                linears.insert(inst.results[0], linear);
            }
        }
        let is_last = |value: Value| self.definitions.use_count(value) > linear_uses[value];
        found
            .into_iter()
            .filter(|place| is_last(place.2))
            .map(|(block, index, value)| (block, index, linears[&value].clone()))
            .collect()
    }

    fn linear(
        &self,
        each: &Loop,
        inst: &Inst,
        linears: &FxHashMap<Value, Linear>,
    ) -> Option<(Value, Linear)> {
        let Op::Binary(op) = inst.op else { return None };
        let is_invariant =
            |operand: Operand| self.loops.is_invariant(each, &self.definitions, operand);
        let (source, other) = match inst.args[..] {
            [a, b] if is_invariant(b) => (a.value()?, b),
            [a, b] if op == Add && is_invariant(a) => (b.value()?, a),
            _ => return None,
        };
        let mut linear = linears
            .get(&source)
            .filter(|linear| linear.steps.len() < 8 && linear.counter.next != inst.results[0])?
            .clone();
        match op {
            Add | Sub => {}
            Mul | Shl => linear.scale = op.apply(linear.scale, other.constant()?),
            _ => return None,
        }
        linear.steps.push((op, other));
        Some((source, linear))
    }

    fn pays(&self, linear: &Linear, runs_always: bool) -> bool {
        let multiplies = linear.steps.iter().any(|step| step.0 == Mul);
        let is_address = linear.steps.iter().any(|step| step.1.data().is_some());
        let is_step_simple = linear.scale == 1 || linear.counter.step.constant().is_some();
        let costs_more = linear.steps.len() > 1 && linear.scale != 1 || is_address;
        is_step_simple && runs_always && (multiplies || costs_more)
    }

    fn replace_test(&mut self, each: &Loop, followers: &[Follower]) {
        let tests = self.loops.tests(self.func, self.cfg, &self.definitions, each);
        let is_only_tested = |test: &&LoopTest| {
            let uses = self.definitions.use_count(test.counter.value)
                + self.definitions.use_count(test.counter.next);
            uses == 3 && test.tests_next && test.block == each.back_edges[0].0
        };
        let Some(test) = tests.iter().find(is_only_tested) else { return };
        let is_alive = |follower: &&Follower| self.definitions.use_count(follower.value) > 0;
        let follower = followers
            .iter()
            .filter(is_alive)
            .find(|follower| follower.linear.counter.value == test.counter.value);
        let is_short = test.count().is_some_and(|count| count < 256);
        let by_follower = |pass: &mut Self| pass.test_follower(each, test, follower?);
        let condition = match self.tuning.is_narrow() && !is_short {
            true => by_follower(self).or_else(|| self.count_down(each, test)),
            false => self.count_down(each, test).or_else(|| by_follower(self)),
        };
        if let Some((op, a, b)) = condition {
            let exit = &mut self.func.blocks[test.block].exit;
            exit.kind =
                ExitKind::Branch(if test.stays == 0 { op } else { op.negated().unwrap_or(op) });
            exit.args = [a, b].into();
        }
    }

    fn test_follower(
        &mut self,
        each: &Loop,
        test: &LoopTest,
        follower: &Follower,
    ) -> Option<(BinaryOp, Operand, Operand)> {
        let compared = self.ranges.of(test.counter.next.into()).join(self.ranges.of(test.limit));
        let bounds = self.range(&follower.linear, compared);
        let keeps_order = follower.linear.scale > 0
            && bounds.bits() < 31
            && compared.bits() < 31
            && !test.op.is_unsigned_comparison();
        let fits = !self.tuning.is_narrow() || bounds.bits() <= 16;
        (keeps_order && fits).then(|| {
            self.func.bounds.extend(follower.next.value().map(|next| (next, bounds)));
            let op = if test.count().is_some() && test.counter.step == 1.into() && test.op == Lt {
                Ne
            } else {
                test.op
            };
            (op, follower.next, self.evaluate(each, &follower.linear, test.limit))
        })
    }

    fn count_down(&mut self, each: &Loop, test: &LoopTest) -> Option<(BinaryOp, Operand, Operand)> {
        let (start, limit, preheader) = (test.counter.start, test.limit, each.entries[0].0);
        let (count, most) = match (test.count(), test.counter.step.constant()?, test.op) {
            (_, -1, Ne) if limit == 0.into() => return None,
            (Some(count), ..) => {
                (Operand::Const(i32::try_from(count).ok()?), Range::exactly(count as i32))
            }
            (None, step @ 1, Lt | Le) | (None, step @ -1, Gt | Ge)
                if self.holds_at_start(each, test) =>
            {
                let (from, to) = if step == 1 { (start, limit) } else { (limit, start) };
                let extra = i32::from(matches!(test.op, Le | Ge));
                let most = Range::binary(
                    Sub,
                    self.ranges.at(to, preheader),
                    self.ranges.at(from, preheader),
                );
                // With the last value of all as its limit, an inclusive loop never ends.
                let last = self.ranges.at(limit, preheader);
                if extra == 1
                    && (if step == 1 { last.high == i32::MAX } else { last.low == i32::MIN })
                {
                    return None;
                }
                let distance = self.append(preheader, Sub, to, from);
                (
                    self.append(preheader, Add, distance, extra.into()),
                    Range::binary(Add, most, Range::exactly(extra)),
                )
            }
            _ => return None,
        };
        let (value, next) = self.new_counter(each, count, Operand::Const(-1), test.block);
        if most.bits() < 32 {
            self.func.bounds.push((value, Range::between(1, most.high.max(1).into())));
        }
        Some((Ne, next, Operand::Const(0)))
    }

    /// Whether the counter's first value passes the test too.
    fn holds_at_start(&self, each: &Loop, test: &LoopTest) -> bool {
        let (start, limit, preheader) = (test.counter.start, test.limit, each.entries[0].0);
        let by_ranges = Range::binary(
            test.op,
            self.ranges.at(start, preheader),
            self.ranges.at(limit, preheader),
        );
        let guards =
            std::iter::successors(Some(preheader), |&block| self.cfg.dominator(block)).take(8);
        let mut conditions = guards.filter_map(|block| match self.cfg.predecessors(block) {
            &[(from, edge)] => self.func.blocks[from].exit.condition(edge),
            _ => None,
        });
        by_ranges.constant() == Some(-1)
            || conditions.any(|(op, a, b)| {
                (op, a, b) == (test.op, start, limit)
                    || (op.swapped(), b, a) == (Some(test.op), start, limit)
            })
    }
}
