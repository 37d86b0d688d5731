//! `asm` methods. Their text is carried as it is, but for what PASM writes differently: comments,
//! numbers, and declarations of data, which go after the code.

use retrocc_ir::{Radix, Verbatim, VerbatimId, VerbatimKind};
use retrocc_source::Span;
use rustc_hash::FxHashSet;

use super::Lowering;
use super::names::Symbol;
use crate::ast::Name;
use crate::lex::{Kind, Token};

fn is_space(token: &Token) -> bool {
    matches!(token.kind, Kind::AsmText) && token.text.trim().is_empty()
}

fn is_code(token: &Token) -> bool {
    !is_space(token) && !matches!(token.kind, Kind::AsmComment)
}

/// A number as PASM writes it.
fn number(text: &str, value: i32, radix: Radix) -> String {
    match radix {
        Radix::Hex => format!("${}", &text[2..]),
        Radix::Binary => format!("%{}", &text[2..]),
        Radix::Quaternary => format!("%%{}", &text[2..]),
        Radix::Char => match u8::try_from(value) {
            Ok(byte) if byte.is_ascii_graphic() && byte != b'"' => {
                format!("\"{}\"", char::from(byte))
            }
            _ => value.to_string(),
        },
        Radix::Float => format!("{:?}", f32::from_bits(value as u32)),
        Radix::Decimal | Radix::Bool => text.to_owned(),
    }
}

/// The size, the name and the value of `long name = value`.
fn data_declaration(line: &[Token]) -> Option<(&Token, &Token, &[Token])> {
    let mut code = line.iter().enumerate().filter(|(_, token)| is_code(token));
    let ((_, size), (_, name), (position, equals)) = (code.next()?, code.next()?, code.next()?);
    let is_declaration =
        size.is_any(&["long", "word", "byte"]) && name.is_word() && &*equals.text == "=";
    let is_comparison =
        line.get(position + 1).is_some_and(|next| matches!(&*next.text, "=" | "<" | ">"));
    (is_declaration && !is_comparison).then(|| (size, name, &line[position + 1..]))
}

/// The size and the names of `long a, b`.
fn list_of_names(line: &[Token]) -> Option<(&Token, Vec<&Token>)> {
    let mut code = line.iter().filter(|token| is_code(token));
    let size = code.next().filter(|size| size.is_any(&["long", "word", "byte"]))?;
    let names: Vec<&Token> = code.filter(|token| !matches!(&*token.text, "," | ";")).collect();
    (!names.is_empty() && names.iter().all(|name| name.is_word())).then_some((size, names))
}

fn lines_of(body: &[Token]) -> impl Iterator<Item = &[Token]> {
    body.split(|token| &*token.text == "\n" && is_space(token))
}

/// What each line starts with or declares, in lower case. The labels are among these.
fn labels(body: &[Token]) -> FxHashSet<String> {
    let label = |line| match data_declaration(line) {
        Some((_, name, _)) => Some(name),
        None => line.iter().find(|token| is_code(token)),
    };
    lines_of(body).filter_map(label).map(|name| name.text.to_ascii_lowercase()).collect()
}

/// The names that have a value in PASM itself.
const PASM_VALUES: [&str; 5] = ["true", "false", "posx", "negx", "pi"];

impl Lowering<'_> {
    pub(super) fn declare_assembler(&mut self, name: &Name) -> VerbatimId {
        let id = self.program.verbatims.push(Verbatim {
            module: self.module,
            name: name.to_string(),
            kind: VerbatimKind::CogProgram,
            lines: Vec::new(),
            functions: Vec::new(),
            span: name.span,
        });
        self.declare(name, Symbol::Assembler(id));
        id
    }

    pub(super) fn assembler_lines(&mut self, body: &[Token]) -> Vec<(String, Span)> {
        let (mut code, mut data) = (Vec::new(), Vec::new());
        // Nothing that takes room in the image may follow a `res`, and a `fit` must count the data too.
        let mut data_position = None;
        let labels = labels(body);
        for line in lines_of(body) {
            let mut written = line.iter().filter(|token| !is_space(token)).map(|token| token.span);
            let Some(first) = written.next() else { continue };
            let span = written.fold(first, Span::to);
            // To PASM this is data, but names that have no value can only be new variables.
            if let Some((size, names)) = list_of_names(line)
                && names.iter().all(|name| self.is_new_in_assembler(name, &labels))
            {
                data.extend(
                    names
                        .iter()
                        .map(|name| (format!("{:<15} {:<7} 0", name.text, size.key()), span)),
                );
                continue;
            }
            let (lines, mut text) = match data_declaration(line) {
                Some((size, name, value)) => {
                    let value = self.assembler_text(value);
                    (
                        &mut data,
                        format!(
                            "{:<15} {:<7} {}",
                            name.text,
                            size.key(),
                            value.trim().trim_end_matches(';')
                        ),
                    )
                }
                None => {
                    if line
                        .iter()
                        .filter(|token| is_code(token))
                        .take(2)
                        .any(|token| token.is_any(&["res", "fit"]))
                    {
                        data_position.get_or_insert(code.len());
                    }
                    (&mut code, self.assembler_text(line))
                }
            };
            for comment in line
                .iter()
                .filter(|token| matches!(token.kind, Kind::AsmComment))
                .flat_map(|comment| comment.text.lines())
            {
                lines.push((format!("{}' {comment}", std::mem::take(&mut text)), span));
            }
            if !text.trim().is_empty() {
                lines.push((text.trim_end().to_owned(), span));
            }
        }
        let position = data_position.unwrap_or(code.len());
        code.splice(position..position, data);
        code
    }

    fn is_new_in_assembler(&self, name: &Token, labels: &FxHashSet<String>) -> bool {
        let key = name.text.to_ascii_lowercase();
        let symbol = self.scopes.iter().find_map(|scope| scope.symbols.get(&key));
        !labels.contains(&key)
            && !PASM_VALUES.contains(&key.as_str())
            && !matches!(symbol, Some((_, Symbol::Constant(..) | Symbol::Assembler(_))))
    }

    /// The tokens in PASM's spelling, without their comments.
    fn assembler_text(&mut self, mut tokens: &[Token]) -> String {
        let mut text = String::new();
        while let Some(token) = tokens.first() {
            let mut expansions =
                token.expansions.iter().rev().filter_map(|(_, length)| tokens.get(..*length));
            let constant = expansions.find_map(|expansion| {
                Some((self.constant_of_expansion(expansion)?, expansion.len()))
            });
            if token.follows_space {
                text.push(' ');
            }
            match (constant, &token.kind) {
                (Some((id, _)), _) => text += &self.constant_in_assembler(id),
                (None, Kind::AsmComment) => text += if tokens.len() > 1 { " " } else { "" },
                (None, Kind::Number(value, radix)) => text += &number(&token.text, *value, *radix),
                (None, _) => text += &token.text,
            }
            tokens = &tokens[constant.map_or(1, |(_, length)| length)..];
        }
        text
    }

    /// The name of a macro's constant, or its value if the macro is defined more than once.
    fn constant_in_assembler(&self, id: retrocc_ir::ConstantId) -> String {
        let constant = &self.program.constants[id];
        let namesakes = self
            .annotations
            .macros
            .iter()
            .filter(|defined| defined.text.eq_ignore_ascii_case(&constant.name));
        if namesakes.count() == 1 { constant.name.clone() } else { format!("({})", constant.value) }
    }
}
