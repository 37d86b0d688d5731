//! Expressions, as they are typed at a debugger: C's, with Spin's numbers and words as well.

use logos::Logos;
use retrocc_ir::{BinaryOp, UnaryOp};

/// How deep an expression may nest.
const DEPTH_LIMIT: usize = 100;

/// What is wrong with an expression, and at which byte of it.
#[derive(Clone, Debug)]
pub struct Mistake {
    pub offset: usize,
    pub message: String,
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub offset: usize,
    pub form: Form,
}

#[derive(Clone, Debug)]
pub enum Form {
    Integer(i32),
    Float(f32),
    Text(String),
    Name(String),
    /// `$name`: a register, or else a number in hexadecimal.
    Dollar(String),
    Member(Box<Expression>, String),
    Index(Box<Expression>, Box<Expression>),
    Target(Box<Expression>),
    Address(Box<Expression>),
    Unary(UnaryOp, Box<Expression>),
    Binary(BinaryOp, Box<Expression>, Box<Expression>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Logos)]
#[logos(skip r"\s+")]
enum Token {
    #[regex(r"[0-9][0-9a-zA-Z_]*")]
    Integer,
    #[regex(r"[0-9]+\.[0-9]+([eE][-+]?[0-9]+)?")]
    Float,
    #[regex(r"'[^']'")]
    Character,
    #[regex(r#""[^"]*""#)]
    Text,
    #[regex(r"[\p{L}_][\p{L}0-9_]*")]
    Name,
    #[regex(r"\$[0-9a-zA-Z_]+")]
    Dollar,
    #[regex(r"[-+*/%&|^~!<>@.()\[\]]|->|<<|>>|<=|>=|==|!=|<>|&&|\|\|")]
    Symbol,
}

/// The operator that a symbol or a word is, and how tightly it binds.
fn infix(text: &str) -> Option<(BinaryOp, u8)> {
    use BinaryOp::*;
    Some(match text {
        "||" | "or" => (LogicalOr, 1),
        "&&" | "and" => (LogicalAnd, 2),
        "|" => (Or, 3),
        "^" => (Xor, 4),
        "&" => (And, 5),
        "==" => (Eq, 6),
        "!=" | "<>" => (Ne, 6),
        "<" => (Lt, 7),
        "<=" => (Le, 7),
        ">" => (Gt, 7),
        ">=" => (Ge, 7),
        "<<" => (Shl, 8),
        ">>" => (Shr, 8),
        "+" => (Add, 9),
        "-" => (Sub, 9),
        "*" => (Mul, 10),
        "/" => (Div, 10),
        "%" => (Rem, 10),
        _ => return None,
    })
}

pub fn integer(digits: &str, radix: u32) -> Option<i32> {
    u32::from_str_radix(&digits.replace('_', ""), radix).ok().map(|number| number as i32)
}

struct Parser<'a> {
    /// The last is next.
    tokens: Vec<(Token, &'a str, usize)>,
    end: usize,
    depth: usize,
}

pub fn parse(text: &str) -> Result<Expression, Mistake> {
    let mut tokens = Vec::new();
    for (token, range) in Token::lexer(text).spanned() {
        let (offset, word) = (range.start, &text[range]);
        let advice = if word == "=" { ": to compare, write `==`" } else { "" };
        let mistake =
            |()| Mistake { offset, message: format!("`{word}` cannot stand here{advice}") };
        tokens.push((token.map_err(mistake)?, word, offset));
    }
    tokens.reverse();
    let mut parser = Parser { tokens, end: text.len(), depth: 0 };
    let expression = parser.expression(0)?;
    if parser.tokens.is_empty() { Ok(expression) } else { Err(parser.expected("an operator")) }
}

impl Parser<'_> {
    fn offset(&self) -> usize {
        self.tokens.last().map_or(self.end, |&(.., offset)| offset)
    }

    fn expected(&self, what: &str) -> Mistake {
        let found =
            self.tokens.last().map_or("the end".to_owned(), |(_, text, _)| format!("`{text}`"));
        Mistake { offset: self.offset(), message: format!("expected {what}, but found {found}") }
    }

    fn takes(&mut self, symbol: &str) -> bool {
        self.tokens.pop_if(|(_, text, _)| *text == symbol).is_some()
    }

    /// Counts one more level of the tree.
    fn deepen(&mut self) -> Result<(), Mistake> {
        self.depth += 1;
        if self.depth <= DEPTH_LIMIT {
            return Ok(());
        }
        Err(Mistake {
            offset: self.offset(),
            message: format!("an expression has at most {DEPTH_LIMIT} parts"),
        })
    }

    fn closed_by(&mut self, symbol: &str) -> Result<Expression, Mistake> {
        let inner = self.expression(0)?;
        if self.takes(symbol) { Ok(inner) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    fn expression(&mut self, weakest: u8) -> Result<Expression, Mistake> {
        let mut left = self.prefixed()?;
        while let Some(&(_, text, offset)) = self.tokens.last()
            && let Some((operator, strength)) = infix(text).filter(|&(_, it)| it > weakest)
        {
            self.tokens.pop();
            let right = self.expression(strength)?;
            left = Expression { offset, form: Form::Binary(operator, left.into(), right.into()) };
        }
        Ok(left)
    }

    fn prefixed(&mut self) -> Result<Expression, Mistake> {
        self.deepen()?;
        let offset = self.offset();
        let prefix: fn(Box<Expression>) -> Form = match self.tokens.last().map_or("", |it| it.1) {
            "-" => |operand| Form::Unary(UnaryOp::Negate, operand),
            "~" => |operand| Form::Unary(UnaryOp::Not, operand),
            "!" | "not" => |operand| Form::Unary(UnaryOp::LogicalNot, operand),
            "*" => Form::Target,
            "&" | "@" => Form::Address,
            _ => return self.postfixed(),
        };
        self.tokens.pop();
        Ok(Expression { offset, form: prefix(self.prefixed()?.into()) })
    }

    fn postfixed(&mut self) -> Result<Expression, Mistake> {
        let mut whole = self.primary()?;
        loop {
            let offset = self.offset();
            let form = if self.takes("[") {
                Form::Index(whole.into(), self.closed_by("]")?.into())
            } else if self.takes(".") || self.takes("->") {
                self.deepen()?;
                let name = self.tokens.pop_if(|(token, ..)| *token == Token::Name);
                let (_, name, _) = name.ok_or_else(|| self.expected("the name of a member"))?;
                Form::Member(whole.into(), name.to_owned())
            } else {
                return Ok(whole);
            };
            whole = Expression { offset, form };
        }
    }

    fn primary(&mut self) -> Result<Expression, Mistake> {
        if self.takes("(") {
            return self.closed_by(")");
        }
        let is_binary = self.takes("%");
        let Some((token, text, offset)) = self.tokens.pop_if(|(token, ..)| *token != Token::Symbol)
        else {
            return Err(self.expected("a value"));
        };
        let inside = || &text[1..text.len() - 1];
        let form = match token {
            _ if is_binary => integer(text, 2).map(Form::Integer),
            Token::Integer => match text.split_at_checked(2) {
                Some(("0x", digits)) => integer(digits, 16).map(Form::Integer),
                Some(("0b", digits)) => integer(digits, 2).map(Form::Integer),
                _ => integer(text, 10).map(Form::Integer),
            },
            Token::Float => text.parse().ok().map(Form::Float),
            Token::Character => inside().chars().next().map(|it| Form::Integer(it as i32)),
            Token::Text => Some(Form::Text(inside().to_owned())),
            Token::Dollar => Some(Form::Dollar(text[1..].to_owned())),
            Token::Name | Token::Symbol => Some(Form::Name(text.to_owned())),
        };
        let mistake = || Mistake { offset, message: format!("`{text}` is no number of 32 bits") };
        Ok(Expression { offset, form: form.ok_or_else(mistake)? })
    }
}
