//! The flow form as text, for people. It is not read back.

use std::fmt::{self, Display, Formatter};

use crate::{Access, Edge, ExitKind, Func, Inst, Op, Operand, Unit};

fn list<T: Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<String>>().join(", ")
}

impl Display for Unit {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for id in self.used_data() {
            let data = &self.data[id];
            writeln!(out, "{id} = {:?}, {} bytes", data.name, data.size)?;
        }
        self.live_funcs().try_for_each(|(id, func)| write!(out, "\n{id} = {func}"))
    }
}

impl Display for Func {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "{:?}", self.name)?;
        for (id, block) in &self.blocks {
            writeln!(out, "  {id}({}):", list(&block.params))?;
            block.insts.iter().try_for_each(|inst| writeln!(out, "    {inst}"))?;
            let (args, edges) = (list(&block.exit.args), list(&block.exit.edges));
            match &block.exit.kind {
                ExitKind::Jump => writeln!(out, "    jump {edges}"),
                ExitKind::Branch(op) => writeln!(out, "    if {} {args}: {edges}", op.name()),
                ExitKind::Switch(cases) => writeln!(out, "    switch {args} {cases:?}: {edges}"),
                ExitKind::Return => writeln!(out, "    return {args}"),
                ExitKind::TailCall(callee) => writeln!(out, "    tail_call {callee}"),
                ExitKind::Stop => writeln!(out, "    stop"),
            }?;
        }
        Ok(())
    }
}

impl Display for Edge {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}({})", self.to, list(&self.args))
    }
}

impl Display for Inst {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        if !self.results.is_empty() {
            write!(out, "{} = ", list(&self.results))?;
        }
        match &self.op {
            Op::Unary(op) => write!(out, "{}", op.name()),
            Op::Binary(op) => write!(out, "{}", op.name()),
            Op::Builtin(builtin) => write!(out, "{}", builtin.name()),
            Op::Load(access) => write!(out, "load{access}"),
            Op::Store(access) => write!(out, "store{access}"),
            other => write!(out, "{}", format!("{other:?}").to_lowercase()),
        }?;
        write!(out, " {}", list(&self.args))
    }
}

impl Display for Access {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let sign = if self.scalar.signed { 'i' } else { 'u' };
        write!(out, ".{sign}{}", 8 * self.scalar.width.bytes())?;
        self.space.iter().try_for_each(|space| write!(out, ".{}", space.name()))?;
        self.data.iter().try_for_each(|data| write!(out, ".{data}"))?;
        out.write_str(if self.is_ordered { ".ordered" } else { "" })
    }
}

impl Display for Operand {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Operand::Value(value) => write!(out, "{value}"),
            Operand::Address(data, 0) => write!(out, "&{data}"),
            Operand::Address(data, offset) => write!(out, "&{data}{offset:+}"),
            Operand::Entry(func) => write!(out, "&{func}"),
            Operand::StackBytes(func) => write!(out, "stack_bytes({func})"),
            Operand::Const(number) => write!(out, "{number}"),
        }
    }
}
