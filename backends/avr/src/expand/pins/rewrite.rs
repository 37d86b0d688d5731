//! Puts the work in the place of each operation, writes the helpers, and sees to the pins where a
//! task starts and ends.

use std::collections::BTreeMap;

use retrocc_flow::analysis::CallGraph;
use retrocc_flow::{Block, Exit, ExitKind, Func, FuncId, Inst, Op, Operand, Unit};
use retrocc_ir::{BinaryOp, Register};
use retrocc_source::Span;

use super::code::Code;
use super::layout::Layout;
use super::plan::{Action, Helper, Job, Plan};
use super::state::State;
use super::uses::{Pins, Source};
use super::work::{Work, condition, mask_and_bits};
use super::{Site, is_about_pins};
use crate::expand::REGISTER;
use crate::expand::intrinsics::Intrinsic;

pub fn run(
    unit: &mut Unit,
    graph: &CallGraph,
    layout: &Layout<'_>,
    plan: &Plan,
    states: &BTreeMap<Site, State>,
    routines: BTreeMap<String, FuncId>,
) {
    let Unit { funcs, data, entry, .. } = unit;
    let mut work = Work { layout, plan, data, routines, made: BTreeMap::new() };
    let mut helpers: BTreeMap<Helper, FuncId> = BTreeMap::new();
    for (&helper, job) in &plan.helpers {
        helpers.insert(helper, funcs.push(write_helper(&mut work, helper, *job)));
    }
    for id in graph.bottom_up() {
        let func = &mut funcs[id];
        let start = plan.owners.tasks.iter().find(|&&(start, _)| start == id);
        for block in func.blocks.keys() {
            let old = std::mem::take(&mut func.blocks[block].insts);
            let exit = func.blocks[block].exit.clone();
            let mut code = Code { span: func.span, func, block };
            if let (Func::ENTRY, Some(&(_, pins))) = (block, start) {
                start_task(&mut work, &mut code, pins, id != *entry);
            }
            for (index, inst) in old.into_iter().enumerate() {
                let site = (id, block, index);
                code.span = inst.span;
                if !is_about_pins(&inst) {
                    code.func.blocks[code.block].insts.push(inst);
                } else if let Some((job, helper)) = plan.sites.get(&site) {
                    let helper = helper.map(|helper| (helper, helpers[&helper]));
                    replace(&mut work, &mut code, &inst, job, helper);
                } else if Intrinsic::of(&inst) == Some(Intrinsic::ReleasePins) {
                    release_task(&work, &mut code, inst.args[1]);
                } else {
                    release_all(&work, &mut code, states.get(&site).copied().unwrap_or(State::ANY));
                }
            }
            code.func.blocks[code.block].exit = exit;
        }
    }
}

fn replace(
    work: &mut Work<'_>,
    code: &mut Code<'_>,
    inst: &Inst,
    job: &Job,
    helper: Option<(Helper, FuncId)>,
) {
    let (op, args) = match helper {
        None => (Op::Copy, vec![work.carry_out(code, job)]),
        Some((helper, func)) => {
            let (pins, levels) = match (job.what.pins, job.what.change) {
                (Pins::One(pin), None) => (pin, Operand::Const(0)),
                (Pins::One(pin), Some(change)) => {
                    let is_high = condition(code, change);
                    (pin, code.binary(BinaryOp::Ne, is_high, 0))
                }
                _ => mask_and_bits(code, job),
            };
            let has_levels = helper.action == Action::Write;
            (Op::Call(func), if has_levels { vec![pins, levels] } else { vec![pins] })
        }
    };
    if op != Op::Copy || !inst.results.is_empty() {
        code.func.blocks[code.block].insts.push(Inst::new(op, &args, &inst.results, inst.span));
    }
}

fn write_helper(work: &mut Work<'_>, helper: Helper, mut job: Job) -> Func {
    let verb = match helper.action {
        Action::Read => "read",
        Action::Write => "write",
        Action::Toggle => "toggle",
    };
    let subject = match (helper.register, helper.action) {
        (Register::Ina, Action::Write) => "pull_up",
        (register, _) => register.name(),
    };
    let name = format!("{verb}_{subject}_{}", if helper.is_for_one { "pin" } else { "pins" });
    let results = usize::from(helper.action == Action::Read);
    let mut func =
        Func { is_library: true, results, rank: u32::MAX, ..Func::new(name, Span::NONE) };
    let block = func.blocks.push(Block::default());
    let mut new_param = || {
        let param = func.new_value();
        func.blocks[block].params.push(param);
        Operand::from(param)
    };
    let pins = new_param();
    job.what.pins = if helper.is_for_one {
        Pins::One(pins)
    } else {
        Pins::Mask { mask: pins, is_inverted: false }
    };
    if let (Some(change), Action::Write) = (&mut job.what.change, helper.action) {
        let value = new_param();
        let test = Source::Test { value, mask: -1, is_inverted: false };
        change.source = if helper.is_for_one { test } else { Source::Bits(value) };
    }
    let mut code = Code { func: &mut func, block, span: Span::NONE };
    let value = work.carry_out(&mut code, &job);
    let exit = Exit::new(ExitKind::Return, &[value][..results], Vec::new(), Span::NONE);
    code.func.blocks[code.block].exit = exit;
    func
}

/// Claims the pins that only this task uses. One that `may_restart` forgets its last run.
fn start_task(work: &mut Work<'_>, code: &mut Code<'_>, pins: u32, may_restart: bool) {
    let (layout, plan) = (work.layout, work.plan);
    for port in layout.ports_of(pins) {
        let index = Operand::Const(port as i32);
        let bits = |set: u32| Operand::Const(layout.bits_of(port, set & pins).into());
        work.call(code, "claim", &[index, bits(pins)]);
        let shadows = [("hidden_levels", plan.shadows.levels), ("pull_ups", plan.shadows.pull_ups)];
        for (name, kept) in shadows.into_iter().filter(|_| may_restart) {
            let shadow = work.shadow(code, name, index, 0xFF);
            code.change(shadow.access, shadow.address, bits(kept), 0.into());
        }
    }
    for register in [Register::Outa, Register::Dira].into_iter().filter(|_| may_restart) {
        if let Some((access, address, _)) = work.absent(code, register) {
            code.act(Op::Store(access), &[address, 0.into()]);
        }
    }
}

fn release_task(work: &Work<'_>, code: &mut Code<'_>, task: Operand) {
    let owners = &work.plan.owners;
    let pins = owners.tasks.iter().fold(owners.shared, |all, &(_, own)| all | own);
    for index in work.layout.ports_of(pins) {
        let port = work.layout.part.ports[index];
        let [direction, output] = [port.direction, port.output].map(|it| i32::from(it).into());
        work.call(code, "release", &[task, (index as i32).into(), direction, output]);
    }
}

fn release_all(work: &Work<'_>, code: &mut Code<'_>, state: State) {
    let (mut outputs, mut high) = (state.directions.high, state.levels.high);
    // The state says nothing of the other tasks' pins.
    if !work.plan.owners.tasks.is_empty() {
        outputs |= work.plan.ever_set(Register::Dira);
        high |= work.plan.ever_set(Register::Outa);
    }
    for index in work.layout.ports_of(outputs) {
        let port = work.layout.part.ports[index];
        for (address, pins) in [(port.direction, outputs), (port.output, outputs & high)] {
            let mask = Operand::Const(work.layout.bits_of(index, pins).into());
            code.change(REGISTER, i32::from(address).into(), mask, 0.into());
        }
    }
}
