//! Function bodies and statements.

use std::collections::BTreeMap;

use retrocc_ir::{Arm, Expr, FunctionId, LabelId, Loop, Stmt, StmtKind, VerbatimId};

use super::builder::Builder;
use crate::{BlockId, ExitKind, FuncId, Mark, Op, Operand};

impl<'a> Builder<'a, '_> {
    pub fn function_body(&mut self) {
        let function = self.function;
        self.place_locals();
        if self.lowering.layout.takes_instance(function.module) {
            self.instance = self.new_param();
        }
        self.mark_entry();
        for &local in &function.params {
            let param = self.new_param();
            self.write(&self.local(local), param);
        }
        if let Some(result) = function.result {
            self.write(&self.local(result), Operand::Const(0));
        }
        self.body(&function.body);
        self.mark(Mark::End, 0);
        self.return_values(&[]);
    }

    fn body(&mut self, statements: &'a [Stmt]) {
        for statement in statements {
            self.mark_statement(statement);
            self.at(statement.span, |builder| builder.statement(&statement.kind));
        }
    }

    fn statement(&mut self, kind: &'a StmtKind) {
        match kind {
            StmtKind::Comment(_) => {}
            StmtKind::Eval(expr) => _ = self.expr(expr),
            StmtKind::Receive(places, call) => {
                for (value, place) in self.call(call).into_iter().zip(places) {
                    let location = self.locate(place);
                    self.write(&location, value);
                }
            }
            StmtKind::Copy(to, from) => self.copy(to, from),
            StmtKind::If(condition, then, otherwise) => {
                let (arms, join) = ([self.new_block(), self.new_block()], self.new_block());
                self.branch(condition, arms[0], arms[1]);
                for (block, arm) in arms.into_iter().zip([then, otherwise]) {
                    self.current = block;
                    self.body(arm);
                    self.enter(join);
                }
            }
            StmtKind::Loop(parts) => self.repeat(parts),
            StmtKind::Switch(value, arms) => self.switch(value, arms),
            StmtKind::Break => self.jump(self.break_to[self.break_to.len() - 1]),
            StmtKind::Continue => self.jump(self.continue_to[self.continue_to.len() - 1]),
            StmtKind::Label(label) => {
                let block = self.label(*label);
                self.enter(block);
            }
            StmtKind::Goto(label) => {
                let block = self.label(*label);
                self.jump(block);
            }
            StmtKind::Return(values) => self.return_values(values),
            StmtKind::TailCall(callee) => self.tail_call(*callee),
            StmtKind::Abort(value) => {
                let value = self.expr(value);
                self.abort(value);
            }
            StmtKind::Verbatim(id) => self.verbatim(*id),
        }
    }

    fn label(&mut self, label: LabelId) -> BlockId {
        self.labels[label].unwrap_or_else(|| {
            let block = self.new_block();
            self.func.blocks[block].label = Some(self.function.labels[label].as_str().into());
            self.labels[label] = Some(block);
            block
        })
    }

    fn repeat(&mut self, parts: &'a Loop) {
        let [test, body, step, done] = std::array::from_fn(|_| self.new_block());
        self.jump(if parts.tests_last { body } else { test });
        self.current = test;
        match &parts.condition {
            Some(condition) => {
                self.mark_expr(condition, self.span);
                self.branch(condition, body, done);
            }
            None => {
                self.mark_span(self.span);
                self.jump(body);
            }
        }
        self.current = body;
        self.break_to.push(done);
        self.continue_to.push(step);
        self.body(&parts.body);
        self.break_to.pop();
        self.continue_to.pop();
        self.enter(step);
        if let Some(first) = parts.step.first() {
            self.mark_expr(first, self.span);
        }
        self.exprs(&parts.step);
        self.jump(test);
        self.current = done;
    }

    fn switch(&mut self, value: &'a Expr, arms: &'a [Arm]) {
        let value = self.expr(value);
        let blocks: Vec<BlockId> = arms.iter().map(|_| self.new_block()).collect();
        let done = self.new_block();
        let mut cases: BTreeMap<i32, BlockId> = BTreeMap::new();
        for (arm, &block) in arms.iter().zip(&blocks) {
            for number in arm.values.iter().filter_map(|value| self.program.constant_value(value)) {
                cases.entry(number).or_insert(block);
            }
        }
        let default =
            arms.iter().position(|arm| arm.is_default).map_or(done, |index| blocks[index]);
        let targets = cases.values().copied().chain([default]).collect();
        self.leave(ExitKind::Switch(cases.into_keys().collect()), &[value], targets);
        self.break_to.push(done);
        for (arm, block) in arms.iter().zip(blocks) {
            self.enter(block);
            self.body(&arm.body);
        }
        self.break_to.pop();
        self.enter(done);
    }

    fn return_values(&mut self, exprs: &'a [Expr]) {
        let function = self.function;
        let mut values = self.exprs(exprs);
        if let Some(result) = function.result
            && exprs.is_empty()
        {
            values.push(self.read(&self.local(result)));
        }
        if self.lowering.final_function == Some(self.id) {
            self.end_task();
            return self.leave(ExitKind::Stop, &[], Vec::new());
        }
        // Without this, a call before the return could become a jump, and its caller would be lost.
        self.mark(Mark::Return, 0);
        let typed = values.into_iter().zip(&function.results);
        let mut values: Vec<Operand> = typed.map(|(value, ty)| self.convert(ty, value)).collect();
        values.resize(self.func.results, Operand::Const(0));
        self.leave(ExitKind::Return, &values, Vec::new());
    }

    /// A real jump, unless the caller has more to do: return from an interrupt, pass an instance or
    /// an abort on, or end the task.
    fn tail_call(&mut self, callee: FunctionId) {
        let target = self.lowering.func(callee);
        let is_plain = self.func.is_handler == self.program.functions[callee].is_handler
            && self.func.results + self.lowering.funcs[target].results == 0
            && !self.lowering.layout.takes_instance(self.function.module);
        if is_plain {
            self.leave(ExitKind::TailCall(target), &[], Vec::new());
        } else {
            self.call_with(callee, self.instance, Vec::new());
            self.return_values(&[]);
        }
    }

    fn verbatim(&mut self, id: VerbatimId) {
        let named = &self.program.verbatims[id].functions;
        let callees: Vec<FuncId> =
            named.iter().map(|&function| self.lowering.func(function)).collect();
        self.emit(Op::Verbatim(id, callees.into()), &[], 0);
    }
}
