//! Replaces a counter that a loop only tests: by one that counts down to 0, or by a test of a
//! counter that [`induction`](crate::induction) has added. A counter that stays is tested after
//! its step.

use retrocc_flow::analysis::{Loop, LoopTest, Range};
use retrocc_flow::{ExitKind, Operand};
use retrocc_ir::BinaryOp::{self, *};

use crate::induction::{Follower, Pass};
use crate::linear::append;

/// The loop goes on while this holds.
type Condition = (BinaryOp, Operand, Operand);

pub fn replace(pass: &mut Pass<'_>, each: &Loop, followers: &[Follower]) {
    let tests = pass.loops.tests(pass.func, pass.cfg, &pass.definitions, each);
    let Some(test) = tests.iter().find(|test| test.block == each.back_edges[0].0) else { return };
    let condition =
        without_counter(pass, each, test, followers).or_else(|| after_step(pass, each, test));
    if let Some((op, a, b)) = condition {
        let exit = &mut pass.func.blocks[test.block].exit;
        exit.kind = ExitKind::Branch(if test.stays == 0 { op } else { op.negated().unwrap_or(op) });
        exit.args = [a, b].into();
    }
}

fn without_counter(
    pass: &mut Pass<'_>,
    each: &Loop,
    test: &LoopTest,
    followers: &[Follower],
) -> Option<Condition> {
    let uses = [test.counter.value, test.counter.next].map(|it| pass.definitions.use_count(it));
    // It must have no uses but the step, the test and the edge back.
    if uses[0] + uses[1] != 3 {
        return None;
    }
    let follower = followers.iter().find(|follower| {
        pass.definitions.use_count(follower.value) > 0
            && follower.linear.counter.is_some_and(|counter| counter.value == test.counter.value)
    });
    // A small chip counts one byte quickly, but compares two as quickly as it counts them.
    let is_short = most_passes(pass, each, test).is_some_and(|most| most < 256);
    let by_follower = |pass: &mut Pass<'_>| test_follower(pass, each, test, follower?);
    match pass.tuning.is_narrow() && !is_short {
        true => by_follower(pass).or_else(|| count_down(pass, each, test)),
        false => count_down(pass, each, test).or_else(|| by_follower(pass)),
    }
}

/// Turns `i++ < n` into `++i < n + 1`, which does not keep the old value alive.
fn after_step(pass: &mut Pass<'_>, each: &Loop, test: &LoopTest) -> Option<Condition> {
    let step = Range::exactly(test.counter.step.constant()?);
    let compared = pass.ranges.of(test.counter.value.into()).join(pass.ranges.of(test.limit));
    let moved = Range::without_wrapping(Add, compared, step)?;
    let registers = |range: Range| range.bits().div_ceil(8 * pass.tuning.register_bytes);
    let keeps_order = !test.op.is_unsigned_comparison();
    (!test.tests_next && keeps_order && registers(moved) <= registers(compared)).then(|| {
        let limit = append(pass.func, each.entries[0].0, Add, test.limit, test.counter.step);
        (test.op, test.counter.next.into(), limit)
    })
}

fn test_follower(
    pass: &mut Pass<'_>,
    each: &Loop,
    test: &LoopTest,
    follower: &Follower,
) -> Option<Condition> {
    let formula = &follower.linear.formula;
    let compared = pass.ranges.of(test.counter.next.into()).join(pass.ranges.of(test.limit));
    let bounds = formula.range(pass.ranges, compared);
    let keeps_order = follower.linear.scale() > 0
        && bounds.bits() < 31
        && compared.bits() < 31
        && !test.op.is_unsigned_comparison();
    let fits = !pass.tuning.is_narrow() || bounds.bits() <= 16;
    (test.tests_next && keeps_order && fits).then(|| {
        pass.func.bounds.extend(follower.next.value().map(|next| (next, bounds)));
        let hits_limit = test.count().is_some() && test.counter.step == 1.into() && test.op == Lt;
        let limit = formula.evaluate(pass.func, each.entries[0].0, test.limit);
        (if hits_limit { Ne } else { test.op }, follower.next, limit)
    })
}

fn count_down(pass: &mut Pass<'_>, each: &Loop, test: &LoopTest) -> Option<Condition> {
    let step = test.counter.step.constant()?;
    if test.tests_next && (step, test.op, test.limit) == (-1, Ne, 0.into()) {
        return None;
    }
    let count = match test.count() {
        Some(count) => Operand::Const(i32::try_from(count).ok()?),
        None => {
            let (preheader, Distance { from, to, extra }) =
                (each.entries[0].0, distance(pass, each, test)?);
            let between = append(pass.func, preheader, Sub, to, from);
            append(pass.func, preheader, Add, between, extra.into())
        }
    };
    let most = most_passes(pass, each, test);
    let (value, next) = pass.new_counter(each, count, Operand::Const(-1));
    pass.func.bounds.extend(most.map(|most| (value, Range::between(1, most.into()))));
    Some((Ne, next, Operand::Const(0)))
}

/// A loop makes `to - from + extra` passes, where 0 stands for 2^32.
struct Distance {
    from: Operand,
    to: Operand,
    extra: i32,
}

fn distance(pass: &Pass<'_>, each: &Loop, test: &LoopTest) -> Option<Distance> {
    let step = test.counter.step.constant()?;
    let limit = pass.ranges.at(test.limit, each.entries[0].0);
    // With the last value of all as its limit, an inclusive loop never ends.
    let is_inclusive = match (step, test.op) {
        (1 | -1, Ne) | (1, Lt) | (-1, Gt) => false,
        (1, Le) if limit.high < i32::MAX => true,
        (-1, Ge) if limit.low > i32::MIN => true,
        _ => return None,
    };
    if test.op != Ne && !holds_before(pass, each, test, step) {
        return None;
    }
    let (start, extra) =
        (test.counter.start, i32::from(is_inclusive) + i32::from(!test.tests_next));
    let (from, to) = if step == 1 { (start, test.limit) } else { (test.limit, start) };
    Some(Distance { from, to, extra })
}

/// A bound on the passes of a loop, if one is known.
fn most_passes(pass: &Pass<'_>, each: &Loop, test: &LoopTest) -> Option<i32> {
    if let Some(count) = test.count() {
        return i32::try_from(count).ok();
    }
    let Distance { from, to, extra } = distance(pass, each, test)?;
    let [from, to] = [from, to].map(|end| pass.ranges.at(end, each.entries[0].0));
    let between = Range::without_wrapping(Sub, to, from)?;
    let count = Range::without_wrapping(Add, between, Range::exactly(extra))?;
    // A test for equality that starts past its limit goes all the way round.
    let is_bounded = test.op != Ne || count.low > 0;
    is_bounded.then_some(count.high.max(1))
}

/// Whether the value one step before the first that is tested would have passed the test.
fn holds_before(pass: &Pass<'_>, each: &Loop, test: &LoopTest, step: i32) -> bool {
    let (start, limit, preheader) = (test.counter.start, test.limit, each.entries[0].0);
    let back = Range::exactly(if test.tests_next { 0 } else { step });
    let range = Range::binary(Sub, pass.ranges.at(start, preheader), back);
    if Range::binary(test.op, range, pass.ranges.at(limit, preheader)).constant() == Some(-1) {
        return true;
    }
    let before = match pass.definitions.binary(pass.func, start) {
        _ if test.tests_next => start,
        Some((Add, before, added)) if added == step.into() => before,
        _ => return false,
    };
    let guards = std::iter::successors(Some(preheader), |&block| pass.cfg.dominator(block)).take(8);
    let mut conditions = guards.filter_map(|block| match pass.cfg.predecessors(block) {
        &[(from, edge)] => pass.func.blocks[from].exit.condition(edge),
        _ => None,
    });
    conditions.any(|(op, a, b)| {
        (op, a, b) == (test.op, before, limit)
            || (op.swapped(), b, a) == (Some(test.op), before, limit)
    })
}
