//! The statements of a Spin method, and how they are laid out as lines.

use retrocc_backend::TextFile;
use retrocc_source::Span;
use retrocc_spin_syntax::limits;

use crate::value::Value;

pub type Block = Vec<Statement>;
pub type Label = usize;

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Comment(String),
    Simple(String),
    /// A line that nothing runs on from, such as `return`.
    Exit(String),
    If(Value, Block, Block),
    /// The subject, each arm with its values, and `other`.
    Case(Value, Vec<(String, Block)>, Block),
    Repeat(Form, Block),
    /// Spin has neither labels nor jumps: [`crate::jumps`] removes them.
    Label(Label),
    Goto(Label),
}

#[derive(Clone, Debug)]
pub enum Form {
    /// A loop that may yet take a `quit` at its start or end for its test.
    Forever,
    /// One that the source wrote without a test.
    Endless,
    TestFirst(Value),
    TestLast(Value),
    /// `repeat from to`, with the start, step and closing test of a loop that does the same.
    Range {
        heading: String,
        start: String,
        step: Option<String>,
        test: Value,
    },
}

impl Kind {
    pub fn at(self, span: Span) -> Statement {
        Statement { kind: self, span }
    }
}

impl Statement {
    pub fn blocks(&self) -> Vec<&Block> {
        match &self.kind {
            Kind::If(_, then, otherwise) => vec![then, otherwise],
            Kind::Case(_, arms, other) => {
                arms.iter().map(|(_, body)| body).chain([other]).collect()
            }
            Kind::Repeat(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub fn blocks_mut(&mut self) -> Vec<&mut Block> {
        match &mut self.kind {
            Kind::If(_, then, otherwise) => vec![then, otherwise],
            Kind::Case(_, arms, other) => {
                arms.iter_mut().map(|(_, body)| body).chain([other]).collect()
            }
            Kind::Repeat(_, body) => vec![body],
            _ => Vec::new(),
        }
    }

    pub fn is_comment(&self) -> bool {
        matches!(self.kind, Kind::Comment(_))
    }
}

/// Visits every statement, each before those that it holds.
pub fn walk(block: &[Statement], visitor: &mut dyn FnMut(&Statement)) {
    for statement in block {
        visitor(statement);
        statement.blocks().into_iter().for_each(|inner| walk(inner, visitor));
    }
}

/// Whether the end of a block may be reached.
pub fn runs_on(block: &[Statement]) -> bool {
    block.iter().rfind(|statement| !statement.is_comment()).is_none_or(|last| match last.kind {
        Kind::Exit(_) | Kind::Goto(_) => false,
        Kind::If(..) | Kind::Case(..) => last.blocks().into_iter().any(|inner| runs_on(inner)),
        _ => true,
    })
}

/// The branches of an `if` and its `elseif`s, and what is left for `else`.
fn branches(mut statement: &Statement) -> (Vec<(&Value, &Block, Span)>, &[Statement]) {
    let mut found = Vec::new();
    while let Kind::If(test, then, otherwise) = &statement.kind {
        found.push((test, then, statement.span));
        match &otherwise[..] {
            [next @ Statement { kind: Kind::If(..), .. }] if found.len() <= limits::ELSEIFS => {
                statement = next
            }
            rest => return (found, rest),
        }
    }
    (found, &[])
}

/// How deep blocks nest, as a Spin compiler counts.
pub fn depth(block: &[Statement]) -> usize {
    let own = |statement: &Statement| match statement.kind {
        Kind::If(..) => {
            let (branches, rest) = branches(statement);
            1 + branches.iter().map(|(_, body, _)| depth(body)).fold(depth(rest), usize::max)
        }
        _ => statement.blocks().into_iter().map(|inner| 1 + depth(inner)).max().unwrap_or(0),
    };
    block.iter().map(own).max().unwrap_or(0)
}

fn tested(plain: &str, denying: &str, test: &Value) -> String {
    match test.denied() {
        Some(operand) => format!("{denying} {operand}"),
        None => format!("{plain} {}", test.text),
    }
}

pub fn print_comment(file: &mut TextFile, indent: usize, text: &str) {
    for line in text.lines() {
        file.push(format!("{:indent$}' {}", "", line.trim()).trim_end());
    }
}

pub fn print(file: &mut TextFile, indent: usize, block: &[Statement]) {
    for statement in block {
        let span = statement.span;
        let mut part = |span: Span, indent: usize, heading: &str, body: &[Statement]| {
            file.push_for(span, format!("{:indent$}{heading}", ""));
            print(file, indent + 2, body);
        };
        match &statement.kind {
            Kind::Comment(text) => print_comment(file, indent, text),
            Kind::Simple(text) | Kind::Exit(text) => part(span, indent, text, &[]),
            Kind::If(..) => {
                let (branches, rest) = branches(statement);
                for (position, (test, body, span)) in branches.into_iter().enumerate() {
                    let lead = if position == 0 { "" } else { "else" };
                    part(span, indent, &format!("{lead}{}", tested("if", "ifnot", test)), body);
                }
                if !rest.is_empty() {
                    part(span, indent, "else", rest);
                }
            }
            Kind::Case(subject, arms, other) => {
                part(span, indent, &format!("case {}", subject.text), &[]);
                let arms = arms.iter().map(|(values, body)| (values.as_str(), body));
                for (values, body) in arms.chain((!other.is_empty()).then_some(("other", other))) {
                    match &body[..] {
                        [Statement { kind: Kind::Simple(text) | Kind::Exit(text), span }] => {
                            part(*span, indent + 2, &format!("{values}: {text}"), &[]);
                        }
                        _ => part(span, indent + 2, &format!("{values}:"), body),
                    }
                }
            }
            Kind::Repeat(form, body) => {
                let heading = match form {
                    Form::Forever | Form::Endless | Form::TestLast(_) => "repeat".to_owned(),
                    Form::TestFirst(test) => tested("repeat while", "repeat until", test),
                    Form::Range { heading, .. } => format!("repeat {heading}"),
                };
                part(span, indent, &heading, body);
                if let Form::TestLast(test) = form {
                    part(span.at_start(), indent, &tested("while", "until", test), &[]);
                }
            }
            Kind::Label(_) | Kind::Goto(_) => unreachable!("jumps are removed before printing"),
        }
    }
}
