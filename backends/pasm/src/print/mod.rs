//! Writes the program as Spin files that hold a method to start it, and `DAT` blocks.

mod block;
mod data;
mod instructions;
mod listings;
mod literals;
mod notes;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use retrocc_backend::TextFile;
use retrocc_backend::description::Note;
use retrocc_native::Commentary;
use retrocc_propeller_isa::clock::ClockMode;
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use crate::code::Reg;
use crate::link::{Image, Part};
use crate::measure;
use crate::plan::{Plan, TOP_ORIGIN};
use crate::symbols::{Symbol, Symbols};
use data::Statics;
use literals::{Literals, number};
use notes::Calls;

/// The room for a label and a condition.
const FRONT_WIDTH: usize = 23;

/// The files, and what they must know of each other.
struct Layout<'a> {
    plan: &'a Plan<'a>,
    /// The images of each file.
    files: Vec<Vec<&'a Image>>,
    /// The file of each label that other files may name.
    owners: FxHashMap<Symbol, usize>,
    addresses: FxHashMap<Symbol, u32>,
    origins: Vec<u32>,
    /// The constant that holds a file's own hub address.
    origin: Symbol,
    method: Symbol,
    objects: Vec<Symbol>,
    /// The names that the program has for the slots of each image.
    aliases: FxHashMap<Symbol, BTreeMap<(u32, Arc<str>), Symbol>>,
    statics: Statics,
    literals: Literals,
}

struct Printer<'a> {
    layout: &'a Layout<'a>,
    symbols: &'a mut Symbols,
    index: usize,
    file: TextFile,
    image: &'a Image,
    /// The labels of other files that are named.
    imports: BTreeSet<Symbol>,
    /// A label that waits for its line.
    label: String,
    commentary: Commentary<'a>,
    calls: Calls,
    notes: Vec<Note>,
}

/// `tasks` are the images of the plan's tasks, and `others` those of assembler and the console.
/// Gives the files, and the notes on the first.
pub fn print(
    plan: &Plan<'_>,
    tasks: &[Image],
    others: &[Image],
    symbols: &mut Symbols,
) -> (Vec<TextFile>, Vec<Note>) {
    let (in_top, apart) = tasks.split_at(if plan.job.file_per_cog { 1 } else { tasks.len() });
    let mut files: Vec<Vec<&Image>> = vec![in_top.iter().chain(others).collect()];
    files.extend(apart.iter().map(|image| vec![image]));
    let placed = || plan.places.values().filter_map(|place| Some((place.symbol, place.address?)));
    let mut owners: FxHashMap<Symbol, usize> = placed().map(|(symbol, _)| (symbol, 0)).collect();
    for (index, images) in files.iter().enumerate() {
        owners.extend(images.iter().map(|image| (image.entry, index)));
    }
    owners.insert(plan.free, apart.len());
    // The names of the compiled code are wished for first, so that an object's labels make way.
    let [origin, method] = ["hub", "boot"].map(|wish| symbols.add(wish));
    let aliases = tasks.iter().map(|image| (image.entry, aliases(image, symbols))).collect();
    let statics = Statics::new(plan, symbols);
    let mut layout = Layout {
        plan,
        owners,
        addresses: placed().collect(),
        origins: (TOP_ORIGIN..).step_by(4).take(files.len()).collect(),
        origin,
        method,
        objects: (2..)
            .take(apart.len())
            .map(|number| symbols.add(format!("part{number}")))
            .collect(),
        aliases,
        literals: Literals::new(plan, tasks.iter(), &statics, symbols),
        statics,
        files,
    };
    let text = layout.print(symbols);
    if apart.is_empty() {
        return text;
    }
    let Some(program) = measure::assemble(&text.0) else { return text };
    for object in &program.objects {
        let labels: FxHashMap<&str, u32> =
            object.labels.iter().map(|label| (&*label.name, label.address)).collect();
        for (&symbol, &owner) in &layout.owners {
            if let Some(&address) = labels.get(symbols.name(symbol)) {
                layout.addresses.insert(symbol, address);
                layout.origins[owner] = object.bytes.start;
            }
        }
    }
    layout.print(symbols)
}

fn aliases(image: &Image, symbols: &mut Symbols) -> BTreeMap<(u32, Arc<str>), Symbol> {
    let mut aliases = BTreeMap::new();
    for inst in image.code() {
        for (arg, name) in [inst.dest, inst.source].into_iter().zip(&inst.names) {
            if let (Some(Reg::Slot(slot)), Some(name)) = (arg.reg(), name) {
                aliases.entry((slot, name.clone())).or_insert_with(|| symbols.add(&**name));
            }
        }
    }
    aliases
}

impl Layout<'_> {
    /// The name of a file, without its extension.
    fn stem(&self, index: usize) -> String {
        let job = self.plan.job;
        if !job.file_per_cog {
            return job.name.to_owned();
        }
        let top = &job.program.modules[job.program.functions[job.entry].module].name;
        let plain = top
            .replace(|character: char| !character.is_ascii_alphanumeric() && character != '-', "_");
        format!("{plain}{}", index + 1)
    }

    fn print(&self, symbols: &mut Symbols) -> (Vec<TextFile>, Vec<Note>) {
        let print_file = |index: usize| {
            let file = TextFile::new(format!("{}.spin", self.stem(index)), "'");
            let (image, imports, label) = (self.files[index][0], BTreeSet::new(), String::new());
            let commentary = Commentary::new(&self.plan.methods, "'");
            let (layout, calls, notes) = (self, Calls::default(), Vec::new());
            Printer {
                layout,
                symbols,
                index,
                file,
                image,
                imports,
                label,
                commentary,
                calls,
                notes,
            }
            .print()
        };
        let (files, mut notes): (Vec<_>, Vec<_>) = (0..self.files.len()).map(print_file).unzip();
        (files, notes.swap_remove(0))
    }
}

impl Printer<'_> {
    fn name(&mut self, symbol: Symbol) -> String {
        self.symbols.name(symbol).to_owned()
    }

    fn print(mut self) -> (TextFile, Vec<Note>) {
        let layout = self.layout;
        self.file.push("");
        self.file.push("DAT");
        if self.index == 0 {
            self.statics();
        }
        for &image in &layout.files[self.index] {
            (self.image, self.calls) = (image, Calls::new(image));
            self.print_image();
        }
        if layout.owners[&layout.plan.free] == self.index {
            self.heading("stacks and frames lie from here on");
            self.line("", "org", "0", Span::NONE);
            self.set_label(layout.plan.free);
            self.line("", "long", "", Span::NONE);
        }
        let body = self.file.lines.split_off(1);
        self.print_head();
        self.notes.iter_mut().for_each(|note| note.line += self.file.lines.len() - 1);
        self.file.lines.extend(body);
        (self.file, self.notes)
    }

    fn print_head(&mut self) {
        let layout = self.layout;
        self.file.push("");
        self.file.push("CON");
        if self.index == 0 {
            self.print_clock();
        }
        let origin = self.name(layout.origin);
        self.file.push(format!(
            "  {origin} = {}   ' where this object is in hub memory, which `@` counts from",
            layout.origins[self.index]
        ));
        let imports = std::mem::take(&mut self.imports).into_iter();
        let addresses = imports.map(|symbol| {
            (symbol, layout.addresses.get(&symbol).map_or(0, |&address| address as i32))
        });
        let of_data =
            if self.index == 0 { layout.statics.constants(layout.plan) } else { Vec::new() };
        let of_images = layout.files[self.index].iter().flat_map(|image| image.constants.clone());
        for (symbol, value) in addresses.chain(of_data).chain(of_images) {
            let name = self.name(symbol);
            self.file.push(format!("  {name} = {}", number(value)));
        }
        self.overlaid_offsets();
        let objects = if self.index == 0 { &layout.objects[..] } else { &[] };
        let objects: Vec<String> = objects.iter().map(|&object| self.name(object)).collect();
        if !objects.is_empty() {
            self.file.push("");
            self.file.push("OBJ");
        }
        for (index, object) in (1..).zip(&objects) {
            self.file.push(format!("  {object} : \"{}\"", layout.stem(index)));
        }
        let method = self.name(layout.method);
        self.file.push("");
        self.file.push(format!("PUB {method}"));
        // Being called keeps an object in the program.
        objects.iter().for_each(|object| self.file.push(format!("  {object}.{method}")));
        if self.index == 0 {
            let entry = self.name(layout.files[0][0].entry);
            self.file.push(format!("  coginit(0, @{entry}, 0)"));
        } else {
            // Spin keeps only one of two objects that are alike, which would move the others.
            self.file.push(format!("  return {}", self.index + 1));
        }
    }

    fn print_clock(&mut self) {
        let (program, board) = (self.layout.plan.job.program, self.layout.plan.board);
        let (mode, rate) = match program.clock {
            Some(clock) => {
                let mode = ClockMode { bits: clock.settings };
                let text = match mode.register() {
                    Some(_) => mode.names().collect::<Vec<_>>().join(" + "),
                    None => format!("${:X}", mode.bits),
                };
                (text, (!mode.is_internal()).then_some(("_clkfreq", clock.hz)))
            }
            None => (board.clock_mode.clone(), board.crystal_hz.map(|hz| ("_xinfreq", hz))),
        };
        self.file.push(format!("  _clkmode = {mode}"));
        if let Some((setting, hz)) = rate {
            self.file.push(format!("  {setting} = {}", number(hz as i32)));
        }
    }

    fn heading(&mut self, text: &str) {
        self.flush_label();
        self.file.push("");
        self.file.push(format!("' ---- {text}"));
        self.commentary.start(None);
    }

    fn print_parts(&mut self, parts: &[Part]) {
        for part in parts {
            match part {
                Part::Heading(text) => self.heading(text),
                &Part::Function(id) => {
                    let func = &self.layout.plan.unit.funcs[id];
                    self.heading(&func.name);
                    self.commentary.start(Some(func));
                }
                Part::Code(code) => code.iter().for_each(|inst| self.inst(inst)),
                Part::Listing(listing) => self.listing(listing),
            }
        }
    }

    fn print_image(&mut self) {
        let image = self.image;
        self.flush_label();
        self.file.push("");
        self.file.push(format!("' ======== The cog of {}: {} longs", image.title, image.cog_longs));
        self.commentary.start(None);
        self.line("", "org", "0", Span::NONE);
        self.set_label(image.entry);
        // This aligns the label, whatever data comes before it.
        self.line("", "long", "", Span::NONE);
        self.print_parts(&image.in_cog);
        for (slot, label) in (0..).zip(&image.slots) {
            let Some(label) = *label else { continue };
            let aliases =
                self.layout.aliases[&image.entry].range((slot, "".into())..(slot + 1, "".into()));
            aliases.for_each(|(_, &alias)| self.set_label(alias));
            self.set_label(label);
            self.line("", "res", "1", Span::NONE);
        }
        for &(label, count) in &image.reserved {
            self.set_label(label);
            self.line("", "res", &count.to_string(), Span::NONE);
        }
        self.line("", "fit", "", Span::NONE);
        if image.blank_bytes > 0 {
            self.heading("the rest of the variables that lie over this image");
            self.line("", "org", "0", Span::NONE);
            self.line("", "long", &format!("0[{}]", image.blank_bytes / 4), Span::NONE);
        }
        if !image.in_hub.is_empty() {
            self.file.push("");
            self.file
                .push(format!("' ======== What the cog of {} runs from hub memory", image.title));
            self.print_parts(&image.in_hub);
        }
    }

    fn flush_label(&mut self) {
        if !self.label.is_empty() {
            self.file.push(std::mem::take(&mut self.label));
        }
    }

    fn set_label(&mut self, label: Symbol) {
        self.flush_label();
        self.label = self.name(label);
    }

    /// Writes a line in columns, with the waiting label if there is room for it.
    fn line(&mut self, condition: &str, operation: &str, operands: &str, span: Span) {
        let is_crowded = front(&self.label, condition).len() > FRONT_WIDTH;
        // On a line of its own, a label would not be aligned as the data after it is.
        if is_crowded && !["byte", "word", "long"].contains(&operation) || operation == "org" {
            self.flush_label();
        }
        let label = std::mem::take(&mut self.label);
        self.file.push_for(span, columns(&label, condition, operation, operands));
    }
}

fn front(label: &str, condition: &str) -> String {
    if condition.is_empty() { label.to_owned() } else { format!("{label:7} {condition}") }
}

fn columns(label: &str, condition: &str, operation: &str, operands: &str) -> String {
    let front = front(label, condition);
    let mut line = format!("{front:FRONT_WIDTH$} {operation:7} {operands}");
    line.truncate(line.trim_end().len());
    line
}
