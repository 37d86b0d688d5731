//! The state of one function while it is lowered, and the ways to add code to it.

use cranelift_entity::SecondaryMap;
use retrocc_ir::{
    BinaryOp, Function, FunctionId, LabelId, LocalId, Operation, Program, Type, UnaryOp,
};
use retrocc_source::Span;

use super::Lowering;
use super::places::Location;
use crate::{
    Block, BlockId, Edge, Exit, ExitKind, Func, Inst, Op, Operand, Value, Variable, Variables,
};

pub struct Builder<'a, 'l> {
    pub lowering: &'l mut Lowering<'a>,
    pub program: &'a Program,
    /// The function of the source that the code is, or stands in for.
    pub id: FunctionId,
    pub function: &'a Function,
    pub func: Func,
    pub variables: Variables,
    pub locals: SecondaryMap<LocalId, Option<Location<'a>>>,
    pub labels: SecondaryMap<LabelId, Option<BlockId>>,
    pub break_to: Vec<BlockId>,
    pub continue_to: Vec<BlockId>,
    /// The address of the running instance, if its module has several.
    pub instance: Operand,
    /// Whether an `abort` goes back to the caller, and does not end the task.
    pub passes_aborts: bool,
    pub is_marked: bool,
    pub current: BlockId,
    pub span: Span,
}

impl<'a, 'l> Builder<'a, 'l> {
    /// Starts on the function `id` of the source.
    pub fn new(lowering: &'l mut Lowering<'a>, func: Func, id: FunctionId) -> Self {
        let passes_aborts = lowering.aborts.is_passed_on_by(id);
        let module = &lowering.program.modules[lowering.program.functions[id].module];
        let is_marked = lowering.has_marks && !module.is_library && !module.is_built_in;
        Builder { passes_aborts, is_marked, ..Builder::detached(lowering, func, id) }
    }

    /// Starts on a function that the source does not have, in the module of `id`.
    pub fn detached(lowering: &'l mut Lowering<'a>, mut func: Func, id: FunctionId) -> Self {
        let program = lowering.program;
        Builder {
            lowering,
            program,
            id,
            function: &program.functions[id],
            variables: Variables::default(),
            locals: SecondaryMap::new(),
            labels: SecondaryMap::new(),
            break_to: Vec::new(),
            continue_to: Vec::new(),
            instance: Operand::Const(0),
            passes_aborts: false,
            is_marked: false,
            current: func.blocks.push(Block::default()),
            span: func.span,
            func,
        }
    }

    pub fn finish(mut self) -> Func {
        self.variables.resolve(&mut self.func);
        self.func
    }

    pub fn new_block(&mut self) -> BlockId {
        self.func.blocks.push(Block::default())
    }

    pub fn new_param(&mut self) -> Operand {
        let param = self.func.new_value();
        self.func.blocks[Func::ENTRY].params.push(param);
        param.into()
    }

    /// Ends the current block. What follows is unreachable until `current` is set.
    pub fn leave(&mut self, kind: ExitKind, args: &[Operand], targets: Vec<BlockId>) {
        let edges = targets.into_iter().map(Edge::to).collect();
        let mut exit = Exit::new(kind, args, edges, self.span);
        if let Some(edge) = exit.taken(Operand::constant) {
            exit.settle(edge);
        }
        self.func.blocks[self.current].exit = exit;
        self.current = self.new_block();
    }

    pub fn jump(&mut self, to: BlockId) {
        self.leave(ExitKind::Jump, &[], vec![to]);
    }

    /// Runs on into `block`.
    pub fn enter(&mut self, block: BlockId) {
        self.func.blocks[self.current].exit = Exit::jump(Edge::to(block), self.span);
        self.current = block;
    }

    /// Goes to `to` if the comparison holds, and otherwise goes on.
    pub fn jump_if(&mut self, op: BinaryOp, a: Operand, b: Operand, to: BlockId) {
        let next = self.new_block();
        self.leave(ExitKind::Branch(op), &[a, b], vec![to, next]);
        self.current = next;
    }

    /// Gives what `change` makes of `value` if the comparison holds, and otherwise `value`.
    pub fn change_if(
        &mut self,
        (op, a, b): (BinaryOp, Operand, Operand),
        value: Operand,
        change: impl FnOnce(&mut Self) -> Operand,
    ) -> Operand {
        match Operand::fold(op, a, b) {
            Some(Operand::Const(0)) => return value,
            Some(_) => return change(self),
            None => {}
        }
        let (result, then, join) = (self.variables.add(None), self.new_block(), self.new_block());
        self.set(result, value);
        self.leave(ExitKind::Branch(op), &[a, b], vec![then, join]);
        self.current = then;
        let changed = change(self);
        self.set(result, changed);
        self.enter(join);
        self.get(result)
    }

    pub fn emit(&mut self, op: Op, args: &[Operand], results: usize) -> Vec<Operand> {
        let values: Vec<Value> = (0..results).map(|_| self.func.new_value()).collect();
        self.func.blocks[self.current].insts.push(Inst::new(op, args, &values, self.span));
        values.into_iter().map(Operand::Value).collect()
    }

    pub fn compute(&mut self, op: Op, args: &[Operand]) -> Operand {
        self.func.append(self.current, op, args, self.span)
    }

    pub fn get(&mut self, variable: Variable) -> Operand {
        self.compute(Op::Get(variable), &[])
    }

    pub fn set(&mut self, variable: Variable, value: Operand) {
        self.emit(Op::Set(variable), &[value], 0);
    }

    /// Carries out an operation, through its routine if it has one. Gives 0 if it has no value.
    pub fn operate(
        &mut self,
        operation: Operation,
        op: Op,
        args: &[Operand],
        has_value: bool,
    ) -> Operand {
        let results = match self.lowering.routines.get(&operation) {
            Some(&routine) if routine != self.id => self.plain_call(routine, args),
            _ => self.emit(op, args, usize::from(has_value)),
        };
        match results.first() {
            Some(&value) if has_value => value,
            _ => Operand::Const(0),
        }
    }

    pub fn binary(
        &mut self,
        op: BinaryOp,
        a: impl Into<Operand>,
        b: impl Into<Operand>,
    ) -> Operand {
        let (a, b) = (a.into(), b.into());
        if let Some(folded) = Operand::fold(op, a, b) {
            return folded;
        }
        match op {
            BinaryOp::LogicalAnd => {
                let (a, b) = (self.binary(BinaryOp::Ne, a, 0), self.binary(BinaryOp::Ne, b, 0));
                self.binary(BinaryOp::And, a, b)
            }
            BinaryOp::LogicalOr => {
                let either = self.binary(BinaryOp::Or, a, b);
                self.binary(BinaryOp::Ne, either, 0)
            }
            _ => self.operate(Operation::Binary(op), Op::Binary(op), &[a, b], true),
        }
    }

    pub fn unary(&mut self, op: UnaryOp, a: Operand) -> Operand {
        match (op, a) {
            (_, Operand::Const(number)) => Operand::Const(op.apply(number)),
            (UnaryOp::Address, _) => a,
            (UnaryOp::LogicalNot, _) => self.binary(BinaryOp::Eq, a, 0),
            (UnaryOp::Decode, _) => self.binary(BinaryOp::Shl, 1, a),
            (UnaryOp::ZeroExtend8, _) => self.binary(BinaryOp::And, a, 0xFF),
            (UnaryOp::ZeroExtend16, _) => self.binary(BinaryOp::And, a, 0xFFFF),
            _ => self.operate(Operation::Unary(op), Op::Unary(op), &[a], true),
        }
    }

    /// What a place of type `ty` reads as after `value` is stored in it.
    pub fn convert(&mut self, ty: &Type, value: Operand) -> Operand {
        match (ty, ty.scalar().map(Op::conversion)) {
            (Type::Bool, _) => self.binary(BinaryOp::Ne, value, 0),
            (_, Some((Op::Unary(op), _))) => self.unary(op, value),
            (_, Some((Op::Binary(op), Some(mask)))) => self.binary(op, value, mask),
            _ => value,
        }
    }

    /// Runs `work` with `span`, if there is one, as the source of what it adds.
    pub fn at<T>(&mut self, span: Span, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.span;
        self.span = span.or(outer);
        let result = work(self);
        self.span = outer;
        result
    }
}
