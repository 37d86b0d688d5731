//! Gives every global its data.
//!
//! A module with one instance has plain data for each variable. One with several keeps its
//! variables, and the objects that it holds, in a block whose address its functions are passed.

use cranelift_entity::{PrimaryMap, SecondaryMap};
use retrocc_ir::{
    BinaryOp, Expr, ExprKind, GlobalId, InstanceId, ModuleId, Place, Program, Reported, Space,
    Storage, Type,
};
use rustc_hash::FxHashMap;

use crate::{Data, DataId, DataKind, Home, ObjectNames, Operand};

/// Where a global or an object is.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Site {
    /// So many bytes into some data.
    Data(DataId, u32),
    /// So many bytes into the block of the running instance.
    Own(u32),
    /// At an address of the chip.
    Fixed(Space, u32),
}

#[derive(Clone, Default)]
struct Shape {
    variables: Vec<GlobalId>,
    objects: Vec<InstanceId>,
    is_repeated: bool,
    size: Option<u32>,
    /// The block of a single instance whose layout is fixed.
    block: Option<DataId>,
}

pub struct Layout<'a> {
    program: &'a Program,
    pub names: ObjectNames,
    pub data: PrimaryMap<DataId, Data>,
    /// The bytes and words that start as a part of an address, which the program must store first:
    /// where each is, its type, and the address.
    pub short_links: Vec<(Operand, &'a Type, Operand)>,
    shapes: SecondaryMap<ModuleId, Shape>,
    variable_offsets: SecondaryMap<GlobalId, u32>,
    object_offsets: SecondaryMap<InstanceId, u32>,
    globals: SecondaryMap<GlobalId, Option<DataId>>,
    objects: SecondaryMap<InstanceId, Option<DataId>>,
    texts: FxHashMap<&'a [u8], DataId>,
}

impl<'a> Layout<'a> {
    pub fn new(program: &'a Program, top: ModuleId) -> Layout<'a> {
        let mut shapes: SecondaryMap<ModuleId, Shape> = SecondaryMap::new();
        for (id, global) in
            program.globals.iter().filter(|(_, global)| global.storage == Storage::Instance)
        {
            shapes[global.module].variables.push(id);
        }
        let mut counts: SecondaryMap<ModuleId, u32> = SecondaryMap::new();
        for (id, instance) in &program.instances {
            shapes[instance.owner].objects.push(id);
            counts[instance.of] = counts[instance.of].saturating_add(instance.count.unwrap_or(1));
        }
        let mut pending: Vec<ModuleId> =
            program.modules.keys().filter(|&id| counts[id] > 1).collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut shapes[id].is_repeated, true) {
                pending
                    .extend(shapes[id].objects.iter().map(|&object| program.instances[object].of));
            }
        }
        let mut layout = Layout {
            program,
            names: ObjectNames::new(program, top),
            data: PrimaryMap::new(),
            short_links: Vec::new(),
            shapes,
            variable_offsets: SecondaryMap::new(),
            object_offsets: SecondaryMap::new(),
            globals: SecondaryMap::new(),
            objects: SecondaryMap::new(),
            texts: FxHashMap::default(),
        };
        program.modules.keys().for_each(|module| _ = layout.size(module));
        layout
    }

    /// The size of a module's block, a multiple of 4.
    pub fn size(&mut self, module: ModuleId) -> u32 {
        if let Some(size) = self.shapes[module].size {
            return size;
        }
        let program = self.program;
        let mut variables = self.shapes[module].variables.clone();
        variables
            .sort_by_key(|&id| std::cmp::Reverse(program.alignment_of(&program.globals[id].ty)));
        let mut size: u32 = 0;
        for id in variables {
            self.variable_offsets[id] = size;
            size = size.saturating_add(program.size_of(&program.globals[id].ty));
        }
        size = size.saturating_add(3) & !3;
        if self.shapes[module].is_repeated {
            for id in self.shapes[module].objects.clone() {
                self.object_offsets[id] = size;
                size = size.saturating_add(self.object_size(id));
            }
        }
        self.shapes[module].size = Some(size);
        size
    }

    fn object_size(&mut self, id: InstanceId) -> u32 {
        let instance = &self.program.instances[id];
        self.size(instance.of).saturating_mul(instance.count.unwrap_or(1))
    }

    /// Whether the module's functions are passed the address of their instance.
    pub fn takes_instance(&self, module: ModuleId) -> bool {
        self.shapes[module].is_repeated && self.shapes[module].size != Some(0)
    }

    /// Where an object of a module that [takes an instance](Self::takes_instance) is.
    pub fn object(&mut self, id: InstanceId) -> Site {
        let instance = &self.program.instances[id];
        if self.shapes[instance.owner].is_repeated {
            return Site::Own(self.object_offsets[id]);
        }
        if let Some(data) = self.objects[id] {
            return Site::Data(data, 0);
        }
        let size = self.object_size(id);
        let data = self.data.push(Data {
            span: instance.span,
            ..Data::new(&instance.name, DataKind::Static, size, 4)
        });
        self.objects[id] = Some(data);
        // Anything larger fits no target, and is refused once the size is known.
        if size <= Program::MAX_TYPE_SIZE {
            self.initialize_objects(id, data, 0);
        }
        Site::Data(data, 0)
    }

    pub fn global(&mut self, id: GlobalId) -> Site {
        let program = self.program;
        let global = &program.globals[id];
        let module = &program.modules[global.module];
        let kind = match global.storage {
            Storage::Fixed(space, address) => return Site::Fixed(space, address),
            Storage::Instance if self.shapes[global.module].is_repeated => {
                return Site::Own(self.variable_offsets[id]);
            }
            Storage::Instance if module.fixed_layout => {
                return Site::Data(self.block(global.module), self.variable_offsets[id]);
            }
            Storage::Instance | Storage::Static => DataKind::Static,
            Storage::ReadOnly => DataKind::ReadOnly,
        };
        if let Some(data) = self.globals[id] {
            return Site::Data(data, 0);
        }
        let name = self.names.qualify(global.module, &global.name);
        let (size, alignment) = (program.size_of(&global.ty), program.alignment_of(&global.ty));
        let data = Data {
            sharing: global.sharing,
            span: global.span,
            ..Data::new(name, kind, size, alignment)
        };
        let data = self.data.push(data);
        self.globals[id] = Some(data);
        self.initialize(id, data, 0);
        Site::Data(data, 0)
    }

    fn block(&mut self, module: ModuleId) -> DataId {
        if let Some(data) = self.shapes[module].block {
            return data;
        }
        let name = self.names.qualify(module, "variables");
        let size = self.size(module);
        let data = self.data.push(Data::new(name, DataKind::Static, size, 4));
        self.shapes[module].block = Some(data);
        self.initialize_variables(module, data, 0);
        data
    }

    pub fn text(&mut self, bytes: &'a [u8]) -> DataId {
        *self.texts.entry(bytes).or_insert_with(|| {
            let text = Data::new("text", DataKind::Static, bytes.len() as u32 + 1, 1);
            self.data.push(Data { initial: bytes.to_vec(), ..text })
        })
    }

    /// Where a reported variable is. Its data is kept from now on.
    pub fn report(&mut self, variable: &Reported) -> Home {
        match self.global(variable.global) {
            Site::Data(data, offset) => {
                self.data[data].is_kept = true;
                Home::Data(data, offset + variable.offset)
            }
            Site::Fixed(space, address) => Home::Fixed(space, address + variable.offset),
            Site::Own(_) => unreachable!("the top module has one instance"),
        }
    }

    fn initialize_variables(&mut self, module: ModuleId, data: DataId, start: u32) {
        for id in self.shapes[module].variables.clone() {
            self.initialize_in(id, data, start + self.variable_offsets[id], start);
        }
    }

    fn initialize_objects(&mut self, id: InstanceId, data: DataId, start: u32) {
        let instance = &self.program.instances[id];
        let size = self.size(instance.of);
        for index in 0..if size == 0 { 0 } else { instance.count.unwrap_or(1) } {
            let start = start + index * size;
            self.initialize_variables(instance.of, data, start);
            for inner in self.shapes[instance.of].objects.clone() {
                self.initialize_objects(inner, data, start + self.object_offsets[inner]);
            }
        }
    }

    fn initialize(&mut self, id: GlobalId, data: DataId, start: u32) {
        self.initialize_in(id, data, start, 0);
    }

    /// Writes a global's initial value at `start`. Its instance starts at `instance`.
    fn initialize_in(&mut self, id: GlobalId, data: DataId, start: u32, instance: u32) {
        let program = self.program;
        let global = &program.globals[id];
        if global.initial.is_empty() {
            return;
        }
        for ((offset, ty), expr) in program.scalars_of(&global.ty).into_iter().zip(&global.initial)
        {
            let at = start + offset;
            match self.constant(expr, Operand::Address(data, instance as i32)) {
                Some(address @ Operand::Address(..)) if program.size_of(ty) < 4 => {
                    self.data[data].kind = DataKind::Static;
                    self.short_links.push((Operand::Address(data, at as i32), ty, address));
                }
                Some(Operand::Address(target, offset)) => {
                    self.data[data].links.push((at, target, offset))
                }
                Some(Operand::Const(number)) if number != 0 => {
                    let bytes = &mut self.data[data].initial;
                    let range = at as usize..(at + program.size_of(ty)) as usize;
                    bytes.resize(bytes.len().max(range.end), 0);
                    bytes[range.clone()]
                        .copy_from_slice(&ty.convert(number).to_le_bytes()[..range.len()]);
                }
                _ => {}
            }
        }
    }

    /// The value of an initializer. `own` is the address of the instance that it belongs to.
    fn constant(&mut self, expr: &'a Expr, own: Operand) -> Option<Operand> {
        match &expr.kind {
            ExprKind::Text(bytes) => Some(Operand::Address(self.text(bytes), 0)),
            ExprKind::AddressOf(place) => self.constant_address(place, own),
            ExprKind::Binary(op, a, b) => {
                Operand::fold(*op, self.constant(a, own)?, self.constant(b, own)?)
            }
            _ => self.program.constant_value(expr).map(Operand::Const),
        }
    }

    fn constant_address(&mut self, place: &'a Place, own: Operand) -> Option<Operand> {
        let program = self.program;
        let (base, offset) = match place {
            Place::Global(id) => match self.global(*id) {
                Site::Data(data, offset) => (Operand::Address(data, 0), offset as i32),
                Site::Own(offset) => (own, offset as i32),
                Site::Fixed(_, address) => (Operand::Const(0), address as i32),
            },
            Place::Element(base, index) => {
                let size = program.size_of(program.type_of(None, place)?) as i32;
                (
                    self.constant_address(base, own)?,
                    program.constant_value(index)?.wrapping_mul(size),
                )
            }
            Place::Member(base, position) => {
                let Type::Record(record) = program.type_of(None, base)? else { return None };
                (
                    self.constant_address(base, own)?,
                    program.records[*record].fields[*position].offset as i32,
                )
            }
            _ => return None,
        };
        Operand::fold(BinaryOp::Add, base, offset.into())
    }
}
