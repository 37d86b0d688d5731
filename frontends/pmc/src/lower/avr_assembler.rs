//! `asm` methods on an AVR: GNU-as text that is called like a method.
//!
//! Arguments and the result are in the registers that avr-gcc has for them. The text is carried as
//! it is, but for its labels, which become the method's own, and the names that PMC knows.

use std::rc::Rc;

use retrocc_frontend::index;
use retrocc_ir::{
    BinaryOp, Expr, Function, FunctionId, Place, Stmt, StmtKind, Type, Verbatim, VerbatimKind,
};
use retrocc_source::Span;
use retrocc_targets::avr::io_address;

use super::Lowering;
use super::assembler_data::{is_code, is_space};
use super::avr::{ChipName, chip_name};
use super::names::Symbol;
use super::operand::address_of;
use super::signature::Signature;
use super::types::Ty;
use crate::ast::{self, Name};
use crate::lex::{Kind, Token};

/// Arguments take the registers below this one, downward, an even number each.
const ARGUMENTS_END: i32 = 26;
const ARGUMENTS_START: i32 = 8;
/// The instructions that number the I/O registers from 0.
const IO_INSTRUCTIONS: &[&str] = &["in", "out", "sbi", "cbi", "sbic", "sbis"];

/// What the words of one method's text may stand for.
struct Names {
    /// What its labels get before them.
    prefix: String,
    labels: Vec<Name>,
    /// The name of the method.
    function: Span,
    /// Each parameter in lower case, and the register of its lowest byte.
    params: Vec<(String, i32)>,
    /// The addresses of the variables that it has named so far.
    variables: Vec<Expr>,
}

fn is_register(key: &str) -> bool {
    let is_numbered = key.strip_prefix('r').is_some_and(|number| number.parse::<u8>().is_ok());
    is_numbered || ["x", "y", "z", "xl", "xh", "yl", "yh", "zl", "zh"].contains(&key)
}

fn starts_with_colon(token: &Token) -> bool {
    matches!(token.kind, Kind::AsmText) && token.text.starts_with(':')
}

/// A line's tokens before any `;`.
fn statement(line: &[Token]) -> &[Token] {
    let end = line.iter().position(|token| &*token.text == ";" && is_code(token));
    &line[..end.unwrap_or(line.len())]
}

/// The label that a line starts with, and the tokens from its colon on.
fn split_label(line: &[Token]) -> (Option<&Token>, &[Token]) {
    match &line[line.iter().position(is_code).unwrap_or(line.len())..] {
        [label, rest @ ..] if rest.first().is_some_and(starts_with_colon) => (Some(label), rest),
        _ => (None, line),
    }
}

/// The instruction or directive of a line, in lower case.
fn mnemonic(line: &[Token]) -> String {
    let (_, rest) = split_label(statement(line));
    let mut words =
        rest.iter().filter(|token| is_code(token)).map(|it| it.text.trim_start_matches(':'));
    words.find(|word| !word.is_empty()).unwrap_or_default().to_ascii_lowercase()
}

impl Lowering<'_> {
    /// The method that stands for `asm name { ... }`.
    pub(super) fn plain_assembler_method(&mut self, name: &Name) -> Rc<Signature> {
        let function = Function { span: name.span, ..Function::new(self.module, &*name.text) };
        let id = self.program.functions.push(function);
        Rc::new(Signature::of(id, &self.program.functions[id]))
    }

    pub(super) fn declare_typed_assembler(
        &mut self,
        method: &ast::Method,
        comment: Option<String>,
    ) -> Option<Rc<Signature>> {
        let name = &method.declarator.name;
        if self.loader.target().avr().is_some() && method.declarator.params().is_some() {
            return self.declare_method(method, comment);
        }
        self.declare(name, Symbol::Broken);
        self.refuse(
            name.span,
            "an `asm` method has no parameters, unless it is for an AVR",
            "write `asm name { ... }`; it finds its argument in `par`",
        )
    }

    /// The registers that a value of this type takes.
    fn register_count(&self, ty: &Type) -> i32 {
        if matches!(ty, Type::Pointer(_)) { 2 } else { self.program.size_of(ty) as i32 }
    }

    pub(super) fn assembler_method(&mut self, signature: &Signature, body: &[Token]) -> Option<()> {
        let function = self.program.functions[signature.id].clone();
        if signature.heading.params.iter().chain([&signature.heading.result]).any(Ty::is_record) {
            let message = "an `asm` method cannot take or give a whole structure";
            return self.refuse(function.span, message, "pass a pointer to it");
        }
        let lines: Vec<&[Token]> = body.split(|it| is_space(it) && &*it.text == "\n").collect();
        let labels = lines.iter().filter_map(|line| split_label(statement(line)).0);
        let labels: Vec<Name> = labels.filter(|it| it.is_word()).map(Name::from).collect();
        self.index_avr_labels(&lines, &labels);
        let mut names = Names {
            prefix: format!(".L{}{}_", function.name, self.program.verbatims.len()),
            labels,
            function: function.span,
            params: Vec::new(),
            variables: Vec::new(),
        };
        let mut code = self.pass_arguments(&function, &mut names)?;
        let lines = self.method_text(&lines, &mut names, function.span);
        let text = self.program.verbatims.push(Verbatim {
            module: self.module,
            name: function.name.clone(),
            kind: VerbatimKind::Avr,
            lines,
            functions: Vec::new(),
            span: function.span,
        });
        for address in names.variables {
            code.push(Stmt::eval(Expr::call(self.intrinsic("name_variable")?, vec![address])));
        }
        code.push(StmtKind::Verbatim(text).into());
        if let Some(ty) = function.results.first() {
            let get_register = self.intrinsic("get_register")?;
            code.push(StmtKind::Return(vec![self.result_in_registers(get_register, ty)]).into());
        }
        self.program.functions[signature.id].body = code;
        Some(())
    }

    fn pass_arguments(&mut self, function: &Function, names: &mut Names) -> Option<Vec<Stmt>> {
        let (mut code, mut first) = (Vec::new(), ARGUMENTS_END);
        for &param in &function.params {
            let local = &function.locals[param];
            let count = self.register_count(&local.ty);
            first -= count.max(2);
            if first < ARGUMENTS_START {
                let message = "the arguments of this method do not fit r8 to r25";
                return self.refuse(function.span, message, "pass a pointer to a structure");
            }
            names.params.push((local.name.to_ascii_lowercase(), first));
            for index in 0..count {
                let whole = Place::Local(param).read();
                let shifted = Expr::binary(BinaryOp::Shr, whole, Expr::int(8 * index));
                let byte = Expr::binary(BinaryOp::And, shifted, Expr::int(0xFF));
                let args = vec![Expr::int(first + index), byte];
                code.push(Stmt::eval(Expr::call(self.intrinsic("set_register")?, args)));
            }
        }
        Some(code)
    }

    fn result_in_registers(&self, get_register: FunctionId, ty: &Type) -> Expr {
        let count = self.register_count(ty);
        let first = ARGUMENTS_END - count.max(2);
        let byte = |index: i32| {
            let register = Expr::call(get_register, vec![Expr::int(first + index)]);
            let byte = Expr::binary(BinaryOp::And, register, Expr::int(0xFF));
            Expr::binary(BinaryOp::Shl, byte, Expr::int(8 * index))
        };
        (1..count).fold(byte(0), |lower, index| Expr::binary(BinaryOp::Or, lower, byte(index)))
    }

    /// The lines, which run off their end. Text that returns by itself is called, unless it does so
    /// only on its last line.
    fn method_text(
        &mut self,
        lines: &[&[Token]],
        names: &mut Names,
        heading: Span,
    ) -> Vec<(String, Span)> {
        let returns: Vec<usize> =
            (0..lines.len()).filter(|&index| mnemonic(lines[index]) == "ret").collect();
        let last = lines.iter().rposition(|line| statement(line).iter().any(is_code));
        let is_called = returns.iter().any(|&index| Some(index) != last);
        let mut text: Vec<(String, Span)> = Vec::new();
        for (index, line) in lines.iter().enumerate() {
            let mut written = line.iter().filter(|token| !is_space(token)).map(|token| token.span);
            let Some(first) = written.next() else { continue };
            let span = written.fold(first, Span::to);
            match split_label(line) {
                _ if is_called || !returns.contains(&index) => {
                    text.push((self.line_text(line, names), span))
                }
                (Some(label), _) => text.push((format!("{}:", names.spelling(label)), span)),
                (None, _) => {}
            }
        }
        if is_called {
            let (start, end) = (format!("{}.start", names.prefix), format!("{}.end", names.prefix));
            let before = [format!("        rcall {start}"), format!("        rjmp  {end}")];
            text.splice(0..0, before.into_iter().chain([start + ":"]).map(|it| (it, heading)));
            text.extend(["        ret".to_owned(), end + ":"].map(|line| (line, heading)));
        }
        text
    }

    fn line_text(&mut self, line: &[Token], names: &mut Names) -> String {
        let (mnemonic, code) = (mnemonic(line), statement(line));
        let (mut text, mut comment) = (String::new(), String::new());
        let mut has_mnemonic = false;
        for (index, token) in line.iter().enumerate() {
            let space = if token.follows_space { " " } else { "" };
            let next = line.get(index + 1).map_or("", |next| &next.text);
            let follows_dot = text.ends_with('.');
            if index > code.len() || matches!(token.kind, Kind::AsmComment) {
                comment += &token.text.replace('\n', " ");
                continue;
            }
            let spelling = match token.kind {
                _ if index == code.len() => String::new(),
                Kind::Word if let Some(label) = names.label(token) => {
                    self.index_label(&token.into(), label.written);
                    names.spelling(token)
                }
                Kind::Word if has_mnemonic && !follows_dot && next != "(" => {
                    self.operand_word(token, &mnemonic, names)
                }
                Kind::Word => {
                    self.index_built_in(&token.into(), index::Kind::Function);
                    token.text.to_string()
                }
                Kind::Number(..) if token.text.contains('_') => token.text.replace('_', ""),
                _ => token.text.to_string(),
            };
            has_mnemonic |= token.text.trim_start_matches(':').eq_ignore_ascii_case(&mnemonic);
            text = text + space + &spelling;
        }
        match comment.trim() {
            "" => text.trim_end().to_owned(),
            comment => format!("{text}; {comment}"),
        }
    }

    /// A word among the operands: a parameter, one of the object's names, or one of the chip's.
    fn operand_word(&mut self, word: &Token, mnemonic: &str, names: &mut Names) -> String {
        let (key, name) = (word.key(), Name::from(word));
        if is_register(&key) {
            self.index_built_in(&name, index::Kind::Variable);
            return word.text.to_string();
        }
        if let Some((_, register)) = names.params.iter().find(|(param, _)| *param == key) {
            self.index_avr_param(&name, names.function);
            return format!("r{register}");
        }
        if matches!(self.find(&name), Some(Symbol::Constant(..) | Symbol::Variable(..))) {
            self.index_use(&name);
        }
        match self.find(&name) {
            Some(Symbol::Constant(id, _)) => return self.program.constants[id].value.to_string(),
            Some(Symbol::Variable(place, _)) => {
                names.variables.push(address_of(place));
                return format!("{{{}}}", names.variables.len() - 1);
            }
            _ => {}
        }
        let later = self.forward_macro(&name);
        if let Some(value) = later.and_then(|value| self.program.constant_value(&value.expr)) {
            return value.to_string();
        }
        let of_chip = self.loader.target().avr().and_then(|part| chip_name(part, &word.text));
        if of_chip.is_some() {
            self.index_built_in(&name, index::Kind::Variable);
        }
        match of_chip {
            Some(ChipName::Register { address, .. }) => match io_address(address) {
                Some(low) if IO_INSTRUCTIONS.contains(&mnemonic) => format!("{low:#04x}"),
                _ => format!("{address:#04x}"),
            },
            Some(ChipName::Bit(bit)) => bit.to_string(),
            None => word.text.to_string(),
        }
    }
}

impl Names {
    fn label(&self, word: &Token) -> Option<&Name> {
        self.labels.iter().find(|label| label.text == word.text)
    }

    /// A label as it is written out. One that is a number is GNU's own local label.
    fn spelling(&self, label: &Token) -> String {
        let prefix = if label.is_word() { self.prefix.as_str() } else { "" };
        format!("{prefix}{}", label.text)
    }
}
