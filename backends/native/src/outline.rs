//! What the source knows of a piece of data, which the flow form has as bare bytes: the names and
//! the types of its parts. With that, a back end can write `rx_head` for `variables+4`, and a
//! string as a string.

use retrocc_backend::Job;
use retrocc_flow::{Data, DataKind, ObjectNames};
use retrocc_ir::{
    Expr, ExprKind, Function, Global, ModuleId, Program, Radix, Storage, Type, VerbatimId,
    VerbatimKind,
};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

/// What the data of a string literal is called.
const STRING: &str = "text";
/// How much of a string its label repeats.
const LABEL_LETTERS: usize = 14;

/// How to write values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    /// As quantities.
    Decimal,
    /// As patterns of bits.
    Hex,
    /// The bytes among them as strings.
    Text,
}

/// One variable or member in some data.
#[derive(Clone, Debug)]
pub struct Part {
    /// A wish for its label, unless the data's own label says as much.
    pub name: Option<String>,
    /// The bytes of the data before it.
    pub offset: u32,
    /// What it holds.
    pub ty: Type,
    /// How its values read best.
    pub notation: Notation,
}

/// The parts of some data.
#[derive(Clone, Debug)]
pub struct Outline {
    /// A wish for its label.
    pub name: String,
    /// In order. There may be padding after each.
    pub parts: Vec<Part>,
    /// The text that the source gives it in, if that is assembler.
    pub assembler: Option<VerbatimId>,
    size: u32,
}

impl Outline {
    /// The index of the named part that holds the byte at `offset`, and the offset in that.
    pub fn part_at(&self, offset: i32) -> Option<(usize, i32)> {
        let offset = u32::try_from(offset).ok().filter(|&offset| offset < self.size)?;
        let index = self.parts.partition_point(|part| part.offset <= offset).checked_sub(1)?;
        let part = &self.parts[index];
        part.name.is_some().then_some((index, (offset - part.offset) as i32))
    }

    /// The nearest name for the byte at `offset`, and the offset from that.
    pub fn name_at(&self, offset: i32) -> (&str, i32) {
        let named = self
            .part_at(offset)
            .and_then(|(index, rest)| Some((self.parts[index].name.as_deref()?, rest)));
        named.unwrap_or((&self.name, offset))
    }

    fn set_text(&mut self, data: &Data) {
        self.name = label_of_text(&data.initial);
        let ty = Type::U8.array(data.size);
        self.parts.push(Part { name: None, offset: 0, ty, notation: Notation::Text });
    }

    /// Where the part at `index` ends, with its padding.
    pub fn end_of(&self, index: usize) -> u32 {
        self.parts.get(index + 1).map_or(self.size, |next| next.offset)
    }
}

/// What the lowering makes data of.
#[derive(Clone, Copy)]
enum Origin<'a> {
    Global(&'a Global),
    /// The variables of an object that has one instance.
    Variables(ModuleId),
    /// One of several instances.
    Instance(ModuleId),
    Locals(&'a Function),
}

/// Finds the outline of any data of a program.
pub struct Outlines<'a> {
    program: &'a Program,
    /// The names of the program's objects.
    pub objects: ObjectNames,
    /// By the name and the span that the data has.
    origins: FxHashMap<(String, Span), Origin<'a>>,
}

impl<'a> Outlines<'a> {
    /// For the data of a job.
    pub fn new(job: &Job<'a>) -> Outlines<'a> {
        let program = job.program;
        let objects = ObjectNames::new(program, program.functions[job.entry].module);
        let mut origins = FxHashMap::default();
        for global in program.globals.values() {
            let name = objects.qualify(global.module, &global.name);
            origins.insert((name, global.span), Origin::Global(global));
        }
        for (id, _) in program.modules.iter().filter(|(_, module)| module.fixed_layout) {
            origins.insert((objects.qualify(id, "variables"), Span::NONE), Origin::Variables(id));
        }
        for instance in program.instances.values().filter(|instance| instance.count.is_none()) {
            origins.insert((instance.name.clone(), instance.span), Origin::Instance(instance.of));
        }
        for function in program.functions.values().filter(|function| function.fixed_layout) {
            origins.insert(("locals".to_owned(), function.span), Origin::Locals(function));
        }
        Outlines { program, objects, origins }
    }

    /// The outline of `data`. What the source does not declare is one part without a name.
    pub fn of(&self, data: &Data) -> Outline {
        let mut outline = Outline {
            name: data.name.clone(),
            parts: Vec::new(),
            assembler: None,
            size: data.size,
        };
        match self.origins.get(&(data.name.clone(), data.span)) {
            Some(Origin::Global(global)) if is_string(global) => outline.set_text(data),
            Some(Origin::Global(global)) => self.add_global(global, data, &mut outline),
            Some(&Origin::Variables(module)) => {
                self.add_variables(module, self.objects.of(module), &mut outline.parts)
            }
            Some(&Origin::Instance(module)) => {
                self.add_variables(module, Some(&data.name), &mut outline.parts)
            }
            Some(Origin::Locals(function)) => self.add_locals(function, &mut outline.parts),
            None if data.name == STRING && data.kind != DataKind::Frame => outline.set_text(data),
            None => {}
        }
        // In a union, an address may lie across the members of another view.
        let cuts_address = |at: u32| data.links.iter().any(|link| link.0 < at && at < link.0 + 4);
        let fits = |part: &Part| {
            let end = part.offset.saturating_add(self.program.size_of(&part.ty));
            end <= data.size
                && self.program.alignment_of(&part.ty) <= data.alignment
                && !cuts_address(part.offset)
                && !cuts_address(end)
        };
        if outline.parts.is_empty() || !outline.parts.iter().all(fits) {
            let element = match data.alignment {
                4 => Type::I32,
                2 => Type::U16,
                _ => Type::U8,
            };
            let count = data.size / self.program.size_of(&element);
            let ty = element.array(count);
            let notation = guessed_notation(&data.initial);
            outline.parts = vec![Part { name: None, offset: 0, ty, notation }];
        }
        outline
    }

    fn add_global(&self, global: &Global, data: &Data, outline: &mut Outline) {
        let twin = self.program.verbatims.iter().find(|(_, text)| {
            text.kind == VerbatimKind::CogProgram
                && text.module == global.module
                && text.name.strip_prefix('@') == Some(&global.name)
        });
        outline.assembler = twin.map(|(id, _)| id);
        if outline.assembler.is_none() {
            let notation = notation_of(global);
            self.add_members(Some(&data.name), &global.ty, 0, notation, &mut outline.parts);
            for part in &mut outline.parts {
                part.name.take_if(|name| *name == data.name);
            }
            return;
        }
        // Labels are names of the object's own, and nothing but the bytes tells what is a string.
        let object = self.objects.of(global.module);
        self.add_members(object, &global.ty, 0, Notation::Decimal, &mut outline.parts);
        for part in &mut outline.parts {
            let rest = data.initial.get(part.offset as usize..).unwrap_or_default();
            let size = self.program.size_of(&part.ty) as usize;
            part.notation = guessed_notation(&rest[..size.min(rest.len())]);
        }
    }

    /// Adds a value, or each of its members if it is a record.
    fn add_members(
        &self,
        name: Option<&str>,
        ty: &Type,
        offset: u32,
        notation: Notation,
        parts: &mut Vec<Part>,
    ) {
        let &Type::Record(id) = ty else {
            return parts.push(Part {
                name: name.map(str::to_owned),
                offset,
                ty: ty.clone(),
                notation,
            });
        };
        let record = &self.program.records[id];
        if record.is_union {
            // Of several views of the same bytes, a structure has the most to tell.
            let views = record.fields.iter().map(|field| &field.ty);
            let view = views.rev().max_by_key(|ty| matches!(ty, Type::Record(_)));
            return view
                .into_iter()
                .for_each(|ty| self.add_members(name, ty, offset, notation, parts));
        }
        for field in &record.fields {
            let member = (!field.name.is_empty()).then(|| joined(name, &field.name));
            self.add_members(member.as_deref(), &field.ty, offset + field.offset, notation, parts);
        }
    }

    /// They lie in the order of [`Module::fixed_layout`](retrocc_ir::Module::fixed_layout).
    fn add_variables(&self, module: ModuleId, object: Option<&str>, parts: &mut Vec<Part>) {
        let is_own = |it: &&Global| it.module == module && it.storage == Storage::Instance;
        let mut variables: Vec<&Global> = self.program.globals.values().filter(is_own).collect();
        variables.sort_by_key(|it| std::cmp::Reverse(self.program.alignment_of(&it.ty)));
        let mut offset = 0;
        for variable in variables {
            let name = joined(object, &variable.name);
            self.add_members(Some(&name), &variable.ty, offset, notation_of(variable), parts);
            offset = offset.saturating_add(self.program.size_of(&variable.ty));
        }
        // The objects that an instance holds come after its variables.
        if !parts.is_empty() {
            parts.push(Part {
                name: None,
                offset,
                ty: Type::U8.array(0),
                notation: Notation::Decimal,
            });
        }
    }

    /// They lie in the order of [`Function::fixed_layout`].
    fn add_locals(&self, function: &Function, parts: &mut Vec<Part>) {
        let first = || function.result.iter().chain(&function.params).copied();
        let others = function.locals.keys().filter(|&id| first().all(|early| early != id));
        let mut offset = 0;
        for local in first().chain(others).map(|id| &function.locals[id]) {
            self.add_members(Some(&local.name), &local.ty, offset, Notation::Decimal, parts);
            offset = offset.saturating_add(self.program.size_of(&local.ty).next_multiple_of(4));
        }
    }
}

fn joined(owner: Option<&str>, name: &str) -> String {
    owner.map_or_else(|| name.to_owned(), |owner| format!("{owner}_{name}"))
}

/// A front end makes a global of a string literal that may be written to.
fn is_string(global: &Global) -> bool {
    let is_filled = *global.ty.element() == Type::U8 && !global.initial.is_empty();
    global.name == STRING && global.storage == Storage::Static && is_filled
}

/// As the source has written its initial value.
fn notation_of(global: &Global) -> Notation {
    let count = |wanted: &[Radix]| {
        let is_wanted =
            |it: &&Expr| matches!(it.kind, ExprKind::Literal(_, radix) if wanted.contains(&radix));
        global.initial.iter().filter(is_wanted).count()
    };
    if count(&[Radix::Char]) > 0 {
        Notation::Text
    } else if 2 * count(&[Radix::Hex, Radix::Binary]) > global.initial.len() {
        Notation::Hex
    } else {
        Notation::Decimal
    }
}

/// Text if the bytes are mostly words, with a few control characters at most.
fn guessed_notation(bytes: &[u8]) -> Notation {
    let set = bytes.iter().filter(|&&byte| byte != 0).count();
    let wordy = bytes.iter().filter(|byte| byte.is_ascii_alphanumeric() || b" .,:".contains(byte));
    let is_text = bytes.is_ascii() && set > 1 && 3 * wordy.count() >= 2 * set;
    if is_text { Notation::Text } else { Notation::Decimal }
}

/// `text_add_up_to` for "add up to ".
fn label_of_text(bytes: &[u8]) -> String {
    let words = bytes.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let (mut label, mut letters) = ("text".to_owned(), 0);
    for word in words {
        if letters > 0 && letters + word.len() > LABEL_LETTERS {
            break;
        }
        label.push('_');
        label.extend(word.iter().take(LABEL_LETTERS).map(|&letter| char::from(letter)));
        letters += word.len() + 1;
    }
    if letters == 0 && !bytes.is_empty() && bytes.iter().all(|byte| b"\r\n".contains(byte)) {
        label += "_newline";
    }
    label
}
