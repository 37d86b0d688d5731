//! Propagates constants and copies, applies the [algebra](crate::algebra), and numbers values: an
//! instruction gives way to an equal one that dominates it. Then it tidies up, until nothing changes.

use cranelift_entity::SecondaryMap;
use retrocc_flow::analysis::{Cfg, Definitions};
use retrocc_flow::{BlockId, DataKind, ExitKind, Func, Inst, Op, Operand, Value};
use retrocc_ir::{BinaryOp, UnaryOp};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use crate::replacements::Replacements;
use crate::{AllData, Tuning, control_flow, dead_code};

const ROUND_LIMIT: usize = 6;

pub fn run(func: &mut Func, data: &AllData, tuning: &Tuning) {
    control_flow::run(func);
    for _ in 0..ROUND_LIMIT {
        let cfg = Cfg::new(func);
        let mut simplifier = Simplifier {
            definitions: Definitions::new(func),
            first_new_value: func.values.next_key(),
            expressions: func.value_table(),
            func,
            data,
            tuning,
            available: FxHashMap::default(),
            in_scope: Vec::new(),
            replacements: Replacements::default(),
            insts: Vec::new(),
            span: Span::NONE,
            unused_result: None,
        };
        simplifier.visit(&cfg, Func::ENTRY);
        let removed = dead_code::run(func);
        if !control_flow::run(func) && !removed {
            break;
        }
    }
}

/// A pure operation on operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    Unary(UnaryOp, Operand),
    Binary(BinaryOp, Operand, Operand),
}

pub struct Simplifier<'a> {
    func: &'a mut Func,
    data: &'a AllData,
    pub tuning: &'a Tuning,
    definitions: Definitions,
    first_new_value: Value,
    expressions: SecondaryMap<Value, Option<Expression>>,
    /// What is known at the current place: computed values, and the outcomes of branches.
    available: FxHashMap<Expression, Operand>,
    in_scope: Vec<Expression>,
    replacements: Replacements,
    /// The new instructions of the current block.
    insts: Vec<Inst>,
    span: Span,
    /// The result of the instruction that is being rebuilt, and what it was computed by.
    unused_result: Option<(Value, Expression)>,
}

impl Simplifier<'_> {
    /// How an operand is computed, if by a pure instruction.
    pub fn expression(&self, operand: Operand) -> Option<Expression> {
        self.expressions[operand.value()?]
    }

    /// Whether rewriting the user of an operand leaves it without one.
    pub fn is_used_once(&self, operand: Operand) -> bool {
        operand.value().is_some_and(|value| {
            value >= self.first_new_value || self.definitions.use_count(value) == 1
        })
    }

    /// The value of an expression that cannot be made simpler.
    pub fn intern(&mut self, expression: Expression) -> Operand {
        if let Some(&known) = self.available.get(&expression) {
            return known;
        }
        let same = self.unused_result.take_if(|unused| unused.1 == expression);
        let result = same.map_or_else(|| self.func.new_value(), |unused| unused.0);
        self.insts.push(match expression {
            Expression::Unary(op, a) => Inst::new(Op::Unary(op), &[a], &[result], self.span),
            Expression::Binary(op, a, b) => {
                Inst::new(Op::Binary(op), &[a, b], &[result], self.span)
            }
        });
        self.expressions[result] = Some(expression);
        self.remember(expression, result.into());
        result.into()
    }

    fn remember(&mut self, expression: Expression, value: Operand) {
        if let std::collections::hash_map::Entry::Vacant(entry) = self.available.entry(expression) {
            entry.insert(value);
            self.in_scope.push(expression);
        }
    }

    fn visit(&mut self, cfg: &Cfg, id: BlockId) {
        let outer = self.in_scope.len();
        if let &[(from, edge)] = cfg.predecessors(id)
            && let Some((op, a, b)) = self.func.blocks[from].exit.condition(edge)
        {
            self.remember(Expression::Binary(op, a, b), Operand::Const(-1));
            op.negated()
                .into_iter()
                .for_each(|op| self.remember(Expression::Binary(op, a, b), Operand::Const(0)));
        }
        for inst in std::mem::take(&mut self.func.blocks[id].insts) {
            self.rebuild(inst);
        }
        self.rebuild_exit(id);
        self.func.blocks[id].insts = std::mem::take(&mut self.insts);
        for &child in cfg.children(id) {
            self.visit(cfg, child);
        }
        for expression in self.in_scope.split_off(outer) {
            self.available.remove(&expression);
        }
    }

    fn rebuild(&mut self, mut inst: Inst) {
        inst.args.iter_mut().for_each(|arg| *arg = self.replacements.resolve(*arg));
        self.span = inst.span;
        let simpler = match (&inst.op, &inst.args[..]) {
            (Op::Copy, &[a]) => Some(a),
            (&Op::Unary(op), &[a]) => {
                self.unused_result = Some((inst.results[0], Expression::Unary(op, a)));
                Some(self.unary(op, a))
            }
            (&Op::Binary(op), &[a, b]) => {
                self.unused_result = Some((inst.results[0], Expression::Binary(op, a, b)));
                Some(self.binary(op, a, b))
            }
            (Op::Load(access), &[Operand::Address(data, offset)])
                if self.data[data].kind == DataKind::ReadOnly =>
            {
                self.data[data].initial_value(offset, *access)
            }
            _ => None,
        };
        self.unused_result = None;
        match (simpler, inst.results.first()) {
            (Some(simpler), Some(&result)) if simpler != result.into() => {
                if let Some(value) =
                    simpler.value().filter(|&value| self.func.values[value].is_none())
                {
                    self.func.values[value] = self.func.values[result].clone();
                }
                self.replacements.insert(result, simpler);
            }
            (Some(_), _) => {}
            (None, _) => self.insts.push(inst),
        }
    }

    fn rebuild_exit(&mut self, id: BlockId) {
        let exit = &mut self.func.blocks[id].exit;
        exit.operands_mut().for_each(|operand| *operand = self.replacements.resolve(*operand));
        let Some((op, a, b)) = exit.condition(0) else { return };
        self.span = exit.span;
        let (op, a, b) = self.comparison(op, a, b);
        let known =
            self.available.get(&Expression::Binary(op, a, b)).and_then(|known| known.constant());
        let exit = &mut self.func.blocks[id].exit;
        (exit.kind, exit.args) = (ExitKind::Branch(op), [a, b].into());
        if let Some(holds) = known {
            exit.settle(usize::from(holds == 0));
        }
    }
}
