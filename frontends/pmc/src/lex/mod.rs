//! Cuts text into tokens. The longest token wins.
//!
//! The body of an `asm` method has rules of its own. There only words, numbers and brackets are
//! told apart, which is enough for macros, and everything else is kept as it is written.

mod joins;
mod literals;
mod token;

use std::rc::Rc;

use retrocc_source::{Diagnostic, FileId, Span, unexpected_character};

use joins::Joined;
pub use token::{Kind, MacroName, Token};

/// Longer ones come first.
#[rustfmt::skip]
const SYMBOLS: &[&str] = &[
    "~~^", "**=", "#>=", "<#=", "<:=", ">:=", "<==", ">==", "===", "!==", "&&=", "||=", "<+=", "+>=", "~>=", "><=", "<<=", ">>=",
    "++", "--", "->", "..", "**", "~^", "~~", "??", "^^", "#>", "<#", "<=", ">=", "==", "!=", "&&", "||", "<+", "+>", "~>", "><",
    "<<", ">>", "|<", ">|", "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
    "+", "-", "*", "/", "%", "&", "|", "^", "~", "!", "<", ">", "=", "?", ":", ";", ",", ".", "(", ")", "[", "]", "{", "}", "\\", "#",
];

/// The tokens of a file, comments and mistakes among them.
pub fn tokens(file: FileId, source: &str, warnings: &mut Vec<Diagnostic>) -> Vec<Token> {
    let joined = Joined::new(source);
    let mut lexer = Lexer {
        file,
        joined: &joined,
        text: &joined.text,
        warnings,
        start: 0,
        at: 0,
        tokens: Vec::new(),
        starts_line: true,
        in_directive: false,
        asm_braces: 0,
    };
    while let Some(first) = lexer.rest().chars().next() {
        lexer.start = lexer.at;
        lexer.step(first);
    }
    lexer.tokens
}

struct Lexer<'a> {
    file: FileId,
    joined: &'a Joined,
    text: &'a str,
    warnings: &'a mut Vec<Diagnostic>,
    /// Where the token that is being read starts.
    start: usize,
    at: usize,
    tokens: Vec<Token>,
    starts_line: bool,
    in_directive: bool,
    /// How many braces of an `asm` method are open.
    asm_braces: usize,
}

fn is_word_part(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    fn span(&self) -> Span {
        Span::new(self.file, self.joined.original(self.start..self.at))
    }

    fn take_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|character| !belongs(character)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    fn is_assembler(&self) -> bool {
        self.asm_braces > 0 && !self.in_directive
    }

    fn push(&mut self, kind: Kind) {
        self.push_text(kind, &self.text[self.start..self.at]);
    }

    fn push_text(&mut self, kind: Kind, text: &str) {
        let follows_space =
            !self.is_assembler() && self.text[..self.start].ends_with(char::is_whitespace);
        let token = Token {
            starts_line: self.starts_line,
            follows_space,
            ..Token::new(kind, text, self.span())
        };
        self.starts_line &= matches!(token.kind, Kind::Comment);
        self.tokens.push(token);
    }

    fn push_result(&mut self, result: Result<Kind, Diagnostic>) {
        self.push(result.unwrap_or_else(|mistake| Kind::Bad(Rc::new(mistake))));
    }

    fn step(&mut self, first: char) {
        let rest = self.rest();
        if self.starts_line && !self.in_directive {
            let line = rest.trim_start_matches([' ', '\t']);
            self.in_directive = line.starts_with('#') && !line.starts_with("#>");
        }
        match first {
            '\n' => {
                self.at += 1;
                if self.is_assembler() {
                    self.push(Kind::AsmText);
                }
                (self.starts_line, self.in_directive) = (true, false);
            }
            '/' if rest.starts_with("//") => self.line_comment(2),
            '/' if rest.starts_with("/*") => self.block_comment(),
            '0'..='9' => self.number(),
            _ if is_word_part(first) => {
                self.take_while(is_word_part);
                self.push(Kind::Word);
            }
            _ if self.is_assembler() => self.assembler(first),
            ' ' | '\t' | '\x0b' | '\x0c' | '\x1a' => {
                self.at += 1;
                self.take_while(|character| matches!(character, ' ' | '\t'));
            }
            '.' if rest[1..].starts_with(|next: char| next.is_ascii_digit()) => self.number(),
            '"' | '\'' => self.quoted(first),
            '{' if self.follows_asm_heading() => {
                self.at += 1;
                self.push(Kind::AsmOpen);
                self.asm_braces = 1;
            }
            _ => self.symbol(first),
        }
    }

    fn follows_asm_heading(&self) -> bool {
        let mut before =
            self.tokens.iter().rev().filter(|token| !matches!(token.kind, Kind::Comment));
        match before.next() {
            _ if self.in_directive => false,
            Some(last) if last.is(")") => before
                .take_while(|it| !it.is_any(&[";", "{", "}", "#"]))
                .take_while(|it| !matches!(it.kind, Kind::AsmClose))
                .any(|token| token.is("asm")),
            Some(last) => last.is_word() && before.next().is_some_and(|token| token.is("asm")),
            None => false,
        }
    }

    fn symbol(&mut self, first: char) {
        if let Some(symbol) = SYMBOLS.iter().find(|symbol| self.rest().starts_with(**symbol)) {
            self.at += symbol.len();
            return self.push(Kind::Symbol(symbol));
        }
        self.at += first.len_utf8();
        let mut mistake = unexpected_character(self.span(), first);
        match first {
            '$' => mistake = mistake.help("a hexadecimal number starts with `0x`"),
            '@' => mistake = mistake.help("the address of `x` is `&x`"),
            '\u{201c}' | '\u{201d}' | '\u{2018}' | '\u{2019}' => {
                // What is quoted is not code, so it is not searched for further mistakes.
                let ends = ['\n', '"', '\u{201d}', '\u{2019}'];
                self.take_while(|character| !ends.contains(&character));
                self.at +=
                    self.rest().chars().next().filter(|&end| end != '\n').map_or(0, char::len_utf8);
            }
            _ if first.is_alphabetic() => {
                mistake = mistake.help("a name has only the letters a to z, digits and `_`")
            }
            _ => {}
        }
        self.push_result(Err(mistake));
    }

    fn push_comment(&mut self, text: &str) {
        self.push_text(if self.is_assembler() { Kind::AsmComment } else { Kind::Comment }, text);
    }

    fn line_comment(&mut self, marker_length: usize) {
        self.at += marker_length;
        let mut lines = vec![self.rest_of_comment()];
        // A run of comment lines is one comment.
        while self.starts_line && self.asm_braces == 0 && !self.rest().is_empty() {
            let Some(next) = self.rest()[1..].trim_start_matches([' ', '\t']).strip_prefix("//")
            else {
                break;
            };
            self.at = self.text.len() - next.len();
            lines.push(self.rest_of_comment());
        }
        let lines: Vec<&str> =
            lines.iter().map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end()).collect();
        self.push_comment(&lines.join("\n"));
    }

    /// The rest of a line that is a comment. A `\` at its end takes the next line in too.
    fn rest_of_comment(&mut self) -> &'a str {
        let (start, text) = (self.at, self.take_while(|character| character != '\n'));
        if let Some(join) = self.joined.first_join(start..self.at) {
            let taken = self.text[join..self.at].trim_start();
            if !taken.is_empty() && !taken.starts_with("//") && !taken.starts_with('\'') {
                let span =
                    Span::new(self.file, self.joined.original(self.at - taken.len()..self.at));
                let warning =
                    Diagnostic::warning(span, "this line is part of the comment above it");
                self.warnings.push(warning.help("delete the `\\` at the end of that comment"));
            }
        }
        text
    }

    fn block_comment(&mut self) {
        self.at += 2;
        let Some((inside, _)) = self.rest().split_once("*/") else {
            let mistake = Diagnostic::error(self.span(), "this comment never ends")
                .help("close it with `*/`");
            self.at = self.text.len();
            return self.push_result(Err(mistake));
        };
        self.at += inside.len() + 2;
        let lines: Vec<&str> =
            inside.lines().map(|line| line.trim().trim_start_matches('*').trim_start()).collect();
        self.push_comment(lines.join("\n").trim());
    }

    fn number(&mut self) {
        let whole = self.take_while(is_word_part);
        if !literals::has_radix_prefix(whole) {
            if self.rest().starts_with('.') && !self.rest().starts_with("..") {
                self.at += 1;
                self.take_while(is_word_part);
            }
            if self.text[..self.at].ends_with(['e', 'E']) && self.rest().starts_with(['+', '-']) {
                self.at += 1;
                self.take_while(is_word_part);
            }
        }
        self.push_result(literals::number(&self.text[self.start..self.at], self.span()));
    }

    fn quoted(&mut self, quote: char) {
        let inside = &self.rest()[1..];
        let mut is_escaped = false;
        let end = inside.find(|character| {
            let ends = character == '\n' || (character == quote && !is_escaped);
            is_escaped = character == '\\' && !is_escaped;
            ends
        });
        let end = end.unwrap_or(inside.len());
        self.at += 1 + end;
        if !self.rest().starts_with(quote) {
            let what = if quote == '"' { "string" } else { "character" };
            let mistake = Diagnostic::error(self.span(), format!("this {what} never ends"));
            return self.push_result(Err(
                mistake.help(format!("close it with `{quote}` on the same line"))
            ));
        }
        self.at += 1;
        let read = if quote == '"' { literals::string } else { literals::character };
        self.push_result(read(&inside[..end], self.span()));
    }

    fn assembler(&mut self, first: char) {
        match first {
            '\'' if self.is_character_operand() => return self.quoted(first),
            '\'' => return self.line_comment(1),
            '(' | ')' | ',' => return self.symbol(first),
            _ if !first.is_ascii() => return self.symbol(first),
            _ => self.at += 1,
        }
        match first {
            '{' => self.asm_braces += 1,
            '}' => {
                self.asm_braces -= 1;
                if self.asm_braces == 0 {
                    return self.push(Kind::AsmClose);
                }
            }
            '$' | '%' | ':' => drop(self.take_while(is_word_part)),
            '"' => {
                self.take_while(|character| !matches!(character, '"' | '\n'));
                self.at += usize::from(self.rest().starts_with('"'));
            }
            _ => {}
        }
        self.push(Kind::AsmText);
    }

    /// In assembler a quote starts a comment, unless it starts a character where a value must come.
    fn is_character_operand(&self) -> bool {
        let before = self.text[..self.at].trim_end_matches([' ', '\t']);
        let inside = &self.rest().as_bytes()[1..];
        let wants_value =
            before.ends_with(['#', '=', ',', '(', '{', '+', '-']) || before.ends_with("long");
        wants_value && matches!(inside, [b'\\', ..] | [_, b'\'', ..])
    }
}
