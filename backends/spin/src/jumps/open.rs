//! Control-flow flattening: takes statements apart into labels and jumps, where a jump leads into
//! one, and where they nest deeper than Spin allows.
//!
//! ```text
//! if a                            ifnot a goto end
//! inside:                 =>    inside:
//!   x := 1                        x := 1
//!                               end:
//! ```

use retrocc_source::Span;
use retrocc_spin_syntax::limits;
use rustc_hash::FxHashMap;

use super::{DISPATCH_DEPTH, Jumps, redirect, targets, tidy};
use crate::code::{self, Block, Form, Kind, Label, Statement};
use crate::value::Value;

fn is_plain(statement: &Statement) -> bool {
    statement.blocks().is_empty() && !matches!(statement.kind, Kind::Label(_))
}

impl Jumps {
    /// The statement's blocks, one after the other, with jumps between them.
    fn open(&mut self, statement: Statement) -> Block {
        let span = statement.span;
        let goto = |label| Kind::Goto(label).at(span);
        let place = |label| Kind::Label(label).at(span);
        let goto_if = |test, label| Kind::If(test, vec![goto(label)], Vec::new()).at(span);
        let (middle, end) = (self.label(), self.label());
        let mut parts = match statement.kind {
            Kind::If(test, mut then, otherwise) if then.iter().all(is_plain) => {
                then.push(goto(end));
                vec![vec![Kind::If(test, then, Vec::new()).at(span)], otherwise]
            }
            Kind::If(test, then, otherwise) => {
                vec![
                    vec![goto_if(test.negated(), middle)],
                    then,
                    vec![goto(end), place(middle)],
                    otherwise,
                ]
            }
            Kind::Case(subject, arms, other) => {
                let (mut choices, mut bodies) = (Vec::new(), Vec::new());
                for (values, body) in arms {
                    let label = self.label();
                    choices.push((values, vec![goto(label)]));
                    bodies.extend([goto(end), place(label)].into_iter().chain(body));
                }
                vec![vec![Kind::Case(subject, choices, Vec::new()).at(span)], other, bodies]
            }
            Kind::Repeat(Form::Forever | Form::Endless, body) => {
                vec![vec![place(middle)], body, vec![goto(middle)]]
            }
            Kind::Repeat(Form::TestFirst(test), body) => {
                vec![vec![place(middle), goto_if(test.negated(), end)], body, vec![goto(middle)]]
            }
            Kind::Repeat(Form::TestLast(test), body) => {
                vec![vec![place(middle)], body, vec![goto_if(test, middle)]]
            }
            Kind::Repeat(Form::Range { start, step, test, .. }, body) => {
                let step = step.map(|step| Kind::Simple(step).at(span));
                let closing = step.into_iter().chain([goto_if(test, middle)]).collect();
                vec![vec![Kind::Simple(start).at(span), place(middle)], body, closing]
            }
            plain => return vec![plain.at(span)],
        };
        parts.push(vec![place(end)]);
        parts.into_iter().flatten().collect()
    }

    /// Afterwards each jump goes to a label of a block that holds the jump.
    pub(super) fn expose_labels(&mut self, block: &mut Block, used: &FxHashMap<Label, usize>) {
        let is_entered = |inner: &Block| {
            let mut within = None;
            inner.iter().any(|statement| match statement.kind {
                Kind::Label(label) => {
                    used.get(&label) > within.get_or_insert_with(|| targets(inner)).get(&label)
                }
                _ => false,
            })
        };
        for mut statement in std::mem::take(block) {
            statement.blocks_mut().into_iter().for_each(|inner| self.expose_labels(inner, used));
            if statement.blocks().into_iter().any(is_entered) {
                block.extend(self.open(statement));
            } else {
                block.push(statement);
            }
        }
    }

    /// Keeps the outer levels of a block, and makes a dispatch loop of what is deep below them.
    pub(super) fn flatten(&mut self, block: &mut Block, kept_levels: usize) {
        if kept_levels > 0 {
            let inner = block.iter_mut().flat_map(Statement::blocks_mut);
            let deep = inner.filter(|inner| code::depth(inner) > DISPATCH_DEPTH);
            return deep.for_each(|inner| self.flatten(inner, kept_levels - 1));
        }
        let mut flat = Block::new();
        let mut pending: Block = std::mem::take(block).into_iter().rev().collect();
        while let Some(statement) = pending.pop() {
            if statement.blocks().into_iter().flatten().all(is_plain) {
                flat.push(statement);
            } else {
                pending.extend(self.open(statement).into_iter().rev());
            }
        }
        let (outer, end) = (self.label(), self.label());
        flat.splice(0..0, [Kind::Goto(outer).at(Span::NONE), Kind::Label(outer).at(Span::NONE)]);
        tidy(&mut flat);
        let pieces = self.pieces(flat.split_off(1), end);
        let numbers: FxHashMap<Label, usize> =
            pieces.iter().map(|piece| piece.label).zip(0..).collect();
        let again = self.label();
        let mut body = self.dispatch(pieces.into_iter().map(|piece| piece.body).collect());
        redirect(&mut body, &mut |label| Some(self.choose(*numbers.get(&label)?, again)));
        body.push(Kind::Label(again).at(Span::NONE));
        let start = Kind::Simple(format!("{} := 0", self.state));
        block.extend(
            [start, Kind::Repeat(Form::Forever, body), Kind::Label(end)]
                .map(|kind| kind.at(Span::NONE)),
        );
    }

    /// Goes to the [`dispatch`](Self::dispatch) at `label`, and has it choose this arm.
    pub(super) fn choose(&self, arm: usize, label: Label) -> Block {
        vec![
            Kind::Simple(format!("{} := {arm}", self.state)).at(Span::NONE),
            Kind::Goto(label).at(Span::NONE),
        ]
    }

    /// Runs the arm that the state names. Every arm ends in a jump.
    pub(super) fn dispatch(&mut self, arms: Vec<Block>) -> Block {
        self.uses_state = true;
        let mut arms =
            arms.into_iter().enumerate().map(|(number, arm)| (number.to_string(), arm)).peekable();
        let mut cases = Block::new();
        while arms.peek().is_some() {
            let some = arms.by_ref().take(limits::CASES).collect();
            cases.push(Kind::Case(Value::term(&self.state), some, Vec::new()).at(Span::NONE));
        }
        cases
    }
}
