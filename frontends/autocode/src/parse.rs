//! Reads a program line by line. A line that is wrong costs one error.

use retrocc_ir::{BinaryOp, Radix, UnaryOp};
use retrocc_source::{Diagnostic, Diagnostics, FileId, Span};

use crate::lex::{self, Kind, Known, Token};
use crate::syntax::*;

const CHAPTER_LIMIT: usize = 1000;
pub const KEYWORDS: [&str; 6] = ["chapter", "service", "repeat", "down", "up", "across"];

/// The operators that have a sign and bind less tightly than a product, the loosest first.
const LEVELS: [&[(&str, BinaryOp)]; 4] = [
    &[("|", BinaryOp::Or)],
    &[("^", BinaryOp::Xor)],
    &[("&", BinaryOp::And)],
    &[("+", BinaryOp::Add), ("-", BinaryOp::Sub)],
];

const COMPARISONS: [(&str, BinaryOp); 6] = [
    ("=", BinaryOp::Eq),
    ("/=", BinaryOp::Ne),
    ("<", BinaryOp::LtUnsigned),
    (">", BinaryOp::GtUnsigned),
    ("<=", BinaryOp::LeUnsigned),
    (">=", BinaryOp::GeUnsigned),
];

type Parsed<T> = Result<T, Diagnostic>;

/// What one line says.
enum Item<'a> {
    Option(Name<'a>, u32),
    Vectors(Vec<Name<'a>>),
    Declaration(Name<'a>, Place<'a>),
    Heading { name: Name<'a>, is_service: bool, register_set: u32 },
    Instruction(Instruction<'a>),
}

pub fn source<'a>(file: FileId, text: &'a str, problems: &mut Vec<Diagnostic>) -> Source<'a> {
    let mut start = 0;
    let mut lines = text.split('\n').map(|text| {
        let span = Span::new(file, start..start + text.len());
        start += text.len() + 1;
        Name { text, span }
    });
    let mut source = Source::default();
    // Assembler of the prologue, which goes to the start of the first chapter.
    let mut early = Vec::new();
    let mut comments = Vec::new();
    let mut known =
        Known { chapters: text.lines().filter_map(heading).collect(), ..Known::default() };
    let mut warnings = Vec::new();
    while let Some(line) = lines.next()
        && problems.len() <= Diagnostics::LIMIT
    {
        let (code, comment) = split_comment(line.text);
        comments.extend(comment);
        if code.trim_ascii().is_empty() {
            continue;
        }
        let indent = (code.len() - code.trim_ascii_start().len()) as u32;
        let span = Span {
            start: line.span.start + indent,
            end: line.span.start + code.trim_ascii_end().len() as u32,
            ..line.span
        };
        let comment = (!comments.is_empty()).then(|| std::mem::take(&mut comments).join("\n"));
        let item = match code.trim_ascii() {
            "{" => assembler(&mut lines, span),
            _ => lex::tokens(code, line.span, &known, &mut warnings)
                .and_then(|tokens| Parser { tokens, position: 0 }.line()),
        };
        let has_chapter = !source.chapters.is_empty();
        match item {
            Err(problem) => problems.push(problem),
            Ok(Item::Heading { .. }) if source.chapters.len() == CHAPTER_LIMIT => {
                problems.push(Diagnostic::error(
                    span,
                    format!("a program has at most {CHAPTER_LIMIT} chapters"),
                ));
                break;
            }
            Ok(Item::Heading { name, is_service, register_set }) => {
                source.chapters.push(Chapter {
                    name,
                    is_service,
                    register_set,
                    comment,
                    lines: std::mem::take(&mut early),
                });
            }
            Ok(Item::Instruction(instruction)) => {
                if !has_chapter
                    && problems.is_empty()
                    && !matches!(instruction, Instruction::Assembler(_))
                {
                    problems.push(
                        Diagnostic::error(span, "this instruction is in no chapter")
                            .help("write `chapter start` above it, after the declarations"),
                    );
                }
                source
                    .chapters
                    .last_mut()
                    .map_or(&mut early, |chapter| &mut chapter.lines)
                    .push(Line { instruction, span, comment });
            }
            Ok(_) if has_chapter => problems.push(
                Diagnostic::error(span, "this line belongs to the prologue")
                    .help("move it above the first chapter"),
            ),
            Ok(Item::Option(name, value)) => source.options.push((name, value)),
            Ok(Item::Declaration(name, place)) => {
                known.variables.insert(name.text);
                source.declarations.push(Declaration { name, place, comment })
            }
            Ok(Item::Vectors(names)) => {
                if let Some((_, first)) = source.vectors.replace((names, span)) {
                    problems.push(
                        Diagnostic::error(span, "a program has one vector instruction")
                            .label(first, "the first one"),
                    );
                }
            }
        }
    }
    if problems.is_empty() && source.chapters.iter().all(|chapter| chapter.is_service) {
        problems.push(
            Diagnostic::error(Span::new(file, 0..0), "this program has no chapter")
                .help("write `chapter start`, and its instructions below that"),
        );
    }
    problems.extend(warnings);
    source
}

/// The name of the chapter or service that a line opens.
fn heading(line: &str) -> Option<&str> {
    let mut words = line.split_ascii_whitespace();
    let (keyword, name) = (words.next()?, words.next()?);
    ["chapter", "service"].contains(&keyword).then(|| lex::word(name))
}

fn split_comment(line: &str) -> (&str, Option<&str>) {
    line.split_once(';').map_or((line, None), |(code, comment)| (code, Some(comment.trim())))
}

fn assembler<'a>(lines: &mut impl Iterator<Item = Name<'a>>, open: Span) -> Parsed<Item<'a>> {
    let mut text = Vec::new();
    for line in lines {
        let (code, _) = split_comment(line.text);
        if code.trim_ascii() == "}" {
            return Ok(Item::Instruction(Instruction::Assembler(text)));
        }
        text.push(line);
    }
    Err(Diagnostic::error(open, "this `{` is never closed")
        .help("end the assembler with `}` on a line of its own"))
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
}

fn binary<'a>(op: BinaryOp, left: Expr<'a>, right: Expr<'a>) -> Expr<'a> {
    Expr {
        span: left.span.to(right.span),
        kind: ExprKind::Binary(op, Box::new(left), Box::new(right)),
    }
}

impl<'a> Parser<'a> {
    fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn next(&mut self) -> Token<'a> {
        let token = self.ahead(0);
        self.position += 1;
        token
    }

    fn eat(&mut self, text: &str) -> bool {
        let is_there = self.ahead(0).text == text;
        self.position += usize::from(is_there);
        is_there
    }

    fn eat_one_of(&mut self, operators: &[(&str, BinaryOp)]) -> Option<BinaryOp> {
        operators.iter().find(|(sign, _)| self.eat(sign)).map(|&(_, op)| op)
    }

    fn expected(&self, what: &str) -> Diagnostic {
        let token = self.ahead(0);
        match token.text {
            "" => {
                Diagnostic::error(token.span, format!("the line ends where {what} should follow"))
            }
            "(" => Diagnostic::error(token.span, "an expression has no parentheses")
                .help("compute that part on a line before this one"),
            found => {
                Diagnostic::error(token.span, format!("{what} should stand here, not `{found}`"))
            }
        }
    }

    fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    fn name(&mut self, what: &str) -> Parsed<Name<'a>> {
        let (token, next) = (self.ahead(0), self.ahead(1));
        if token.kind != Kind::Name {
            return Err(self.expected(what));
        }
        if matches!(next.kind, Kind::Number(_)) && next.span.start == token.span.end {
            return Err(Diagnostic::error(token.span.to(next.span), "a name cannot hold digits")
                .help("use only letters and `_`")
                .note("only the name of a chapter or service can"));
        }
        self.position += 1;
        Ok(Name { text: token.text, span: token.span })
    }

    fn number(&mut self, what: &str) -> Parsed<u32> {
        let Kind::Number(value) = self.ahead(0).kind else { return Err(self.expected(what)) };
        self.position += 1;
        Ok(value)
    }

    fn line(&mut self) -> Parsed<Item<'a>> {
        let item = self.item()?;
        let (last, next) = (self.tokens[self.position.saturating_sub(1)], self.ahead(0));
        let advice = match next.kind {
            Kind::End => return Ok(item),
            Kind::Number(number) if last.span.end == next.span.start && last.text == "r" => {
                format!("write a register as `r[{number}]`")
            }
            _ if ["<", ">", "<=", ">=", "/="].contains(&next.text) => {
                "only a jump or a loop compares, and only once: give each comparison a jump of its own".to_owned()
            }
            _ => {
                let problem = self.expected("the end of the line");
                return Err(problem.note("each instruction has a line of its own"));
            }
        };
        Err(self.expected("the end of the line").help(advice))
    }

    fn item(&mut self) -> Parsed<Item<'a>> {
        let (first, second) = (self.ahead(0), self.ahead(1));
        if first.kind == Kind::Name {
            // A keyword is an ordinary name where no keyword can stand.
            let is_keyword = KEYWORDS.contains(&first.text) && second.kind != Kind::Symbol;
            return if is_keyword { self.keyword() } else { self.named() };
        }
        self.position += 1;
        Ok(match first.text {
            "." => self
                .option()
                .map_err(|problem| problem.help("write an option as `.option \"lpm\"=1`"))?,
            "[" => self
                .vectors()
                .map_err(|problem| problem.help("write the vectors as `[-->start, -->tick]`"))?,
            "(" => {
                let condition = self.comparison()?;
                self.expect(")")?;
                Item::Instruction(Instruction::While(condition))
            }
            "-->" => {
                let label = self.name("a label")?;
                if self.ahead(0).kind != Kind::End && self.ahead(0).text != "," {
                    return Err(self
                        .expected("`,`")
                        .help("write a jump as `--> label` or `--> label, x < 4`"));
                }
                Item::Instruction(Instruction::Jump(
                    label,
                    self.eat(",").then(|| self.comparison()).transpose()?,
                ))
            }
            _ if second.text == ")" => {
                return Err(Diagnostic::error(first.span, "a label is a name")
                    .help("use only letters and `_`"));
            }
            _ => {
                return Err(Diagnostic::error(
                    first.span,
                    format!("no instruction starts with `{}`", first.text),
                ));
            }
        })
    }

    fn option(&mut self) -> Parsed<Item<'a>> {
        self.expect("option")?;
        self.expect("\"")?;
        let name = self.name("the option's name")?;
        self.expect("\"")?;
        self.expect("=")?;
        Ok(Item::Option(name, self.number("a number")?))
    }

    fn vectors(&mut self) -> Parsed<Item<'a>> {
        let mut names = Vec::new();
        while names.is_empty() || self.eat(",") {
            self.expect("-->")?;
            names.push(self.name("the name of a chapter or service")?);
        }
        self.expect("]")?;
        Ok(Item::Vectors(names))
    }

    fn keyword(&mut self) -> Parsed<Item<'a>> {
        Ok(Item::Instruction(match self.next().text {
            "repeat" => Instruction::Repeat,
            "up" => Instruction::Up,
            keyword @ ("down" | "across") => {
                let chapter = self.name("the name of a chapter")?;
                let label = self.eat("/").then(|| self.name("a label")).transpose()?;
                if keyword == "down" {
                    Instruction::Down(chapter, label)
                } else {
                    Instruction::Across(chapter, label)
                }
            }
            keyword => {
                let name = self.name(&format!("the name of the {keyword}"))?;
                if matches!(self.ahead(0).kind, Kind::Number(_)) {
                    return Err(self.expected("`,`"));
                }
                let register_set =
                    if self.eat(",") { self.number("the number of a register set")? } else { 0 };
                return Ok(Item::Heading { name, is_service: keyword == "service", register_set });
            }
        }))
    }

    /// A declaration, a label, an assignment or a counted loop.
    fn named(&mut self) -> Parsed<Item<'a>> {
        let name = self.name("a name")?;
        if self.eat(")") {
            return Ok(Item::Instruction(Instruction::Label(name)));
        }
        if self.eat("-->") {
            return Ok(Item::Declaration(name, self.place()?));
        }
        self.position = 0;
        let place = self.place()?;
        if !self.eat("=") {
            return Err(if place.span == name.span {
                unknown_instruction(name)
            } else {
                self.expected("`=`")
            });
        }
        let start = self.expr(0)?;
        let open = self.ahead(0).span;
        if !self.eat("(") {
            return Ok(Item::Instruction(Instruction::Assign(place, start)));
        }
        let step = self.expr(0)?;
        self.expect(")")?;
        if self.ahead(0).kind == Kind::End {
            let problem = Diagnostic::error(open, "this loop has no end value")
                .help("write a loop as `k = 0(1)10`: start, step and end");
            return Err(problem.note("an expression has no parentheses"));
        }
        Ok(Item::Instruction(Instruction::Count(place, Box::new([start, step, self.expr(0)?]))))
    }

    fn comparison(&mut self) -> Parsed<Comparison<'a>> {
        let left = self.expr(0)?;
        let op = self.eat_one_of(&COMPARISONS).ok_or_else(|| {
            self.expected("a comparison")
                .help("compare with `=` `/=` `<` `>` `<=` or `>=`, as in `x /= 0`")
        })?;
        Ok(Comparison { op, left, right: self.expr(0)? })
    }

    fn expr(&mut self, level: usize) -> Parsed<Expr<'a>> {
        let Some(operators) = LEVELS.get(level) else { return self.product() };
        let mut left = self.expr(level + 1)?;
        while let Some(op) = self.eat_one_of(operators) {
            left = binary(op, left, self.expr(level + 1)?);
        }
        Ok(left)
    }

    fn product(&mut self) -> Parsed<Expr<'a>> {
        let mut left = self.operand()?;
        loop {
            let op = match self.ahead(0) {
                Token { kind: Kind::Name | Kind::Number(_), .. } | Token { text: "~", .. } => {
                    BinaryOp::Mul
                }
                _ if self.eat("/") => BinaryOp::DivUnsigned,
                _ => return Ok(left),
            };
            left = binary(op, left, self.operand()?);
        }
    }

    fn operand(&mut self) -> Parsed<Expr<'a>> {
        let token = self.ahead(0);
        match (token.kind, token.text) {
            (Kind::Name, _) => {
                self.place().map(|place| Expr { span: place.span, kind: ExprKind::Read(place) })
            }
            (Kind::Number(value), text) => {
                self.position += 1;
                if self.ahead(0).text == "." {
                    return Err(Diagnostic::error(
                        self.ahead(0).span,
                        "`.` picks a bit of a variable",
                    )
                    .note("all numbers are whole"));
                }
                Ok(Expr {
                    kind: ExprKind::Number(
                        value,
                        if text.contains(['x', 'X']) { Radix::Hex } else { Radix::Decimal },
                    ),
                    span: token.span,
                })
            }
            (_, sign @ ("-" | "~")) => {
                self.position += 1;
                let operand = self.operand()?;
                let op = if sign == "-" { UnaryOp::Negate } else { UnaryOp::Not };
                Ok(Expr {
                    span: token.span.to(operand.span),
                    kind: ExprKind::Unary(op, Box::new(operand)),
                })
            }
            _ => Err(self.expected("a variable or a number")),
        }
    }

    fn place(&mut self) -> Parsed<Place<'a>> {
        if self.ahead(0).kind != Kind::Name {
            return Err(self.expected("a location such as `r[16]`"));
        }
        let Token { text, span, .. } = self.next();
        let mut index = None;
        if self.eat("[") {
            index = Some(Box::new(self.expr(0)?));
            self.expect("]")?;
        }
        let bit = self
            .eat(".")
            .then(|| {
                self.number("the number of a bit")
                    .map_err(|problem| problem.note("a bit's number cannot be computed"))
            })
            .transpose()?;
        Ok(Place {
            name: Name { text, span },
            index,
            bit,
            span: span.to(self.tokens[self.position - 1].span),
        })
    }
}

fn unknown_instruction(name: Name<'_>) -> Diagnostic {
    let problem = Diagnostic::error(name.span, format!("`{}` is no instruction", name.text));
    match name.text {
        "if" => problem.help("jump on a condition: `--> label, x < 4`"),
        "goto" | "jump" => problem.help("write a jump as `--> label`"),
        "for" => problem.help("write `k = 0(1)10`, the body, and `repeat`"),
        "while" => problem.help("write `(x < 4)`, the body, and `repeat`"),
        "call" | "gosub" => problem.help("write `down`"),
        "return" => problem.help("write `up`"),
        "end" | "next" => problem.help("a loop ends at `repeat`, and a chapter at the next one"),
        "sei" | "cli" | "sleep" | "wdr" | "nop" | "ldi" | "mov" | "out" | "rjmp" => {
            problem.help("put assembler between `{` and `}`, each on a line of its own")
        }
        text if retrocc_source::closest(text, KEYWORDS).is_some() => {
            problem.suggest(text, KEYWORDS)
        }
        text => problem.help(format!(
            "write `{text} = ...` to assign, `{text})` for a label, or `down {text}` to call"
        )),
    }
}
