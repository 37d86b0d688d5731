//! Finds the functions and the data of a build, from the labels and definitions in its text.

use std::collections::BTreeSet;
use std::ops::Range;

use retrocc_backend::{Line, TextFile};
use retrocc_ir::Reported;
use retrocc_machine::Memory;
use retrocc_source::Span;
use retrocc_targets::Avr;

use super::{DATA_START, EEPROM_START};
use crate::Build;
use crate::family::{Image, Placement};

/// avr-libc's name for the code before the first label.
const VECTORS: &str = "__vectors";
/// The label of what the start-up code copies to RAM. It gains a number if the program has the name.
const INITIAL_VALUES: &str = "initial_values";

pub struct Outline<'a> {
    /// In the order of their addresses.
    pub routines: Vec<Routine<'a>>,
    /// The variables that a run reports, each with its address in the file.
    pub reported: Vec<(&'a Reported, u64)>,
    /// Where in flash the initial values of the variables are, if there are any.
    pub initial_values: Option<Range<u32>>,
    data: Vec<Symbol<'a>>,
}

/// The code from one label to the next.
pub struct Routine<'a> {
    pub label: &'a str,
    /// The source that the label was made for.
    pub span: Span,
    pub code: Range<u32>,
    pub placements: &'a [Placement],
}

#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub name: &'a str,
    /// In the file, where each memory has a range.
    pub address: u64,
    pub size: u32,
    pub is_function: bool,
}

impl<'a> Symbol<'a> {
    fn data(name: &'a str, address: u64, size: u32) -> Symbol<'a> {
        Symbol { name, address, size, is_function: false }
    }
}

impl<'a> Outline<'a> {
    /// `text` is what `image` was assembled from.
    pub fn new(build: &'a Build, image: &'a Image, text: &'a TextFile, part: &Avr) -> Outline<'a> {
        let mut outline = Outline {
            routines: Vec::new(),
            reported: reported(build, image),
            initial_values: None,
            data: text.lines.iter().filter_map(|it| variable(build, image, it, part)).collect(),
        };
        let mut labels = vec![(VECTORS, Span::NONE, 0)];
        labels.extend(text.lines.windows(2).filter_map(|pair| label(image, &pair[0], &pair[1])));
        let mut rest = &image.placements[..];
        for (index, &(label, span, start)) in labels.iter().enumerate() {
            let next = labels.get(index + 1).map_or(u32::MAX, |&(.., address)| address);
            let placements;
            (placements, rest) = rest.split_at(rest.partition_point(|it| it.address < next));
            outline.add(build, Routine { label, span, code: start..start, placements });
        }
        outline.name_the_reported(build);
        outline
    }

    /// Enters what follows a label: a table, unless it holds an instruction.
    fn add(&mut self, build: &Build, mut routine: Routine<'a>) {
        while let [rest @ .., last] = routine.placements
            && statement(build, last).starts_with(".balign")
        {
            routine.placements = rest;
        }
        let Some(last) = routine.placements.last() else { return };
        routine.code.end = last.address + last.size;
        let Routine { label, span, ref code, placements } = routine;
        if placements.iter().any(|placement| !statement(build, placement).starts_with('.')) {
            self.routines.push(routine);
        } else if span.is_none() && label.starts_with(INITIAL_VALUES) {
            self.initial_values = Some(code.clone());
        } else {
            self.data.push(Symbol::data(label, code.start.into(), code.len() as u32));
        }
    }

    /// The text has no name with a size for a variable that is at a fixed place, or inside other data.
    fn name_the_reported(&mut self, build: &Build) {
        let symbols = self.symbols();
        let names: BTreeSet<&str> = symbols.iter().map(|symbol| symbol.name).collect();
        let places: BTreeSet<(u64, u32)> = symbols.iter().map(|it| (it.address, it.size)).collect();
        for &(variable, address) in &self.reported {
            let (name, size) = (variable.name.as_str(), build.program.size_of(&variable.ty));
            if variable.bit.is_none() && !names.contains(name) && !places.contains(&(address, size))
            {
                self.data.push(Symbol::data(name, address, size));
            }
        }
    }

    pub fn symbols(&self) -> Vec<Symbol<'a>> {
        let function = |routine: &Routine<'a>| Symbol {
            name: routine.label,
            address: routine.code.start.into(),
            size: routine.code.len() as u32,
            is_function: true,
        };
        self.routines.iter().map(function).chain(self.data.iter().copied()).collect()
    }
}

/// The line of text that became a placement.
pub fn statement<'a>(build: &'a Build, placement: &Placement) -> &'a str {
    build.sources[placement.text.file].text()[placement.text.range()].trim()
}

/// The name, source and address of a function's or a table's label. Only those follow an empty line.
fn label<'a>(image: &Image, before: &Line, line: &'a Line) -> Option<(&'a str, Span, u32)> {
    let name = line.text.strip_suffix(':').filter(|name| !name.starts_with('.'))?;
    let &address = image.symbols.get(name)?;
    before.text.is_empty().then_some((name, line.span, address))
}

/// The variable in RAM that a line such as `.equ total, 0x104 ; 4 bytes` defines.
fn variable<'a>(build: &Build, image: &Image, line: &'a Line, part: &Avr) -> Option<Symbol<'a>> {
    let (name, rest) = line.text.trim_start().strip_prefix(".equ")?.split_once(',')?;
    let name = name.trim();
    let address = u16::try_from(*image.symbols.get(name)?).ok()?;
    // A line with a source is the user's own assembler text.
    if !line.span.is_none() || !part.ram().contains(&address) {
        return None;
    }
    let size = match rest.split_once("; ") {
        Some((_, remark)) => remark.split_once(" byte")?.0.parse().ok()?,
        // The stack of a task has no remark.
        None => build.output.data_sizes.iter().find(|(data, _)| data == name)?.1,
    };
    Some(Symbol::data(name, DATA_START + u64::from(address), size))
}

fn reported<'a>(build: &'a Build, image: &Image) -> Vec<(&'a Reported, u64)> {
    let mut found = Vec::new();
    for (variable, pieces) in build.program.reported.iter().zip(&build.output.variables) {
        if let [piece] = &pieces[..]
            && let Some(address) = image.address_of(piece)
        {
            let start = match piece.memory {
                Memory::Program => 0,
                Memory::Data => DATA_START,
                Memory::Eeprom => EEPROM_START,
            };
            found.push((variable, start + u64::from(address)));
        }
    }
    found
}
