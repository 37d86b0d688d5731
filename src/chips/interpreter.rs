//! The target `ir`: the flow form is the program, and the interpreter is the chip.

use retrocc_backend::description::{Description, Event, Note, Source};
use retrocc_backend::{Backend, Job, Level, Output, Passes, Piece, Profile, TextFile, Usage};
use retrocc_flow::{DataId, Func, Inst, Op, Operand, Unit};
use retrocc_interpreter::{Interpreter, Layout, Notes};
use retrocc_ir::Feature;
use retrocc_machine::{Machine, Setup};
use retrocc_native::{Positions, Trail};
use retrocc_passes::optimize;
use retrocc_source::{Diagnostics, Span};
use retrocc_targets::{Capacity, Table, Target};

use crate::family::{Assembly, Family, Image, Placement};
use crate::platform::Platform;

/// The built-in target of the interpreter.
pub const TARGET: &str = "ir";

/// What an instruction counts as, in reports.
const INSTRUCTION_BYTES: u32 = 4;

/// The family of every target file that has no family's table. It runs the flow form that a back
/// end leaves in [`Output::unit`]; without that, the target gives only text.
pub struct NoChip;

struct Loaded {
    unit: Unit,
    layout: Layout,
}

/// Whether it is the interpreter that runs the programs of a platform.
pub fn runs(platform: &Platform) -> bool {
    platform.family.name == NoChip::name() && platform.backend.name() == FlowPrinter.name()
}

impl Loaded {
    fn interpreter<'a>(image: &'a Image, clock_hz: u32, setup: &Setup) -> Interpreter<'a> {
        let Loaded { unit, layout } = image.attachment().expect("`assemble` has made the image");
        Interpreter::new(unit, layout, clock_hz, setup)
    }
}

/// The machine for a program that has `notes`.
pub fn checked_machine<'a>(
    image: &'a Image,
    notes: &'a Notes,
    clock_hz: u32,
    setup: &Setup,
) -> Box<dyn Machine + 'a> {
    Box::new(Loaded::interpreter(image, clock_hz, setup).checked(notes))
}

impl Family for NoChip {
    fn name() -> &'static str {
        "interpreter"
    }

    fn table() -> &'static str {
        ""
    }

    fn read(_: &Table<'_>, _: u32) -> NoChip {
        NoChip
    }

    fn backends() -> &'static [&'static str] {
        &["ir"]
    }

    fn image_extensions() -> &'static [&'static str] {
        &[]
    }

    fn backend(&self, _: &str) -> Box<dyn Backend> {
        Box::new(FlowPrinter)
    }

    /// The console has no pins, and passes for a Propeller's.
    fn macros(&self) -> Vec<String> {
        crate::macros::console_pins(31, 30).into()
    }

    fn assemble(&self, assembly: &mut Assembly<'_>) -> Option<Image> {
        let unit = assembly.output.unit.clone()?;
        let layout = Layout::new(&unit);
        let usage = Usage {
            memory: "RAM".to_owned(),
            unit: "bytes",
            used: layout.data_bytes(),
            capacity: Layout::DATA_LIMIT,
        };
        let sizes = assembly.output.data_sizes.clone();
        assembly.diagnostics.extend(usage.overflow(assembly.target, sizes));

        let mut image = Image::default();
        image.code_bytes = INSTRUCTION_BYTES * layout.spans().len() as u32;
        image.data_bytes = layout.data_bytes();
        image.usage.push(usage);
        for id in unit.data.keys() {
            if let Some(address) = layout.data_address(id) {
                image.symbols.insert(id.to_string(), address);
            }
        }
        let instructions = assembly.lines().into_iter().filter(|(_, line)| is_instruction(line));
        for (address, (span, _)) in (0..).zip(instructions) {
            image.placements.push(Placement::new(address, 1, span));
        }
        image.attach(Loaded { unit, layout });
        Some(image)
    }

    fn machine<'a>(
        &'a self,
        image: &'a Image,
        clock_hz: u32,
        setup: &Setup,
    ) -> Box<dyn Machine + 'a> {
        Box::new(Loaded::interpreter(image, clock_hz, setup))
    }

    fn capacity(&self) -> Option<Capacity> {
        None
    }

    fn cycles(&self, _: &Image, _: &Placement, _: &str) -> Option<&'static str> {
        Some("4")
    }
}

/// The back end `ir`.
struct FlowPrinter;

impl Backend for FlowPrinter {
    fn name(&self) -> &'static str {
        "ir"
    }

    fn supports(&self, feature: Feature, _: &Target) -> bool {
        matches!(
            feature,
            Feature::Pins | Feature::Clock | Feature::Console | Feature::Analog | Feature::Tasks
        )
    }

    fn generate(&self, job: &Job<'_>, diagnostics: &mut Diagnostics) -> Option<Output> {
        self.generate_with(job, &Passes::default(), diagnostics)
    }

    fn generate_with(&self, job: &Job<'_>, passes: &Passes, _: &mut Diagnostics) -> Option<Output> {
        Some(self.write(job, passes, false).0)
    }

    fn generate_described(
        &self,
        job: &Job<'_>,
        passes: &Passes,
        profile: Option<&Profile>,
        diagnostics: &mut Diagnostics,
    ) -> Option<(Output, Option<Description>)> {
        diagnostics.extend(profile.map(|_| Profile::unused_by(job.target)));
        let (output, description) = self.write(job, passes, true);
        Some((output, Some(description)))
    }
}

impl FlowPrinter {
    fn write(&self, job: &Job<'_>, passes: &Passes, is_described: bool) -> (Output, Description) {
        let mut trail = Trail::new(job.level == Level::None, is_described);
        let mut unit = trail.lower(job.program, job);
        let tuning = self.tuning(job.target, job.level);
        trail.follow(&mut unit, job.sources, &mut |_, _| {}, |unit, observer| {
            optimize(unit, &tuning, passes, observer);
        });
        let mut marks = take_marks(&mut unit).into_iter();

        let mut file = TextFile::new(format!("{}.flow", job.name), ";");
        let mut positions = Positions::default();
        let layout = Layout::new(&unit);
        let mut spans = layout.spans().iter().copied();
        for line in unit.to_string().lines() {
            let span = if is_instruction(line) { spans.next() } else { None };
            let events = span.and_then(|_| marks.next()).unwrap_or_default();
            positions.notes.extend(events.into_iter().map(|it| Note::new(file.lines.len(), it)));
            file.push_for(span.unwrap_or(Span::NONE), line);
        }
        let piece = |data: DataId| Piece::at(data.to_string(), unit.data[data].size);
        positions.data =
            unit.used_data().into_iter().map(|data| (data, vec![piece(data)])).collect();
        let output = Output::locating(job.program, &unit, piece);
        let description = trail.describe(job.program, positions);
        (Output { files: vec![file], unit: Some(unit), ..output }, description)
    }
}

/// Takes the marks out, as they take no time. Gives those that stood before each instruction or exit.
fn take_marks(unit: &mut Unit) -> Vec<Vec<Event>> {
    let (mut all, mut pending) = (Vec::new(), Vec::new());
    for Func { blocks, values, .. } in unit.funcs.values_mut() {
        for block in blocks.values_mut() {
            for inst in std::mem::take(&mut block.insts) {
                let Some(mark) = inst.op.mark() else {
                    all.push(std::mem::take(&mut pending));
                    block.insts.push(inst);
                    continue;
                };
                let source = match inst.args[0] {
                    Operand::Const(number) => Source::Number(number),
                    Operand::Value(value) => Source::Register(value.as_u32()),
                    // Data has an address only if an instruction names it.
                    address => {
                        let value = values.push(None);
                        all.push(std::mem::take(&mut pending));
                        block.insts.push(Inst::new(Op::Copy, &[address], &[value], inst.span));
                        Source::Register(value.as_u32())
                    }
                };
                pending.push(Event::Mark(mark, inst.span, source));
            }
            all.push(std::mem::take(&mut pending));
        }
    }
    all
}

fn is_instruction(line: &str) -> bool {
    line.starts_with("    ")
}
