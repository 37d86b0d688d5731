//! The target `ir`: the flow form is the program, and the interpreter is the chip.

use retrocc_backend::{Backend, Job, Line, Output, Piece, TextFile, Usage};
use retrocc_flow::Unit;
use retrocc_frontend::Compilation;
use retrocc_interpreter::{Interpreter, Layout};
use retrocc_ir::Feature;
use retrocc_machine::{Machine, Setup};
use retrocc_source::{Diagnostics, Span};
use retrocc_targets::Target;

use super::{Content, Image, ImageFile, Placement, line_spans};

/// What an instruction counts as, in reports.
const INSTRUCTION_BYTES: u32 = 4;

pub struct Interpreted;

impl Backend for Interpreted {
    fn name(&self) -> &'static str {
        "ir"
    }

    fn supports(&self, feature: Feature, _: &Target) -> bool {
        matches!(
            feature,
            Feature::Pins | Feature::Clock | Feature::Console | Feature::Analog | Feature::Tasks
        )
    }

    fn generate(&self, job: &Job<'_>, _: &mut Diagnostics) -> Option<Output> {
        let unit = job.optimized(&self.tuning(job.target, job.level));
        let mut file = TextFile::new(format!("{}.flow", job.name), ";");
        let layout = Layout::new(&unit);
        let mut spans = layout.spans().iter();
        for line in unit.to_string().lines() {
            file.push_for(
                is_instruction(line).then(|| spans.next().copied()).flatten().unwrap_or(Span::NONE),
                line,
            );
        }
        let output = Output::locating(job.program, &unit, |data| Piece::at(data.to_string(), 0));
        Some(Output { files: vec![file], unit: Some(unit), ..output })
    }
}

fn is_instruction(line: &str) -> bool {
    line.starts_with("    ")
}

struct Loaded {
    unit: Unit,
    layout: Layout,
    clock_hz: u32,
}

impl Content for Loaded {
    fn machine(&self, setup: &Setup) -> Box<dyn Machine + '_> {
        Box::new(Interpreter::new(&self.unit, &self.layout, self.clock_hz, setup))
    }

    fn bytes(&self) -> Option<&[u8]> {
        None
    }

    fn cycles(&self, _: &Placement) -> Option<&'static str> {
        Some("4")
    }

    fn file(&self, _: ImageFile) -> Option<(&'static str, Vec<u8>)> {
        None
    }
}

pub(super) fn load(
    output: &mut Output,
    target: &Target,
    compilation: &mut Compilation,
) -> Option<Image> {
    let unit = output.unit.take()?;
    let layout = Layout::new(&unit);
    let usage = Usage {
        memory: "RAM".to_owned(),
        unit: "bytes",
        used: layout.data_bytes(),
        capacity: Layout::DATA_LIMIT,
    };
    compilation.diagnostics.extend(usage.overflow(target, output.data_sizes.clone()));
    let top = output.files.first()?;
    let file = compilation.sources.add(&top.name, top.text());
    let instructions = top
        .lines
        .iter()
        .zip(line_spans(compilation, file))
        .filter(|(line, _)| is_instruction(&line.text));
    let place = |(address, (line, text)): (u32, (&Line, Span))| Placement {
        address,
        size: 1,
        cog_address: None,
        text,
        span: line.span,
    };
    Some(Image {
        code_bytes: INSTRUCTION_BYTES * layout.spans().len() as u32,
        data_bytes: layout.data_bytes(),
        usage: vec![usage],
        symbols: unit
            .data
            .keys()
            .filter_map(|id| Some((id.to_string(), layout.data_address(id)?)))
            .collect(),
        placements: (0..).zip(instructions).map(place).collect(),
        content: Box::new(Loaded { unit, layout, clock_hz: target.clock_hz }),
    })
}
