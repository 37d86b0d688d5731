//! Gives an expression its value. Nothing here changes the program.

use retrocc_ir::{BinaryOp, Type, UnaryOp};
use retrocc_machine::Memory;
use retrocc_source::closest;

use super::expression::{Expression, Form, Mistake, integer, parse};
use super::format::Radix;
use super::value::{Missing, PinRegister, Storage, Value};
use super::view::{Variables, View};

/// What arithmetic works on.
#[derive(Clone, Copy)]
enum Number {
    Integer(i32),
    Float(f32),
}

impl Number {
    fn as_float(self) -> f32 {
        match self {
            Number::Integer(number) => number as f32,
            Number::Float(number) => number,
        }
    }
}

/// Most of the languages ignore case, so a name that is the same but for that will do.
fn find(variables: &Variables, name: &str) -> Option<Value> {
    let exact = variables.iter().find(|(known, _)| known == name);
    let found =
        exact.or_else(|| variables.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)));
    found.map(|(_, value)| value.clone())
}

fn unknown(what: &str, name: &str, variables: &Variables) -> String {
    match closest(name, variables.iter().map(|(known, _)| known.as_str())) {
        Some(near) => format!("there is no {what} `{name}` here: did you mean `{near}`?"),
        None => format!("there is no {what} `{name}` here"),
    }
}

fn why_missing(missing: Missing) -> String {
    match missing {
        Missing::Gone => "that value has been optimized out: debug at -O0 to see it",
        Missing::Unset => "that variable has not been set yet",
        Missing::NoMemory => "there is no memory at that address",
    }
    .to_owned()
}

impl View<'_> {
    pub fn evaluate(&self, text: &str) -> Result<Value, Mistake> {
        // A name of Myra's may hold what would otherwise be operators.
        find(&self.all_names(), text.trim()).map_or_else(|| self.value(&parse(text)?), Ok)
    }

    pub(super) fn is_true(&self, condition: &Expression) -> Result<bool, String> {
        let value = self.value(condition).map_err(|mistake| mistake.message)?;
        Ok(self.arithmetic_value(&value)?.as_float() != 0.0)
    }

    pub fn integer(&self, value: &Value) -> Result<i32, String> {
        match self.arithmetic_value(value)? {
            Number::Integer(number) => Ok(number),
            Number::Float(_) => Err("that must be a whole number".to_owned()),
        }
    }

    /// Every name that is known here, the nearest first.
    fn all_names(&self) -> Variables {
        let (symbols, mut names) = (self.symbols, [self.locals(false), self.locals(true)].concat());
        if self.frame.is_some_and(|frame| frame.function.is_none()) {
            names.extend(self.assembler_registers());
        }
        for object in [self.own_object(), self.top_object()] {
            let Some(Value::Object(module, address)) = object else { continue };
            names.extend(self.members(module, address));
            let constants = symbols.account.constants.iter().filter(|(owner, ..)| *owner == module);
            names
                .extend(constants.map(|(_, name, number)| (name.clone(), Value::integer(*number))));
        }
        let built_in = [
            ("ina", Value::Pins(PinRegister::Levels, None)),
            ("outa", Value::Pins(PinRegister::Outputs, None)),
            ("dira", Value::Pins(PinRegister::Directions, None)),
            ("true", Value::truth(true)),
            ("false", Value::truth(false)),
        ];
        names.extend(built_in.map(|(name, value)| (name.to_owned(), value)));
        names
    }

    /// The labels of the text that the core runs, as its registers.
    fn assembler_registers(&self) -> Variables {
        let address = self.frame.and_then(|frame| frame.address).unwrap_or_default();
        let own = self.symbols.registers.iter().filter(|(.., text)| text.contains(&address));
        let read = |(name, number, _): &(String, u32, _)| {
            Some((name.clone(), Value::integer(self.machine.register(self.core, *number)? as i32)))
        };
        own.filter_map(read).collect()
    }

    fn value(&self, expression: &Expression) -> Result<Value, Mistake> {
        let value = match &expression.form {
            &Form::Integer(number) => Ok(Value::integer(number)),
            &Form::Float(number) => Ok(Value::float(number)),
            Form::Text(text) => Ok(Value::Text(format!("{text:?}"))),
            Form::Name(name) => {
                let names = self.all_names();
                find(&names, name).ok_or_else(|| unknown("variable", name, &names))
            }
            Form::Dollar(name) => self.register(name),
            Form::Member(whole, name) => self.member(&self.value(whole)?, name),
            Form::Index(whole, index)
                if let Form::Name(name) = &whole.form
                    && let Some(found) = self.memory(name, index) =>
            {
                return found;
            }
            Form::Index(whole, index) => {
                let (whole, index) = (self.value(whole)?, self.value(index)?);
                self.integer(&index).and_then(|index| self.element(&whole, index))
            }
            Form::Target(pointer) => self.element(&self.value(pointer)?, 0),
            Form::Address(place) => address_of(self.value(place)?),
            Form::Unary(operator, operand) => self.unary(*operator, &self.value(operand)?),
            Form::Binary(operator @ (BinaryOp::LogicalAnd | BinaryOp::LogicalOr), left, right) => {
                let truth = |side: &Expression| {
                    self.is_true(side).map_err(|message| Mistake { offset: side.offset, message })
                };
                let decides = *operator == BinaryOp::LogicalOr;
                Ok(Value::truth(if truth(left)? == decides { decides } else { truth(right)? }))
            }
            Form::Binary(operator, left, right) => {
                self.binary(*operator, &self.value(left)?, &self.value(right)?)
            }
        };
        value.map_err(|message| Mistake { offset: expression.offset, message })
    }

    fn register(&self, name: &str) -> Result<Value, String> {
        let registers = self.machine.registers(self.core).into_iter();
        let mut registers: Variables =
            registers.map(|(name, it)| (name, Value::integer(it as i32))).collect();
        registers.push(("cycles".to_owned(), Value::integer(self.machine.cycles() as i32)));
        let exact =
            registers.iter().find(|(known, _)| known == name).map(|(_, value)| value.clone());
        exact
            .or(integer(name, 16).map(Value::integer))
            .ok_or_else(|| unknown("register", name, &registers))
    }

    fn member(&self, whole: &Value, name: &str) -> Result<Value, String> {
        let members = match whole {
            Value::Stored(Type::Pointer(_), _) => {
                return self.member(&self.element(whole, 0)?, name);
            }
            Value::Stored(Type::Record(_), _) | Value::Object(..) => self.parts(whole, 0..u32::MAX),
            _ => return Err("only a structure or an object has members".to_owned()),
        };
        find(&members, name).ok_or_else(|| unknown("member", name, &members))
    }

    pub(super) fn element(&self, whole: &Value, index: i32) -> Result<Value, String> {
        let program = &self.symbols.program;
        let within = |count: u32| {
            let beyond = || format!("the index {index} is not among the {count} elements");
            u32::try_from(index).ok().filter(|&index| index < count).ok_or_else(beyond)
        };
        match whole {
            Value::Stored(Type::Array(element, count), storage) => {
                let size = program.size_of(element);
                Ok(Value::Stored((**element).clone(), storage.part(within(*count)? * size, size)))
            }
            Value::Stored(Type::Pointer(target), _) => {
                let ty = target.as_deref().unwrap_or(&Type::U8);
                let offset = index.wrapping_mul(program.size_of(ty) as i32);
                let address = self.integer(whole)?.wrapping_add(offset);
                Ok(Value::Stored(ty.clone(), self.at_address(address as u32, ty)))
            }
            Value::List(values) => Ok(values[within(values.len() as u32)? as usize].clone()),
            &Value::Objects(id, first) => {
                Ok(self.nth_object(id, first, within(program.instances[id].count.unwrap_or(1))?))
            }
            &Value::Pins(register, None) => {
                Ok(Value::Pins(register, Some(within(u32::BITS)? as u8)))
            }
            Value::Stored(_, Storage::Gone) => Err(why_missing(Missing::Gone)),
            _ => Err("only an array or a pointer has elements".to_owned()),
        }
    }

    /// `byte[address]`, `word[address]` or `long[address]`, as Spin reads memory.
    fn memory(&self, name: &str, address: &Expression) -> Option<Result<Value, Mistake>> {
        let types = [("byte", Type::U8), ("word", Type::U16), ("long", Type::I32)];
        let (_, ty) = types.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        let mistake = |message| Mistake { offset: address.offset, message };
        let number = self.value(address).and_then(|value| self.integer(&value).map_err(mistake));
        Some(number.map(|number| Value::Stored(ty.clone(), self.at_address(number as u32, &ty))))
    }

    fn arithmetic_value(&self, value: &Value) -> Result<Number, String> {
        match value {
            Value::Stored(Type::Float, storage) => {
                let bits = self.number(&Type::Float, storage).map_err(why_missing)?;
                Ok(Number::Float(f32::from_bits(bits as u32)))
            }
            Value::Stored(ty, storage) if ty.scalar().is_some() => {
                self.number(ty, storage).map(Number::Integer).map_err(why_missing)
            }
            Value::Bit(storage, bit) => self
                .number(&Type::U8, storage)
                .map(|byte| Number::Integer(byte >> bit & 1))
                .map_err(why_missing),
            &Value::Pins(register, pin) => Ok(Number::Integer(self.pins(register, pin))),
            Value::Encoded(storage, ..) => {
                self.bytes(storage).map_err(why_missing)?;
                match self.format(value, Radix::Natural).as_str() {
                    "true" => Ok(Number::Integer(-1)),
                    "false" | "null" => Ok(Number::Integer(0)),
                    text => (text.parse().map(Number::Integer).or(text.parse().map(Number::Float)))
                        .map_err(|_| format!("{text} is no number")),
                }
            }
            _ => Err("that is no number".to_owned()),
        }
    }

    fn unary(&self, operator: UnaryOp, operand: &Value) -> Result<Value, String> {
        Ok(match (operator, self.arithmetic_value(operand)?) {
            (UnaryOp::LogicalNot, number) => Value::truth(number.as_float() == 0.0),
            (UnaryOp::Negate, Number::Float(number)) => Value::float(-number),
            _ => Value::integer(operator.apply(self.integer(operand)?)),
        })
    }

    fn binary(&self, operator: BinaryOp, left: &Value, right: &Value) -> Result<Value, String> {
        use BinaryOp::*;
        if let (Eq | Ne, Value::Text(text), other) | (Eq | Ne, other, Value::Text(text)) =
            (operator, left, right)
        {
            return Ok(Value::truth(
                (self.format(other, Radix::Text) == *text) == (operator == Eq),
            ));
        }
        let (a, b) = match (self.arithmetic_value(left)?, self.arithmetic_value(right)?) {
            (_, Number::Integer(0)) if matches!(operator, Div | Rem) => {
                return Err("that divides by zero".to_owned());
            }
            (Number::Integer(a), Number::Integer(b)) => {
                return Ok(self.on_integers(operator, left, a, b));
            }
            (a, b) => (a.as_float(), b.as_float()),
        };
        Ok(match operator {
            Add => Value::float(a + b),
            Sub => Value::float(a - b),
            Mul => Value::float(a * b),
            Div => Value::float(a / b),
            Eq => Value::truth(a == b),
            Ne => Value::truth(a != b),
            Lt => Value::truth(a < b),
            Le => Value::truth(a <= b),
            Gt => Value::truth(a > b),
            Ge => Value::truth(a >= b),
            _ => return Err("that operator takes only whole numbers".to_owned()),
        })
    }

    /// A pointer on the left steps by its elements.
    fn on_integers(&self, operator: BinaryOp, left: &Value, a: i32, b: i32) -> Value {
        match (operator, left) {
            (BinaryOp::Add | BinaryOp::Sub, Value::Stored(ty @ Type::Pointer(Some(target)), _)) => {
                let bytes = b.wrapping_mul(self.symbols.program.size_of(target) as i32);
                Value::Stored(ty.clone(), Storage::Known(operator.apply(a, bytes)))
            }
            _ if operator.is_comparison() => Value::truth(operator.apply(a, b) != 0),
            _ => Value::integer(operator.apply(a, b)),
        }
    }
}

fn address_of(value: Value) -> Result<Value, String> {
    match value {
        Value::Stored(ty, Storage::Memory(extents))
            if let [only] = extents[..]
                && only.memory == Memory::Data =>
        {
            Ok(Value::Stored(
                Type::Pointer(Some(ty.element().clone().into())),
                Storage::Known(only.address as i32),
            ))
        }
        _ => Err("that has no one address in RAM".to_owned()),
    }
}
