//! Resolves places and expressions. Arithmetic is done in 32 bits, and cut to the language's 8 or 16
//! only where the upper bits would show: before a division, in a comparison, and in an index.

use retrocc_ir::{BinaryOp, Radix, UnaryOp};
use retrocc_source::Diagnostic;
use rustc_hash::FxHashMap;

use crate::chip::{Chip, port};
use crate::code::{Class, Location, Used, Value, Variable};
use crate::syntax::{Comparison, Declaration, Expr, ExprKind, Place};

/// `Err(None)` stands for an error that has been reported before.
pub type Checked<T> = Result<T, Option<Diagnostic>>;

const CLASSES: &str = "the storage classes are `r` `s` (registers and RAM), `n` `m` (EEPROM), `i` (I/O) and `p` `q` (program memory)";

pub struct Values<'a> {
    chip: &'a Chip<'a>,
    /// `None` for a name whose declaration is wrong.
    names: FxHashMap<&'a str, Option<usize>>,
    pub variables: Vec<Variable<'a>>,
    pub used: Used,
}

fn class(letter: &str) -> Option<(Class, u32)> {
    Some(match letter {
        "r" => (Class::Data, 1),
        "s" => (Class::Data, 2),
        "n" => (Class::Eeprom, 1),
        "m" => (Class::Eeprom, 2),
        "i" => (Class::Io, 1),
        "p" => (Class::Program, 1),
        "q" => (Class::Program, 2),
        _ => return None,
    })
}

fn ones(width: u32) -> u32 {
    (1 << width) - 1
}

/// Whether a value certainly has no more than `width` bits.
pub fn fits(value: &Value, width: u32) -> bool {
    match value {
        Value::Number(number, _) => *number <= ones(width),
        Value::Read(location) => location.width() <= width,
        Value::Binary(BinaryOp::And, left, right) => fits(left, width) || fits(right, width),
        Value::Binary(BinaryOp::Or | BinaryOp::Xor, left, right) => {
            fits(left, width) && fits(right, width)
        }
        Value::Binary(BinaryOp::Shr, left, _) => fits(left, width),
        Value::Unary(UnaryOp::ZeroExtend8, _) => width >= 8,
        Value::Unary(UnaryOp::ZeroExtend16, _) => width >= 16,
        _ => false,
    }
}

/// The low 1, 8 or 16 bits of a value.
pub fn cut(value: Value, width: u32) -> Value {
    match (value, width) {
        (Value::Number(number, radix), _) => Value::Number(number & ones(width), radix),
        (value, _) if fits(&value, width) => value,
        (value, 1) => Value::binary(BinaryOp::And, value, Value::Number(1, Radix::Decimal)),
        (value, _) => Value::Unary(
            if width == 8 { UnaryOp::ZeroExtend8 } else { UnaryOp::ZeroExtend16 },
            Box::new(value),
        ),
    }
}

impl<'a> Values<'a> {
    pub fn new(chip: &'a Chip<'a>) -> Values<'a> {
        Values { chip, names: FxHashMap::default(), variables: Vec::new(), used: Used::default() }
    }

    pub fn declare(&mut self, source: &'a Declaration<'a>) -> Checked<()> {
        let Declaration { name, place, .. } = source;
        if let Some(earlier) = self.names.get(name.text) {
            let problem =
                Diagnostic::error(name.span, format!("`{}` is already declared", name.text));
            return Err(earlier.map(|earlier| {
                problem
                    .label(self.variables[earlier].source.name.span, "here")
                    .help("give one of them another name")
            }));
        }
        let location = if place.index.is_none() && !self.names.contains_key(place.name.text) {
            Err(Some(
                Diagnostic::error(
                    place.span,
                    "a declaration gives a location, such as `r[16]` or `i[0x18].3`",
                )
                .note(CLASSES),
            ))
        } else {
            self.location(place)
        };
        self.names.insert(name.text, None);
        let location = location?;
        let address = location.index.number().ok_or_else(|| {
            Diagnostic::error(place.span, "the index of a declaration is a number")
        })?;
        self.names.insert(name.text, Some(self.variables.len()));
        self.variables.push(Variable {
            source,
            address,
            location: Location { variable: Some(self.variables.len()), ..location },
        });
        Ok(())
    }

    fn declared(&self, name: &str) -> Option<&Location> {
        Some(&self.variables[(*self.names.get(name)?)?].location)
    }

    fn location(&mut self, place: &Place<'_>) -> Checked<Location> {
        let name = place.name.text;
        let mut location = match &place.index {
            Some(index) => {
                let (class, bytes) = class(name).ok_or_else(|| {
                    Diagnostic::error(
                        place.name.span,
                        format!("`{name}` is no storage class, so it takes no index"),
                    )
                    .note(CLASSES)
                })?;
                let width = self.width(index);
                let location = Location {
                    class,
                    bytes,
                    index: Box::new(cut(self.value(index, width)?, width)),
                    bit: None,
                    variable: None,
                };
                self.chip.check(&location, place.span)?;
                match location.index.number() {
                    Some(address) => self.used.fixed.insert((class, address, bytes)),
                    None => self.used.computed.insert(class),
                };
                location
            }
            None if self.names.contains_key(name) => self.declared(name).ok_or(None)?.clone(),
            None => {
                let problem =
                    Diagnostic::error(place.name.span, format!("`{name}` is not declared"))
                        .suggest(name, self.names.keys().copied());
                let register = self
                    .chip
                    .avr
                    .and_then(|avr| retrocc_targets::avr::io_address(avr.register(name)?.address));
                return Err(Some(match register {
                    Some(address) => problem.help(format!(
                        "write `{name} --> i[0x{address:02X}]` above the first chapter"
                    )),
                    None if problem.notes.is_empty() => problem.help(format!(
                        "give it a location above the first chapter, as in `{name} --> r[16]`"
                    )),
                    None => problem,
                }));
            }
        };
        if let Some(bit) = place.bit {
            if location.bit.is_some() {
                return Err(Some(
                    Diagnostic::error(place.span, format!("`{name}` is a bit already"))
                        .help(format!("write just `{name}`")),
                ));
            }
            if bit >= location.width() {
                return Err(Some(Diagnostic::error(
                    place.span,
                    format!(
                        "there is no bit {bit}: this has the bits 0 to {}",
                        location.width() - 1
                    ),
                )));
            }
            location.bit = Some(bit);
        }
        Ok(location)
    }

    pub fn destination(&mut self, place: &Place<'_>) -> Checked<Location> {
        let location = self.location(place)?;
        let is_input = self.chip.avr.is_none()
            && location.class == Class::Io
            && location.index.number().and_then(port).is_some_and(|port| !port.0.is_writable());
        if location.class == Class::Program {
            Err(Some(
                Diagnostic::error(place.span, "program memory cannot be written")
                    .help("keep what changes in `r[]`, or in `n[]` to outlast a reset"),
            ))
        } else if is_input {
            Err(Some(
                Diagnostic::error(place.span, "the input register of a port cannot be written")
                    .help("write its PORT register, two addresses higher"),
            ))
        } else {
            Ok(location)
        }
    }

    /// 16 if anything in the expression is double length, and otherwise 8.
    fn width(&self, expr: &Expr<'_>) -> u32 {
        match &expr.kind {
            ExprKind::Number(number, _) if *number > 255 => 16,
            ExprKind::Number(..) | ExprKind::Read(Place { bit: Some(_), .. }) => 8,
            ExprKind::Read(Place { name, index: Some(_), .. }) => {
                class(name.text).map_or(8, |class| 8 * class.1)
            }
            ExprKind::Read(place) => {
                self.declared(place.name.text).map_or(8, |location| location.width().max(8))
            }
            ExprKind::Unary(_, operand) => self.width(operand),
            ExprKind::Binary(_, left, right) => self.width(left).max(self.width(right)),
        }
    }

    /// The value to store in a destination, which may have more bits than that.
    pub fn assigned(&mut self, destination: &Location, expr: &Expr<'_>) -> Checked<Value> {
        let value = self.value(expr, self.width(expr).max(destination.width()))?;
        Ok(if value.number().is_some() { cut(value, destination.width()) } else { value })
    }

    pub fn comparison(
        &mut self,
        Comparison { op, left, right }: &Comparison<'_>,
    ) -> Checked<Value> {
        let width = self.width(left).max(self.width(right));
        Ok(Value::binary(
            *op,
            cut(self.value(left, width)?, width),
            cut(self.value(right, width)?, width),
        ))
    }

    fn value(&mut self, expr: &Expr<'_>, width: u32) -> Checked<Value> {
        let folded = |number: i32| Value::Number(number as u32 & ones(width), Radix::Decimal);
        Ok(match &expr.kind {
            ExprKind::Number(number, radix) => Value::Number(*number, *radix),
            ExprKind::Read(place) => Value::Read(self.location(place)?),
            ExprKind::Unary(op, operand) => match self.value(operand, width)? {
                Value::Number(number, _) => folded(op.apply(number as i32)),
                operand => Value::Unary(*op, Box::new(operand)),
            },
            ExprKind::Binary(op, left, divisor) => {
                let (left, right) = (self.value(left, width)?, self.value(divisor, width)?);
                match (*op, left.number(), right.number()) {
                    (BinaryOp::DivUnsigned, _, number)
                        if !number.is_some_and(u32::is_power_of_two) =>
                    {
                        let problem = Diagnostic::error(
                            divisor.span,
                            "division is only by a number that is a power of two",
                        );
                        return Err(Some(
                            problem.help("divide by 2, 4, 8 and so on, or subtract in a loop"),
                        ));
                    }
                    (op, Some(left), Some(right)) => folded(op.apply(left as i32, right as i32)),
                    (BinaryOp::DivUnsigned, _, Some(number)) => Value::binary(
                        BinaryOp::Shr,
                        cut(left, width),
                        folded(number.trailing_zeros() as i32),
                    ),
                    (BinaryOp::Mul, None, None) => {
                        let problem =
                            Diagnostic::error(expr.span, "two variables cannot be multiplied");
                        return Err(Some(
                            problem.help("make one of the two a number, or add in a loop"),
                        ));
                    }
                    (BinaryOp::Mul, Some(_), None) => Value::binary(BinaryOp::Mul, right, left),
                    (op, ..) => Value::binary(op, left, right),
                }
            }
        })
    }
}
