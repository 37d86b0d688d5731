//! Checks the invariants of the flow form:
//!
//! - an instruction has the arguments and results of its operation, and a call those of its callee;
//! - no operation is one that [`Op`] rules out, and no variable is left;
//! - an exit has the arguments and edges of its kind, a branch compares, and a switch's cases ascend;
//! - an edge has one argument for each parameter, and none leads to the entry block;
//! - a function that can run has a body, and one that a task starts in says so;
//! - each value is defined once, and its definition dominates its uses.

use cranelift_entity::SecondaryMap;
use retrocc_ir::{BinaryOp, Builtin, UnaryOp};
use retrocc_source::Span;

use crate::analysis::Cfg;
use crate::{BlockId, Exit, ExitKind, Func, FuncId, Inst, Op, Operand, Unit, Value};

/// A broken invariant.
pub(crate) struct Problem {
    pub message: String,
    pub span: Span,
}

/// Says what is wrong with the first function that breaks an invariant.
pub fn verify(unit: &Unit) -> Result<(), String> {
    for (id, func) in unit.live_funcs() {
        verify_func(unit, func).map_err(|it| format!("{}, in {id}:\n{func}", it.message))?;
    }
    Ok(())
}

pub(crate) fn verify_func(unit: &Unit, func: &Func) -> Result<(), Problem> {
    for block in func.blocks.values() {
        for inst in &block.insts {
            check_inst(unit, inst)
                .map_err(|why| Problem { message: format!("`{inst}` {why}"), span: inst.span })?;
        }
        let exit = &block.exit;
        check_exit(unit, func, exit)
            .map_err(|why| Problem { message: format!("`{exit}` {why}"), span: exit.span })?;
    }
    check_definitions(func)
}

fn check_count(what: &str, found: usize, wanted: usize) -> Result<(), String> {
    let plural = if wanted == 1 { "" } else { "s" };
    if found == wanted { Ok(()) } else { Err(format!("must have {wanted} {what}{plural}")) }
}

fn body(unit: &Unit, id: FuncId) -> Result<&Func, String> {
    let func = unit.funcs.get(id).filter(|func| !func.blocks.is_empty());
    func.ok_or_else(|| format!("names {id}, which has no body"))
}

fn check_operand(unit: &Unit, operand: Operand) -> Result<(), String> {
    match operand {
        Operand::Entry(id) | Operand::StackBytes(id) if body(unit, id)?.task.is_none() => {
            Err(format!("names {id}, in which no task starts"))
        }
        _ => Ok(()),
    }
}

fn check_inst(unit: &Unit, inst: &Inst) -> Result<(), String> {
    use UnaryOp::{Address, Decode, LogicalNot, ZeroExtend8, ZeroExtend16};
    let (args, results) = match inst.op {
        _ if inst.op.mark().is_some() => (1, 0),
        Op::Unary(Address | LogicalNot | Decode | ZeroExtend8 | ZeroExtend16)
        | Op::Binary(BinaryOp::LogicalAnd | BinaryOp::LogicalOr)
        | Op::Builtin(Builtin::Fault)
        | Op::Get(_)
        | Op::Set(_) => return Err("has an operation that the lowering removes".to_owned()),
        Op::Call(callee) => {
            let callee = body(unit, callee)?;
            (callee.params().len(), callee.results)
        }
        _ => {
            let row = inst.op.row();
            (row.args, row.results)
        }
    };
    check_count("argument", inst.args.len(), args)?;
    check_count("result", inst.results.len(), results)?;
    for &callee in inst.op.callees() {
        body(unit, callee)?;
    }
    inst.args.iter().try_for_each(|&arg| check_operand(unit, arg))
}

fn check_exit(unit: &Unit, func: &Func, exit: &Exit) -> Result<(), String> {
    let (args, edges) = match &exit.kind {
        ExitKind::Jump => (0, 1),
        ExitKind::Branch(op) if op.is_comparison() => (2, 2),
        ExitKind::Branch(_) => return Err("must compare".to_owned()),
        ExitKind::Switch(cases) if cases.is_sorted_by(|a, b| a < b) => (1, cases.len() + 1),
        ExitKind::Switch(_) => return Err("must have ascending cases".to_owned()),
        ExitKind::Return => (func.results, 0),
        ExitKind::TailCall(callee) => {
            let callee = body(unit, *callee)?;
            if callee.params().len() + callee.results > 0 {
                return Err("must name a function without parameters or results".to_owned());
            }
            (0, 0)
        }
        ExitKind::Stop => (0, 0),
    };
    check_count("argument", exit.args.len(), args)?;
    check_count("edge", exit.edges.len(), edges)?;
    for edge in &exit.edges {
        match func.blocks.get(edge.to) {
            None => return Err(format!("leads to {}, which is no block", edge.to)),
            Some(_) if edge.to == Func::ENTRY => return Err("leads to the entry block".to_owned()),
            Some(next) => check_count("argument", edge.args.len(), next.params.len())
                .map_err(|why| format!("{why} for {}", edge.to))?,
        }
    }
    exit.operands().try_for_each(|operand| check_operand(unit, operand))
}

fn check_definitions(func: &Func) -> Result<(), Problem> {
    let cfg = Cfg::new(func);
    let mut homes: SecondaryMap<Value, Option<BlockId>> = func.value_table();
    for &id in cfg.order() {
        let mut step = |uses: &[Operand], definitions: &[Value], span: Span| {
            for value in uses.iter().filter_map(|operand| operand.value()) {
                if !homes[value].is_some_and(|home| cfg.dominates(home, id)) {
                    let message = format!("{value} is not defined on every way to its use in {id}");
                    return Err(Problem { message, span });
                }
            }
            for &value in definitions {
                if homes[value].replace(id).is_some() {
                    return Err(Problem { message: format!("{value} is defined twice"), span });
                }
            }
            Ok(())
        };
        let block = &func.blocks[id];
        step(&[], &block.params, func.span)?;
        for inst in &block.insts {
            step(&inst.args, &inst.results, inst.span)?;
        }
        step(&block.exit.args, &[], block.exit.span)?;
        for edge in &block.exit.edges {
            step(&edge.args, &[], block.exit.span)?;
        }
    }
    Ok(())
}
