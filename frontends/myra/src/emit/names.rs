//! Names for the places of the stack, which have none in the source. A parameter takes its name from
//! the function's stack comment. Any other place is named for what first uses it.

use std::ops::Range;

use retrocc_ir::LocalId;

use super::body::Emitter;
use crate::code::{Access, Op, Variable};
use crate::lex::is_name;
use crate::words::Word;

/// The names before the `--` of a comment such as `( pins steps -- )`, if there are `count`.
fn inputs_in(comment: &str, count: usize) -> Option<Vec<&str>> {
    comment.lines().find_map(|line| {
        let (inputs, _) = line.split_once("--")?;
        let inputs = inputs.rsplit(['(', ':']).next()?;
        let names: Vec<&str> = inputs.split([' ', '\t', ',']).filter(|it| !it.is_empty()).collect();
        (names.len() == count && names.iter().all(|name| is_name(name))).then_some(names)
    })
}

/// What the operands of a word are, where that tells something.
fn operand_names(word: Word) -> &'static [&'static str] {
    match word {
        Word::Math(_) => &["angle"],
        Word::Fetch => &["address", "index"],
        Word::Store => &["value", "address", "index"],
        Word::SetDirections | Word::ReadPins => &["pins"],
        Word::WritePins => &["levels", "pins"],
        Word::Wait => &["ticks"],
        Word::WaitUntil => &["time"],
        Word::Analog => &["channel"],
        Word::Print => &["number"],
        Word::Emit => &["character"],
        _ => &[],
    }
}

impl Emitter<'_> {
    fn name_of(&self, variable: Variable) -> &str {
        match variable {
            Variable::Global(index) => &self.program.globals[self.context.globals[index]].name,
            Variable::Own(index) => &self.process.variables[index].name.text,
        }
    }

    /// What the present step calls its operand at `position`.
    fn operand_name(&self, position: usize) -> Option<String> {
        let names: &[&str] = match self.body.steps[self.index].op {
            Op::Access(Access::Write, variable) => {
                return Some(format!("new_{}", self.name_of(variable)));
            }
            Op::Call(callee) => {
                let callee = &self.program.functions[self.functions[callee]];
                return Some(callee.locals[*callee.params.get(position)?].name.clone());
            }
            Op::Access(Access::ReadElement, _) => &["index"],
            Op::Access(Access::WriteElement, _) => &["value", "index"],
            Op::Loop(_) => &["first", "last"],
            Op::Word(word) => operand_names(word),
            _ => &[],
        };
        names.get(position).map(|&name| name.to_owned())
    }

    /// Whether a place holds one value and later another, so that no use can tell what it is.
    fn is_reused(&self, level: usize) -> bool {
        let shape = &self.body.shape;
        let meetings =
            self.body.ops().zip(&shape.depths).filter(|(op, _)| {
                matches!(op, Op::Label(_) | Op::If(_) | Op::EndIf | Op::EndLoop(_))
            });
        let depths = [shape.inputs].into_iter().chain(meetings.filter_map(|(_, depth)| *depth));
        let mut is_held: Vec<bool> = depths.map(|depth| depth > level).collect();
        is_held.dedup();
        is_held.into_iter().filter(|&is_held| is_held).count() > 1
    }

    /// Names those of these values, the operands of the present step, that are places without a name.
    pub fn name_operands(&mut self, operands: Range<usize>) {
        for (position, index) in operands.enumerate() {
            let is_it = |&place: &LocalId| self.stack.values[index].is_local(place);
            if let Some(level) = self.stack.places.iter().position(is_it)
                && let place = self.stack.places[level]
                && self.function.locals[place].name.is_empty()
                && let Some(name) = self.operand_name(position)
            {
                self.function.locals[place].name =
                    if self.is_reused(level) { "value".to_owned() } else { name };
            }
        }
    }

    /// Names the lowest `count` places, which are parameters, after the stack comment.
    pub fn name_parameters(&mut self, count: usize) {
        let body = self.body;
        let mut comments = body.comment.iter().chain(&body.steps[0].comment);
        let names = comments.find_map(|comment| inputs_in(comment, body.shape.inputs));
        for (index, name) in names.unwrap_or_default().into_iter().take(count).enumerate() {
            let place = self.stack_place(index);
            self.function.locals[place].name = name.to_owned();
        }
    }

    /// The places that are left are `value` if there is one, and otherwise `a`, `b` and so on.
    pub fn name_other_places(&mut self) {
        let locals = &mut self.function.locals;
        let mut nameless = self.stack.places.clone();
        nameless.retain(|&place| locals[place].name.is_empty());
        let taken: Vec<String> = locals.values().map(|local| local.name.clone()).collect();
        let mut letters = ('a'..='z').map(String::from).filter(|letter| !taken.contains(letter));
        for &place in &nameless {
            let letter = if nameless.len() > 1 { letters.next() } else { None };
            locals[place].name = letter.unwrap_or_else(|| "value".to_owned());
        }
    }
}
