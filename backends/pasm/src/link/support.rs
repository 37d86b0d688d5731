//! The listings of a program: helpers, the user's assembler, and the console's cog.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::{Program, Verbatim, VerbatimId, VerbatimKind};
use retrocc_propeller_isa::COGS;
use retrocc_source::{Diagnostic, Span};

use super::{Image, Part};
use crate::code::{Arg, Callee, Inst, Reg};
use crate::compile::Routine;
use crate::helpers::{Helper, MOST_SLOTS, multiplication_steps, section};
use crate::listing::{Listing, is_assembler_word};
use crate::measure;
use crate::plan::{Console, Plan, console};
use crate::symbols::{Symbol, Symbols};

const OPERAND_STACK_LONGS: u32 = 48;

/// What the functions of a task call that is not compiled.
pub struct Support {
    helpers: Listing,
    /// The user's assembler functions, with their stack.
    routines: Listing,
    routine_longs: u32,
    entries: BTreeMap<VerbatimId, (Symbol, Symbol)>,
    /// The slots that the helpers use.
    pub slots: u32,
    pub longs: u32,
}

/// What the words in capitals of `helpers.pasm` stand for.
fn facts(plan: &Plan<'_>) -> BTreeMap<String, Arg> {
    let line = plan.board.console;
    let console_cog =
        if let Console::Cog { number, .. } = plan.console { number } else { COGS as i32 };
    let mut facts = vec![
        ("transmit_mask", Arg::from(1 << line.transmit_pin)),
        ("receive_mask", Arg::from(1 << line.receive_pin)),
        ("buffer_mask", Arg::from(console::BUFFER_BYTES - 1)),
        ("console_number", Arg::from(console_cog)),
    ];
    let parts = [
        ("console_ticks", console::TICKS),
        ("console_running", console::RUNNING),
        ("console_offers", console::OFFERS),
        ("console_stored", console::STORED),
        ("console_taken", console::TAKEN),
        ("console_buffer", console::BUFFER),
    ];
    facts.extend(
        parts
            .into_iter()
            .filter_map(|(name, offset)| Some((name, plan.console_address(offset)?.into()))),
    );
    if let Some(pins) = plan.board.mcp3208 {
        let pins = [
            ("select_mask", pins.select_pin),
            ("clock_mask", pins.clock_pin),
            ("request_mask", pins.to_converter_pin),
            ("answer_mask", pins.from_converter_pin),
        ];
        facts.extend(pins.map(|(name, pin)| (name, Arg::from(1 << pin))));
    }
    facts.into_iter().map(|(name, meaning)| (name.to_owned(), meaning)).collect()
}

/// The labels that an assembler function defines, and the other names in it, in lower case.
fn labels_and_names(routine: &Verbatim) -> (BTreeSet<String>, BTreeSet<String>) {
    let (mut labels, mut names) = (BTreeSet::new(), BTreeSet::new());
    for (line, _) in &routine.lines {
        let code = line.split('\'').next().unwrap_or_default().to_ascii_lowercase();
        let words = code.split(|c: char| !c.is_ascii_alphanumeric() && !"_:$".contains(c));
        for (position, word) in words.filter(|word| !word.is_empty()).enumerate() {
            let is_name = word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_');
            if is_name && !is_assembler_word(word) && !["sa", "stack"].contains(&word) {
                if position == 0 { &mut labels } else { &mut names }.insert(word.to_owned());
            }
        }
    }
    (labels, names)
}

/// These assembler functions, and the others whose code or data they name.
fn with_those_named(program: &Program, mut chosen: BTreeSet<VerbatimId>) -> BTreeSet<VerbatimId> {
    let routines =
        program.verbatims.iter().filter(|(_, text)| text.kind == VerbatimKind::CogRoutine);
    let words: BTreeMap<_, _> = routines.map(|(id, text)| (id, labels_and_names(text))).collect();
    let mut pending = Vec::from_iter(chosen.iter().copied());
    while let Some(id) = pending.pop() {
        for name in words.get(&id).into_iter().flat_map(|(_, names)| names) {
            let mut owners = words.iter().filter(|(_, (labels, _))| labels.contains(name));
            if !owners.clone().any(|(owner, _)| chosen.contains(owner))
                && let Some((&owner, _)) = owners.next()
            {
                chosen.insert(owner);
                pending.push(owner);
            }
        }
    }
    chosen
}

impl Support {
    pub fn new(plan: &Plan<'_>, compiled: &[Routine], symbols: &mut Symbols) -> Support {
        let (mut helpers, mut verbatims) = (BTreeSet::new(), BTreeSet::new());
        for call in compiled.iter().flat_map(|routine| &routine.code).filter_map(Inst::call) {
            match call.callee {
                Callee::Helper(helper) => _ = helpers.insert(helper),
                Callee::Verbatim(id) => _ = verbatims.insert(id),
                Callee::Func(_) => {}
            }
        }
        let program = plan.job.program;
        let mut lines: Vec<(String, Span)> = with_those_named(program, verbatims.clone())
            .into_iter()
            .flat_map(|id| program.verbatims[id].lines.clone())
            .collect();
        let operand_helpers = [Helper::OperandPush, Helper::OperandPop, Helper::OperandUnpop];
        if !verbatims.is_empty() || operand_helpers.iter().any(|helper| helpers.contains(helper)) {
            let stack = [
                format!("{:24}long    stack", "sa"),
                format!("{:24}long    0[{OPERAND_STACK_LONGS}]", "stack"),
            ];
            lines.extend(stack.map(|line| (line, Span::NONE)));
        }
        let mut routines = Listing::new(lines, BTreeMap::new(), symbols);
        routines.fill_reserved();
        let routine_longs = measure::listing(&routines, &[], symbols).cog_longs;
        let entry = |id: VerbatimId| {
            let name = &program.verbatims[id].name;
            // The assembler tells of a label that is missing.
            let [start, end] = [name.clone(), format!("{name}_ret")]
                .map(|name| routines.label(&name).unwrap_or_else(|| symbols.add(name)));
            (id, (start, end))
        };
        let entries = verbatims.into_iter().map(entry).collect();

        let mut sections: Vec<&str> = Vec::new();
        for section in helpers.iter().flat_map(|&helper| sections_of(helper, plan)) {
            sections.extend((!sections.contains(section)).then_some(section));
        }
        let mut given = facts(plan);
        given.extend((0..MOST_SLOTS).map(|slot| (format!("r{slot}"), Reg::Slot(slot).into())));
        given.extend(routines.label("sa").map(|pointer| ("sa".to_owned(), pointer.into())));
        let steps = multiplication_steps(&helpers);
        let text = sections.into_iter().flat_map(|name| section(name).lines()).chain(steps.lines());
        let lines = text.map(|line| (line.to_owned(), Span::NONE)).collect();
        let listing = Listing::new(lines, given, symbols);
        let used: BTreeSet<String> = listing.names().collect();
        let slots = (0..MOST_SLOTS)
            .rfind(|slot| used.contains(&format!("r{slot}")))
            .map_or(0, |last| last + 1);
        Support {
            longs: listing.section_longs() + routine_longs,
            helpers: listing,
            routines,
            routine_longs,
            entries,
            slots,
        }
    }

    pub fn entry(&self, callee: Callee) -> (Symbol, Symbol) {
        match callee {
            Callee::Verbatim(id) => self.entries[&id],
            Callee::Helper(helper) => {
                let (name, ..) = helper.interface();
                let labels =
                    self.helpers.label(&name).zip(self.helpers.label(&format!("{name}_ret")));
                labels.expect("each helper's sections have its labels")
            }
            Callee::Func(_) => unreachable!("functions are compiled"),
        }
    }

    pub fn too_large(&self, plan: &Plan<'_>) -> Diagnostic {
        let verbatims = &plan.job.program.verbatims;
        let span = self.entries.keys().next().map_or(Span::NONE, |&id| verbatims[id].span);
        let message = format!(
            "the assembler functions of one process take {} longs with their stack, which leaves too few of the cog's {} for the process",
            self.routine_longs,
            super::CAPACITY
        );
        Diagnostic::error(span, message)
            .help("make them smaller, or share them out among several processes")
    }

    pub fn add_to(self, image: &mut Image) {
        for (listing, longs) in
            [(self.helpers, self.longs - self.routine_longs), (self.routines, self.routine_longs)]
        {
            if !listing.lines.is_empty() {
                image.add_listing(listing, longs);
            }
        }
    }
}

/// The image of an assembler program of the user's.
pub fn cog_program(plan: &Plan<'_>, id: VerbatimId, symbols: &mut Symbols) -> Image {
    let program = plan.job.program;
    let verbatim = &program.verbatims[id];
    let mut image = Image::new(format!("`{}`", verbatim.name), plan.cog_programs[&id]);
    let mut listing = Listing::new(verbatim.lines.clone(), BTreeMap::new(), symbols);
    image.constants = listing.take_constants(program, verbatim.module, &verbatim.name, symbols);
    let own_name = verbatim.name.to_ascii_lowercase();
    if !is_assembler_word(&own_name) {
        listing.meanings.entry(own_name).or_insert(image.entry.into());
    }
    let size = measure::listing(&listing, &image.constants, symbols);
    (image.cog_longs, image.hub_bytes) = (size.cog_longs, size.hub_bytes);
    image.in_cog.push(Part::Listing(listing));
    image
}

/// The image of the console's cog, if it has one.
pub fn console_cog(plan: &Plan<'_>, symbols: &mut Symbols) -> Option<Image> {
    let Console::Cog { receives, entry, .. } = plan.console else { return None };
    let sections = ["start the console", if receives { "receive" } else { "only send" }, "send"];
    let listing = Listing::of_sections(&sections, facts(plan), symbols);
    let mut image = Image::new("the console".to_owned(), entry);
    let longs = listing.section_longs();
    image.add_listing(listing, longs);
    Some(image)
}

/// The sections that a helper is made of. Helpers may share some.
fn sections_of(helper: Helper, plan: &Plan<'_>) -> &'static [&'static str] {
    let has_console_cog = matches!(plan.console, Console::Cog { .. });
    match helper {
        Helper::Multiply if plan.favors_speed => &["multiply sorted", "multiply unrolled"],
        Helper::MultiplyNatural if plan.favors_speed => &["multiply unrolled"],
        Helper::Multiply | Helper::MultiplyNatural => &["multiply small"],
        Helper::MultiplyBits(_) => &[],
        Helper::MultiplyHigh if plan.favors_speed => &["multiply high fast"],
        Helper::MultiplyHigh => &["multiply high"],
        Helper::Divide if plan.favors_speed => &["divide fast"],
        Helper::Divide => &["divide small"],
        Helper::WaitUntil => &["wait until"],
        Helper::ReadSpecial => &["read special"],
        Helper::WriteSpecial => &["write special"],
        Helper::ConsoleWrite if has_console_cog => &["write to the console cog"],
        Helper::ConsoleWrite => &["write to the pin"],
        Helper::ConsoleRead => &["read from the console cog"],
        Helper::AnalogRead if plan.shares_converter => {
            &["take the converter", "convert", "release the converter", "end converting"]
        }
        Helper::AnalogRead => &["own the converter", "convert", "end converting"],
        Helper::OperandPush => &["operand push"],
        Helper::OperandPop => &["operand pop"],
        Helper::OperandUnpop => &["operand unpop"],
        Helper::Halt if has_console_cog => &["stop the others", "tell the console", "stop"],
        Helper::Halt => &["stop the others", "stop"],
    }
}
