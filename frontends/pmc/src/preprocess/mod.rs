//! Carries out directives, expands macros, and sets comments aside.

mod clashes;
mod condition;
mod macros;
mod predefined;

use std::collections::BTreeMap;
use std::rc::Rc;

use indexmap::IndexMap;
use retrocc_source::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::lex::{Kind, MacroName, Token};
pub use clashes::blame_macros;
use macros::{Macro, Macros};
pub use predefined::Predefined;

/// How many tokens the macros of one file may copy.
const EXPANSION_BUDGET: usize = 1 << 20;
/// How many may be copied to learn whether a macro is a constant.
const TRIAL_BUDGET: usize = 128;

pub const DIRECTIVES: [&str; 6] = ["define", "undef", "if", "elif", "else", "endif"];

pub struct Expanded {
    pub tokens: Vec<Token>,
    pub annotations: Annotations,
}

/// What a translation should show, though the parser has no use for it.
#[derive(Default)]
pub struct Annotations {
    /// The comment that the file opens with.
    pub heading: Option<String>,
    /// The other comments, by their offsets. One that follows code has the offset of that code.
    pub comments: BTreeMap<u32, Vec<Rc<str>>>,
    /// The expansion of each short macro without parameters, by the span of its name. Its tokens
    /// stand where the `#define` has them, so that a translation can follow their spelling.
    pub definitions: IndexMap<Span, Vec<Token>>,
    /// Every macro that the file defines.
    pub macros: Vec<Rc<MacroName>>,
    /// The expansion of each macro whose name stands above its definition, by that in lower case.
    /// The target's macros count as such.
    pub forward: FxHashMap<String, Rc<[Token]>>,
}

/// An `#if` whose `#endif` is still to come.
struct Branching {
    span: Span,
    is_active: bool,
    /// Whether no later branch can be taken.
    is_settled: bool,
    has_else: bool,
}

struct Preprocessor<'a> {
    macros: Macros,
    /// The macros that tell of the target.
    of_target: Macros,
    /// The first definition of each macro, whatever became of it.
    first_definitions: Macros,
    /// The macros that have been given another meaning since.
    changed: FxHashSet<String>,
    budget: usize,
    branchings: Vec<Branching>,
    annotations: Annotations,
    problems: &'a mut Vec<Diagnostic>,
}

/// Gives `None` if the text that comes out would not be worth parsing.
pub fn run(
    predefined: &Predefined,
    tokens: &[Token],
    problems: &mut Vec<Diagnostic>,
) -> Option<Expanded> {
    let mut preprocessor = Preprocessor {
        macros: Macros::default(),
        of_target: Macros::default(),
        first_definitions: Macros::default(),
        changed: FxHashSet::default(),
        budget: EXPANSION_BUDGET,
        branchings: Vec::new(),
        annotations: Annotations::default(),
        problems,
    };
    match preprocessor.predefine(predefined).and_then(|()| preprocessor.file(tokens)) {
        Ok(tokens) => Some(Expanded { tokens, annotations: preprocessor.annotations }),
        Err(mistake) => {
            problems.push(mistake);
            None
        }
    }
}

fn is_comment(token: &Token) -> bool {
    matches!(token.kind, Kind::Comment)
}

impl Preprocessor<'_> {
    fn is_active(&self) -> bool {
        self.branchings.last().is_none_or(|branching| branching.is_active)
    }

    fn predefine(&mut self, predefined: &Predefined) -> Result<(), Diagnostic> {
        self.file(&predefined.of_target)?;
        self.of_target = std::mem::take(&mut self.macros);
        self.file(&predefined.given)?;
        // None becomes a named constant of the object, unless the object uses it.
        self.annotations = Annotations::default();
        self.first_definitions.clear();
        for (key, defined) in &self.of_target {
            self.annotations.forward.insert(key.clone(), defined.body.as_slice().into());
        }
        Ok(())
    }

    fn holds(&mut self, condition: &[Token], span: Span) -> Result<bool, Diagnostic> {
        self.macros.extend(self.of_target.clone());
        let holds = condition::holds(condition, span, &self.macros, &mut self.budget);
        for key in self.of_target.keys() {
            self.macros.remove(key);
        }
        holds
    }

    fn file(&mut self, mut tokens: &[Token]) -> Result<Vec<Token>, Diagnostic> {
        if let [heading, rest @ ..] = tokens
            && is_comment(heading)
        {
            self.annotations.heading = Some(heading.text.to_string());
            tokens = rest;
        }
        let (mut output, mut pending) = (Vec::new(), Vec::new());
        let mut comment_above = None;
        for line in tokens.chunk_by(|_, next| !next.starts_line) {
            let (comments, code): (Vec<Token>, Vec<Token>) =
                line.iter().cloned().partition(is_comment);
            let comments = comments.into_iter().map(|comment| comment.text);
            if line[0].is("#") {
                macros::expand(
                    &self.macros,
                    &mut self.budget,
                    &std::mem::take(&mut pending),
                    &mut output,
                )?;
                let above = comment_above
                    .take()
                    .and_then(|offset| self.annotations.comments.remove(&offset));
                let comments: Vec<Rc<str>> = above.into_iter().flatten().chain(comments).collect();
                self.directive(&code, (!comments.is_empty()).then(|| comments.join("\n")))?;
            } else if self.is_active() {
                let offset = line[0].span.start;
                if comments.len() > 0 {
                    self.annotations.comments.insert(offset, comments.collect());
                }
                comment_above = code.is_empty().then_some(offset);
                pending.extend(code);
            }
        }
        if let Some(open) = self.branchings.last() {
            return Err(Diagnostic::error(open.span, "this `#if` has no `#endif`"));
        }
        macros::expand(&self.macros, &mut self.budget, &pending, &mut output)?;
        self.expand_forward_uses(&output);
        Ok(output)
    }

    /// A name above its `#define` may still be a variable, so it stays, and its expansion is set aside.
    fn expand_forward_uses(&mut self, output: &[Token]) {
        let mut seen = FxHashSet::default();
        self.first_definitions.retain(|key, _| !self.changed.contains(key));
        for token in output.iter().filter(|token| token.is_word()) {
            let key = token.key();
            let Some(Macro { name, params: None, .. }) = self.first_definitions.get(&key) else {
                continue;
            };
            if token.span.start < name.span.start && seen.insert(key.clone()) {
                let (used, mut expansion) = ([Token::new(Kind::Word, &key, name.span)], Vec::new());
                if macros::expand(&self.first_definitions, &mut self.budget, &used, &mut expansion)
                    .is_ok()
                {
                    self.annotations.forward.insert(key, expansion.into());
                }
            }
        }
    }

    fn directive(&mut self, line: &[Token], comment: Option<String>) -> Result<(), Diagnostic> {
        let [hash, word, rest @ ..] = line else { return Ok(()) };
        let (span, word) = (hash.span.to(word.span), word.key());
        match word.as_str() {
            "if" | "ifdef" | "ifndef" => {
                let is_live = self.is_active();
                let is_active = is_live && self.opening_holds(&word, rest, span)?;
                self.branchings.push(Branching {
                    span,
                    is_active,
                    is_settled: is_active || !is_live,
                    has_else: false,
                });
            }
            "elif" | "else" | "endif" => self.next_branch(&word, rest, span)?,
            _ if !self.is_active() => {}
            "define" => self.define(rest, span, comment)?,
            "undef" => match rest {
                [name] if name.is_word() => {
                    self.macros.remove(&name.key());
                    self.of_target.remove(&name.key());
                }
                _ => self
                    .problems
                    .push(Diagnostic::error(span, "`#undef` takes the name of one macro")),
            },
            _ => self.problems.push(unsupported(&word, span)),
        }
        Ok(())
    }

    fn opening_holds(
        &mut self,
        word: &str,
        rest: &[Token],
        span: Span,
    ) -> Result<bool, Diagnostic> {
        if word == "if" {
            return self.holds(rest, span);
        }
        let name = rest.first().map_or("NAME", |name| &name.text);
        let not = if word == "ifdef" { "" } else { "!" };
        self.problems.push(
            Diagnostic::error(span, format!("PMC has no `#{word}`"))
                .help(format!("write `#if {not}defined({name})`")),
        );
        Ok(self.macros.contains_key(&name.to_ascii_lowercase()) == not.is_empty())
    }

    fn next_branch(&mut self, word: &str, rest: &[Token], span: Span) -> Result<(), Diagnostic> {
        let Some(mut branching) = self.branchings.pop() else {
            return Err(Diagnostic::error(span, format!("this `#{word}` has no `#if`")));
        };
        if word != "elif"
            && let Some(extra) = rest.first()
        {
            let advice =
                if extra.is("if") { "write `#elif`" } else { "make it a comment, or delete it" };
            return Err(Diagnostic::error(
                extra.span,
                format!("nothing may follow `#{word}` on its line"),
            )
            .help(advice));
        }
        if word == "endif" {
            return Ok(());
        }
        if branching.has_else {
            return Err(Diagnostic::error(span, format!("this `#{word}` comes after the `#else`"))
                .label(branching.span, "of this `#if`"));
        }
        branching.has_else = word == "else";
        branching.is_active =
            !branching.is_settled && (branching.has_else || self.holds(rest, span)?);
        branching.is_settled |= branching.is_active;
        self.branchings.push(branching);
        Ok(())
    }

    fn define(
        &mut self,
        line: &[Token],
        span: Span,
        comment: Option<String>,
    ) -> Result<(), Diagnostic> {
        let Some((name, rest)) = line.split_first().filter(|(name, _)| name.is_word()) else {
            return Err(Diagnostic::error(span, "`#define` needs a name")
                .help("write `#define NAME value`"));
        };
        let (params, body) = match rest {
            [open, rest @ ..] if open.is("(") && open.span.start == name.span.end => {
                parameters(rest, open.span).map(|(params, body)| (Some(params), body))?
            }
            _ => (None, rest),
        };
        if let Some(hash) = body.iter().find(|token| token.is("#")) {
            return Err(Diagnostic::error(hash.span, "PMC's macros have no `#` or `##`")
                .help("write the string or the name out"));
        }
        if let Some(equals) = body.first().filter(|first| first.is("=") && body.len() > 1) {
            return Err(Diagnostic::error(equals.span, "a `#define` has no `=`")
                .help(format!("write `#define {} value`", name.text)));
        }
        let macro_name = Rc::new(MacroName { text: name.text.clone(), span: name.span, comment });
        self.annotations.macros.push(macro_name.clone());
        let is_plain = params.is_none();
        let defined = Macro { name: macro_name.clone(), params, body: body.to_vec() };
        let differs =
            |other: &Macro| !other.body.iter().map(Token::key).eq(body.iter().map(Token::key));
        if differs(self.first_definitions.entry(name.key()).or_insert_with(|| defined.clone())) {
            self.changed.insert(name.key());
        }
        if let Some(earlier) = self.macros.insert(name.key(), defined).filter(differs) {
            let mistake = Diagnostic::error(
                name.span,
                format!("the macro `{}` is defined already", name.text),
            );
            let advice = if earlier.name.span.file == name.span.file {
                format!("write `#undef {}` first", name.text)
            } else {
                format!("to let -D choose, put this line under `#if !defined({})`", name.text)
            };
            self.problems.push(mistake.label(earlier.name.span, "here").help(advice));
        }
        let mut expansion = Vec::new();
        let trial = macros::expand(&self.macros, &mut { TRIAL_BUDGET }, body, &mut expansion);
        let length = expansion.len();
        if let Some(first) = expansion.first_mut().filter(|_| is_plain && trial.is_ok()) {
            first.expansions.push((macro_name, length));
            self.annotations.definitions.insert(name.span, expansion);
        }
        Ok(())
    }
}

/// Splits what follows the `(` of a definition into the parameters and the body.
fn parameters(tokens: &[Token], open: Span) -> Result<(Vec<String>, &[Token]), Diagnostic> {
    let mistake = || {
        Diagnostic::error(
            open,
            "the parameters of a macro are different names with commas between them",
        )
        .help("if this `(` is part of the value, put a space before it")
    };
    let end = tokens.iter().position(|token| token.is(")")).ok_or_else(mistake)?;
    let mut params = Vec::new();
    if end == 0 {
        return Ok((params, &tokens[1..]));
    }
    for param in tokens[..end].split(|token| token.is(",")) {
        match param {
            [name] if name.is_word() && !params.contains(&name.key()) => params.push(name.key()),
            _ => return Err(mistake()),
        }
    }
    Ok((params, &tokens[end + 1..]))
}

fn unsupported(word: &str, span: Span) -> Diagnostic {
    let mistake = Diagnostic::error(span, format!("PMC has no `#{word}`"));
    match word {
        "include" => mistake.help("the built-in functions need no header; to use another file, write `class \"Name\" name;`"),
        "line" | "pragma" | "error" => mistake.help("delete the line; PMC has `#define`, `#undef`, `#if`, `#elif`, `#else` and `#endif`"),
        _ => mistake.suggest(word, DIRECTIVES),
    }
}
