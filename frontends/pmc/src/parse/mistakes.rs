//! Says in plain words why the parser stopped, and how it might go on.

use retrocc_source::{Diagnostic, Span};

use super::words::{KEYWORDS, TYPE_WORDS, is_keyword, is_name};
use crate::lex::{Kind, MacroName, Token};

/// Where the parser stopped.
pub struct Stop {
    /// The position of the token that does not fit, or the count of tokens if they ran out.
    pub position: usize,
    /// What would have fitted: symbols and keywords, and `name`, `type name`, `number` for any
    /// value, `op=` for any operator, `text` and `assembler`.
    pub expected: Vec<&'static str>,
}

pub fn never_closed(brace: Span) -> Diagnostic {
    Diagnostic::error(brace, "this `{` is never closed")
        .help("a `}` is missing, here or in a block inside")
}

fn end_of(token: &Token) -> Span {
    Span { start: token.span.end, ..token.span }
}

/// The brackets that are open after these tokens, outermost first.
pub fn open_brackets(tokens: &[Token]) -> Vec<&Token> {
    let mut open = Vec::new();
    for token in tokens {
        if token.is_any(&["(", "[", "{"]) {
            open.push(token);
        } else if token.is_any(&[")", "]", "}"]) {
            open.pop();
        }
    }
    open
}

/// The outermost macro without parameters that the token at `position` comes from.
fn macro_at(tokens: &[Token], position: usize) -> Option<&MacroName> {
    let span = tokens.get(position)?.span;
    let first = tokens[..=position].iter().rev().take_while(|token| token.span == span).last()?;
    first.expansions.last().map(|(name, _)| &**name)
}

impl Stop {
    fn expects(&self, terminal: &str) -> bool {
        self.expected.contains(&terminal)
    }

    /// The symbol that was surely left out just here, if there is one, and the error that says so.
    pub fn omission(&self, tokens: &[Token]) -> Option<(&'static str, Diagnostic)> {
        let (previous, found) = (tokens[..self.position].last()?, tokens.get(self.position));
        if macro_at(tokens, self.position).is_some()
            && found.is_some_and(|found| !found.starts_line)
        {
            return None;
        }
        let missing = |symbol| {
            Diagnostic::error(
                end_of(previous),
                format!("a `{symbol}` is missing after `{}`", previous.text),
            )
        };
        let ends_line = found.is_none_or(|found| found.starts_line || found.is("}"));
        if ends_line
            && self.expects(";")
            && !self.expects("number")
            && !found.is_some_and(|found| found.is("{"))
        {
            return Some((";", missing(";")));
        }
        let closer = [")", "]"].into_iter().find(|closer| self.expects(closer))?;
        let opener = open_brackets(&tokens[..self.position]).pop()?;
        let is_complete =
            !self.expects("number") && found.is_none_or(|found| found.is_any(&[";", "{"]));
        is_complete.then(|| (closer, missing(closer).label(opener.span, "to close this")))
    }

    pub fn explain(&self, tokens: &[Token]) -> Diagnostic {
        let Some(name) = macro_at(tokens, self.position) else {
            return self.explain_tokens(tokens);
        };
        let found = &tokens[self.position];
        let mistake = if found.is(";") {
            Diagnostic::error(found.span, format!("the macro `{}` puts a `;` here", name.text))
                .help("delete the `;` from its `#define`")
        } else if self.expects("name") && !self.expects("number") {
            Diagnostic::error(
                found.span,
                format!("`{}` is a macro, so it cannot be declared", name.text),
            )
            .help("choose another name; macro names ignore case too")
        } else {
            self.explain_tokens(tokens)
        };
        mistake.label(name.span, "the macro is defined here")
    }

    fn explain_tokens(&self, tokens: &[Token]) -> Diagnostic {
        let (before, after) = tokens.split_at(self.position);
        let starts_method = after.first().is_none_or(|found| {
            let is_unclosed = !open_brackets(tokens).is_empty();
            found.is_any(&["asm", "class"]) || (found.is("{") && self.expects("=") && is_unclosed)
        });
        if let Some(brace) =
            open_brackets(tokens).first().filter(|open| open.is("{") && starts_method)
        {
            return never_closed(brace.span);
        }
        let Some(found) = after.first() else {
            let span = before.last().map_or(Span::NONE, end_of);
            return Diagnostic::error(
                span,
                format!("{} is missing here", self.wanted().unwrap_or("something")),
            );
        };
        if let Some((message, advice)) = self.known_mistake(before, found, after.get(1)) {
            return Diagnostic::error(found.span, message).help(advice);
        }
        let what = match found.kind {
            Kind::Text(_) => "a string".to_owned(),
            _ => format!("`{}`", found.text),
        };
        let mistake = match self.wanted() {
            Some(wanted) => {
                Diagnostic::error(found.span, format!("expected {wanted}, but found {what}"))
            }
            None => Diagnostic::error(found.span, format!("{what} cannot stand here")),
        };
        // `whiel (x) {` reads as a call until its end.
        let first =
            before.rsplit(|token| token.is_any(&[";", "{", "}"])).next().and_then(<[Token]>::first);
        match first.filter(|first| is_name(first)).and_then(|first| {
            Some((first, retrocc_source::closest(&first.text, KEYWORDS.iter().copied())?))
        }) {
            Some((first, keyword)) => {
                Diagnostic::error(first.span, format!("`{}` is not a keyword", first.text))
                    .help(format!("did you mean `{keyword}`?"))
            }
            None => mistake,
        }
    }

    fn wanted(&self) -> Option<&'static str> {
        let descriptions = [
            ("class", "a declaration or a method"),
            ("while", if self.expects("if") { "a statement" } else { "the `while` of this `do`" }),
            ("number", "a value"),
            ("assembler", "`{`"),
            ("name", "a name"),
            ("type name", "a type"),
            (")", if self.expects("op=") { "an operator or `)`" } else { "`)`" }),
            ("]", "`]`"),
            (":", "`:`"),
            ("{", "`{`"),
            (";", if self.expects("op=") { "an operator or `;`" } else { "`;`" }),
            ("}", "`,` or `}`"),
            ("(", "`(`"),
            ("text", "the name of a file in double quotes"),
        ];
        descriptions
            .into_iter()
            .find(|(terminal, _)| self.expects(terminal))
            .map(|(_, description)| description)
    }

    /// The mistakes that people make most, each with its message and its advice.
    fn known_mistake(
        &self,
        before: &[Token],
        found: &Token,
        next: Option<&Token>,
    ) -> Option<(String, String)> {
        let ends_with = |back: usize, spellings: &[&str]| {
            before.iter().rev().nth(back).is_some_and(|token| token.is_any(spellings))
        };
        let next_is = |spellings: &[&str]| next.is_some_and(|next| next.is_any(spellings));
        let open = open_brackets(before);
        let in_body = open.iter().any(|open| open.is("{"));
        let statement = before
            .rsplit(|token| token.is_any(&["{", "}"]) || (token.is(";") && !self.expects(")")))
            .next()
            .unwrap_or(before);
        let starts_with =
            |spellings: &[&str]| statement.first().is_some_and(|first| first.is_any(spellings));
        let keyword =
            if ends_with(0, TYPE_WORDS) && ends_with(1, TYPE_WORDS) && !ends_with(1, &["signed"]) {
                before.last()
            } else {
                Some(found).filter(|found| {
                    is_keyword(found)
                        && self.expects("name")
                        && next_is(&["=", ";", ",", ")", "["])
                        && !self.expects("number")
                })
            };
        if let Some(keyword) = keyword {
            return Some((
                format!("`{}` is a keyword, so it cannot be a name", keyword.text),
                "choose another name".to_owned(),
            ));
        }
        let (message, advice) = match &*found.key() {
            "else" => (
                "this `else` has no `if`",
                "look for a `;` straight after the `if (...)`, or for several statements that need `{ }`",
            ),
            "}" if open.is_empty() => {
                ("this `}` closes nothing", "delete it, or look for a missing `{` above")
            }
            "=" if ends_with(0, &[":"]) => ("PMC has no `:=`", "assign with `=`"),
            ":" if next_is(&["="]) => ("PMC has no `:=`", "assign with `=`"),
            "<" | ">" if ends_with(0, &["="]) => {
                ("the `=` of a comparison comes last", "write `<=` or `>=`")
            }
            ">" if ends_with(0, &["<"]) => ("PMC has no `<>`", "write `!=`"),
            "and" | "or" if self.expects("op=") => {
                ("PMC writes this operator with symbols", "write `&&` for and, and `||` for or")
            }
            "#" if !found.starts_line => {
                ("a directive needs a line of its own", "start a new line before the `#`")
            }
            "[" if ends_with(0, TYPE_WORDS) && self.expects("name") => {
                ("the size of an array follows its name", "write it as `int values[5];`")
            }
            "&" if ends_with(0, TYPE_WORDS) => {
                ("PMC has no references", "declare a pointer with `*`, and pass `&variable`")
            }
            "%" if self.expects("number")
                && next.is_some_and(|next| next.text.starts_with(['0', '1'])) =>
            {
                ("`%` gives a remainder, and starts no number", "a binary number starts with `0b`")
            }
            ".." if starts_with(&["case"]) => {
                ("a `case` has one value", "give each value a label, as in `case 1: case 2:`")
            }
            ";" if ends_with(1, &["class"]) => {
                ("this object has no name", "give it one, as in `class \"Name\" name;`")
            }
            "{" if starts_with(&["repeat"]) => {
                ("PMC has no `repeat`", "write `while (true)`, or `for (i = 0; i < 10; i++)`")
            }
            "{" if before.is_empty() => {
                ("this block belongs to no method", "look for a `;` after the heading above it")
            }
            _ if ends_with(0, TYPE_WORDS)
                && ends_with(1, &[")", "else", "do"])
                && is_name(found) =>
            {
                (
                    "a declaration cannot be all that an `if` or a loop controls",
                    "declare the variable above, or put `{ }` around the statements",
                )
            }
            _ if ends_with(0, &["}"]) && self.expects(";") && found.is_any(TYPE_WORDS) => {
                ("a `;` is missing before this", "end a `struct`, `union` or `enum` with `};`")
            }
            ":" if statement.len() == 1 && is_name(&statement[0]) => {
                ("PMC has no labels", "in a `switch`, write `case value:` or `default:`")
            }
            ":" if self.expects(";")
                && in_body
                && !open.last().is_some_and(|open| open.is("("))
                && ends_with(1, TYPE_WORDS) =>
            {
                ("PMC has no bit fields", "use a `byte`, a `word` or an `int`, with masks")
            }
            ";" if self.expects(")") && statement.iter().any(|token| token.is("for")) => {
                ("a `for` has two `;`", "the endless loop is `for (;;)`")
            }
            _ if self.expects(";")
                && (found.is(")") || ends_with(1, &[","]))
                && open.last().is_some_and(|open| open.is("(")) =>
            {
                (
                    "a `for` has three parts with `;` between them",
                    "write it as `for (i = 0; i < 10; i++)`",
                )
            }
            ".." if next_is(&["."]) => (
                "a method has a fixed count of parameters",
                "pass an array and the count of its elements",
            ),
            "{" if in_body && self.expects("=") && ends_with(0, &[")"]) => {
                ("a method cannot stand inside another", "close the method before it with `}`")
            }
            "asm" | "class" if in_body => {
                ("this cannot stand inside a method", "move it out to the level of the methods")
            }
            "{" if self.expects("number") => (
                "a list in braces can only be the initial value in a declaration",
                "assign the elements one by one",
            ),
            "|<" | ">|" | "~^" | "^^" if self.expects("op=") => (
                "this operator stands before its only operand",
                "if two operators are meant, put a space between them",
            ),
            _ if ends_with(0, &["if", "while", "for", "switch"]) => {
                ("parentheses are missing here", "write the condition in them, as in `if (x > 0)`")
            }
            _ if ends_with(0, &["class"]) => (
                "`class` needs the name of a file in double quotes",
                "write `class \"Name\" name;`",
            ),
            _ if in_body => return None,
            "if" | "while" | "for" | "do" | "switch" | "return" => (
                "a statement must stand inside a method",
                "move it into `main`, or look for a `}` too many above",
            ),
            _ if self.expects("(") && ends_with(1, &["const", "typedef", "static"]) => {
                ("a type is missing before this name", "write one, such as `int`")
            }
            _ if matches!(before, [name] | [name, Token { kind: Kind::Symbol("("), .. }] if is_name(name))
                && !self.expects("name") =>
            {
                (
                    "a statement must stand inside a method",
                    "move it into `main`, or look for a `}` too many above; a declaration starts with a type",
                )
            }
            _ => return None,
        };
        Some((message.to_owned(), advice.to_owned()))
    }
}
