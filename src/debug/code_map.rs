//! What happens at each address of the code, in the terms of the source.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::description::{Event, Note, Source};
use retrocc_flow::Mark;
use retrocc_ir::{FunctionId, LocalId, VerbatimKind};
use retrocc_machine::{Course, Machine, Memory};
use retrocc_source::{FileId, Span};

use super::assembled::PlacedMethod;
use super::symbols::Symbols;
use crate::Build;
use crate::family::{Image, Placement};

/// A line of a source file, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line {
    pub file: FileId,
    pub number: usize,
}

/// A place to stop at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Statement {
    pub span: Span,
    pub line: Line,
}

/// Where the machine has a number.
#[derive(Clone, Debug)]
pub enum Operand {
    Number(i32),
    Byte(Memory, u32),
    Register(u32),
    LowWord(u32),
    Sign(Box<Operand>),
    Bytes(Box<[Operand; 4]>),
    Unknown,
}

impl Operand {
    pub fn read(&self, machine: &dyn Machine, core: u8) -> Option<i32> {
        Some(match *self {
            Operand::Number(number) => number,
            Operand::Byte(memory, address) => machine.peek(memory, address)?.into(),
            Operand::Register(number) => machine.register(core, number)? as i32,
            Operand::LowWord(number) => machine.register(core, number)? as i32 & 0xFFFF,
            Operand::Sign(ref byte) => i32::from(byte.read(machine, core)? as i8 >> 7),
            Operand::Bytes(ref bytes) => {
                let byte = |index: usize| Some(bytes[index].read(machine, core)? as u8);
                i32::from_le_bytes([byte(0)?, byte(1)?, byte(2)?, byte(3)?])
            }
            Operand::Unknown => return None,
        })
    }
}

/// Something that happens just before an instruction.
#[derive(Clone, Debug)]
pub enum Action {
    /// No call is under way.
    Start,
    /// A call of this function has begun, with this instance and with its locals at this address.
    Enter(FunctionId, Operand, Operand),
    /// The code is of this function, or else assembler. No more is known of it.
    Within(Option<FunctionId>),
    Statement(Statement),
    Value(LocalId, Operand),
    Address(LocalId, Operand),
}

/// One instruction.
#[derive(Clone, Debug, Default)]
pub struct Spot {
    pub actions: Vec<Action>,
    /// What the machine cannot tell by itself.
    pub course: Option<Course>,
    pub span: Span,
}

pub struct CodeMap {
    /// By their addresses.
    spots: Vec<Spot>,
    nothing: Spot,
    pub is_marked: bool,
    /// Each line that can be stopped at.
    pub lines: BTreeSet<Line>,
    /// Each function that has such a line.
    pub functions: BTreeSet<FunctionId>,
}

struct Mapper<'a> {
    build: &'a Build,
    image: &'a Image,
    symbols: &'a Symbols,
    spots: Vec<Spot>,
}

impl CodeMap {
    pub fn new(
        build: &Build,
        image: &Image,
        symbols: &Symbols,
        methods: &[PlacedMethod],
    ) -> CodeMap {
        let end = image.placements.last().map_or(0, |last| last.address + last.size);
        let mut mapper =
            Mapper { build, image, symbols, spots: vec![Spot::default(); end as usize] };
        if let Some(description) = &symbols.account.description {
            mapper.add_notes(&description.notes);
        }
        mapper.add_lines(methods);
        let mut map = CodeMap {
            spots: mapper.spots,
            nothing: Spot::default(),
            is_marked: symbols.is_marked,
            lines: BTreeSet::new(),
            functions: BTreeSet::new(),
        };
        for action in map.spots.iter().flat_map(|spot| &spot.actions) {
            match *action {
                Action::Statement(statement) => _ = map.lines.insert(statement.line),
                Action::Enter(id, ..) | Action::Within(Some(id)) => _ = map.functions.insert(id),
                _ => {}
            }
        }
        map
    }

    pub fn at(&self, address: u32) -> &Spot {
        self.spots.get(address as usize).unwrap_or(&self.nothing)
    }

    pub fn has_lines(&self) -> bool {
        !self.lines.is_empty()
    }
}

impl Mapper<'_> {
    /// `None` for a span that is empty, or not in a file of the user's.
    fn statement(&self, span: Span) -> Option<Action> {
        let (number, _) = self.build.sources.line_of(span).filter(|_| span.start < span.end)?;
        let path = self.build.sources[span.file].path();
        let statement = Statement { span, line: Line { file: span.file, number } };
        self.build.inputs.iter().any(|it| it == path).then_some(Action::Statement(statement))
    }

    fn end_of(&self, function: FunctionId) -> Option<Action> {
        self.statement(*self.symbols.account.glossary.ends.get(&function)?)
    }

    fn add_notes(&mut self, notes: &[Note]) {
        let sources = &self.build.sources;
        let Some(&text) = self.symbols.account.generated.first() else { return };
        let mut addresses: BTreeMap<usize, u32> = BTreeMap::new();
        for placement in self.image.placements.iter().filter(|it| it.text.file == text) {
            if let Some((number, _)) = sources.line_of(placement.text) {
                addresses.entry(number - 1).or_insert(placement.address);
            }
        }
        for note in notes {
            let Some((_, &address)) = addresses.range(note.line..).next() else { continue };
            let action = match &note.event {
                Event::Mark(mark, span, source) => self.action(*mark, *span, self.operand(source)),
                Event::Start => Some(Action::Start),
                _ => None,
            };
            let spot = &mut self.spots[address as usize];
            spot.actions.extend(action);
            match note.event {
                Event::Call => spot.course = Some(Course::Call),
                Event::Return => spot.course = Some(Course::Return),
                _ => {}
            }
        }
    }

    fn action(&self, mark: Mark, span: Span, operand: Operand) -> Option<Action> {
        match mark {
            Mark::Enter(function) => Some(Action::Enter(function, operand, Operand::Unknown)),
            Mark::Statement => self.statement(span),
            Mark::End => self.end_of(self.symbols.function_at(span)?),
            Mark::Value(local) => Some(Action::Value(local, operand)),
            Mark::Address(local) => Some(Action::Address(local, operand)),
            _ => None,
        }
    }

    fn operand(&self, source: &Source) -> Operand {
        let found = match source {
            &Source::Number(number) => Some(Operand::Number(number)),
            Source::Address(piece) => {
                let symbol = piece.symbol.as_ref().and_then(|it| self.image.symbols.get(it));
                symbol.map(|start| Operand::Number(start.wrapping_add(piece.offset) as i32))
            }
            Source::Byte(piece) => {
                self.image.address_of(piece).map(|it| Operand::Byte(piece.memory, it))
            }
            &Source::Register(number) => Some(Operand::Register(number)),
            Source::Label(label) => {
                let found = self.symbols.registers.iter().find(|(name, ..)| name == label);
                found.map(|&(_, number, _)| Operand::Register(number))
            }
            Source::Sign(byte) => Some(Operand::Sign(self.operand(byte).into())),
            Source::Bytes(bytes) => {
                Some(Operand::Bytes(bytes.each_ref().map(|it| self.operand(it)).into()))
            }
            _ => None,
        };
        found.unwrap_or(Operand::Unknown)
    }

    /// Where no mark says so, each instruction that has a line begins a statement.
    fn add_lines(&mut self, methods: &[PlacedMethod]) {
        let (scopes, symbols) = (&self.image.scopes, self.symbols);
        for method in methods {
            let [instance, locals] =
                [scopes.instance_register, scopes.locals_register].map(Operand::LowWord);
            let enter = Action::Enter(method.function, instance, locals);
            self.spots[method.code.start as usize].actions.push(enter);
        }
        let mut assembler: BTreeMap<Span, VerbatimKind> = BTreeMap::new();
        for text in symbols.program.verbatims.values() {
            assembler.extend(text.lines.iter().map(|&(_, span)| (span, text.kind)));
        }
        let mut begun: BTreeSet<Span> = BTreeSet::new();
        for placement in &self.image.placements {
            // A translated loop counts at its end, where the source has some other statement.
            let is_resumed = placement.source != placement.text && !begun.insert(placement.text);
            let method = methods.iter().find(|method| method.code.contains(&placement.address));
            let is_written = placement.source == placement.text && placement.cog_address.is_some();
            let actions = match (method, assembler.get(&placement.source)) {
                (Some(_), _) if is_resumed => Vec::new(),
                (Some(method), _) => Vec::from_iter(self.in_method(placement, method)),
                (None, Some(VerbatimKind::CogProgram)) => self.line(placement, Some(None)),
                (None, _) if is_written => self.line(placement, Some(None)),
                (None, Some(VerbatimKind::Avr)) => self.line(placement, None),
                (None, None) if !symbols.is_exact => {
                    let function = symbols.function_at(placement.source);
                    // What has the span of a heading is the function's way in or out.
                    let is_heading = function
                        .is_some_and(|it| symbols.program.functions[it].span == placement.source);
                    if is_heading { Vec::new() } else { self.line(placement, Some(function)) }
                }
                _ => Vec::new(),
            };
            let spot = &mut self.spots[placement.address as usize];
            spot.span = placement.source;
            spot.actions.extend(actions);
        }
    }

    /// A statement, after what is known of its function if that may have changed.
    fn line(&self, placement: &Placement, function: Option<Option<FunctionId>>) -> Vec<Action> {
        let Some(statement) = self.statement(placement.source) else { return Vec::new() };
        function.map(Action::Within).into_iter().chain([statement]).collect()
    }

    fn in_method(&self, placement: &Placement, method: &PlacedMethod) -> Option<Action> {
        if placement.text == method.heading {
            return self.end_of(method.function);
        }
        let is_opening = placement.source == self.symbols.program.functions[method.function].span;
        let is_block_end = self.image.scopes.block_ends.binary_search(&placement.address).is_ok();
        self.statement(placement.source).filter(|_| !is_opening && !is_block_end)
    }
}
