//! Finds the sections, declarations and bodies of a file.

use retrocc_ir::{Expr, ExprKind, Radix};
use retrocc_source::{Diagnostic, FileId, Span};

use crate::lex::{self, Token, is_name, starts_name};
use crate::syntax::*;
use crate::words;

/// The most elements of an array: all of a Propeller's hub memory.
const ARRAY_LIMIT: i32 = 8192;

pub const KEYWORDS: [&str; 10] = [
    "system",
    "global",
    "exec",
    "process",
    "function",
    "macro",
    "begin",
    "fields",
    "endfields",
    "\\",
];

/// What the operators of a constant expression end with, and what else an operand follows.
const SIGNS: [char; 15] =
    ['#', '+', '-', '*', '/', '&', '|', '^', '!', '~', '<', '>', '=', ',', '('];
const WORD_OPERATORS: [&str; 3] = ["and", "or", "not"];

type Parsed<T> = Result<T, Diagnostic>;

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    position: usize,
    /// Stands for what follows the last word.
    end: Token,
    problems: &'a mut Vec<Diagnostic>,
}

pub fn system(file: FileId, text: &str, problems: &mut Vec<Diagnostic>) -> System {
    parse(file, text, problems, Parser::system)
}

pub fn object(file: FileId, text: &str, problems: &mut Vec<Diagnostic>) -> Object {
    parse(file, text, problems, Parser::object)
}

fn parse<'a, T: Default>(
    file: FileId,
    text: &'a str,
    problems: &'a mut Vec<Diagnostic>,
    whole: fn(&mut Parser<'a>) -> Parsed<T>,
) -> T {
    let earlier = problems.len();
    let tokens = lex::tokens(file, text, problems);
    if problems.len() > earlier {
        return T::default();
    }
    let end = Token {
        span: tokens.last().map_or(Span::new(file, 0..0), |last| last.span),
        ..Token::default()
    };
    let mut parser = Parser { text, tokens, position: 0, end, problems };
    whole(&mut parser).unwrap_or_else(|problem| {
        parser.problems.push(problem);
        T::default()
    })
}

impl Parser<'_> {
    fn ahead(&self, distance: usize) -> &Token {
        self.tokens.get(self.position + distance).unwrap_or(&self.end)
    }

    fn peek(&self) -> &str {
        &self.ahead(0).text
    }

    fn next(&mut self) -> Token {
        let token = self.ahead(0).clone();
        self.position += 1;
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek() == text;
        self.position += usize::from(is_there);
        is_there
    }

    fn at_load(&self) -> bool {
        self.peek() == "load" && self.ahead(1).text == "from"
    }

    fn at_section_end(&self) -> bool {
        self.peek().is_empty() || KEYWORDS.contains(&self.peek()) || self.at_load()
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let message = match self.peek() {
            "" => format!("the file ends where {what} should follow"),
            found => format!("{what} should stand here, not `{found}`"),
        };
        Diagnostic::error(self.ahead(0).span, message).suggest(self.peek(), KEYWORDS)
    }

    /// The error for a missing keyword, which may have been read as a name since `start`.
    fn missing(&self, keyword: &str, start: usize, help: &str) -> Diagnostic {
        let mut passed = self.tokens.iter().take(self.position).skip(start);
        match passed.find(|token| retrocc_source::closest(&token.text, [keyword]).is_some()) {
            Some(token) => Diagnostic::error(token.span, format!("`{}` is no keyword", token.text))
                .help(format!("did you mean `{keyword}`?")),
            None => self.expected(&format!("`{keyword}`")).help(help),
        }
    }

    fn name(&mut self, of: &str) -> Parsed<Token> {
        if self.at_section_end() || !is_name(self.peek()) {
            return Err(self.expected(&format!("the name of the {of}")));
        }
        Ok(self.next())
    }

    fn system(&mut self) -> Parsed<System> {
        let comment = self.ahead(0).comment.clone();
        if !self.eat("system") {
            return Err(self.expected("`system`").help(
                "a program opens with `system NAME`, then `global`, `exec` and its processes",
            ));
        }
        let mut system = System { name: self.name("system")?, comment, ..System::default() };
        let start = self.position;
        if self.eat("global") {
            system.globals = self.declarations();
        }
        if !self.eat("exec") {
            return Err(self.missing(
                "exec",
                start,
                "list the processes to run under `exec`, after the globals",
            ));
        }
        system.exec = self.entries()?;
        loop {
            match self.peek() {
                "" => return Ok(system),
                "macro" => system.macros.push(self.macro_definition()?),
                "process" => system.processes.push(self.process()?),
                _ => {
                    return Err(self.expected("`process`").help(
                        "functions and `load from` stand inside a process, before its closing `\\`",
                    ));
                }
            }
        }
    }

    fn entries(&mut self) -> Parsed<Vec<Entry>> {
        let mut entries: Vec<Vec<Token>> = Vec::new();
        let mut continues = false;
        while !self.at_section_end() {
            let token = self.next();
            let mut start = token.span.start;
            for (index, part) in token.text.split('/').enumerate() {
                continues |= index > 0;
                let span = Span { start, end: start + part.len() as u32, ..token.span };
                start = span.end + 1;
                if part.is_empty() {
                    continue;
                }
                let name = Token { text: part.to_owned(), span, ..Token::default() };
                if let Some(entry) = entries.last_mut()
                    && std::mem::take(&mut continues)
                {
                    entry.push(name);
                } else {
                    entries.push(vec![name]);
                }
            }
        }
        if entries.is_empty() || continues {
            return Err(self.expected("the name of a process to run"));
        }
        let entry = |mut names: Vec<Token>| Entry {
            selector: (names.len() > 1).then(|| names.remove(0)),
            processes: names,
        };
        Ok(entries.into_iter().map(entry).collect())
    }

    fn process(&mut self) -> Parsed<Process> {
        let main = self.function("process")?;
        let members = self.members()?;
        if !self.eat("\\") {
            let problem = self.expected("`\\`").label(main.name.span, "this process is still open");
            if !matches!(self.peek(), "" | "process") {
                return Err(problem);
            }
            self.problems.push(problem.help("end each process with `\\`, after its functions"));
        }
        Ok(Process { main, members })
    }

    fn object(&mut self) -> Parsed<Object> {
        let mut fields = Vec::new();
        if self.eat("fields") {
            fields = self.declarations();
            if !self.eat("endfields") {
                return Err(self.missing(
                    "endfields",
                    0,
                    "close the list of fields with `endfields`",
                ));
            }
        }
        let members = self.members()?;
        self.eat("\\");
        if !self.peek().is_empty() {
            return Err(self
                .expected("`function` or `macro`")
                .note("an object file holds fields, then functions and macros"));
        }
        Ok(Object { fields, members })
    }

    fn members(&mut self) -> Parsed<Members> {
        let mut members = Members::default();
        loop {
            match self.peek() {
                "function" => members.functions.push(self.function("function")?),
                "macro" => members.macros.push(self.macro_definition()?),
                _ if self.at_load() => {
                    let load = self.load()?;
                    members
                        .functions
                        .last_mut()
                        .map_or(&mut members.loads, |function| &mut function.loads)
                        .push(load);
                }
                _ => return Ok(members),
            }
        }
    }

    fn function(&mut self, kind: &str) -> Parsed<Function> {
        let comment = self.next().comment;
        let name = self.name(kind)?;
        let is_tagged = self
            .peek()
            .strip_prefix('-')
            .is_some_and(|tag| tag.starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_'));
        self.position += usize::from(is_tagged);
        let (start, earlier) = (self.position, self.problems.len());
        let variables = self.declarations();
        if !self.eat("begin") {
            // The code was read as declarations; the first word that is none shows where it starts.
            let first = self.problems.drain(earlier..).next();
            let problem =
                self.missing("begin", start, "write `begin` between the variables and the code");
            let is_misspelt = problem.span != self.ahead(0).span;
            return Err(match first {
                Some(first) if !is_misspelt => Diagnostic {
                    span: first.span,
                    message: format!("the {kind} `{}` has no `begin`", name.text),
                    ..problem
                },
                _ => problem,
            });
        }
        let mut code = Vec::new();
        while !self.at_section_end() {
            code.push(self.next());
        }
        Ok(Function { name, comment, is_tagged, variables, code, loads: Vec::new() })
    }

    fn macro_definition(&mut self) -> Parsed<Macro> {
        self.next();
        let name = self.name("macro")?;
        let line = self.ahead(0).line;
        let mut code = Vec::new();
        while !self.at_section_end() && self.ahead(0).line == line {
            code.push(Token { comment: None, ..self.next() });
        }
        if !self.at_section_end() {
            let problem = Diagnostic::error(
                self.ahead(0).span,
                format!("the code of the macro `{}` goes on past one line", name.text),
            );
            return Err(problem.help("join the lines, or make it a function"));
        }
        Ok(Macro { name, code })
    }

    fn load(&mut self) -> Parsed<Load> {
        self.position += 2;
        let open = self.ahead(0).clone();
        let malformed = || {
            Diagnostic::error(open.span, "the file's name should stand in parentheses")
                .help("write `load from (name.myo)`")
        };
        if !self.eat("(") {
            return Err(malformed());
        }
        while self.peek() != ")" {
            if self.next().text.is_empty() {
                return Err(malformed());
            }
        }
        let close = self.next().span;
        let file = self.text[open.span.end as usize..close.start as usize].trim().to_owned();
        let mut functions = Vec::new();
        while !self.at_section_end() {
            let token = self.next();
            functions.push(match token.text.strip_prefix('*') {
                Some("") => self.name("function")?,
                Some(name) => Token { text: name.to_owned(), ..token },
                None => {
                    let problem = Diagnostic::error(
                        token.span,
                        "each function to load has a `*` before its name",
                    );
                    return Err(problem.help(format!("write `*{}`", token.text)));
                }
            });
        }
        Ok(Load { file, span: open.span.to(close), functions })
    }

    fn declarations(&mut self) -> Vec<Declaration> {
        let mut declarations = Vec::new();
        while !self.at_section_end() {
            match self.declaration() {
                Ok(declaration) => declarations.push(declaration),
                Err(problem) => {
                    self.problems.push(problem);
                    let line = self.tokens[self.position.min(self.tokens.len()) - 1].line;
                    while !self.at_section_end() && self.ahead(0).line == line {
                        self.next();
                    }
                }
            }
        }
        declarations
    }

    fn declaration(&mut self) -> Parsed<Declaration> {
        let mut name = self.next();
        let span = name.span;
        if self.peek().starts_with('[') {
            name.text += &self.next().text;
        }
        let size = name.text.find('[').map(|bracket| name.text.split_off(bracket));
        if !is_name(&name.text) {
            let problem = Diagnostic::error(
                span,
                format!("`{}` cannot be the name of a variable", &self.text[span.range()]),
            );
            return Err(problem.help(
                "declare each as `name`, `name = value` or `name[size]`, with nothing between them",
            ));
        }
        if name.text == "return" || words::find(words::ORIGINAL, &name.text).is_some() {
            return Err(Diagnostic::error(
                span,
                format!("`{}` is an instruction, so no variable can have that name", name.text),
            )
            .help("choose another name"));
        }
        let values = if self.eat("=") { self.values(&name)? } else { Vec::new() };
        let length = match size.as_deref().map(|size| size[1..size.len() - 1].trim()) {
            Some("") => {
                return Err(Diagnostic::error(span, "this array has no size")
                    .help(format!("write `{0}[8]`, or `{0} = 1,2,3`", name.text)));
            }
            Some(size) => Some(words::constant(size, span)?.0),
            None => (values.len() > 1).then_some(values.len() as i32),
        };
        match length {
            Some(length) if !(1..=ARRAY_LIMIT).contains(&length) => Err(Diagnostic::error(
                span,
                format!("an array has from 1 to {ARRAY_LIMIT} elements, not {length}"),
            )),
            Some(length) if values.len() > length as usize => Err(Diagnostic::error(
                span,
                format!("`{}` has {length} elements but {} values", name.text, values.len()),
            )),
            _ => Ok(Declaration { name, length: length.map(|length| length as u32), values }),
        }
    }

    /// Whether the next word belongs to a value that starts with `text`. A name does so only where
    /// an operand must follow, as in `= posx`, or as an operator; any other is the next variable's.
    fn continues_value(&self, text: &str) -> bool {
        if self.at_section_end() {
            return false;
        }
        let is_operator = |word: &str| WORD_OPERATORS.contains(&word.to_ascii_lowercase().as_str());
        let last = text.split_whitespace().next_back().unwrap_or("=");
        let needs_operand = last.ends_with(SIGNS) || is_operator(last);
        let after = self.ahead(1).text.as_str();
        let has_operand = words::is_literal(after) || after == "(";
        !self.peek().starts_with(starts_name)
            || needs_operand
            || is_operator(self.peek()) && has_operand
    }

    fn values(&mut self, name: &Token) -> Parsed<Vec<Expr>> {
        let (mut text, mut span) = (String::new(), Span::NONE);
        // Where each byte of the text stands in the file.
        let mut offsets = Vec::new();
        while self.continues_value(&text) {
            let token = self.next();
            text.push_str(&token.text);
            text.push(' ');
            offsets.extend(token.span.start..=token.span.end);
            span = span.to(token.span);
        }
        let mut is_quoted = false;
        let items = text.split(|character| {
            is_quoted ^= character == '"';
            character == ',' && !is_quoted
        });
        let items: Vec<&str> = items.collect();
        let (mut values, mut position) = (Vec::new(), 0);
        for &padded in &items {
            let (item, start) =
                (padded.trim(), position + padded.len() - padded.trim_start().len());
            position += padded.len() + 1;
            let quoted = item.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            match quoted.filter(|text| !text.contains('"') && text.chars().count() != 1) {
                Some(text) => {
                    let literal = |character| ExprKind::Literal(character as i32, Radix::Char);
                    values.extend(text.chars().map(literal).map(Expr::from));
                    // In a list, the program says itself how the text ends.
                    if items.len() == 1 {
                        values.push(Expr::int(0));
                    }
                }
                None => {
                    let (value, radix) = number(item, name, span)?;
                    let span =
                        Span { start: offsets[start], end: offsets[start + item.len()], ..span };
                    values.push(Expr { kind: ExprKind::Literal(value, radix), span });
                }
            }
        }
        Ok(values)
    }
}

/// One of the values, at `span`, of the variable `name`.
fn number(item: &str, name: &Token, span: Span) -> Parsed<(i32, Radix)> {
    if item.starts_with('\'') {
        return Err(
            Diagnostic::error(span, "characters stand in double quotes").help("write `\"a\"`")
        );
    }
    let value = words::initial_value(item, span);
    if item.is_empty() || is_name(item) && value.is_err() {
        let problem = Diagnostic::error(
            span.or(name.span),
            format!("a value for `{}` is missing", name.text),
        );
        return Err(problem.help(
            "an initial value is made of numbers alone; compute anything else after `begin`",
        ));
    }
    value
}
