//! Resolves places and expressions. Arithmetic is done in 32 bits, and cut to the language's 8 or 16
//! only where the upper bits would show: before a division, in a comparison, and in an index.

use retrocc_ir::{BinaryOp, Radix, UnaryOp};
use retrocc_source::{Diagnostic, Span};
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
    chapters: FxHashMap<&'a str, usize>,
    /// Whether an index of program memory is being read, in which a chapter's name is its address.
    is_in_flash_index: bool,
    /// The names that have no location, each with the place of its error.
    homeless: Vec<(Span, String)>,
}

pub fn class(letter: &str) -> Option<(Class, u32)> {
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
        Value::Table(_) => width >= 16,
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

fn is_constant(value: &Value) -> bool {
    match value {
        Value::Number(..) | Value::Table(_) => true,
        Value::Read(_) => false,
        Value::Unary(_, operand) => is_constant(operand),
        Value::Binary(_, left, right) => is_constant(left) && is_constant(right),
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
    pub fn new(chip: &'a Chip<'a>, chapters: FxHashMap<&'a str, usize>) -> Values<'a> {
        Values {
            chip,
            names: FxHashMap::default(),
            variables: Vec::new(),
            used: Used::default(),
            chapters,
            is_in_flash_index: false,
            homeless: Vec::new(),
        }
    }

    /// Suggests a place for each name that has none, once all that are taken are known.
    pub fn suggest_homes(&self, problems: &mut [Diagnostic]) {
        let is_taken = |home: u32| {
            [(home, 1), (home, 2), (home.wrapping_sub(1), 2)]
                .iter()
                .any(|&(address, bytes)| self.used.fixed.contains(&(Class::Data, address, bytes)))
        };
        let mut free = self.chip.homes().filter(|&home| !is_taken(home));
        let mut chosen = FxHashMap::default();
        for problem in problems {
            let Some((_, name)) = self.homeless.iter().find(|(span, _)| *span == problem.span)
            else {
                continue;
            };
            let advice = match *chosen.entry(name).or_insert_with(|| free.next()) {
                Some(home) => format!("write `{name} --> r[{home}]` above the first chapter"),
                None => format!("give `{name}` a location above the first chapter"),
            };
            *problem = problem.clone().help(advice);
        }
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
            self.homeless.push((place.span, name.text.to_owned()));
            Err(Some(Diagnostic::error(place.span, "a declaration gives a location").note(CLASSES)))
        } else {
            self.location(place)
        };
        self.names.insert(name.text, None);
        let location = location?;
        if !is_constant(&location.index) {
            let problem = Diagnostic::error(place.span, "the index of a declaration is a number");
            return Err(Some(problem));
        }
        let address = location.index.number();
        self.names.insert(name.text, Some(self.variables.len()));
        self.variables.push(Variable {
            source,
            address,
            location: Location { variable: Some(self.variables.len()), ..location },
        });
        Ok(())
    }

    pub fn declared(&self, name: &str) -> Option<&Location> {
        Some(&self.variables[(*self.names.get(name)?)?].location)
    }

    /// The chapter whose address a place stands for. A variable of the same name hides it.
    fn table(&self, place: &Place<'_>) -> Option<usize> {
        let is_bare = place.index.is_none() && place.bit.is_none();
        if !is_bare || !self.is_in_flash_index || self.names.contains_key(place.name.text) {
            return None;
        }
        self.chapters.get(place.name.text).copied()
    }

    fn index(&mut self, class: Class, index: &Expr<'_>) -> Checked<Value> {
        let outer = std::mem::replace(&mut self.is_in_flash_index, class == Class::Program);
        let width = self.width(index);
        let value = self.value(index, width);
        self.is_in_flash_index = outer;
        Ok(cut(value?, width))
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
                let location = Location {
                    class,
                    bytes,
                    index: Box::new(self.index(class, index)?),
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
                    None if self.chapters.contains_key(name) => problem.note(format!(
                        "the name of a chapter is an address only in `p[{name}]` and `q[{name}]`"
                    )),
                    None => {
                        if problem.notes.is_empty() {
                            self.homeless.push((place.name.span, name.to_owned()));
                        }
                        problem
                    }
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
            && location
                .index
                .number()
                .and_then(port)
                .is_some_and(|(register, _)| !register.is_writable());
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
            ExprKind::Read(place) if self.table(place).is_some() => 16,
            ExprKind::Number(..) | ExprKind::Read(Place { bit: Some(_), .. }) => 8,
            ExprKind::Read(Place { name, index: Some(_), .. }) => {
                class(name.text).map_or(8, |(_, bytes)| 8 * bytes)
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
            ExprKind::Read(place) => match self.table(place) {
                Some(chapter) => {
                    self.used.tables.insert(chapter);
                    Value::Table(chapter)
                }
                None => Value::Read(self.location(place)?),
            },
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
