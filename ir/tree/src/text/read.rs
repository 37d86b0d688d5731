//! Reads a program's declarations, in two rounds so that names may be used before they are declared.

use std::collections::BTreeMap;

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_source::{Diagnostic, Diagnostics, FileId, Severity, Span};

use super::FORMAT;
use super::clock::check_clock;
use super::list::{self, Item, Kind, Parsed, error};
use super::names::Scope;
use super::origins::Origin;
use super::outside::Outside;
use crate::*;

/// Reads IR text that needs no other file, and passes over the places that it gives in its
/// author's. The result is still to be [verified](crate::verify).
pub fn read(file: FileId, text: &str, diagnostics: &mut Diagnostics) -> Option<Program> {
    let mut program = Program::default();
    Reader::new(file, &mut program, None, true).read(text, diagnostics)?;
    Some(program)
}

/// Adds IR text to a program, and gives the module of its entry, or else its first that is no
/// library. What the text says of the whole program counts only if it `is_top`.
#[doc(hidden)]
pub fn read_into(
    program: &mut Program,
    outside: &mut dyn Outside,
    file: FileId,
    text: &str,
    is_top: bool,
    diagnostics: &mut Diagnostics,
) -> Option<ModuleId> {
    let module = Reader::new(file, program, Some(outside), is_top).read(text, diagnostics)?;
    if module.is_none() {
        let message = if is_top { "the program has no entry" } else { "the object has no module" };
        diagnostics.push(Diagnostic::error(Span::new(file, 0..0), message));
    }
    module
}

fn check_format(file: FileId, items: &[Item]) -> Parsed<()> {
    match items.first().and_then(|item| item.after("format")) {
        Some([version]) if (1..=FORMAT).contains(&version.number()?) => Ok(()),
        Some([version]) => {
            error(version.span, format!("this retrocc reads IR text of format {FORMAT} and older"))
        }
        _ => error(Span::new(file, 0..0), format!("IR text opens with `(format {FORMAT})`")),
    }
}

pub(super) struct Reader<'a> {
    pub file: FileId,
    pub program: &'a mut Program,
    pub outside: Option<&'a mut dyn Outside>,
    is_top: bool,
    modules: Scope<ModuleId>,
    records: Scope<RecordId>,
    pub instances: Scope<InstanceId>,
    pub constants: Scope<ConstantId>,
    pub globals: Scope<GlobalId>,
    pub functions: Scope<FunctionId>,
    pub verbatims: Scope<VerbatimId>,
    pub locals: Scope<LocalId>,
    /// The labels of each function.
    pub labels: BTreeMap<FunctionId, Scope<LabelId>>,
    /// The positions in `origins`.
    pub sources: Scope<usize>,
    pub origins: Vec<Origin>,
    /// The place in an author's file that is being read, if there is one.
    pub here: Span,
    module: Option<ModuleId>,
    /// The module that the file stands for.
    main_module: Option<ModuleId>,
    /// The function whose body is being read.
    pub function: Option<FunctionId>,
    /// The module of each object that comes from another file.
    pub loaded: SecondaryMap<InstanceId, Option<ModuleId>>,
    /// Whether it has been reported outside that something could not be loaded.
    pub lacks_a_file: bool,
    pub indirect: Indirect,
    /// The records whose size is known.
    complete: EntitySet<RecordId>,
    pub warnings: Vec<Diagnostic>,
}

pub(super) fn malformed<T>(item: &Item) -> Parsed<T> {
    let head = item.form()?.0;
    error(
        item.span,
        format!("`{head}` cannot stand here, or not with these items; docs/ir.md lists the forms"),
    )
}

impl<'a> Reader<'a> {
    fn new(
        file: FileId,
        program: &'a mut Program,
        outside: Option<&'a mut dyn Outside>,
        is_top: bool,
    ) -> Reader<'a> {
        Reader {
            file,
            program,
            outside,
            is_top,
            modules: Scope::new("module", ""),
            instances: Scope::new("object", ""),
            records: Scope::new("record", ""),
            constants: Scope::new("constant", "$"),
            globals: Scope::new("global", "@"),
            functions: Scope::new("function", ""),
            verbatims: Scope::new("piece of assembler", ""),
            locals: Scope::new("local", "%"),
            labels: BTreeMap::new(),
            sources: Scope::new("source", ""),
            origins: Vec::new(),
            here: Span::NONE,
            module: None,
            main_module: None,
            function: None,
            loaded: SecondaryMap::new(),
            lacks_a_file: false,
            indirect: Indirect::default(),
            complete: EntitySet::new(),
            warnings: Vec::new(),
        }
    }

    /// Gives `None` after errors, and else the module that the file stands for, if it has one.
    fn read(mut self, text: &str, diagnostics: &mut Diagnostics) -> Option<Option<ModuleId>> {
        let (file, errors) = (self.file, diagnostics.error_count());
        let items =
            list::parse(file, text).and_then(|items| check_format(file, &items).map(|()| items));
        let items = items.map_err(|error| diagnostics.push(*error)).ok()?;
        for round in [Reader::declare_source, Reader::declare, Reader::define] {
            for item in &items[1..] {
                let outcome = round(&mut self, item);
                if self.lacks_a_file {
                    return None;
                }
                diagnostics.extend(outcome.err().map(|error| *error));
            }
            diagnostics.extend(self.warnings.drain(..));
            if diagnostics.error_count() > errors {
                return None;
            }
        }
        diagnostics.extend(self.indirect.finish(self.program));
        Some(self.main_module.filter(|_| !self.is_top || self.program.entry.is_some()))
    }

    /// Gives each item of a `(from PLACE ...)` to `read`.
    pub fn each_from(
        &mut self,
        place: &Item,
        items: &[Item],
        mut read: impl FnMut(&mut Self, &Item) -> Parsed<()>,
    ) -> Parsed<()> {
        let origin = self.origin(place)?;
        self.within(origin, |reader| items.iter().try_for_each(|item| read(reader, item)))
    }

    fn declare(&mut self, item: &Item) -> Parsed<()> {
        let span = self.span_of(item.list()?.get(1).unwrap_or(item));
        let program = &mut *self.program;
        let module =
            self.module.map_or_else(|| error(item.span, "a `(module NAME)` must come first"), Ok);
        match item.form()? {
            ("from", [place, items @ ..]) => self.each_from(place, items, |reader, item| {
                if item.after("source").is_some() { malformed(item) } else { reader.declare(item) }
            })?,
            ("module", [name, ..]) => {
                self.module = Some(
                    self.modules.declare(name, |name| program.modules.push(Module::new(name)))?,
                );
            }
            ("in", [name]) => self.module = Some(self.modules.find(name)?),
            (head @ ("record" | "union"), [name, ..]) => {
                self.records.declare(name, |name| {
                    program.records.push(Record::new(name, head == "union"))
                })?;
            }
            ("object", [name, of, ..]) => self.declare_object(module?, name, of, span)?,
            ("routine", [name, library, routine]) => {
                let id = self.load_routine(library, routine)?;
                self.functions.declare(name, |_| id)?;
            }
            ("constant", [name, definition, details @ ..]) => {
                self.constant(module?, name, definition, details)?
            }
            ("global", [name, ..]) => {
                let module = module?;
                let global = |name| Global { span, ..Global::new(module, name, Type::I32) };
                self.globals.declare(name, |name| program.globals.push(global(name)))?;
            }
            ("assembler", [name, kind, ..]) => {
                let module = module?;
                let kind =
                    kind.named("`avr`, `cog_program` or `cog_routine`", VerbatimKind::from_name)?;
                let verbatim =
                    |name| Verbatim { module, name, kind, lines: vec![], functions: vec![], span };
                self.verbatims.declare(name, |name| program.verbatims.push(verbatim(name)))?;
            }
            ("function", [name, details @ ..]) => {
                self.declare_function(module?, name, details, span)?
            }
            ("source" | "entry" | "report" | "clock" | "spare" | "bare", _) => {}
            _ => return malformed(item),
        }
        Ok(())
    }

    fn declare_object(
        &mut self,
        owner: ModuleId,
        name: &Item,
        of: &Item,
        span: Span,
    ) -> Parsed<()> {
        let is_file = matches!(of.kind, Kind::Text(_));
        let loaded = is_file.then(|| self.load_object(of)).transpose()?;
        let of = loaded.unwrap_or(owner);
        let instance = |name| Instance { owner, name, of, count: None, span };
        let id =
            self.instances.declare(name, |name| self.program.instances.push(instance(name)))?;
        self.loaded[id] = loaded;
        Ok(())
    }

    fn define(&mut self, item: &Item) -> Parsed<()> {
        match item.form()? {
            ("from", [place, items @ ..]) => self.each_from(place, items, Reader::define)?,
            ("source" | "in" | "constant" | "routine", _) => {}
            ("module", [name, details @ ..]) => self.module(self.modules.find(name)?, details)?,
            ("record" | "union", [name, fields @ ..]) => {
                self.record(self.records.find(name)?, fields)?
            }
            ("object", [name, of, count @ ..]) => {
                let id = self.instances.find(name)?;
                let instance = &mut self.program.instances[id];
                instance.of = self.loaded[id].map_or_else(|| self.modules.find(of), Ok)?;
                for item in count {
                    let ("count", [count]) = item.form()? else { return malformed(item) };
                    instance.count = Some(count.count()?);
                }
            }
            ("global", [name, ty, details @ ..]) => {
                self.global(self.globals.find(name)?, ty, details)?
            }
            ("assembler", [name, _, details @ ..]) => {
                self.verbatim(self.verbatims.find(name)?, details)?
            }
            ("function", [name, details @ ..]) => {
                self.define_function(self.functions.find(name)?, details)?
            }
            ("entry", [name]) => {
                let entry = self.own_function(name)?;
                self.main_module = Some(self.program.functions[entry].module);
                if self.is_top {
                    self.program.entry = Some(entry);
                }
            }
            ("bare", _) if !self.is_top => {
                return error(item.span, "a program that lays out the chip cannot be an object");
            }
            ("report" | "clock" | "spare", _) if !self.is_top => {}
            ("report", [name, global, ty, details @ ..]) => {
                self.report(name, global, ty, details)?
            }
            ("clock", [settings, hz]) => {
                let clock = Clock { settings: settings.count()?, hz: hz.count()? };
                if let Some(problem) = check_clock(clock, settings.span, hz.span) {
                    if self.outside.as_ref().is_some_and(|outside| outside.needs_clock()) {
                        return Err(Box::new(Diagnostic { severity: Severity::Error, ..problem }));
                    }
                    self.warnings.push(problem);
                }
                self.program.clock = Some(clock);
            }
            ("spare", [bytes]) => self.program.spare_bytes = bytes.count()?,
            ("bare", details) => self.program.bare = Some(bare(details)?),
            _ => return malformed(item),
        }
        Ok(())
    }

    fn module(&mut self, id: ModuleId, details: &[Item]) -> Parsed<()> {
        let mut module = self.program.modules[id].clone();
        for item in details {
            match item.form()? {
                ("built_in", []) => module.is_built_in = true,
                ("library", []) => module.is_library = true,
                ("fixed_layout", []) => module.fixed_layout = true,
                ("external", [path]) => module.external = Some(path.string()?.into()),
                ("setup", [function]) => module.setup = Some(self.functions.find(function)?),
                ("vector", [number, function]) => {
                    module.vectors.push((number.count()?, self.functions.find(function)?))
                }
                ("comment", [text]) => module.comment = Some(text.string()?),
                _ => return malformed(item),
            }
        }
        if !module.is_library {
            self.main_module.get_or_insert(id);
        }
        self.program.modules[id] = module;
        Ok(())
    }

    /// A function that the text defines, and no library's routine.
    pub fn own_function(&self, name: &Item) -> Parsed<FunctionId> {
        let id = self.functions.find(name)?;
        if self.labels.contains_key(&id) {
            Ok(id)
        } else {
            name.expected("a function of this file")
        }
    }

    fn record(&mut self, id: RecordId, fields: &[Item]) -> Parsed<()> {
        for field in fields {
            let [name, ty] = field.list()? else {
                return field.expected("a field, as in `(\"x\" i32)`");
            };
            let ty = self.ty(ty)?;
            self.program.add_field(id, name.string()?, ty);
        }
        self.complete.insert(id);
        Ok(())
    }

    fn constant(
        &mut self,
        module: ModuleId,
        name: &Item,
        definition: &Item,
        details: &[Item],
    ) -> Parsed<()> {
        let expr = self.expr(definition)?;
        let Some(value) = self.program.constant_value(&expr) else {
            return definition.expected("a constant");
        };
        let (mut enumerator, mut comment) = (None, None);
        for item in details {
            match item.form()? {
                ("enumerator", [position]) => enumerator = Some(position.count()?),
                ("comment", [text]) => comment = Some(text.string()?),
                _ => return malformed(item),
            }
        }
        let constant =
            |name| Constant { module, name, value, definition: expr, enumerator, comment };
        self.constants.declare(name, |name| self.program.constants.push(constant(name)))?;
        Ok(())
    }

    fn global(&mut self, id: GlobalId, ty: &Item, details: &[Item]) -> Parsed<()> {
        let mut global = Global { ty: self.ty(ty)?, ..self.program.globals[id].clone() };
        for item in details {
            match item.form()? {
                ("static", []) => global.storage = Storage::Static,
                ("read_only", []) => global.storage = Storage::ReadOnly,
                ("fixed", [space, address]) => {
                    let space = space.named("`data`, `program` or `eeprom`", Space::from_name)?;
                    global.storage = Storage::Fixed(space, address.count()?);
                }
                ("shared", []) => global.sharing = Sharing::Shared,
                ("private", []) => global.sharing = Sharing::Private,
                ("initial", values) => global.initial = self.exprs(values)?,
                ("comment", [text]) => global.comment = Some(text.string()?),
                _ => return malformed(item),
            }
        }
        self.spell_out_texts(&mut global);
        self.program.globals[id] = global;
        Ok(())
    }

    /// Makes each string that is the initial value of a byte stand for its own bytes.
    fn spell_out_texts(&self, global: &mut Global) {
        let program = &*self.program;
        if global.initial.is_empty() || program.size_of(&global.ty) > Program::MAX_TYPE_SIZE {
            return;
        }
        let scalars = program.scalars_of(&global.ty);
        let mut values: Vec<Expr> = Vec::new();
        for value in std::mem::take(&mut global.initial) {
            let is_byte = scalars.get(values.len()).is_some_and(|(_, ty)| program.size_of(ty) == 1);
            match &value.kind {
                ExprKind::Text(bytes) if is_byte => {
                    values.extend(bytes.iter().map(|&byte| Expr::int(byte.into()).at(value.span)))
                }
                _ => values.push(value),
            }
        }
        global.initial = values;
    }

    fn verbatim(&mut self, id: VerbatimId, details: &[Item]) -> Parsed<()> {
        for item in details {
            if let Some(names) = item.after("functions") {
                self.program.verbatims[id].functions =
                    names.iter().map(|name| self.functions.find(name)).collect::<Parsed<_>>()?;
            } else if let Some([place, lines @ ..]) = item.after("from") {
                let origin = self.origin(place)?;
                self.within(origin, |reader| reader.verbatim(id, lines))?;
            } else {
                let (text, span) = (item.string()?, self.span_of(item));
                let lines = text.split(['\n', '\r']).map(|line| (line.into(), span));
                self.program.verbatims[id].lines.extend(lines);
            }
        }
        Ok(())
    }

    fn report(&mut self, name: &Item, global: &Item, ty: &Item, details: &[Item]) -> Parsed<()> {
        let (name, global, ty) = (name.string()?, self.globals.find(global)?, self.ty(ty)?);
        let mut reported = Reported { name, global, offset: 0, ty, bit: None };
        for item in details {
            match item.form()? {
                ("offset", [offset]) => reported.offset = offset.count()?,
                ("bit", [bit]) => reported.bit = Some(bit.count()?.min(32) as u8),
                _ => return malformed(item),
            }
        }
        self.program.reported.push(reported);
        Ok(())
    }

    pub fn ty(&self, item: &Item) -> Parsed<Type> {
        self.type_or_pointee(item, false)
    }

    fn type_or_pointee(&self, item: &Item, is_pointee: bool) -> Parsed<Type> {
        if matches!(item.kind, Kind::Text(_)) {
            return item.expected("a type");
        }
        Ok(match item.form()? {
            ("u8", []) => Type::U8,
            ("i8", []) => Type::I8,
            ("u16", []) => Type::U16,
            ("i16", []) => Type::I16,
            ("i32" | "u32", []) => Type::I32,
            ("bool", []) => Type::Bool,
            ("float", []) => Type::Float,
            ("pointer", []) => Type::Pointer(None),
            ("pointer", [to]) => Type::Pointer(Some(Box::new(self.type_or_pointee(to, true)?))),
            ("array", [element, count]) => {
                self.type_or_pointee(element, is_pointee)?.array(count.count()?)
            }
            ("record", [name]) => match self.records.find(name)? {
                id if is_pointee || self.complete.contains(id) => Type::Record(id),
                _ => return error(name.span, "a record is declared before anything that holds it"),
            },
            _ => return item.expected("a type, such as `i32` or `(array u8 16)`"),
        })
    }
}

fn bare(details: &[Item]) -> Parsed<Bare> {
    let mut bare = Bare::default();
    for item in details {
        match item.form()? {
            ("owns", registers) => {
                for register in registers {
                    match register.count()? {
                        number @ 0..30 => bare.owned_registers |= 1 << number,
                        _ => return register.expected("a register from 0 to 29"),
                    }
                }
            }
            ("option", [name, value]) => drop(bare.options.insert(name.string()?, value.number()?)),
            _ => return malformed(item),
        }
    }
    Ok(bare)
}
