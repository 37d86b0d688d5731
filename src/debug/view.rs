//! The variables as one frame sees them.

use retrocc_frontend::glossary::{Entry, Meaning, Owner};
use retrocc_ir::{ExprKind, GlobalId, InstanceId, LocalId, ModuleId, Place, Type};
use retrocc_machine::{Machine, Memory};
use retrocc_source::Span;

use super::calls::{Frame, Local};
use super::symbols::{Home, Symbols};
use super::timeline::{State, Timeline};
use super::value::{Extent, Missing, PinRegister, Storage, Value};

#[derive(Clone, Copy)]
pub struct View<'a> {
    pub(super) symbols: &'a Symbols,
    pub(super) machine: &'a dyn Machine,
    state: &'a State,
    levels: u32,
    pub(super) core: u8,
    pub(super) frame: Option<&'a Frame>,
}

/// Names with their values.
pub type Variables = Vec<(String, Value)>;

impl<'a> View<'a> {
    pub(super) fn new(
        symbols: &'a Symbols,
        timeline: &'a Timeline<'_>,
        core: u8,
        frame: Option<&'a Frame>,
    ) -> View<'a> {
        let Timeline { run, state, levels, .. } = timeline;
        View { symbols, machine: &*run.machine, state, levels: *levels, core, frame }
    }

    fn own_entries(&self) -> Vec<&'a Entry> {
        let Some(&Frame { function: Some(function), statement, .. }) = self.frame else {
            return Vec::new();
        };
        self.symbols.visible(Owner::Function(function), statement.map_or(Span::NONE, |it| it.span))
    }

    fn is_parameter(&self, entry: &Entry) -> bool {
        let Owner::Function(function) = entry.owner else { return false };
        let is_passed = |place: &Place| matches!(place, Place::Local(local) if self.symbols.program.functions[function].params.contains(local));
        match &entry.meaning {
            Meaning::Place(Place::At { address, .. }) => {
                matches!(&address.kind, ExprKind::Read(it) if is_passed(it))
            }
            Meaning::Place(place) | Meaning::Encoded(place, ..) => is_passed(place),
            _ => false,
        }
    }

    /// The parameters of the frame, or else its other variables.
    pub fn locals(&self, are_parameters: bool) -> Variables {
        let instance = self.frame.and_then(|frame| frame.instance);
        let entries =
            self.own_entries().into_iter().filter(|it| self.is_parameter(it) == are_parameters);
        entries.map(|entry| (entry.name.clone(), self.meaning(&entry.meaning, instance))).collect()
    }

    pub fn top_object(&self) -> Option<Value> {
        Some(Value::Object(self.symbols.top?, self.symbols.top_instance))
    }

    /// The object that the frame's method belongs to, or else the top one.
    pub fn own_object(&self) -> Option<Value> {
        let Some(&Frame { function: Some(function), instance, .. }) = self.frame else {
            return self.top_object();
        };
        Some(Value::Object(self.symbols.program.functions[function].module, instance))
    }

    /// The variables of an instance, and then its objects that the user has written.
    pub fn members(&self, module: ModuleId, address: Option<u32>) -> Variables {
        let program = &self.symbols.program;
        let variable = |entry: &Entry| (entry.name.clone(), self.meaning(&entry.meaning, address));
        let mut members: Variables =
            self.symbols.entries(Owner::Module(module)).iter().map(variable).collect();
        for (id, instance) in program.instances.iter().filter(|(_, it)| it.owner == module) {
            if !program.modules[instance.of].is_built_in {
                members.push((instance.name.clone(), self.child(id, address)));
            }
        }
        members
    }

    fn child(&self, id: InstanceId, holder: Option<u32>) -> Value {
        let instance = &self.symbols.program.instances[id];
        let home = self.symbols.objects.get(&id).map(|(home, _)| home);
        let address = match self.at_home(home, holder) {
            Storage::Memory(extents) => extents.first().map(|first| first.address),
            _ => None,
        };
        if instance.count.is_some() {
            Value::Objects(id, address)
        } else {
            Value::Object(instance.of, address)
        }
    }

    /// One of an array of objects.
    pub(super) fn nth_object(&self, id: InstanceId, first: Option<u32>, index: u32) -> Value {
        let size = self.symbols.objects.get(&id).map_or(0, |&(_, size)| size);
        Value::Object(
            self.symbols.program.instances[id].of,
            first.map(|first| first + index * size),
        )
    }

    fn at_home(&self, home: Option<&Home>, instance: Option<u32>) -> Storage {
        let moved = |home: &Home| {
            let start = if home.is_in_instance { instance? } else { 0 };
            Some(home.extents.iter().map(|extent| extent.moved_by(start)).collect())
        };
        home.and_then(moved).map_or(Storage::Gone, Storage::Memory)
    }

    fn global(&self, id: GlobalId, instance: Option<u32>) -> (Type, Storage) {
        (
            self.symbols.program.globals[id].ty.clone(),
            self.at_home(self.symbols.globals.get(&id), instance),
        )
    }

    fn local(&self, id: LocalId) -> Option<(Type, Storage)> {
        let (frame, symbols) = (self.frame?, self.symbols);
        let ty = symbols.program.functions[frame.function?].locals.get(id)?.ty.clone();
        let storage =
            match (symbols.locals.get(&(frame.function?, id)).zip(frame.base), frame.local(id)) {
                (Some((extents, base)), _) => {
                    Storage::Memory(extents.iter().map(|it| it.moved_by(base)).collect())
                }
                (None, _) if !symbols.is_marked => Storage::Gone,
                (None, Local::InMemory(address)) => self.at_address(address, &ty),
                (None, _) => Storage::Local(self.core, frame.serial, id),
            };
        Some((ty, storage))
    }

    /// A chip looks only at the low 16 bits of an address.
    pub(super) fn at_address(&self, address: u32, ty: &Type) -> Storage {
        let is_there = self.machine.peek(Memory::Data, address).is_some();
        let address = if is_there { address } else { address & 0xFFFF };
        Storage::Memory(vec![Extent::data(address, self.symbols.program.size_of(ty))])
    }

    fn place(&self, place: &Place, instance: Option<u32>) -> (Type, Storage) {
        let found = match place {
            &Place::Local(id) => self.local(id),
            &Place::Global(id) => Some(self.global(id, instance)),
            Place::At { ty, address, .. } if let ExprKind::Read(pointer) = &address.kind => {
                let (pointer_type, pointer) = self.place(pointer, instance);
                let target =
                    self.number(&pointer_type, &pointer).map(|it| self.at_address(it as u32, ty));
                Some((ty.clone(), target.unwrap_or(Storage::Gone)))
            }
            _ => None,
        };
        found.unwrap_or((Type::I32, Storage::Gone))
    }

    pub(super) fn meaning(&self, meaning: &Meaning, instance: Option<u32>) -> Value {
        let storage = |place: &Place| self.place(place, instance).1;
        let whole = |place: &Place| {
            let (ty, storage) = self.place(place, instance);
            Value::Stored(ty, storage)
        };
        match *meaning {
            Meaning::Place(ref place) => whole(place),
            Meaning::Part(ref place, offset, ref ty) => Value::Stored(
                ty.clone(),
                storage(place).part(offset, self.symbols.program.size_of(ty)),
            ),
            Meaning::Bit(ref place, offset, bit) => Value::Bit(storage(place).part(offset, 1), bit),
            Meaning::Number(number) => Value::integer(number),
            Meaning::List(ref places) => Value::List(places.iter().map(whole).collect()),
            Meaning::Prefix(values, count) => {
                self.prefix(values, count, instance).unwrap_or(Value::GONE)
            }
            Meaning::Encoded(ref place, memory, decode) => {
                Value::Encoded(storage(place), memory.map(|id| self.global(id, instance).1), decode)
            }
            _ => Value::GONE,
        }
    }

    fn prefix(&self, values: GlobalId, count: GlobalId, instance: Option<u32>) -> Option<Value> {
        let (Type::Array(element, room), storage) = self.global(values, instance) else {
            return None;
        };
        let (count_type, count) = self.global(count, instance);
        let count = Some(self.number(&count_type, &count).ok()? as u32).filter(|&it| it <= room)?;
        let ty = element.array(count);
        Some(Value::Stored(ty.clone(), storage.part(0, self.symbols.program.size_of(&ty))))
    }

    /// Whether the optimizer has left these bytes behind the source, just now.
    fn is_stale(&self, extent: Extent) -> bool {
        self.symbols.stale.iter().any(|(extents, during)| {
            let is_running = |frame: &Frame| during.contains(&frame.span.at_start());
            extents.iter().any(|it| it.overlaps(extent))
                && (during.is_empty() || self.state.all_frames().any(is_running))
        })
    }

    pub(super) fn bytes(&self, storage: &Storage) -> Result<Vec<u8>, Missing> {
        let extents = match *storage {
            Storage::Memory(ref extents) => extents,
            Storage::Known(number) => return Ok(number.to_le_bytes().into()),
            Storage::Gone => return Err(Missing::Gone),
            Storage::Local(core, serial, id) => {
                let frame = self.state.calls(core).iter().rfind(|frame| frame.serial == serial);
                return match frame.map_or(Local::Gone, |frame| frame.local(id)) {
                    // Its assignments are not marked.
                    _ if self.symbols.program.bare.is_some() => Err(Missing::Gone),
                    Local::Value(number) => Ok(number.to_le_bytes().into()),
                    Local::Unset => Err(Missing::Unset),
                    Local::InMemory(_) | Local::Gone => Err(Missing::Gone),
                };
            }
        };
        let mut bytes = Vec::new();
        for &extent in extents {
            if self.is_stale(extent) {
                return Err(Missing::Gone);
            }
            for offset in 0..extent.length {
                let byte = self.machine.peek(extent.memory, extent.address.wrapping_add(offset));
                bytes.push(byte.ok_or(Missing::NoMemory)?);
            }
        }
        Ok(bytes)
    }

    /// What a scalar holds.
    pub(super) fn number(&self, ty: &Type, storage: &Storage) -> Result<i32, Missing> {
        let bytes = self.bytes(storage)?;
        let number =
            bytes.iter().take(4).rev().fold(0, |number, &byte| number << 8 | i32::from(byte));
        if bytes.is_empty() { Err(Missing::Gone) } else { Ok(ty.convert(number)) }
    }

    pub(super) fn pins(&self, register: PinRegister, pin: Option<u8>) -> i32 {
        let all = match register {
            PinRegister::Levels => self.levels,
            PinRegister::Outputs => self.machine.pins().out,
            PinRegister::Directions => self.machine.pins().dir,
        };
        pin.map_or(all, |pin| all >> pin & 1) as i32
    }

    /// The bytes that a watchpoint compares. One that is not set has none, and one that is gone gives `None`.
    pub(super) fn raw(&self, value: &Value) -> Option<Vec<u8>> {
        match value {
            Value::Stored(_, storage) | Value::Encoded(storage, ..) => match self.bytes(storage) {
                Err(Missing::Unset) => Some(Vec::new()),
                read => read.ok(),
            },
            Value::Bit(storage, bit) => Some(vec![self.bytes(storage).ok()?.first()? >> bit & 1]),
            &Value::Pins(register, pin) => Some(self.pins(register, pin).to_le_bytes().into()),
            _ => None,
        }
    }

    pub fn check_can_be_watched(&self, value: &Value) -> Result<(), String> {
        let extents = match value {
            Value::Pins(..)
            | Value::Stored(_, Storage::Local(..))
            | Value::Encoded(Storage::Local(..), ..) => return Ok(()),
            Value::Stored(_, Storage::Memory(extents))
            | Value::Bit(Storage::Memory(extents), _)
            | Value::Encoded(Storage::Memory(extents), ..) => Some(extents),
            Value::Stored(_, Storage::Gone) | Value::Bit(..) | Value::Encoded(..) => None,
            _ => return Err("only a variable, a part of one, or a pin can be watched".to_owned()),
        };
        let may_lag = |&extent: &Extent| {
            self.symbols.stale.iter().flat_map(|(it, _)| it).any(|it| it.overlaps(extent))
        };
        if extents.is_none_or(|extents| extents.iter().any(may_lag)) {
            return Err(
                "the optimizer has removed stores to it: debug at -O0 to watch it".to_owned()
            );
        }
        Ok(())
    }
}
