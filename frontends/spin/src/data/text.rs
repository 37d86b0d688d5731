//! Writes `DAT` as text that makes the same bytes wherever it stands in another object.
//!
//! It comes from the syntax tree, so macros are expanded and `file` is spelled out. It names only
//! its own labels and its object's constants.

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_propeller_isa::pasm::{Condition, Effect};
use retrocc_source::{Sources, Span};
use retrocc_spin_compiler::{Checked, Value};
use retrocc_spin_syntax::parse_constant;
use retrocc_spin_syntax::tree::{Assembly, Data, DataValue, Expr, ExprKind, Notation, Place};

use super::comments;

const FILE_BYTES_PER_LINE: usize = 16;
/// Straight after another operator, these could be read as a part of it.
const UNARY_STARTS: [char; 5] = ['-', '!', '|', '^', '>'];

struct Writer<'a> {
    checked: &'a Checked,
    sources: &'a Sources,
}

/// The lines, each with its place in the source.
pub fn lines(checked: &Checked, sources: &Sources) -> Vec<(String, Span)> {
    let writer = Writer { checked, sources };
    let mut lines = Vec::new();
    let mut previous = Span::NONE;
    for line in &checked.tree.data {
        for comment in comments::above(line.span, previous, sources) {
            lines.push((comment.map_or_else(String::new, |text| format!("'{text}")), Span::NONE));
        }
        let label = line.label.as_ref().map_or("", |label| &label.text);
        let mut texts = match &line.content {
            Some(content) => writer.content(content, line.span),
            None => vec![String::new()],
        };
        texts[0] = format!("{label} {}", texts[0]);
        let mut comments = comments::after(line.span, sources).into_iter();
        if let Some(comment) = comments.next().filter(|text| !text.is_empty()) {
            texts[0] += &format!(" ' {}", comment.trim_start());
        }
        texts.extend(comments.map(|comment| format!("'{comment}")));
        lines.extend(texts.into_iter().map(|text| (text, line.span)));
        previous = line.span;
    }
    lines
}

impl Writer<'_> {
    /// At least one line.
    fn content(&self, content: &Data, span: Span) -> Vec<String> {
        let directive = |name: &str, operand: &Option<Expr>| match operand {
            Some(operand) => format!("{name} {}", self.expr(operand)),
            None => name.to_owned(),
        };
        vec![match content {
            Data::File(name) => return self.file(&name.text, span),
            Data::Values(size, values) => {
                format!("{} {}", size.name(), self.values(*size, values).join(", "))
            }
            Data::Origin(origin) => directive("org", origin),
            Data::NoOrigin => "orgx".to_owned(),
            Data::Reserve(count) => directive("res", count),
            Data::Fit(limit) => directive("fit", limit),
            Data::Instruction(assembly) => self.instruction(assembly, span),
        }]
    }

    fn file(&self, name: &str, span: Span) -> Vec<String> {
        let mut lines = vec![format!("byte ' the file \"{name}\"")];
        for row in self.checked.bytes_of(span).chunks(FILE_BYTES_PER_LINE) {
            let bytes: Vec<String> = row.iter().map(|byte| format!("${byte:02X}")).collect();
            lines.push(format!("byte {}", bytes.join(", ")));
        }
        lines
    }

    /// The parser has made a value of each character of a string. This puts them together again.
    fn values(&self, mut size: Size, values: &[DataValue]) -> Vec<String> {
        let mut items: Vec<String> = Vec::new();
        let mut open_string = None;
        for DataValue { size: own_size, value, count } in values {
            let mut text = self.expr(value);
            let is_character = matches!(value.kind, ExprKind::Integer(..)) && text.starts_with('"');
            if std::mem::replace(&mut size, *own_size) != *own_size {
                text = format!("{} {text}", size.name());
            } else if is_character
                && open_string == Some(value.span)
                && let Some(start) = items.pop()
            {
                text = format!("{}{}", &start[..start.len() - 1], &text[1..]);
            }
            open_string = (is_character && count.is_none()).then_some(value.span);
            if let Some(count) = count {
                text += &format!("[{}]", self.expr(count));
            }
            items.push(text);
        }
        items
    }

    fn instruction(&self, assembly: &Assembly, span: Span) -> String {
        let mut operands: Vec<String> =
            assembly.destination.iter().map(|it| self.expr(it)).collect();
        if let Some(source) = assembly.source.as_ref().map(|it| self.expr(it)) {
            operands.push(match assembly.immediate {
                // `#>` is an operator.
                true if source.starts_with('>') => format!("# {source}"),
                true => format!("#{source}"),
                false => source,
            });
        }
        let effect = |effect: &Effect| match effect {
            Effect::WriteZ => "wz",
            Effect::WriteC => "wc",
            Effect::WriteResult => "wr",
            Effect::NoResult => "nr",
        };
        let effects: Vec<&str> = assembly.effects.iter().map(effect).collect();
        let condition = assembly.condition.map_or("", |it| self.condition(it, span));
        let (name, operands) = (assembly.mnemonic.name, operands.join(", "));
        format!("{condition} {name} {operands} {}", effects.join(", ")).trim().to_owned()
    }

    /// Of a condition's names, the one that the line has: `if_b` says more than `if_c`.
    fn condition(&self, condition: Condition, line: Span) -> &'static str {
        let is_written = |name: &str| {
            self.source(line).split_whitespace().any(|word| word.eq_ignore_ascii_case(name))
        };
        let mut names = Condition::NAMES.into_iter();
        let written = names.find(|&(name, bits)| bits == condition.0 && is_written(name));
        written.map_or(condition.name(), |(name, _)| name)
    }

    fn source(&self, span: Span) -> &str {
        self.sources.get(span.file).and_then(|file| file.text().get(span.range())).unwrap_or("")
    }

    fn expr(&self, expr: &Expr) -> String {
        match &expr.kind {
            &ExprKind::Integer(value, notation) => self.integer(value, notation, expr.span),
            ExprKind::Name(name) => name.text.clone(),
            ExprKind::Here => "$".to_owned(),
            ExprKind::Read(place) | ExprKind::AddressOf(place) => match &**place {
                Place::Register(register, _) => register.name().to_owned(),
                Place::Named { name, .. } => self.hub_offset(&name.text),
                _ => self.folded(expr),
            },
            ExprKind::Parenthesized(inner) | ExprKind::Constant(inner) => {
                format!("({})", self.expr(inner))
            }
            // The constants of assembler text are integers, so it cannot compute with floats.
            ExprKind::Unary(_, operand) | ExprKind::Binary(_, operand, _)
                if matches!(self.checked.evaluate(operand), Ok(Value::Float(_))) =>
            {
                self.folded(expr)
            }
            ExprKind::Unary(operator, operand) => {
                let (symbol, operand) = (operator.symbol(), self.expr(operand));
                let is_apart = is_word(symbol) || operand.starts_with(UNARY_STARTS);
                format!("{symbol}{}{operand}", if is_apart { " " } else { "" })
            }
            ExprKind::Binary(operator, left, right) => self.binary(*operator, left, right),
            _ => self.folded(expr),
        }
    }

    fn binary(&self, operator: MathOp, left: &Expr, right: &Expr) -> String {
        if let (MathOp::Subtract, Some(end), Some(start)) =
            (operator, addressed_label(left), addressed_label(right))
        {
            return format!("@{end} - @{start}");
        }
        let is_tight =
            right.span.start.checked_sub(left.span.end) == Some(operator.symbol().len() as u32);
        let (left, symbol, right) = (self.expr(left), operator.symbol(), self.expr(right));
        if is_tight && !is_word(symbol) && !right.starts_with(UNARY_STARTS) {
            format!("{left}{symbol}{right}")
        } else {
            format!("{left} {symbol} {right}")
        }
    }

    /// What `@label` is in the source, where it counts from the start of the object.
    fn hub_offset(&self, label: &str) -> String {
        match super::labels(self.checked).next() {
            Some(first) if first.name.eq_ignore_ascii_case(label) => first.address.to_string(),
            Some(first) => format!("(@{label} - @{} + {})", first.name, first.address),
            None => format!("@{label}"),
        }
    }

    fn integer(&self, value: i32, notation: Notation, span: Span) -> String {
        let character =
            u8::try_from(value).ok().filter(|&it| matches!(it, b' '..=b'~') && it != b'"');
        match (notation, character) {
            (Notation::Character, Some(character)) => format!("\"{}\"", char::from(character)),
            (Notation::Keyword(keyword), _) => keyword.to_owned(),
            _ => self.number(value, span),
        }
    }

    fn folded(&self, expr: &Expr) -> String {
        self.number(self.checked.evaluate(expr).map_or(0, Value::bits), expr.span)
    }

    /// A number as the source spells it, unless that is a macro or more than a number.
    fn number(&self, bits: i32, span: Span) -> String {
        let written = self.source(span);
        let is_number = written
            .trim_start_matches('-')
            .starts_with(|first: char| first.is_ascii_digit() || "$%".contains(first))
            && written.chars().all(|it| it.is_ascii_alphanumeric() || "$%_.+-".contains(it));
        let means_it = || {
            let parsed = parse_constant(written, span).ok()?;
            let literal = match &parsed.kind {
                ExprKind::Unary(_, operand) => operand,
                _ => &parsed,
            };
            let is_literal = matches!(literal.kind, ExprKind::Integer(..) | ExprKind::Float(_));
            Some(is_literal && self.checked.evaluate(&parsed).ok()?.bits() == bits)
        };
        match bits {
            _ if is_number && means_it() == Some(true) => written.to_owned(),
            0..0x10000 => bits.to_string(),
            _ => format!("${bits:08X}"),
        }
    }
}

fn is_word(operator: &str) -> bool {
    operator.starts_with(char::is_alphabetic)
}

fn addressed_label(expr: &Expr) -> Option<&str> {
    match &expr.kind {
        ExprKind::AddressOf(place) if let Place::Named { name, .. } = &**place => Some(&name.text),
        _ => None,
    }
}
