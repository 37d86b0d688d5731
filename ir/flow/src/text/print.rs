//! Writes flow text.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use retrocc_ir::Sharing;

use super::WORDS;
use crate::{
    Access, Data, DataId, DataKind, Edge, Exit, ExitKind, Func, Home, Inst, Op, Operand, Unit,
};

fn list<T: Display>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<String>>().join(", ")
}

/// Names are only for people, so what would need an escape is simply replaced.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace(|it: char| it == '"' || it.is_control(), "?"))
}

fn flag(out: &mut Formatter<'_>, is_set: bool, word: &str) -> fmt::Result {
    if is_set { write!(out, ", {word}") } else { Ok(()) }
}

/// All the data that the text mentions.
fn mentioned_data(unit: &Unit) -> BTreeSet<DataId> {
    let mut pending = unit.used_data();
    pending.extend(unit.fault_code);
    for home in &unit.reported {
        if let Home::Data(id, _) = *home {
            pending.push(id);
        }
    }
    for (_, func) in unit.live_funcs() {
        pending.extend(unit.frame_of(func));
        pending.extend(func.insts().filter_map(|inst| inst.op.access()?.data));
    }
    let mut mentioned = BTreeSet::new();
    while let Some(id) = pending.pop() {
        if mentioned.insert(id) {
            pending.extend(unit.data[id].links.iter().map(|&(_, target, _)| target));
        }
    }
    mentioned
}

impl Display for Unit {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        writeln!(out, "entry {}", self.entry)?;
        for (number, handler) in &self.vectors {
            writeln!(out, "vector {number} {handler}")?;
        }
        if let Some(routine) = self.yield_routine {
            writeln!(out, "yield_routine {routine}")?;
        }
        if let Some(data) = self.fault_code {
            writeln!(out, "fault_code {data}")?;
        }
        for home in &self.reported {
            match home {
                Home::Data(data, offset) => writeln!(out, "report {data} {offset}")?,
                Home::Fixed(space, address) => writeln!(out, "report {} {address}", space.name())?,
            }
        }
        if let Some(bare) = &self.bare {
            write!(out, "bare {:#x}", bare.owned_registers)?;
            for (name, value) in &bare.options {
                write!(out, ", {} {value}", quoted(name))?;
            }
            writeln!(out)?;
        }
        for id in mentioned_data(self) {
            write!(out, "{id} = ")?;
            print_data(out, &self.data[id])?;
        }
        self.live_funcs().try_for_each(|(id, func)| write!(out, "\n{id} = {func}"))
    }
}

fn print_data(out: &mut Formatter<'_>, data: &Data) -> fmt::Result {
    write!(out, "{}, {} bytes, align {}", quoted(&data.name), data.size, data.alignment)?;
    match data.kind {
        DataKind::Static => {}
        DataKind::ReadOnly => write!(out, ", read_only")?,
        DataKind::Frame => write!(out, ", frame")?,
        DataKind::Stack(task) => write!(out, ", stack {task}")?,
    }
    flag(out, data.sharing != Sharing::Inferred, data.sharing.name())?;
    flag(out, data.is_kept, "kept")?;
    flag(out, data.is_exposed, "exposed")?;
    if !data.initial.is_empty() {
        write!(out, ", initial")?;
        data.initial.iter().try_for_each(|byte| write!(out, " {byte}"))?;
    }
    for &(at, target, offset) in &data.links {
        write!(out, ", link {at} {}", Operand::Address(target, offset))?;
    }
    writeln!(out)
}

impl Display for Func {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        write!(out, "{}", quoted(&self.name))?;
        if self.results > 0 {
            write!(out, ", results {}", self.results)?;
        }
        flag(out, self.is_library, "library")?;
        flag(out, self.is_handler, "handler")?;
        flag(out, self.is_kept, "kept")?;
        if let Some(task) = self.task {
            write!(out, ", task {}", task.argument_bytes)?;
            if let Some(room) = task.room {
                write!(out, " room {room}")?;
            }
            if task.may_repeat {
                write!(out, " repeats")?;
            }
        }
        if let Some(pool) = self.pool {
            write!(out, ", pool {pool}")?;
        }
        if self.rank > 0 {
            write!(out, ", rank {}", self.rank)?;
        }
        writeln!(out)?;
        for (value, range) in &self.bounds {
            writeln!(out, "  bounds {value} {} {} {:#x}", range.low, range.high, range.zeros)?;
        }
        for (id, block) in &self.blocks {
            writeln!(out, "  {id}({}):", list(&block.params))?;
            block.insts.iter().try_for_each(|inst| writeln!(out, "    {inst}"))?;
            writeln!(out, "    {}", block.exit)?;
        }
        Ok(())
    }
}

impl Display for Exit {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let (args, edges) = (list(&self.args), list(&self.edges));
        match &self.kind {
            ExitKind::Jump => write!(out, "jump {edges}"),
            ExitKind::Branch(op) => write!(out, "if {} {args}: {edges}", op.name()),
            ExitKind::Switch(cases) => write!(out, "switch {args} [{}]: {edges}", list(cases)),
            ExitKind::Return if args.is_empty() => write!(out, "return"),
            ExitKind::Return => write!(out, "return {args}"),
            ExitKind::TailCall(callee) => write!(out, "tail_call {callee}"),
            ExitKind::Stop => write!(out, "stop"),
        }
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
        print_op(out, &self.op)?;
        if self.args.is_empty() { Ok(()) } else { write!(out, " {}", list(&self.args)) }
    }
}

fn print_op(out: &mut Formatter<'_>, op: &Op) -> fmt::Result {
    match op {
        Op::Unary(op) => out.write_str(op.name()),
        Op::Binary(op) => out.write_str(op.name()),
        Op::Builtin(builtin) => out.write_str(builtin.name()),
        Op::Load(access) => write!(out, "load{access}"),
        Op::Store(access) => write!(out, "store{access}"),
        Op::Call(callee) => write!(out, "call({callee})"),
        Op::Read(register) => write!(out, "read({})", register.name()),
        Op::Write(register) => write!(out, "write({})", register.name()),
        Op::StartCog(text) => write!(out, "start_cog({})", text.as_u32()),
        Op::Verbatim(text, callees) => {
            write!(out, "verbatim({}", text.as_u32())?;
            callees.iter().try_for_each(|callee| write!(out, ", {callee}"))?;
            out.write_str(")")
        }
        _ if let Some(mark) = op.mark() => write!(out, "mark({mark:?})"),
        Op::Get(variable) => write!(out, "get({variable})"),
        Op::Set(variable) => write!(out, "set({variable})"),
        _ => {
            let (word, _) = WORDS.iter().find(|(_, known)| known == op).ok_or(fmt::Error)?;
            out.write_str(word)
        }
    }
}

impl Display for Access {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let sign = if self.scalar.signed { 'i' } else { 'u' };
        write!(out, ".{sign}{}", 8 * self.scalar.width.bytes())?;
        if let Some(space) = self.space {
            write!(out, ".{}", space.name())?;
        }
        if let Some(data) = self.data {
            write!(out, ".{data}")?;
        }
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
