//! The labels, data and operands of `asm` methods.

use retrocc_frontend::index::{Kind, Referent};
use retrocc_propeller_isa::pasm::{Condition, Mnemonic, Register};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use super::Recorder;
use crate::ast::Name;
use crate::lex::{self, Token};
use crate::lower::Lowering;
use crate::lower::assembler_data::{LONE_WORDS, PASM_VALUES, SIZES, Variable, is_code};
use crate::lower::names::Symbol;

fn span_of(lines: &[&[Token]]) -> Span {
    lines.iter().copied().flatten().fold(Span::NONE, |span, token| span.to(token.span))
}

/// What a word in lower case is to PASM itself.
fn pasm_word(key: &str) -> Option<Kind> {
    let is_condition = Condition::NAMES.iter().any(|&(name, _)| name == key);
    let is_directive = LONE_WORDS.contains(&key) || SIZES.contains(&key) || key == "file";
    if Mnemonic::named(key).is_some() || is_condition || is_directive {
        Some(Kind::Function)
    } else if Register::ALL.iter().any(|register| register.name() == key) {
        Some(Kind::Variable)
    } else {
        PASM_VALUES.contains(&key).then_some(Kind::Constant)
    }
}

/// The name after the colon of `:name`.
fn local_label(token: &Token) -> Option<Name> {
    let text = token.text.strip_prefix(':').filter(|_| matches!(token.kind, lex::Kind::AsmText))?;
    let span = Span { start: token.written.start + 1, ..token.written };
    (!text.is_empty()).then(|| Name::at(text.into(), span))
}

/// The labels of one method by their names in lower case. A local one has its colon, and the
/// number of plain labels above it.
type Labels = FxHashMap<(String, usize), Span>;

impl Recorder {
    fn define_within(&mut self, name: &Name, kind: Kind, scope: Span) {
        if let Some(definition) = self.define(name, kind) {
            definition.scope = scope;
        }
    }

    /// `call #name` needs a label `name_ret`, so neither can be renamed alone.
    fn fix_routines(&mut self, labels: &Labels) {
        for ((key, _), end) in labels {
            let start = key.strip_suffix("_ret").and_then(|it| labels.get(&(it.to_owned(), 0)));
            for span in start.into_iter().flat_map(|start| [start, end]) {
                if let Some(&position) = self.positions.get(span) {
                    self.index.definitions[position].is_fixed = true;
                }
            }
        }
    }
}

impl Lowering<'_> {
    /// `declared` has what each line declares.
    pub(in crate::lower) fn index_pasm(
        &mut self,
        lines: &[&[Token]],
        declared: &[Option<Vec<Variable<'_>>>],
    ) {
        let Some(recorder) = &mut self.recorder else { return };
        let (scope, mut labels) = (span_of(lines), Labels::default());
        let (mut sections, mut section) = (Vec::new(), 0);
        for (line, variables) in lines.iter().zip(declared) {
            for variable in variables.iter().flatten() {
                let kind = if variable.is_named_number() { Kind::Constant } else { Kind::Label };
                recorder.define_within(&variable.name.into(), kind, scope);
                labels.insert((variable.name.key(), 0), variable.name.written);
            }
            match line.iter().find(|token| is_code(token)).filter(|_| variables.is_none()) {
                Some(first) if let Some(name) = local_label(first) => {
                    recorder.define_within(&name, Kind::Label, scope);
                    labels.insert((first.key(), section), name.written);
                }
                Some(first) if first.is_word() && pasm_word(&first.key()).is_none() => {
                    recorder.define_within(&first.into(), Kind::Label, scope);
                    labels.insert((first.key(), 0), first.written);
                    section += 1;
                }
                _ => {}
            }
            sections.push(section);
        }
        recorder.fix_routines(&labels);
        for ((line, variables), section) in lines.iter().zip(declared).zip(sections) {
            // A label may be called `int`, and a declaration's type is no use of it.
            let types = || variables.iter().flatten().flat_map(|variable| &variable.words);
            for token in line.iter().filter(|&token| !types().any(|&it| std::ptr::eq(it, token))) {
                self.index_pasm_word(token, section, &labels);
            }
        }
    }

    fn index_pasm_word(&mut self, token: &Token, section: usize, labels: &Labels) {
        let (name, section) = match local_label(token) {
            Some(name) => (name, section),
            None if token.is_word() => (token.into(), 0),
            None => return,
        };
        if let Some(&label) = labels.get(&(token.key(), section)) {
            self.index_label(&name, label);
        } else if let Some(kind) = pasm_word(&token.key()) {
            self.index_built_in(&name, kind);
        } else if token.is_word()
            && matches!(self.find(&name), Some(Symbol::Constant(..) | Symbol::Assembler(_)))
        {
            self.index_use(&name);
        }
    }

    /// The labels of a method for an AVR.
    pub(in crate::lower) fn index_avr_labels(&mut self, lines: &[&[Token]], labels: &[Name]) {
        let Some(recorder) = &mut self.recorder else { return };
        let scope = span_of(lines);
        for label in labels {
            recorder.define_within(label, Kind::Label, scope);
        }
    }

    /// A use of a parameter of the method whose name is at `method`.
    pub(in crate::lower) fn index_avr_param(&mut self, name: &Name, method: Span) {
        let Some(recorder) = &mut self.recorder else { return };
        let param = recorder.index.definitions.iter().find(|it| {
            it.kind == Kind::Parameter
                && it.span > method
                && it.name.eq_ignore_ascii_case(&name.text)
        });
        if let Some(param) = param {
            recorder.refer(name.written, Referent::Definition(param.span));
        }
    }

    /// Records that a word stands for the label at `definition`.
    pub(in crate::lower) fn index_label(&mut self, name: &Name, definition: Span) {
        if let Some(recorder) = &mut self.recorder {
            recorder.refer(name.written, Referent::Definition(definition));
        }
    }
}
