//! Tells a debugger what the variables are called, and what is on the stack.
//!
//! The stack is mostly expressions that wait for their use. So at `-O0` it is put into locals at the
//! start of each line, where a statement of its own gives the debugger a place to stop and look.

use retrocc_frontend::glossary::{Glossary, Meaning, Owner};
use retrocc_ir::{Expr, Place, Stmt, Type};
use retrocc_source::{Sources, Span};

use super::body::Emitter;
use super::storage::Home;
use crate::code::{Op, Step, Variable};

const STACK: &str = "stack";

/// From a word to just past the end of its line, which is the span of no word.
fn rest_of_line(word: Span, sources: &Sources) -> Span {
    let rest = &sources[word.file].text()[word.start as usize..];
    Span { end: word.start + rest.find('\n').map_or(rest.len(), |end| end + 1) as u32, ..word }
}

impl Emitter<'_> {
    /// Opens the line of `step`, if the steps before it were on another.
    pub fn open_line(&mut self, step: &Step) {
        let is_closing = matches!(step.op, Op::Else | Op::EndIf | Op::EndLoop(_) | Op::Label(_));
        let Some(sources) = self.lines.filter(|_| !is_closing && !step.span.is_none()) else {
            return;
        };
        let line = rest_of_line(step.span, sources);
        let is_open = self
            .stacks
            .last()
            .is_some_and(|(last, _)| (last.file, last.end) == (line.file, line.end));
        if is_open || self.tested.is_some() {
            return;
        }
        self.flush();
        let depth = self.stack.depth;
        let meaning = match self.storage.stack {
            _ if !self.body.shape.is_dynamic => Meaning::List(
                (0..depth).map(|index| Place::Local(self.stack_place(index))).collect(),
            ),
            Some(ring) => Meaning::Prefix(ring.values, ring.count),
            None => Meaning::Gone,
        };
        self.stacks.push((line, meaning));
        let counter =
            self.depth_local.get_or_insert_with(|| self.function.add_local("depth", Type::I32));
        let opening = Stmt::assign(Place::Local(*counter), Expr::int(depth as i32));
        self.span = line;
        self.add(opening);
    }

    pub fn describe(&mut self, number: usize, glossary: &mut Glossary) {
        let function = self.functions[number];
        let owner = Owner::Function(function);
        glossary.titles.insert(function, self.body.name.clone());
        glossary.add(owner, STACK, Meaning::Gone);
        for (line, meaning) in self.stacks.drain(..) {
            glossary.add_within(line, owner, STACK, meaning);
        }
        let mut named: Vec<usize> = Vec::new();
        for (_, variable) in self.body.ops().filter_map(Op::access) {
            if let Variable::Own(index) = variable {
                named.push(index);
            }
        }
        named.sort_unstable();
        named.dedup();
        for index in named {
            let meaning = match self.storage.homes[index] {
                Home::Unused => continue,
                Home::Constant(id) => Meaning::Number(self.program.constants[id].value),
                Home::Global(id) => Meaning::Place(Place::Global(id)),
                Home::Local { .. } => {
                    let local = self.locals.get(&index);
                    local.map_or(Meaning::Gone, |&local| Meaning::Place(Place::Local(local)))
                }
            };
            glossary.add(owner, &self.process.variables[index].name.text, meaning);
        }
    }
}
