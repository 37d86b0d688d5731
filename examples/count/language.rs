//! Count, a language of whole numbers: the front end of `docs/extending.md`.
//!
//! ```text
//! statement  = name "=" expression | "print" expression | ("if" | "while") expression "{" statement* "}"
//! expression = operand (operator operand)*
//! operand    = number | name | "(" expression ")"
//! ```

use retrocc::frontend::index::{Kind, Referent, Syntax};
use retrocc::frontend::{Frontend, Loader, Request, Token, Tokens};
use retrocc::ir::{
    BinaryOp, Builtin, Expr, ExprKind, Function, Global, GlobalId, Module, ModuleId, Place, Stmt,
    Type,
};
use retrocc::source::{Diagnostic, FileId, Scopes, Span};
use retrocc::targets::Target;

/// The operators, in levels from the loosest to the tightest.
const LEVELS: [&[(&str, BinaryOp)]; 3] = [
    &[("<", BinaryOp::Lt), (">", BinaryOp::Gt)],
    &[("+", BinaryOp::Add), ("-", BinaryOp::Sub)],
    &[("*", BinaryOp::Mul), ("/", BinaryOp::Div), ("%", BinaryOp::Rem)],
];

/// Every stage of the compiler recurses as deep as the program nests, so a language sets a limit.
const NESTING_LIMIT: usize = 200;

const TERMINAL: &str = "Parallax Serial Terminal";

pub struct Count;

impl Frontend for Count {
    fn name(&self) -> &'static str {
        "count"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["count"]
    }

    fn makes_objects(&self) -> bool {
        false
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        let mut syntax = Syntax::default();
        syntax.keywords = ["if", "while", "print"].map(String::from).to_vec();
        syntax.line_comments = vec!["#"];
        syntax
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let compilation = loader.compilation();
        let tokens = tokens(request.file, compilation.sources[request.file].text());
        let module = compilation.program.modules.push(Module::new(request.name));
        let mut parser =
            Parser { loader, module, tokens, variables: Scopes::new("variable"), depth: 0 };
        let body = parser.statements_until("");

        let compilation = loader.compilation();
        let body = body.map_err(|error| compilation.diagnostics.push(error)).ok()?;
        let main =
            Function { body, span: Span::new(request.file, 0..0), ..Function::new(module, "main") };
        compilation.program.entry = Some(compilation.program.functions.push(main));
        Some(module)
    }
}

/// A token is a word, a number or one other character.
fn tokens(file: FileId, text: &str) -> Tokens {
    let mut spans = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '#' => rest.find('\n'),
            _ if first.is_ascii_alphanumeric() => {
                rest.find(|letter: char| !letter.is_ascii_alphanumeric())
            }
            _ => Some(first.len_utf8()),
        };
        let (start, (word, after)) =
            (text.len() - rest.len(), rest.split_at(length.unwrap_or(rest.len())));
        if first != '#' {
            spans.push(Span::new(file, start..start + word.len()));
        }
        rest = after.trim_start();
    }
    Tokens::new(text, &spans, Span::new(file, text.len()..text.len()))
}

fn is_name(text: &str) -> bool {
    text.starts_with(|letter: char| letter.is_ascii_alphabetic())
}

type Parsed<T> = Result<T, Diagnostic>;

struct Parser<'a> {
    loader: &'a mut dyn Loader,
    module: ModuleId,
    tokens: Tokens,
    /// Each with the place of its first assignment.
    variables: Scopes<(GlobalId, Span)>,
    depth: usize,
}

impl Parser<'_> {
    fn go_deeper(&mut self) -> Parsed<()> {
        self.depth += 1;
        let too_deep = || {
            Diagnostic::error(
                self.tokens.peek().span,
                format!("this nests more than {NESTING_LIMIT} deep"),
            )
        };
        if self.depth > NESTING_LIMIT { Err(too_deep()) } else { Ok(()) }
    }

    fn statements_until(&mut self, end: &str) -> Parsed<Vec<Stmt>> {
        let (mut statements, depth) = (Vec::new(), self.depth);
        while self.tokens.peek().text != end && !self.tokens.peek().text.is_empty() {
            statements.push(self.statement()?);
            self.depth = depth;
        }
        self.tokens.expect(end)?;
        Ok(statements)
    }

    fn statement(&mut self) -> Parsed<Stmt> {
        if !is_name(&self.tokens.peek().text) {
            return Err(self.tokens.expected("a name, `if`, `while` or `print`"));
        }
        let first = self.tokens.advance();
        let statement = match first.text.as_str() {
            "if" | "while" => {
                let condition = self.expression(0)?;
                self.tokens.expect("{")?;
                self.go_deeper()?;
                let body = self.statements_until("}")?;
                if first.text == "if" {
                    Stmt::when(condition, body)
                } else {
                    Stmt::repeat(Some(condition), body)
                }
            }
            "print" => self.print(first.span)?,
            _ => {
                self.tokens.expect("=")?;
                let value = self.expression(0)?;
                Stmt::assign(Place::Global(self.declare(&first)?), value)
            }
        };
        // The span is what ties errors, listings and profiles to the source.
        Ok(statement.at(first.span))
    }

    /// The variable of this name, which is made when it is first assigned to.
    fn declare(&mut self, name: &Token) -> Parsed<GlobalId> {
        if self.variables.get(&name.text).is_some() {
            return self.variable(name);
        }
        if let Some(index) = self.loader.index() {
            index.define(&name.text, Kind::Variable, name.span);
        }
        let program = &mut self.loader.compilation().program;
        let global = program.globals.push(Global::new(self.module, &name.text, Type::I32));
        program.report(global);
        self.variables.declare(&name.text, name.span, (global, name.span))?;
        Ok(global)
    }

    fn variable(&mut self, name: &Token) -> Parsed<GlobalId> {
        let &(global, definition) = self.variables.find(&name.text, name.span)?;
        if let Some(index) = self.loader.index() {
            index.refer(name.span, Referent::Definition(definition));
        }
        Ok(global)
    }

    /// Prints through an object that is written in another language.
    fn print(&mut self, span: Span) -> Parsed<Stmt> {
        let value = self.expression(0)?;
        let digits = self.loader.call_method(self.module, TERMINAL, "Dec", vec![value], span);
        let digits = digits.ok_or_else(|| Diagnostic::error(span, "there is no terminal"))?;
        let line_end = Expr::builtin(Builtin::ConsoleWrite, vec![Expr::int(10)]);
        Ok(Stmt::eval(ExprKind::Sequence(vec![digits, line_end]).into()))
    }

    fn expression(&mut self, level: usize) -> Parsed<Expr> {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.expression(level + 1)?;
        while let Some(&(_, op)) =
            operators.iter().find(|&&(sign, _)| sign == self.tokens.peek().text)
        {
            self.tokens.advance();
            self.go_deeper()?;
            left = Expr::binary(op, left, self.expression(level + 1)?);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Parsed<Expr> {
        if self.tokens.eat("(") {
            self.go_deeper()?;
            let inner = self.expression(0)?;
            return self.tokens.expect(")").map(|()| inner);
        }
        let token = self.tokens.peek().clone();
        let operand = match token.text.parse() {
            Ok(number) => Expr::int(number),
            Err(_) if is_name(&token.text) => Place::Global(self.variable(&token)?).read(),
            Err(_) => return Err(self.tokens.expected("a number, a variable or `(`")),
        };
        self.tokens.advance();
        Ok(operand)
    }
}
