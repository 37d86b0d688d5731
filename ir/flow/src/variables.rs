//! Turns variables that are read and written into SSA values.
//!
//! The lowering and several passes write [`Op::Get`] and [`Op::Set`], which is easy, and leave it
//! to this module to place block parameters: on the dominance frontiers of the writes.

use std::sync::Arc;

use cranelift_entity::{PrimaryMap, SecondaryMap};

use crate::analysis::Cfg;
use crate::{Block, BlockId, Func, Op, Operand, Value, Variable};

/// The variables of one function, with their names. Each starts at 0.
#[derive(Debug, Default)]
pub struct Variables(PrimaryMap<Variable, Option<Arc<str>>>);

impl Variables {
    /// Adds a variable.
    pub fn add(&mut self, name: Option<Arc<str>>) -> Variable {
        self.0.push(name)
    }

    /// Removes every `Get` and `Set` from `func`, and empties the blocks that cannot be reached.
    pub fn resolve(self, func: &mut Func) {
        let cfg = Cfg::new(func);
        for (_, block) in func.blocks.iter_mut().filter(|(id, _)| !cfg.is_reachable(*id)) {
            *block = Block::default();
        }
        let merged = self.merge_points(func, &cfg);
        let mut renamer = Renamer {
            names: &self.0,
            cfg: &cfg,
            merged: &merged,
            current: SecondaryMap::with_default(Operand::Const(0)),
            replaced: SecondaryMap::new(),
        };
        renamer.rename(func, Func::ENTRY);
    }

    /// For each block, the variables that may reach it with different values.
    fn merge_points(&self, func: &Func, cfg: &Cfg) -> SecondaryMap<BlockId, Vec<Variable>> {
        let mut writers: SecondaryMap<Variable, Vec<BlockId>> = SecondaryMap::new();
        let mut crosses_blocks: SecondaryMap<Variable, bool> = SecondaryMap::new();
        for &id in cfg.order() {
            for inst in &func.blocks[id].insts {
                match inst.op {
                    _ if inst.op.mark().is_some() => {}
                    Op::Get(variable) => {
                        crosses_blocks[variable] |= writers[variable].last() != Some(&id)
                    }
                    Op::Set(variable) => writers[variable].push(id),
                    _ => {}
                }
            }
        }
        let frontiers = cfg.frontiers();
        let mut merged: SecondaryMap<BlockId, Vec<Variable>> = SecondaryMap::new();
        for variable in self.0.keys().filter(|&variable| crosses_blocks[variable]) {
            let mut pending = std::mem::take(&mut writers[variable]);
            while let Some(block) = pending.pop() {
                for &join in &frontiers[block] {
                    if merged[join].last() != Some(&variable) {
                        merged[join].push(variable);
                        pending.push(join);
                    }
                }
            }
        }
        merged
    }
}

struct Renamer<'a> {
    names: &'a PrimaryMap<Variable, Option<Arc<str>>>,
    cfg: &'a Cfg,
    merged: &'a SecondaryMap<BlockId, Vec<Variable>>,
    current: SecondaryMap<Variable, Operand>,
    replaced: SecondaryMap<Value, Option<Operand>>,
}

impl Renamer<'_> {
    fn rename(&mut self, func: &mut Func, id: BlockId) {
        let mut block = std::mem::take(&mut func.blocks[id]);
        let mut outer: Vec<(Variable, Operand)> = Vec::new();
        for &variable in &self.merged[id] {
            let param = func.values.push(self.names[variable].clone());
            block.params.push(param);
            outer.push((variable, std::mem::replace(&mut self.current[variable], param.into())));
        }
        block.insts.retain_mut(|inst| {
            inst.args.iter_mut().for_each(|arg| self.replace(arg));
            match inst.op {
                _ if inst.op.mark().is_some() => return true,
                Op::Get(variable) => self.replaced[inst.results[0]] = Some(self.current[variable]),
                Op::Set(variable) => {
                    if let Some(value) =
                        inst.args[0].value().filter(|&value| func.values[value].is_none())
                    {
                        func.values[value] = self.names[variable].clone();
                    }
                    outer.push((
                        variable,
                        std::mem::replace(&mut self.current[variable], inst.args[0]),
                    ));
                }
                _ => return true,
            }
            false
        });
        block.exit.operands_mut().for_each(|arg| self.replace(arg));
        for edge in &mut block.exit.edges {
            edge.args.extend(self.merged[edge.to].iter().map(|&variable| self.current[variable]));
        }
        func.blocks[id] = block;
        for &child in self.cfg.children(id) {
            self.rename(func, child);
        }
        for (variable, value) in outer.into_iter().rev() {
            self.current[variable] = value;
        }
    }

    fn replace(&self, operand: &mut Operand) {
        if let Some(other) = operand.value().and_then(|value| self.replaced[value]) {
            *operand = other;
        }
    }
}
