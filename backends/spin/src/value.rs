//! Spin expressions as text, with what is known of their values.

use retrocc_ir::{BinaryOp, Radix, Scalar, Type, UnaryOp, Width};
use retrocc_propeller_isa::bytecode::MathOp;

use crate::range::{ANY, Range, TRUTH, range_of};

/// How tightly an assignment binds. The levels above it are those of [`MathOp::precedence`].
pub const ASSIGNMENT: u8 = 0;
pub const PREFIX: u8 = 11;
pub const TERM: u8 = 12;

#[derive(Clone, Debug)]
pub struct Value {
    pub text: String,
    pub level: u8,
    pub range: Range,
    /// Whether evaluating it changes something.
    pub has_effects: bool,
    /// Whether it comes out the same anywhere in its statement, however often it is evaluated.
    pub is_stable: bool,
    /// Whether the Spin compiler may take it for a float, and so negate it as one.
    pub is_float: bool,
    /// The text and level of a test that holds exactly when this is 0.
    opposite: Option<(String, u8)>,
    /// Its outermost operator, if that is known to be binary.
    operator: Option<MathOp>,
    unextended: Option<Box<Unextended>>,
}

/// A value without the shifts that extend a sign, for where only its low bits count.
#[derive(Clone, Debug)]
struct Unextended {
    value: Value,
    /// The bits that it has right.
    width: Width,
    /// Whether extending its sign gives the whole value.
    is_operand: bool,
}

pub fn width_name(width: Width) -> &'static str {
    match width {
        Width::Byte => "byte",
        Width::Word => "word",
        Width::Long => "long",
    }
}

/// Spin's operator for `op`, if it has one.
pub fn operator(op: BinaryOp) -> Option<MathOp> {
    Some(match op {
        BinaryOp::Add => MathOp::Add,
        BinaryOp::Sub => MathOp::Subtract,
        BinaryOp::Mul => MathOp::Multiply,
        BinaryOp::MulHigh => MathOp::MultiplyHigh,
        BinaryOp::Div => MathOp::Divide,
        BinaryOp::Rem => MathOp::Remainder,
        BinaryOp::And => MathOp::BitAnd,
        BinaryOp::Or => MathOp::BitOr,
        BinaryOp::Xor => MathOp::BitXor,
        BinaryOp::Shl => MathOp::ShiftLeft,
        BinaryOp::Shr => MathOp::ShiftRight,
        BinaryOp::Sar => MathOp::ShiftRightSigned,
        BinaryOp::Rol => MathOp::RotateLeft,
        BinaryOp::Ror => MathOp::RotateRight,
        BinaryOp::Reverse => MathOp::Reverse,
        BinaryOp::Min => MathOp::AtMost,
        BinaryOp::Max => MathOp::AtLeast,
        BinaryOp::LogicalAnd => MathOp::And,
        BinaryOp::LogicalOr => MathOp::Or,
        BinaryOp::Eq => MathOp::Equal,
        BinaryOp::Ne => MathOp::NotEqual,
        BinaryOp::Lt => MathOp::Less,
        BinaryOp::Le => MathOp::LessOrEqual,
        BinaryOp::Gt => MathOp::Greater,
        BinaryOp::Ge => MathOp::GreaterOrEqual,
        _ => return None,
    })
}

/// Whether the low byte or word of a result is the same whatever the operands have above theirs.
pub fn keeps_low_bits(op: BinaryOp) -> bool {
    use BinaryOp::*;
    matches!(op, Add | Sub | Mul | And | Or | Xor | Shl)
}

pub fn symbol(operator: MathOp) -> String {
    operator.symbol().to_ascii_uppercase()
}

/// How tightly C binds the operators of one of Spin's levels.
fn rank_in_c(level: u8) -> Option<usize> {
    use MathOp::*;
    let loosest_first = [Or, And, BitOr, BitAnd, Equal, AtLeast, ShiftLeft, Add, Multiply];
    loosest_first.iter().position(|operator| operator.precedence() == level)
}

fn grouped(digits: &str, size: usize) -> String {
    let starts_group = |at: usize| at > 0 && (digits.len() - at).is_multiple_of(size);
    let marked = |(at, digit)| starts_group(at).then_some('_').into_iter().chain([digit]);
    digits.char_indices().flat_map(marked).collect()
}

/// A float in decimal, if it is short enough for every compiler to read it back exactly.
fn float_text(bits: i32) -> Option<String> {
    let number = f32::from_bits(bits as u32);
    let text = format!("{number:?}");
    let is_short = text.len() <= 9 && (number.is_normal() || bits == 0);
    (is_short && text.parse::<f64>().is_ok_and(|read| read as f32 == number)).then_some(text)
}

fn number_text(number: i32, radix: Radix) -> String {
    let hex = || {
        let digits = [2, 4].into_iter().find(|digits| number >> (4 * digits) == 0).unwrap_or(8);
        format!("${}", grouped(&format!("{number:0digits$X}"), 4))
    };
    match (radix, number) {
        (Radix::Bool, 0) => "false".to_owned(),
        (Radix::Bool, -1) => "true".to_owned(),
        (Radix::Char, 0x20..=0x7E) if number != 0x22 => format!("\"{}\"", number as u8 as char),
        (Radix::Float, _) => float_text(number).unwrap_or_else(hex),
        (Radix::Hex, _) => hex(),
        (Radix::Binary, _) => format!("%{}", grouped(&format!("{number:b}"), 8)),
        (Radix::Quaternary, _) => {
            let digits = (0..16).rev().map(|place| (number >> (2 * place) & 3).to_string());
            let digits: String = digits.collect();
            format!("%%{:0>1}", digits.trim_start_matches('0'))
        }
        (_, i32::MIN) => "negx".to_owned(),
        (_, -99_999..=99_999) => number.to_string(),
        (_, ..0) => format!("-{}", number_text(-number, Radix::Decimal)),
        _ => grouped(&number.to_string(), 3),
    }
}

/// Bytes as the items of `string` or of a `byte` line.
pub fn text_items(bytes: &[u8]) -> String {
    let is_plain = |byte: &u8| matches!(byte, b' '..=b'~') && *byte != b'"';
    let item = |run: &[u8]| match run {
        [byte] if !is_plain(byte) => byte.to_string(),
        _ => format!("\"{}\"", String::from_utf8_lossy(run)),
    };
    bytes.chunk_by(|a, b| is_plain(a) && is_plain(b)).map(item).collect::<Vec<_>>().join(", ")
}

pub fn list(values: &[Value]) -> String {
    values.iter().map(|value| value.text.as_str()).collect::<Vec<_>>().join(", ")
}

fn result_range(op: BinaryOp, a: &Value, b: &Value) -> Range {
    if let (Some(a), Some(b)) = (a.constant(), b.constant())
        && (b != 0 || !matches!(op, BinaryOp::Div | BinaryOp::Rem))
    {
        return Range::exactly(op.apply(a, b));
    }
    Range::of_binary(op, a.range, b.range)
}

impl Value {
    /// Something that may read differently each time, such as a variable in memory.
    pub fn term(text: impl Into<String>) -> Value {
        Value {
            text: text.into(),
            level: TERM,
            range: ANY,
            has_effects: false,
            is_stable: false,
            is_float: false,
            opposite: None,
            operator: None,
            unextended: None,
        }
    }

    pub fn stable(text: impl Into<String>) -> Value {
        Value { is_stable: true, ..Value::term(text) }
    }

    pub fn effect(text: impl Into<String>) -> Value {
        Value { has_effects: true, ..Value::term(text) }
    }

    pub fn literal(number: i32, radix: Radix) -> Value {
        let value = Value::stable(number_text(number, radix)).within(Range::exactly(number));
        let level = if value.text.starts_with('-') { PREFIX } else { TERM };
        let is_float = radix == Radix::Float && !value.text.starts_with('$');
        Value { level, is_float, ..value }
    }

    pub fn int(number: i32) -> Value {
        Value::literal(number, Radix::Decimal)
    }

    pub fn hex(number: i32) -> Value {
        Value::literal(number, Radix::Hex)
    }

    pub fn within(self, range: Range) -> Value {
        Value { range, ..self }
    }

    pub fn at_level(self, level: u8) -> Value {
        Value { level, ..self }
    }

    pub fn constant(&self) -> Option<i32> {
        (self.is_stable && self.range.low == self.range.high).then_some(self.range.low)
    }

    pub fn fits(&self, range: Range) -> bool {
        self.range.fits(range)
    }

    /// Its text, for a place that needs at least this level.
    fn operand(&self, level: u8) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }

    /// Its text as an operand of `parent`. It gets the brackets that Spin needs, and those without
    /// which a reader who knows C would take it wrongly or have to think.
    fn operand_of(&self, parent: MathOp, is_right: bool) -> String {
        let level = parent.precedence();
        let is_bitwise =
            |level| [MathOp::BitOr, MathOp::BitAnd].map(MathOp::precedence).contains(&level);
        let is_unclear = match rank_in_c(self.level) {
            None => false,
            rank if rank < rank_in_c(level) => true,
            _ if is_bitwise(self.level) && is_bitwise(level) => self.operator != Some(parent),
            _ => self.level == level && level == MathOp::Equal.precedence(),
        };
        self.operand(if is_unclear { TERM } else { level + u8::from(is_right) })
    }

    /// The same value, which keeps its brackets as an operand.
    pub fn bracketed(mut self) -> Value {
        if let Some(unextended) = &mut self.unextended {
            unextended.value = unextended.value.clone().bracketed();
        }
        if self.level == TERM { self } else { self.at_level(ASSIGNMENT) }
    }

    /// The same constant, which the Spin compiler is to work out.
    pub fn precomputed(self) -> Value {
        if self.level >= PREFIX {
            return self;
        }
        Value { text: format!("constant({})", self.text), level: TERM, operator: None, ..self }
    }

    /// Another wording, of which only the effects and the stability are known.
    fn reworded(&self, text: String, level: u8) -> Value {
        Value {
            level,
            has_effects: self.has_effects,
            is_stable: self.is_stable,
            ..Value::term(text)
        }
    }

    fn prefixed(self, symbol: &str, range: Range) -> Value {
        self.reworded(format!("{symbol}{}", self.operand(TERM)), PREFIX).within(range)
    }

    /// The random steps are left to the caller, as they need a variable.
    pub fn unary(self, op: UnaryOp) -> Value {
        let known = self.constant().map(|number| op.apply(number));
        let or_known = |range: Range| known.map_or(range, Range::exactly);
        match op {
            _ if self.is_float
                && let Some(number) = known =>
            {
                Value::hex(number)
            }
            UnaryOp::Negate => self.prefixed("-", or_known(ANY)),
            UnaryOp::Not => self.prefixed("!", or_known(ANY)),
            UnaryOp::Abs => self.prefixed("||", or_known(ANY)),
            UnaryOp::Sqrt => self.prefixed("^^", or_known(Range::up_to(0xFFFF))),
            UnaryOp::Decode => self.prefixed("|<", or_known(ANY)),
            UnaryOp::Encode => self.prefixed(">|", or_known(Range::up_to(32))),
            UnaryOp::LogicalNot => {
                let level = MathOp::Not.precedence();
                let text = format!("NOT {}", self.operand(PREFIX));
                let denial = self.reworded(text, level).within(or_known(TRUTH));
                Value { opposite: Some((self.text, self.level)), ..denial }
            }
            UnaryOp::ZeroExtend8 => self.converted(&Type::U8),
            UnaryOp::ZeroExtend16 => self.converted(&Type::U16),
            UnaryOp::SignExtend8 => self.converted(&Type::I8),
            UnaryOp::SignExtend16 => self.converted(&Type::I16),
            UnaryOp::Address | UnaryOp::RandomForward | UnaryOp::RandomBackward => self,
        }
    }

    /// Takes the operators that Spin has, and the unsigned comparisons.
    pub fn binary(self, op: BinaryOp, other: Value) -> Value {
        let Some(spin) = operator(op) else { return self.compare_unsigned(op, other) };
        let level = spin.precedence();
        let (left, right) = (self.operand_of(spin, false), other.operand_of(spin, true));
        let joined = |spin| format!("{left} {} {right}", symbol(spin));
        Value {
            text: joined(spin),
            level,
            range: result_range(op, &self, &other),
            has_effects: self.has_effects || other.has_effects,
            is_stable: self.is_stable && other.is_stable,
            is_float: false,
            opposite: op.negated().and_then(operator).map(|spin| (joined(spin), level)),
            operator: Some(spin),
            unextended: self.unextended_result(op, &other).map(Box::new),
        }
    }

    /// The low bits of some results depend only on the low bits of the operands.
    fn unextended_result(&self, op: BinaryOp, other: &Value) -> Option<Unextended> {
        let extended = self.unextended.iter().chain(&other.unextended);
        let width = extended.map(|unextended| unextended.width).min()?;
        keeps_low_bits(op).then(|| {
            let value = self.clone().low_bits(width).binary(op, other.clone().low_bits(width));
            Unextended { value, width, is_operand: false }
        })
    }

    /// A value with the same low bits, which may be plainer.
    pub fn low_bits(self, width: Width) -> Value {
        match self.unextended {
            Some(unextended) if unextended.width >= width => unextended.value,
            _ => self,
        }
    }

    /// The value whose sign this one extends, and its width.
    pub fn extended(&self) -> Option<(&Value, Width)> {
        let unextended = self.unextended.as_ref().filter(|unextended| unextended.is_operand)?;
        Some((&unextended.value, unextended.width))
    }

    fn compare_unsigned(self, op: BinaryOp, other: Value) -> Value {
        let signed = match op {
            BinaryOp::LtUnsigned => BinaryOp::Lt,
            BinaryOp::LeUnsigned => BinaryOp::Le,
            BinaryOp::GtUnsigned => BinaryOp::Gt,
            _ => BinaryOp::Ge,
        };
        if self.range.low >= 0 && other.range.low >= 0 {
            return self.binary(signed, other);
        }
        let biased = |value: Value| value.binary(BinaryOp::Xor, Value::int(i32::MIN));
        biased(self).binary(signed, biased(other))
    }

    pub fn plus(self, number: i32) -> Value {
        match number {
            0 => self,
            _ if let Ok(own) = self.text.parse::<i32>() => Value::int(own.wrapping_add(number)),
            ..0 => self.binary(BinaryOp::Sub, Value::int(number.wrapping_neg())),
            _ => self.binary(BinaryOp::Add, Value::int(number)),
        }
    }

    pub fn times(self, factor: u32) -> Value {
        if factor == 1 { self } else { self.binary(BinaryOp::Mul, Value::int(factor as i32)) }
    }

    /// What a place of this type reads as once the value is stored there.
    pub fn converted(self, ty: &Type) -> Value {
        let range = range_of(ty);
        match ty {
            _ if self.fits(range) => self,
            Type::Bool if let Some(number) = self.constant() => {
                Value::literal(ty.convert(number), Radix::Bool)
            }
            _ if let Some(number) = self.constant() => Value::int(ty.convert(number)),
            Type::Bool => self.binary(BinaryOp::Ne, Value::int(0)),
            Type::Int(Scalar { width, signed: false }) => {
                self.low_bits(*width).bracketed().binary(BinaryOp::And, Value::hex(range.high))
            }
            Type::Int(Scalar { width, signed: true }) => self.sign_extended(*width).within(range),
            _ => self,
        }
    }

    fn sign_extended(self, width: Width) -> Value {
        let value = Value { unextended: None, ..self.low_bits(width) };
        let unused = Value::int(32 - 8 * width.bytes() as i32);
        let shifted = value.clone().binary(BinaryOp::Shl, unused.clone());
        let unextended = Some(Box::new(Unextended { value, width, is_operand: true }));
        Value { unextended, ..shifted.binary(BinaryOp::Sar, unused) }
    }

    /// A test that holds exactly when this one does not. Only its truth counts.
    pub fn negated(self) -> Value {
        match &self.opposite {
            Some((text, level)) => {
                let test = self.reworded(text.clone(), *level);
                Value { opposite: Some((self.text, self.level)), ..test }
            }
            None => self.unary(UnaryOp::LogicalNot),
        }
    }

    /// The `x` of `NOT x`.
    pub fn denied(&self) -> Option<&str> {
        let (test, _) = self.opposite.as_ref()?;
        (self.level == MathOp::Not.precedence()).then_some(test)
    }
}
