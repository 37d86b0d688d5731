//! Calls, and `abort`.
//!
//! A function that can abort below a trap has a hidden last result, which is not 0 after an abort;
//! its first result is then the abort's value. Anywhere else an abort ends the task on the spot.

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{BinaryOp, Call, ExprKind, Function, FunctionId, Program, StmtKind};

use super::builder::Builder;
use crate::{ExitKind, Op, Operand};

/// The functions that have the hidden result.
pub struct Aborts(EntitySet<FunctionId>);

type Neighbours = SecondaryMap<FunctionId, Vec<FunctionId>>;

fn closure(mut pending: Vec<FunctionId>, neighbours: &Neighbours) -> EntitySet<FunctionId> {
    let mut found = EntitySet::new();
    while let Some(id) = pending.pop() {
        if found.insert(id) {
            pending.extend(&neighbours[id]);
        }
    }
    found
}

impl Aborts {
    pub fn new(program: &Program) -> Aborts {
        let (mut callees, mut callers) = (Neighbours::new(), Neighbours::new());
        let (mut aborting, mut trapped) = (Vec::new(), Vec::new());
        for (id, function) in &program.functions {
            visit::body(&function.body, &mut |node| match node {
                Node::Stmt(statement) => match &statement.kind {
                    StmtKind::Abort(_) => aborting.push(id),
                    StmtKind::Receive(_, call) => callees[id].push(call.function),
                    StmtKind::TailCall(callee) => callees[id].push(*callee),
                    _ => {}
                },
                Node::Expr(expr) => match &expr.kind {
                    ExprKind::Call(call) => callees[id].push(call.function),
                    ExprKind::Trap(call) => trapped.push(call.function),
                    _ => {}
                },
                Node::Place(_) => {}
            });
            callees[id].iter().for_each(|&callee| callers[callee].push(id));
        }
        let (aborting, trapped) = (closure(aborting, &callers), closure(trapped, &callees));
        let mut both = EntitySet::new();
        both.extend(aborting.iter().filter(|&id| trapped.contains(id)));
        Aborts(both)
    }

    pub fn is_passed_on_by(&self, id: FunctionId) -> bool {
        self.0.contains(id)
    }

    /// How many results the function has in flow form.
    pub fn result_count(&self, id: FunctionId, function: &Function) -> usize {
        let declared = function.results.len();
        if self.is_passed_on_by(id) { declared.max(1) + 1 } else { declared }
    }
}

impl<'a> Builder<'a, '_> {
    /// Calls a function that takes no instance, or is passed one among `args`. Gives all its results.
    pub fn plain_call(&mut self, callee: FunctionId, args: &[Operand]) -> Vec<Operand> {
        let func = self.lowering.func(callee);
        self.emit(Op::Call(func), args, self.lowering.funcs[func].results)
    }

    pub fn call(&mut self, call: &'a Call) -> Vec<Operand> {
        let args = self.exprs(&call.args);
        let instance = self.callee_instance(call);
        self.call_with(call.function, instance, args)
    }

    pub fn trap(&mut self, call: &'a Call) -> Operand {
        let args = self.arguments(call);
        self.plain_call(call.function, &args).first().copied().unwrap_or(Operand::Const(0))
    }

    /// The arguments of a call, with the instance first if the callee takes one.
    pub fn arguments(&mut self, call: &'a Call) -> Vec<Operand> {
        let args = self.exprs(&call.args);
        let instance = self.callee_instance(call);
        self.with_instance(call.function, instance, args)
    }

    fn with_instance(
        &self,
        callee: FunctionId,
        instance: Operand,
        mut args: Vec<Operand>,
    ) -> Vec<Operand> {
        if self.lowering.layout.takes_instance(self.program.functions[callee].module) {
            args.insert(0, instance);
        }
        args
    }

    /// Calls a function, passes its abort on, and gives its declared results.
    pub fn call_with(
        &mut self,
        callee: FunctionId,
        instance: Operand,
        args: Vec<Operand>,
    ) -> Vec<Operand> {
        let args = self.with_instance(callee, instance, args);
        let mut results = self.plain_call(callee, &args);
        if self.lowering.aborts.is_passed_on_by(callee) {
            let returned = self.new_block();
            self.jump_if(BinaryOp::Eq, results[results.len() - 1], Operand::Const(0), returned);
            self.abort(results[0]);
            self.current = returned;
        }
        results.truncate(self.program.functions[callee].results.len());
        results
    }

    fn callee_instance(&mut self, call: &'a Call) -> Operand {
        let Some(object) = &call.object else { return self.instance };
        let index = object.index.as_ref().map_or(Operand::Const(0), |index| self.expr(index));
        let module = self.program.instances[object.instance].of;
        if !self.lowering.layout.takes_instance(module) {
            return Operand::Const(0);
        }
        let (site, size) =
            (self.lowering.layout.object(object.instance), self.lowering.layout.size(module));
        let first = self.site_address(site);
        let offset = self.binary(BinaryOp::Mul, index, size as i32);
        self.binary(BinaryOp::Add, first, offset)
    }

    pub fn abort(&mut self, value: Operand) {
        if self.passes_aborts {
            let mut results = vec![Operand::Const(0); self.func.results];
            results[0] = value;
            results[self.func.results - 1] = Operand::Const(1);
            self.leave(ExitKind::Return, &results, Vec::new());
        } else {
            self.end_task();
            self.leave(ExitKind::Stop, &[], Vec::new());
        }
    }
}
