//! `#define`, `#ifdef` and their kin.
//!
//! A directive is in lower case and starts in the first column; any other `#` belongs to Spin.
//! Macros have no parameters, and are the only names in Spin whose case matters.

use retrocc_source::{Diagnostic, Diagnostics, FileId, Sources, Span};
use rustc_hash::FxHashMap;

use crate::lexer::Lexer;
use crate::resolver::Resolver;
use crate::survey::{Piece, Role};
use crate::token::{self, Kind, Token};

/// The words that follow the `#` of a directive.
pub const DIRECTIVES: [&str; 13] = [
    "define",
    "undef",
    "ifdef",
    "ifndef",
    "elseifdef",
    "elseifndef",
    "else",
    "endif",
    "include",
    "error",
    "warn",
    "warning",
    "info",
];
const PREDEFINED: [(&str, &str); 2] = [("__SPIN__", "1"), ("__TARGET__", "P1")];
const MOST_INCLUDES: usize = 256;
const MOST_EXPANDED_TOKENS: usize = 1 << 20;

/// The tokens of `file`, with directives obeyed and macros replaced. `pieces` gets them as they
/// are written.
pub fn tokenize(
    file: FileId,
    sources: &mut Sources,
    resolver: &mut dyn Resolver,
    diagnostics: &mut Diagnostics,
    pieces: Option<&mut Vec<Piece>>,
) -> Vec<Token> {
    let length = sources[file].text().len();
    let defines = resolver.defines(file).to_vec();
    let mut preprocessor = Preprocessor {
        sources,
        resolver,
        diagnostics,
        pieces,
        tokens: Vec::new(),
        macros: FxHashMap::default(),
        conditions: Vec::new(),
        includes: 0,
        expanded_tokens: 0,
    };
    for (name, body) in PREDEFINED {
        preprocessor.define(name, body, Span::NONE);
    }
    for (name, body) in defines.iter().map(|define| split_word(define)) {
        preprocessor.define(name, body, Span::NONE);
    }
    preprocessor.read(file);
    for open in preprocessor.conditions {
        preprocessor.diagnostics.push(Diagnostic::error(open.span, "this has no `#endif`"));
    }
    token::finish(&mut preprocessor.tokens, Span::new(file, length..length));
    preprocessor.tokens
}

/// An `#ifdef` that is still open.
struct Conditional {
    span: Span,
    /// Whether the current branch is compiled.
    active: bool,
    /// Whether no later branch may be.
    settled: bool,
}

struct Preprocessor<'a> {
    sources: &'a mut Sources,
    resolver: &'a mut dyn Resolver,
    diagnostics: &'a mut Diagnostics,
    pieces: Option<&'a mut Vec<Piece>>,
    tokens: Vec<Token>,
    macros: FxHashMap<String, Vec<Token>>,
    conditions: Vec<Conditional>,
    includes: usize,
    expanded_tokens: usize,
}

impl Preprocessor<'_> {
    fn read(&mut self, file: FileId) {
        let text = self.sources[file].text().to_owned();
        let mut lexer = Lexer::new(&text, file);
        let mut line = Vec::new();
        while !lexer.rest().is_empty() {
            if let Some((directive, argument)) = directive(lexer.rest()) {
                let span = lexer.skip_line();
                self.note_directive(directive, &text, span);
                self.obey(directive, argument, span);
            } else if self.is_active() {
                lexer.read_line(&mut line, self.diagnostics);
                self.note(&line, Role::in_code);
                let mut tokens = std::mem::take(&mut self.tokens);
                self.expand(&mut line, &mut tokens);
                token::end_line(&mut tokens);
                self.tokens = tokens;
            } else {
                // A comment may hide a directive even here.
                lexer.read_line(&mut line, &mut Diagnostics::default());
                self.note(&line, |_| Role::Word);
                line.clear();
            }
        }
    }

    /// `role` tells that of a word that is no macro.
    fn note(&mut self, tokens: &[Token], role: impl Fn(&Token) -> Role) {
        let Some(pieces) = &mut self.pieces else { return };
        for token in tokens.iter().filter(|token| token.kind != Kind::LineEnd) {
            let is_macro = self.macros.contains_key(&token.text);
            pieces.push(Piece::of(token, if is_macro { Role::Macro } else { role(token) }));
        }
    }

    fn note_directive(&mut self, directive: &str, text: &str, span: Span) {
        let defines = directive == "define";
        let role = if defines && self.is_active() { Role::Defines(span) } else { Role::Macro };
        let names_macro = defines || directive.ends_with("def");
        let Some(pieces) = self.pieces.as_mut().filter(|_| names_macro) else { return };
        let mut tokens = Vec::new();
        Lexer::within(text, span).read_all(&mut tokens, &mut Diagnostics::default());
        if let [_hash, _directive, name, body @ ..] = &tokens[..] {
            pieces.push(Piece::of(name, role));
            self.note(if defines { body } else { &[] }, |_| Role::WordOfMacro);
        }
    }

    fn is_active(&self) -> bool {
        self.conditions.last().is_none_or(|innermost| innermost.active)
    }

    /// Moves `input` to `output`, replacing the names of macros.
    fn expand(&mut self, input: &mut Vec<Token>, output: &mut Vec<Token>) {
        for token in input.drain(..) {
            let body = if token.is_word() { self.macros.get(&token.text) } else { None };
            let Some(body) = body else {
                output.push(token);
                continue;
            };
            self.expanded_tokens += body.len();
            if self.expanded_tokens > MOST_EXPANDED_TOKENS {
                self.diagnostics.push(Diagnostic::error(token.span, "macros grow too large here"));
                self.macros.clear();
                continue;
            }
            let Token { span, column, .. } = token;
            output.extend(body.iter().map(|part| Token { span, column, ..part.clone() }));
        }
    }

    fn define(&mut self, name: &str, body: &str, span: Span) {
        let (mut written, mut expanded) = (Vec::new(), Vec::new());
        Lexer::fragment(body, span).read_all(&mut written, self.diagnostics);
        self.expand(&mut written, &mut expanded);
        self.macros.insert(name.to_owned(), expanded);
    }

    fn obey(&mut self, directive: &str, argument: &str, span: Span) {
        let (name, body) = split_word(argument);
        let holds = self.macros.contains_key(name) != directive.ends_with("ndef");
        if name.is_empty() && (directive.ends_with("def") || directive == "define") {
            let message = format!("`#{directive}` needs the name of a macro");
            self.diagnostics.push(Diagnostic::error(span, message));
        }
        match directive {
            "ifdef" | "ifndef" => {
                let outer = self.is_active();
                let (active, settled) = (outer && holds, !outer || holds);
                self.conditions.push(Conditional { span, active, settled });
            }
            "elseifdef" | "elseifndef" | "else" | "endif" => {
                let Some(mut open) = self.conditions.pop() else {
                    let message = format!("this `#{directive}` has no `#ifdef`");
                    return self.diagnostics.push(Diagnostic::error(span, message));
                };
                open.active = !open.settled && (holds || directive == "else");
                open.settled |= open.active;
                if directive != "endif" {
                    self.conditions.push(open);
                }
            }
            _ if !self.is_active() => {}
            "define" => self.define(name, body, span),
            "undef" => drop(self.macros.remove(name)),
            "include" => self.include(argument, span),
            "error" => self.diagnostics.push(Diagnostic::error(span, argument)),
            _ => self.diagnostics.push(Diagnostic::warning(span, argument)),
        }
    }

    fn include(&mut self, argument: &str, span: Span) {
        let name = argument.split('"').nth(1).unwrap_or(argument);
        self.includes += 1;
        let problem = if self.includes > MOST_INCLUDES {
            Diagnostic::error(span, "too many files are included").help("does one include itself?")
        } else if let Some(file) = self.resolver.source(name, span.file, self.sources) {
            return self.read(file);
        } else {
            Diagnostic::error(span, format!("cannot find the file `{name}`"))
        };
        self.diagnostics.push(problem);
    }
}

/// The directive that `text` starts with, and the rest of its line.
fn directive(text: &str) -> Option<(&str, &str)> {
    let line = text.strip_prefix('#')?.lines().next()?;
    Some(split_word(line.trim_start())).filter(|(word, _)| DIRECTIVES.contains(word))
}

fn split_word(text: &str) -> (&str, &str) {
    let end = text.find(|c: char| c != '_' && !c.is_ascii_alphanumeric()).unwrap_or(text.len());
    (&text[..end], text[end..].trim())
}
