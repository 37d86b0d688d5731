//! Morpho assembly, which is what the original compiler writes.
//!
//! Morpho's machine has an accumulator and a stack. An expression leaves its value in the first.
//! The second holds a function's parameters, then its variables, and then the operands that wait.
//! A call takes its last argument from the accumulator. Myrkvi's values are Morpho's own.

use cranelift_entity::SecondaryMap;

use crate::resolve::{Names, VariableId};
use crate::syntax::{Arithmetic, DefId, Form, NodeId, Operator, Order, Tree};

/// Morpho takes 0 for true, so a condition goes through this.
const TRUTH: &str = r#"#"is_true[f1]" =
[
    (Fetch 0)
    (Push)
    (MakeVal 0)
    (Call #"==[f2]" 2)
    (GoTrue _zero)
    (Fetch 0)
    (Not)
_zero:
    (Not)
    (Return)
];
"#;

/// The functions of Morpho's that the text calls and that a program could hide.
const BORROWED: [&str; 3] = ["write", "writeln", "char"];

/// The text of which Morpho makes `name.mexe`.
pub fn program(tree: &Tree, names: &Names, name: &str) -> String {
    let mut writer =
        Writer { tree, names, slots: SecondaryMap::new(), labels: 0, out: String::new() };
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    let name = name.replace(|letter| !is_plain(letter), "_");
    writer.out += &format!("\"{name}.mexe\" = main in\n!{{{{\n");
    tree.defs.keys().for_each(|id| writer.function(id));
    writer.out + TRUTH + "}}*BASIS;\n"
}

fn sign(operator: Operator) -> &'static str {
    match operator {
        Operator::Arithmetic(Arithmetic::Add) => "+",
        Operator::Arithmetic(Arithmetic::Subtract) => "-",
        Operator::Arithmetic(Arithmetic::Multiply) => "*",
        Operator::Arithmetic(Arithmetic::Divide) => "/",
        Operator::Arithmetic(Arithmetic::Remainder) => "%",
        Operator::Order(Order::Less) => "<",
        Operator::Order(Order::AtMost) => "<=",
        Operator::Order(Order::Greater) => ">",
        Operator::Order(Order::AtLeast) => ">=",
        Operator::Equal => "==",
        Operator::Join => "++",
    }
}

/// A literal needs a point, and is infinite if it is too large.
fn float(value: f64) -> String {
    let text = if value.is_finite() { format!("{value:?}") } else { "1e999".to_owned() };
    if text.contains('.') { text } else { text.replace('e', ".0e") }
}

/// A string of characters up to U+00FF, in ASCII.
fn quoted(characters: &[u16]) -> String {
    let mut text = String::from('"');
    // Morpho takes every digit after a backslash for part of the code.
    let mut follows_code = false;
    for &code in characters {
        let byte = code as u8;
        let is_plain = matches!(byte, b' '..=b'~' | b'\n');
        follows_code = !is_plain || (follows_code && byte.is_ascii_digit());
        match byte {
            _ if follows_code => text += &format!("\\{byte:03o}"),
            b'\n' => text += "\\n",
            b'"' | b'\\' => text.extend(['\\', byte.into()]),
            _ => text.push(byte.into()),
        }
    }
    text + "\""
}

struct Writer<'a> {
    tree: &'a Tree,
    names: &'a Names,
    /// Where each variable is on its function's stack.
    slots: SecondaryMap<VariableId, usize>,
    labels: usize,
    out: String,
}

impl Writer<'_> {
    fn emit(&mut self, instruction: impl AsRef<str>) {
        self.out += &format!("    ({})\n", instruction.as_ref());
    }

    fn value(&mut self, literal: impl std::fmt::Display) {
        self.emit(format!("MakeVal {literal}"));
    }

    fn call(&mut self, name: &str, count: usize) {
        self.emit(format!("Call #\"{name}[f{count}]\" {count}"));
    }

    fn new_label(&mut self, purpose: &str) -> String {
        self.labels += 1;
        format!("_{purpose}{}", self.labels)
    }

    fn label(&mut self, label: &str) {
        self.out += &format!("{label}:\n");
    }

    /// No name of Myrkvi's has a `_`.
    fn name_of(&self, id: DefId) -> String {
        let name = &self.tree.defs[id].name.text;
        if BORROWED.contains(&name.as_str()) { format!("{name}_") } else { name.clone() }
    }

    fn function(&mut self, id: DefId) {
        let (def, locals) = (&self.tree.defs[id], &self.names.locals[id]);
        self.out += &format!("#\"{}[f{}]\" =\n[\n", self.name_of(id), def.params.len());
        for (slot, &variable) in locals.iter().enumerate() {
            self.slots[variable] = slot;
            if slot >= def.params.len() {
                self.value("null");
                self.emit("Push");
            }
        }
        self.expression(def.body);
        self.emit("Return");
        self.out += "];\n\n";
    }

    fn access(&mut self, instruction: &str, node: NodeId) {
        self.emit(format!("{instruction} {}", self.slots[self.names.variable_of[node]]));
    }

    fn operands(&mut self, operands: &[NodeId]) {
        for (position, &operand) in operands.iter().enumerate() {
            if position > 0 {
                self.emit("Push");
            }
            self.expression(operand);
        }
    }

    fn expression(&mut self, id: NodeId) {
        match self.tree.nodes[id].form {
            Form::Null => self.value("null"),
            Form::Boolean(value) => self.value(value),
            Form::Integer(value) => self.value(value),
            Form::Float(value) => self.value(float(value)),
            Form::Text(ref bytes) => self.text(&String::from_utf8_lossy(bytes)),
            Form::Read(_) => self.access("Fetch", id),
            Form::Declare(_) => {
                self.value("null");
                self.access("Store", id);
            }
            Form::Assign(_, value) => {
                self.expression(value);
                self.access("Store", id);
            }
            Form::Call(_, ref args) => {
                self.operands(args);
                self.call(&self.name_of(self.names.callee_of[id]), args.len());
            }
            Form::Not(operand) => {
                self.condition(operand);
                self.emit("Not");
            }
            // Morpho has no `+` for one operand, and its `-` leaves 0.0 as it is.
            Form::Sign { negates, operand } => {
                self.expression(operand);
                self.emit("Push");
                self.value(if negates { -1 } else { 1 });
                self.call("*", 2);
            }
            Form::Binary(operator, left, right) => {
                self.operands(&[left, right]);
                self.call(sign(operator), 2);
            }
            Form::Logic { is_and, left, right } => self.logic(is_and, left, right),
            Form::Print { ends_line, operand } => {
                self.expression(operand);
                self.call(if ends_line { "writeln" } else { "write" }, 1);
            }
            Form::Return(value) => {
                self.expression(value);
                self.emit("Return");
            }
            Form::If(condition, then, otherwise) => self.choice(condition, then, otherwise),
            Form::While(condition, body) => self.repetition(condition, body),
            Form::Body(ref items) => items.iter().for_each(|&item| self.expression(item)),
        }
    }

    /// Morpho reads its text as Latin-1, so each character beyond that is made from its code.
    fn text(&mut self, text: &str) {
        let codes: Vec<u16> = text.encode_utf16().collect();
        let is_wide = |code: &u16| *code > 0xFF;
        let (start, rest) = codes.split_at(codes.iter().position(is_wide).unwrap_or(codes.len()));
        self.value(quoted(start));
        for piece in rest.chunk_by(|first, second| !is_wide(first) && !is_wide(second)) {
            self.emit("Push");
            if is_wide(&piece[0]) {
                self.value(piece[0]);
                self.call("char", 1);
            } else {
                self.value(quoted(piece));
            }
            self.call("++", 2);
        }
    }

    /// Leaves `true` or `false`.
    fn condition(&mut self, id: NodeId) {
        self.expression(id);
        let is_boolean = matches!(
            self.tree.nodes[id].form,
            Form::Boolean(_)
                | Form::Not(_)
                | Form::Logic { .. }
                | Form::Binary(Operator::Order(_) | Operator::Equal, ..)
        );
        if !is_boolean {
            self.call("is_true", 1);
        }
    }

    fn logic(&mut self, is_and: bool, left: NodeId, right: NodeId) {
        let end = self.new_label("decided");
        self.condition(left);
        self.emit(format!("{} {end}", if is_and { "GoFalse" } else { "GoTrue" }));
        self.condition(right);
        self.label(&end);
    }

    fn choice(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) {
        let (other, end) = (self.new_label("else"), self.new_label("end"));
        self.condition(condition);
        self.emit(format!("GoFalse {other}"));
        self.expression(then);
        self.emit(format!("Go {end}"));
        self.label(&other);
        self.expression(otherwise);
        self.label(&end);
    }

    /// The condition that ends it is its value, `false`.
    fn repetition(&mut self, condition: NodeId, body: NodeId) {
        let (again, end) = (self.new_label("while"), self.new_label("end"));
        self.label(&again);
        self.condition(condition);
        self.emit(format!("GoFalse {end}"));
        self.expression(body);
        self.emit(format!("Go {again}"));
        self.label(&end);
    }
}
