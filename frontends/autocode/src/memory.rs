//! Where the locations of a program are: at the chip's own addresses on an AVR, and in ordinary
//! variables and pins elsewhere.

use std::collections::BTreeMap;

use retrocc_ir::{
    BinaryOp, Expr, ExprKind, Function, Global, GlobalId, LocalId, ModuleId, Place, Program,
    Reported, Sharing, Storage, Type, Via,
};
use retrocc_source::Diagnostic;

use crate::bits::Bits;
use crate::chip::{Chip, PORTABLE_DATA_BYTES, PORTABLE_EEPROM_BYTES, port};
use crate::code::{Class, Code, Location, Used, Value};

/// Off the AVR, a global that stands for some neighbouring addresses.
#[derive(Clone, Copy)]
struct Region {
    global: GlobalId,
    bytes: u32,
    /// Whether it is reached in several ways, and is therefore an array of bytes.
    is_array: bool,
}

pub struct Memory<'a> {
    /// On an AVR, how single bits are reached.
    bits: Option<Bits<'a>>,
    /// On an AVR, the global of each declaration that has a known address.
    declared: Vec<Option<GlobalId>>,
    /// The global that stands for the first byte of a chapter.
    tables: BTreeMap<usize, GlobalId>,
    /// Each under its first address.
    regions: BTreeMap<(Class, u32), Region>,
    /// Whether a checked run is to see each stray index.
    is_checked: bool,
}

/// The locals that hold something for the length of one instruction, by their names.
#[derive(Default)]
pub struct Scratch {
    locals: BTreeMap<&'static str, LocalId>,
}

impl Scratch {
    pub fn local(&mut self, name: &'static str, function: &mut Function) -> Place {
        Place::Local(
            *self.locals.entry(name).or_insert_with(|| function.add_local(name, Type::I32)),
        )
    }
}

fn scalar(bytes: u32) -> Type {
    if bytes == 1 { Type::U8 } else { Type::U16 }
}

fn plus(index: Expr, offset: i32) -> Expr {
    match index.kind {
        ExprKind::Literal(number, radix) => ExprKind::Literal(number + offset, radix).into(),
        _ if offset == 0 => index,
        _ => Expr::binary(BinaryOp::Add, index, Expr::int(offset)),
    }
}

fn bit_of(place: Place, bit: Option<u32>) -> Place {
    match bit {
        Some(bit) => Place::Bits(Box::new(place), Expr::int(bit as i32), None),
        None => place,
    }
}

/// The addresses that one region covers.
struct Extent {
    first: u32,
    bytes: u32,
    is_array: bool,
}

/// The regions of a class. Locations that overlap share one.
fn extents(used: &Used, class: Class, size: u32) -> Vec<Extent> {
    if used.computed.contains(&class) {
        return vec![Extent { first: 0, bytes: size, is_array: true }];
    }
    let mut extents: Vec<Extent> = Vec::new();
    for &(_, address, bytes) in used.fixed.iter().filter(|&&(its_class, ..)| its_class == class) {
        match extents.last_mut() {
            Some(last) if address < last.first + last.bytes => {
                last.bytes = last.bytes.max(address + bytes - last.first);
                last.is_array = true;
            }
            _ => extents.push(Extent { first: address, bytes, is_array: false }),
        }
    }
    extents
}

impl<'a> Memory<'a> {
    /// Adds the globals, and reports those that are declared.
    pub fn new(
        program: &mut Program,
        module: ModuleId,
        code: &Code<'_>,
        chip: &Chip<'a>,
        is_checked: bool,
        problems: &mut Vec<Diagnostic>,
    ) -> Memory<'a> {
        let mut memory = Memory {
            bits: chip.avr.map(|avr| Bits::new(program, module, code, avr, problems)),
            declared: Vec::new(),
            tables: BTreeMap::new(),
            regions: BTreeMap::new(),
            is_checked,
        };
        if chip.avr.is_none() {
            memory.add_regions(program, module, &code.used);
        }
        for &chapter in &code.used.tables {
            let label = Global::new(module, code.chapters[chapter].name(), Type::U8.array(0));
            let label = program.globals.push(Global { storage: Storage::ReadOnly, ..label });
            memory.tables.insert(chapter, label);
        }
        // Backward, so that a region is called by its first name.
        for variable in code.variables.iter().rev() {
            let (source, Location { class, bytes, bit, .. }) =
                (variable.source, &variable.location);
            let Some(address) = variable.address else {
                memory.declared.push(None);
                continue;
            };
            let named = Global {
                comment: source.comment.clone(),
                span: source.name.span,
                ..Global::new(module, source.name.text, scalar(*bytes))
            };
            let (global, offset) = if chip.avr.is_some() {
                let (space, base) = class.space();
                let storage = Storage::Fixed(space, base + address);
                let global = program.globals.push(Global { storage, ..named });
                memory.declared.push(Some(global));
                (global, 0)
            } else if let Some((first, region)) = memory.region(*class, address) {
                let global = &mut program.globals[region.global];
                if region.bytes == *bytes && bit.is_none() {
                    (global.name, global.comment, global.span) =
                        (named.name, named.comment, named.span);
                }
                (region.global, address - first)
            } else {
                continue;
            };
            if matches!(class, Class::Data | Class::Eeprom) {
                program.reported.push(Reported {
                    name: source.name.text.to_owned(),
                    global,
                    offset,
                    ty: scalar(*bytes),
                    bit: bit.map(|bit| bit as u8),
                });
            }
        }
        memory.declared.reverse();
        program.reported.reverse();
        memory
    }

    fn add_regions(&mut self, program: &mut Program, module: ModuleId, used: &Used) {
        for (class, name, as_written, size) in [
            (Class::Data, "ram", "r[]", PORTABLE_DATA_BYTES),
            (Class::Eeprom, "eeprom", "n[]", PORTABLE_EEPROM_BYTES),
        ] {
            for Extent { first, bytes, is_array } in extents(used, class, size) {
                let ty = if is_array { Type::U8.array(bytes) } else { scalar(bytes) };
                let mut global = Global {
                    sharing: Sharing::Private,
                    ..Global::new(module, format!("{name}{first}"), ty)
                };
                if self.is_checked {
                    global.name = as_written.to_owned();
                }
                if class == Class::Eeprom {
                    global.storage = Storage::Static;
                    global.initial = if is_array {
                        vec![Expr::int(255); bytes as usize]
                    } else {
                        vec![Expr::int((1 << (8 * bytes)) - 1)]
                    };
                }
                self.regions.insert(
                    (class, first),
                    Region { global: program.globals.push(global), bytes, is_array },
                );
            }
        }
    }

    fn region(&self, class: Class, address: u32) -> Option<(u32, Region)> {
        self.regions
            .range((class, 0)..=(class, address))
            .next_back()
            .map(|(&(_, first), &region)| (first, region))
    }

    pub fn value(&self, value: &Value, function: &mut Function, scratch: &mut Scratch) -> Expr {
        match value {
            Value::Number(number, radix) => ExprKind::Literal(*number as i32, *radix).into(),
            Value::Table(chapter) => Place::Global(self.tables[chapter]).address(),
            Value::Unary(op, operand) => Expr::unary(*op, self.value(operand, function, scratch)),
            Value::Binary(op, left, right) => Expr::binary(
                *op,
                self.value(left, function, scratch),
                self.value(right, function, scratch),
            ),
            Value::Read(location @ Location { bit: Some(bit), .. })
                if self.bits.as_ref().is_some_and(|bits| bits.is_read_whole(location)) =>
            {
                let whole = Value::Read(Location { bit: None, ..location.clone() });
                let whole = self.value(&whole, function, scratch);
                let shifted = Expr::binary(BinaryOp::Shr, whole, Expr::int(*bit as i32));
                Expr::binary(BinaryOp::And, shifted, Expr::int(1))
            }
            Value::Read(location) => match self.locate(location, function, scratch) {
                Located::Whole(place) => place.read(),
                Located::Bytes(low, high) => Expr::binary(
                    BinaryOp::Or,
                    low.read(),
                    Expr::binary(BinaryOp::Shl, high.read(), Expr::int(8)),
                ),
            },
        }
    }

    /// What stores a value, in order.
    pub fn store(
        &self,
        location: &Location,
        value: &Value,
        is_interruptible: bool,
        function: &mut Function,
        scratch: &mut Scratch,
    ) -> Vec<Expr> {
        let value = self.value(value, function, scratch);
        match self.locate(location, function, scratch) {
            Located::Whole(place) => match (&self.bits, place) {
                (Some(bits), Place::Bits(holder, ..)) => {
                    let mut local = |name| scratch.local(name, function);
                    bits.store(location, *holder, value, is_interruptible, &mut local)
                }
                (_, place) => vec![Expr::assign(place, value)],
            },
            Located::Bytes(low, high) => {
                let held = scratch.local("double", function);
                let upper = Expr::binary(BinaryOp::Shr, held.clone().read(), Expr::int(8));
                vec![
                    Expr::assign(held.clone(), value),
                    Expr::assign(low, held.read()),
                    Expr::assign(high, upper),
                ]
            }
        }
    }

    fn locate(
        &self,
        location: &Location,
        function: &mut Function,
        scratch: &mut Scratch,
    ) -> Located {
        let Location { class, bytes, bit, .. } = *location;
        let (address, index) =
            (location.index.number(), self.value(&location.index, function, scratch));
        // A bit of a double length is reached in its own byte.
        let (byte, bit_in_byte) = (bit.map_or(0, |bit| bit as i32 / 8), bit.map(|bit| bit % 8));
        if self.bits.is_some() {
            let (space, base) = class.space();
            let declared = location.variable.and_then(|variable| self.declared[variable]);
            let place = match declared {
                Some(global) if bytes == 1 || bit.is_none() => Place::Global(global),
                _ => Place::At {
                    ty: scalar(location.width().div_ceil(8)),
                    via: Via::Chip(space),
                    address: plus(index, base as i32 + byte),
                    index: None,
                },
            };
            return Located::Whole(bit_of(place, bit_in_byte));
        }
        let Some((first, region)) = self.region(class, address.unwrap_or(0)) else {
            let (register, pin) =
                address.and_then(port).expect("the only other locations off the AVR are the ports");
            let (high, low) =
                (pin + bit.unwrap_or(7), bit.is_none().then(|| Expr::int(pin as i32)));
            return Located::Whole(Place::Bits(
                Box::new(Place::Register(register)),
                Expr::int(high as i32),
                low,
            ));
        };
        let whole = Place::Global(region.global);
        if !region.is_array {
            return Located::Whole(bit_of(whole, bit));
        }
        // A stray index must not reach the compiler's own data.
        let is_safe = address.is_some() || crate::values::fits(&location.index, 8);
        let kept_inside =
            |index| Expr::binary(BinaryOp::Min, index, Expr::int((region.bytes - bytes) as i32));
        let index = if is_safe {
            plus(index, -(first as i32))
        } else if self.is_checked {
            let stray = scratch.local("stray", function);
            let last = plus(Expr::assign(stray.clone(), index), bytes as i32 - 1);
            let look = whole.clone().element(last).read();
            ExprKind::Sequence(vec![look, kept_inside(stray.read())]).into()
        } else {
            kept_inside(index)
        };
        if location.width() < 16 {
            return Located::Whole(bit_of(whole.element(plus(index, byte)), bit_in_byte));
        }
        if address.is_some() {
            return Located::Bytes(
                whole.clone().element(index.clone()),
                whole.element(plus(index, 1)),
            );
        }
        let held = scratch.local("index", function);
        Located::Bytes(
            whole.clone().element(Expr::assign(held.clone(), index)),
            whole.element(plus(held.read(), 1)),
        )
    }
}

enum Located {
    Whole(Place),
    /// The low byte, which must be reached first, and the high byte.
    Bytes(Place, Place),
}
