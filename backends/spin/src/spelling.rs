//! How the source wrote its numbers, sizes and brackets, which the tree form knows only by spans.
//!
//! The text of a number is put into Spin's notation and evaluated by the Spin compiler. It is used
//! only if that gives the same value, so the source's language does not matter.

use retrocc_ir::{ConstantId, Expr, ExprKind, ModuleId, Program, Radix};
use retrocc_source::{Sources, Span};
use retrocc_spin_compiler::Value as Number;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::range::Range;
use crate::value::{ASSIGNMENT, PREFIX, TERM, Value};

/// A constant with more characters than this is written as a number.
const LONGEST_TEXT: usize = 72;

/// A named constant that the text of another may name.
struct Known {
    id: ConstantId,
    name: String,
    number: Number,
}

pub struct Spelling<'a> {
    sources: &'a Sources,
    /// By their modules, and their names in lower case.
    constants: FxHashMap<(ModuleId, String), Known>,
    /// The constants whose definition is a literal that Spin takes for a float.
    floats: FxHashSet<ConstantId>,
}

fn is_word(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

/// A number with Spin's sign for its radix.
fn in_spin_notation(word: &str) -> String {
    let sign = match word.get(..2) {
        Some("0x" | "0X") => "$",
        Some("0b" | "0B") => "%",
        Some("0q" | "0Q") => "%%",
        _ => return word.to_owned(),
    };
    format!("{sign}{}", word[2..].trim_start_matches('_'))
}

/// The text without brackets that enclose it all.
fn unbracketed(mut text: &str) -> &str {
    while let Some(inner) = text.trim().strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
        let mut depth = 0;
        for character in inner.chars() {
            depth += i32::from(character == '(') - i32::from(character == ')');
            if depth < 0 {
                return text.trim();
            }
        }
        text = inner;
    }
    text.trim()
}

/// How tightly the text of a constant binds, as far as that is plain to see.
fn level_of(text: &str) -> u8 {
    let is_term = |text: &str| {
        let digits = text.replace(['e', 'E'], "e").replace("e-", "").replace("e+", "");
        let is_float = text.starts_with(|first: char| first.is_ascii_digit());
        let word = if is_float { &digits } else { text.trim_start_matches(['$', '%']) };
        word.chars().all(|character| is_word(character) || character == '.')
    };
    match text.strip_prefix('-').or(text.strip_prefix("|<")) {
        None if is_term(text) => TERM,
        Some(operand) if is_term(operand) && !operand.starts_with(char::is_alphabetic) => PREFIX,
        _ => ASSIGNMENT,
    }
}

impl<'a> Spelling<'a> {
    pub fn new(sources: &'a Sources) -> Spelling<'a> {
        Spelling { sources, constants: FxHashMap::default(), floats: FxHashSet::default() }
    }

    /// `names` are those that the constants have in Spin.
    pub fn learn_constants(&mut self, program: &Program, names: &FxHashMap<ConstantId, String>) {
        for (id, constant) in &program.constants {
            let written = self.literal(&constant.definition, constant.module, Some(id));
            let mut number = Number::Integer(constant.value);
            if written.is_some_and(|value| value.is_float) {
                number = Number::Float(f32::from_bits(constant.value as u32));
                self.floats.insert(id);
            }
            let is_alias = matches!(constant.definition.kind, ExprKind::Constant(_));
            if let Some(name) = names.get(&id).filter(|_| !is_alias) {
                let key = (constant.module, constant.name.to_ascii_lowercase());
                self.constants.entry(key).or_insert(Known { id, name: name.clone(), number });
            }
        }
    }

    pub fn is_float(&self, constant: ConstantId) -> bool {
        self.floats.contains(&constant)
    }

    /// The rest of the file from the start of a span.
    fn text_from(&self, span: Span) -> Option<&'a str> {
        self.sources.get(span.file)?.text().get(span.start as usize..)
    }

    fn text(&self, span: Span) -> Option<&'a str> {
        self.sources.get(span.file)?.text().get(span.range())
    }

    /// Whether the source has brackets round an operation.
    pub fn is_bracketed(&self, expr: &Expr) -> bool {
        let (ExprKind::Binary(_, first, _) | ExprKind::Unary(_, first)) = &expr.kind else {
            return false;
        };
        let opening = self.text(Span { end: first.span.start, ..expr.span });
        let Some(opening) = opening.filter(|_| first.span.file == expr.span.file) else {
            return false;
        };
        match expr.kind {
            ExprKind::Binary(..) => opening.trim_end().ends_with('('),
            _ => opening.starts_with('(') && !opening.contains(is_word),
        }
    }

    /// A literal of a module, as `CON` and `DAT` can hold it. In the definition of a constant, it
    /// names only those `before` that.
    pub fn literal(
        &self,
        expr: &Expr,
        module: ModuleId,
        before: Option<ConstantId>,
    ) -> Option<Value> {
        let ExprKind::Literal(number, radix) = expr.kind else { return None };
        let text = self.text(expr.span).filter(|_| !matches!(radix, Radix::Char | Radix::Bool));
        let written = text.and_then(|text| self.reread(text, number, module, before));
        Some(written.unwrap_or_else(|| Value::literal(number, radix)))
    }

    /// The sizes of an array, whose name starts the span of its declaration.
    pub fn sizes(&self, declaration: Span, counts: &[u32], module: ModuleId) -> Vec<Value> {
        let text = self.text_from(declaration).unwrap_or_default();
        self.sizes_in(text.trim_start_matches(is_word), counts, module)
    }

    /// The same for a local array, which is declared somewhere after its function's heading.
    pub fn local_sizes(
        &self,
        heading: Span,
        name: &str,
        counts: &[u32],
        module: ModuleId,
    ) -> Vec<Value> {
        let (text, opening) = (self.text_from(heading).unwrap_or_default(), format!("{name}["));
        let mut mentions = text.match_indices(&opening).map(|(start, _)| start);
        let first = mentions.find(|&start| !text[..start].ends_with(is_word));
        self.sizes_in(first.map_or("", |start| &text[start + name.len()..]), counts, module)
    }

    fn sizes_in(&self, mut text: &str, counts: &[u32], module: ModuleId) -> Vec<Value> {
        let size = |&count: &u32| {
            let opened = text.trim_start().strip_prefix('[');
            let (size, rest) = opened.and_then(|rest| rest.split_once(']')).unwrap_or_default();
            text = rest;
            self.reread(size, count as i32, module, None).unwrap_or(Value::int(count as i32))
        };
        counts.iter().map(size).collect()
    }

    /// A text in Spin's notation, if Spin takes that for `number`.
    fn reread(
        &self,
        text: &str,
        number: i32,
        module: ModuleId,
        before: Option<ConstantId>,
    ) -> Option<Value> {
        let mut rest = Some(unbracketed(text)).filter(|text| text.len() <= LONGEST_TEXT)?;
        // The text to write, and the same with the values of its names.
        let (mut written, mut evaluated) = (String::new(), String::new());
        while let Some(first) = rest.chars().next() {
            let length = match first {
                '"' => rest[1..].find('"')? + 2,
                '$' => 1 + rest[1..].find(|next| !is_word(next)).unwrap_or(rest.len() - 1),
                _ if is_word(first) => {
                    rest.find(|next| !is_word(next) && next != '.').unwrap_or(rest.len())
                }
                _ if " ()+-*/%&|^!~<>#".contains(first) => 1,
                _ => return None,
            };
            let (word, later) = rest.split_at(length);
            rest = later;
            match self.constants.get(&(module, word.to_ascii_lowercase())) {
                Some(known) if before.is_some_and(|before| known.id >= before) => return None,
                Some(known) => {
                    written += &known.name;
                    evaluated += &match known.number {
                        Number::Integer(value) => format!("(${value:X})"),
                        Number::Float(value) => format!("({value:e})"),
                    };
                }
                None => {
                    written += &in_spin_notation(word);
                    evaluated += &in_spin_notation(word);
                }
            }
        }
        let read = retrocc_spin_compiler::constant(&evaluated, Span::NONE).ok()?;
        if read.bits() != number || !written.is_ascii() || written.len() > LONGEST_TEXT {
            return None;
        }
        let level = level_of(&written);
        let mut value = Value::stable(written).within(Range::exactly(number)).at_level(level);
        value.is_float = matches!(read, Number::Float(_));
        Some(value)
    }
}
