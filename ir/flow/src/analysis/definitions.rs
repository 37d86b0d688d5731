//! Where each value of a function is defined, and how often it is used.

use cranelift_entity::SecondaryMap;
use retrocc_ir::BinaryOp;

use crate::{BlockId, Func, Inst, Op, Operand, Value};

/// The definitions of a function. They hold while instructions are only added to the ends of blocks.
#[derive(Debug)]
pub struct Definitions {
    places: SecondaryMap<Value, Option<(BlockId, Option<usize>)>>,
    uses: SecondaryMap<Value, usize>,
}

impl Definitions {
    /// Those of `func`.
    pub fn new(func: &Func) -> Definitions {
        let mut places = func.value_table();
        let mut uses: SecondaryMap<Value, usize> = func.value_table();
        for (id, block) in &func.blocks {
            block.params.iter().for_each(|&param| places[param] = Some((id, None)));
            for (index, inst) in block.insts.iter().enumerate() {
                inst.results.iter().for_each(|&result| places[result] = Some((id, Some(index))));
            }
            block.operands().filter_map(Operand::value).for_each(|value| uses[value] += 1);
        }
        Definitions { places, uses }
    }

    /// The block that defines an operand, if it is a value.
    pub fn block(&self, operand: Operand) -> Option<BlockId> {
        Some(self.places[operand.value()?]?.0)
    }

    /// The instruction that gives an operand, if one does.
    pub fn inst<'a>(&self, func: &'a Func, operand: Operand) -> Option<&'a Inst> {
        let (block, index) = self.places[operand.value()?]?;
        func.blocks[block].insts.get(index?)
    }

    /// The operator and arguments that give an operand, if it is the result of a binary operator.
    pub fn binary(&self, func: &Func, operand: Operand) -> Option<(BinaryOp, Operand, Operand)> {
        match self.inst(func, operand)? {
            Inst { op: Op::Binary(op), args, .. } => Some((*op, args[0], args[1])),
            _ => None,
        }
    }

    /// How many times a value is an operand.
    pub fn use_count(&self, value: Value) -> usize {
        self.uses[value]
    }
}
