//! What the simulator is told of a program that retrocc has compiled.

use std::ops::Range;

use retrocc_avr_assembler::Line;
use retrocc_avr_simulator::{PinWait, Runtime, Simulator, TaskTable};
use retrocc_backend::Piece;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Builtin, Expr, ExprKind, Module, Program, Stmt, StmtKind};
use retrocc_source::{FileId, Span};

use crate::family::{Assembly, Image};

pub struct Watched {
    stacks: Vec<Range<u16>>,
    input_poll: Option<u16>,
    runtime: Runtime,
}

impl Watched {
    /// `lines` tells where each line of the top file is in `image`.
    pub fn new(assembly: &Assembly<'_>, lines: &[Line], image: &Image) -> Watched {
        let Assembly { output, program, .. } = *assembly;
        let region = |piece: &Piece| {
            image.address_of(piece).map(|start| start as u16..(start + piece.length) as u16)
        };
        let mut runtime = Runtime { tasks: task_table(program, image), ..Runtime::default() };
        let (library, waits) = (library_files(program), pin_waits(program));
        let sources = output.files.first().into_iter().flat_map(|file| &file.lines);
        for (line, source) in lines.iter().zip(sources).filter(|(line, _)| line.size > 0) {
            let (code, span) = (line.address..line.address + line.size, source.span);
            if span.is_none() || library.contains(&span.file) {
                runtime.library.push(code);
            } else if let Some((_, wait)) = waits.iter().find(|(whole, _)| whole.contains(span)) {
                runtime.pin_waits.push(PinWait { code, ..*wait });
            }
        }
        Watched {
            stacks: output.stacks.iter().filter_map(region).collect(),
            input_poll: output.input_poll.as_ref().and_then(region).map(|region| region.start),
            runtime,
        }
    }

    pub fn tell(&self, simulator: Simulator) -> Simulator {
        let simulator = simulator.with_stacks(self.stacks.clone()).with_runtime(&self.runtime);
        match self.input_poll {
            Some(address) => simulator.with_input_poll(address),
            None => simulator,
        }
    }
}

/// Those of the built-in objects too, whose lines would tell a user as little.
fn library_files(program: &Program) -> Vec<FileId> {
    let is_ours = |module: &Module| module.is_library || module.is_built_in;
    let routines = program.functions.values().filter(|it| is_ours(&program.modules[it.module]));
    let mut files: Vec<FileId> = routines.map(|routine| routine.span.file).collect();
    files.dedup();
    files
}

/// The variables of `runtime/avr/tasks.pmc`.
fn task_table(program: &Program, image: &Image) -> Option<TaskTable> {
    let address = |name: &str| {
        // If the program has the name too, the symbol may be its own.
        let mut holders = program.globals.values().filter(|global| global.name == name);
        let is_library = holders.all(|global| program.modules[global.module].is_library);
        image.symbols.get(name).filter(|_| is_library).map(|&address| address as u16)
    };
    Some(TaskTable {
        running: address("running_task")?,
        stacks: address("task_stacks")?,
        entries: address("task_entries")?,
    })
}

/// Each statement that waits for constant levels of constant pins, as yet without its code.
fn pin_waits(program: &Program) -> Vec<(Span, PinWait)> {
    let mut waits = Vec::new();
    for function in program.functions.values() {
        visit::body(&function.body, &mut |node| {
            if let Node::Stmt(Stmt { kind: StmtKind::Eval(value), span }) = node {
                waits.extend(pin_wait(program, value).map(|wait| (*span, wait)));
            }
        });
    }
    waits
}

fn pin_wait(program: &Program, value: &Expr) -> Option<PinWait> {
    let ExprKind::Builtin(builtin, args) = &value.kind else { return None };
    let until_equal = match builtin {
        Builtin::WaitPinsEqual => true,
        Builtin::WaitPinsDiffer => false,
        _ => return None,
    };
    let constant = |index: usize| Some(program.constant_value(args.get(index)?)? as u32);
    Some(PinWait { code: 0..0, state: constant(0)?, mask: constant(1)?, until_equal })
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use retrocc_machine::Activity::{Runs, WaitsForPins};
    use retrocc_machine::{BufferHost, Core, Setup};
    use retrocc_source::MemoryFiles;

    use crate::{Compiler, Level, Options};

    #[test]
    fn each_task_is_found_at_its_own_line_at_any_moment() {
        let text = "int first[32], second[32], turns;
            void waiter() { waitpeq(1 << 5, 1 << 5, 0); }
            void counter() { while (true) turns++; }
            void main() {
                cognew(waiter(), &first); cognew(counter(), &second);
                waitpne(0, 3 << 6, 0);
            }";
        let mut files = MemoryFiles::default();
        files.insert("tasks.pmc", text);
        for level in [Level::None, Level::Speed, Level::Size] {
            let options = Options::new("atmega328p", level);
            let build = Compiler::new().build(Path::new("tasks.pmc"), &options, &files).unwrap();
            let mut machine = build.machine(&Setup::default()).unwrap();
            let describe = |core: Core| {
                let line = build.sources.line_of(build.span_at(core.site.address));
                (core.site.core, line.map(|(number, _)| number), core.activity)
            };
            for limit in (20_000..21_000).step_by(3) {
                machine.run(limit, &mut BufferHost::default());
                let cores: Vec<_> = machine.cores().into_iter().map(describe).collect();
                let expected = [
                    (0, Some(6), WaitsForPins(3 << 6)),
                    (1, Some(2), WaitsForPins(1 << 5)),
                    (2, Some(3), Runs),
                ];
                assert_eq!(cores, expected, "{level:?}, cycle {limit}");
            }
        }
    }
}
