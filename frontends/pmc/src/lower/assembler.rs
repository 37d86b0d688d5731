//! `asm` methods. Their text is carried as it is, but for what PASM writes differently: comments,
//! numbers, and declarations of data, which go after the code.

use retrocc_ir::{Radix, Verbatim, VerbatimId, VerbatimKind};
use retrocc_source::Span;

use super::Lowering;
use super::assembler_data::{Constants, is_code, is_space};
use super::names::Symbol;
use crate::ast::Name;
use crate::lex::{Kind, Token};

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

/// The lines of a body. A list in braces may take several, which count as one.
fn lines_of(body: &[Token]) -> Vec<&[Token]> {
    let mut braces = 0;
    let ends_line = |token: &Token| {
        braces += i32::from(&*token.text == "{") - i32::from(&*token.text == "}");
        braces <= 0 && &*token.text == "\n" && is_space(token)
    };
    body.split(ends_line).collect()
}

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
        let known = self.problems.len();
        self.problems.extend(crate::parse::lexical_mistakes(body));
        if self.problems.len() > known {
            return Vec::new();
        }
        let (mut code, mut data) = (Vec::new(), Vec::new());
        // Nothing that takes room in the image may follow a `res`, and a `fit` must count the data too.
        let mut data_position = None;
        let lines = lines_of(body);
        let (declared, constants) = self.assembler_declarations(&lines);
        self.index_pasm(&lines, &declared);
        for (line, declared) in lines.into_iter().zip(declared) {
            let mut written = line.iter().filter(|token| !is_space(token)).map(|token| token.span);
            let Some(first) = written.next() else { continue };
            let span = written.fold(first, Span::to);
            let (lines, mut text) = match declared {
                Some(variables) => {
                    let mut texts: Vec<String> =
                        variables.iter().filter_map(|it| self.data_line(it, &constants)).collect();
                    let last = texts.pop().unwrap_or_default();
                    data.extend(texts.into_iter().map(|text| (text, span)));
                    (&mut data, last)
                }
                None => {
                    let mut start = line.iter().filter(|token| is_code(token)).take(2);
                    if start.any(|token| token.is_any(&["res", "fit"])) {
                        data_position.get_or_insert(code.len());
                    }
                    (&mut code, self.assembler_text(line, &constants))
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

    /// The tokens in PASM's spelling, without their comments.
    pub(super) fn assembler_text(&mut self, mut tokens: &[Token], own: &Constants) -> String {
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
                (None, Kind::Word) => text += &self.word_in_assembler(token, own),
                (None, _) => text += &token.text.replace('\n', " "),
            }
            tokens = &tokens[constant.map_or(1, |(_, length)| length)..];
        }
        text
    }

    fn word_in_assembler(&mut self, word: &Token, own: &Constants) -> String {
        if let Some(constant) = own.get(&word.key()) {
            return constant.text.clone();
        }
        // This makes a constant of a macro from further down, which PASM then finds by its name.
        self.forward_macro(&word.into());
        word.text.to_string()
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
