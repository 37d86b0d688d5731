//! Makes functions of the chapters.
//!
//! A function has one entry. So a chapter is cut into parts at each label that is entered from
//! outside, and then at whatever one part jumps to in another. Tail calls join the parts.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_ir::{
    Bare, Builtin, Expr, Function, FunctionId, LabelId, Loop, Module, ModuleId, Program, Stmt,
    StmtKind, UnaryOp, Verbatim, VerbatimKind,
};
use retrocc_source::Diagnostic;

use crate::chip::Chip;
use crate::code::{Chapter, Code, Location, Op, Position, Value};
use crate::memory::{Memory, Scratch};

/// After so many rounds of cutting, a chapter is cut at everything that it jumps to.
const CUTTING_ROUNDS: usize = 16;

type Parts = BTreeMap<Position, FunctionId>;

pub fn module(
    program: &mut Program,
    name: &str,
    code: &Code<'_>,
    chip: &Chip<'_>,
    is_checked: bool,
    problems: &mut Vec<Diagnostic>,
) -> ModuleId {
    let module = program.modules.push(Module::new(name));
    let parts = declare_parts(program, module, code);
    let memory = Memory::new(program, module, code, chip, is_checked, problems);
    for (&start, &id) in &parts {
        let chapter = &code.chapters[start.chapter];
        let next = parts
            .range(
                Position { step: start.step + 1, ..start }..Position {
                    chapter: start.chapter + 1,
                    step: 0,
                },
            )
            .next();
        let end = next.map_or(chapter.steps.len(), |(position, _)| position.step);
        let function = program.functions[id].clone();
        let mut part = Part {
            program,
            memory: &memory,
            parts: &parts,
            chapter,
            start,
            end,
            is_avr: chip.avr.is_some(),
            function,
            scratch: Scratch::default(),
            labels: BTreeMap::new(),
        };
        part.name_labels();
        let mut body = part.block(start.step, end);
        let falls_through = chapter.steps[end - 1].op.goes_on()
            || matches!(chapter.steps[end - 1].op, Op::Repeat { head, .. } if head >= start.step);
        if falls_through && let Some((_, &next_part)) = next {
            body.push(StmtKind::TailCall(next_part).into());
        }
        body.pop_if(|last| {
            last.kind == StmtKind::Return(Vec::new()) && last.span == chapter.source.name.span
        });
        program.functions[id] = Function { body, ..part.function };
    }
    let entry = |chapter| parts[&Position { chapter, step: 0 }];
    program.entry = Some(entry(code.start));
    if chip.avr.is_some() {
        program.modules[module].vectors =
            (1..).zip(code.vectors.iter().map(|&chapter| entry(chapter))).collect();
        program.bare = Some(Bare::new(code.used.registers(), chip.overrides));
    }
    module
}

fn declare_parts(program: &mut Program, module: ModuleId, code: &Code<'_>) -> Parts {
    let mut entries = vec![BTreeSet::from([0]); code.chapters.len()];
    let mut kept = code.used.tables.clone();
    for (number, chapter) in code.chapters.iter().enumerate() {
        for (index, step) in chapter.steps.iter().enumerate() {
            let mentioned = step.op.mentions().into_iter().map(|(_, position)| position);
            for position in mentioned.clone() {
                entries[position.chapter].insert(position.step);
            }
            if let Op::Assembler(..) = step.op {
                kept.extend(mentioned.map(|position| position.chapter).chain([number]));
                // Assembler that no line leads to is a table, or has labels of its own.
                let is_led_to = index == 0
                    || chapter.steps[index - 1].op.goes_on()
                    || matches!(chapter.steps[index - 1].op, Op::Repeat { .. });
                if !is_led_to {
                    entries[number].insert(index);
                }
            }
        }
    }
    let mut parts = Parts::new();
    let mut names: BTreeSet<String> =
        code.chapters.iter().map(|chapter| chapter.name().to_owned()).collect();
    for (number, (chapter, entries)) in code.chapters.iter().zip(entries).enumerate() {
        for step in cuts(chapter, entries) {
            let mut name = match chapter.steps[step].op {
                _ if step == 0 => chapter.name().to_owned(),
                Op::Label(label) => format!("{}_{label}{step}", chapter.name()),
                _ => format!("{}_{step}", chapter.name()),
            };
            while step > 0 && !names.insert(name.clone()) {
                name.push('_');
            }
            let function = Function {
                is_public: number == code.start && step == 0,
                is_handler: chapter.source.is_service,
                is_kept: kept.contains(&number),
                pool: Some(chapter.pool),
                comment: if step == 0 { chapter.source.comment.clone() } else { None },
                span: if step == 0 { chapter.source.name.span } else { chapter.steps[step].span },
                ..Function::new(module, name)
            };
            parts.insert(Position { chapter: number, step }, program.functions.push(function));
        }
    }
    parts
}

/// The steps at which the parts of a chapter start.
fn cuts(chapter: &Chapter<'_>, mut cuts: BTreeSet<usize>) -> BTreeSet<usize> {
    let jumps = || (0..chapter.steps.len()).filter_map(|step| Some((step, chapter.jump(step)?)));
    for _ in 0..CUTTING_ROUNDS {
        let part_of = |step: usize| cuts.range(..=step).next_back();
        let more: Vec<usize> = jumps()
            .filter(|&(from, to)| part_of(from) != part_of(to) && !cuts.contains(&to))
            .map(|(_, to)| to)
            .collect();
        if more.is_empty() {
            return cuts;
        }
        cuts.extend(more);
    }
    cuts.extend(jumps().map(|(_, to)| to));
    cuts
}

struct Part<'a> {
    program: &'a mut Program,
    memory: &'a Memory<'a>,
    parts: &'a Parts,
    chapter: &'a Chapter<'a>,
    start: Position,
    /// The step after its last.
    end: usize,
    is_avr: bool,
    function: Function,
    scratch: Scratch,
    labels: BTreeMap<usize, LabelId>,
}

impl Part<'_> {
    fn name_labels(&mut self) {
        for index in self.start.step..self.end {
            if let Op::Label(name) = self.chapter.steps[index].op {
                self.labels.insert(index, self.function.labels.push(name.to_owned()));
            }
        }
    }

    /// A loop that is cut in two has the start of a part as its head, and another after its `repeat`.
    fn go_to(&self, step: usize) -> StmtKind {
        self.labels.get(&step).map_or_else(
            || StmtKind::TailCall(self.parts[&Position { step, ..self.start }]),
            |&label| StmtKind::Goto(label),
        )
    }

    fn value(&mut self, value: &Value) -> Expr {
        self.memory.value(value, &mut self.function, &mut self.scratch)
    }

    fn store(&mut self, location: &Location, value: &Value) -> Vec<Expr> {
        let is_interruptible = self.chapter.is_interruptible;
        self.memory.store(location, value, is_interruptible, &mut self.function, &mut self.scratch)
    }

    fn loop_step(&mut self, repeat: usize) -> Vec<Expr> {
        let step = &self.chapter.steps[repeat];
        let Op::Repeat { step: Some((counter, next)), .. } = &step.op else { return Vec::new() };
        self.store(counter, next).into_iter().map(|expr| expr.at(step.span)).collect()
    }

    fn block(&mut self, mut index: usize, end: usize) -> Vec<Stmt> {
        let mut body = Vec::new();
        while index < end {
            let step = &self.chapter.steps[index];
            let comments = step
                .comment
                .iter()
                .flat_map(|comment| comment.lines())
                .map(|line| StmtKind::Comment(line.to_owned()));
            let (kinds, next) = self.step(index);
            body.extend(comments.chain(kinds).map(|kind| Stmt { kind, span: step.span }));
            index = next;
        }
        body
    }

    /// What a step becomes, and the step after those that this covers.
    fn step(&mut self, index: usize) -> (Vec<StmtKind>, usize) {
        let span = self.chapter.steps[index].span;
        let when = |condition, jump: StmtKind| {
            vec![StmtKind::If(condition, vec![Stmt::from(jump).at(span)], Vec::new())]
        };
        let kinds = match &self.chapter.steps[index].op {
            Op::Assign(location, value) => {
                self.store(location, value).into_iter().map(StmtKind::Eval).collect()
            }
            Op::Loop { condition, repeat, is_entered } if *repeat < self.end => {
                let (condition, body) =
                    (Some(self.value(condition)), self.block(index + 1, *repeat));
                return (
                    vec![StmtKind::Loop(Loop {
                        condition,
                        tests_last: *is_entered,
                        body,
                        step: self.loop_step(*repeat),
                    })],
                    repeat + 1,
                );
            }
            Op::Loop { condition, repeat, .. } => when(
                Expr::unary(UnaryOp::LogicalNot, self.value(condition)),
                self.go_to(repeat + 1),
            ),
            Op::Repeat { head, .. } => self
                .loop_step(index)
                .into_iter()
                .map(StmtKind::Eval)
                .chain([self.go_to(*head)])
                .collect(),
            Op::Label(_) => vec![StmtKind::Label(self.labels[&index])],
            Op::Jump(target, None) => vec![self.go_to(*target)],
            Op::Jump(target, Some(condition)) => when(self.value(condition), self.go_to(*target)),
            Op::Down(position) => {
                vec![StmtKind::Eval(Expr::call(self.parts[position], Vec::new()))]
            }
            Op::Across(position) => vec![StmtKind::TailCall(self.parts[position])],
            Op::Assembler(lines, named) => {
                let verbatim = Verbatim {
                    module: self.function.module,
                    name: String::new(),
                    kind: VerbatimKind::Avr,
                    lines: lines.iter().map(|line| (line.text.to_owned(), line.span)).collect(),
                    functions: named
                        .iter()
                        .map(|&(_, chapter)| self.parts[&Position { chapter, step: 0 }])
                        .collect(),
                    span,
                };
                vec![StmtKind::Verbatim(self.program.verbatims.push(verbatim))]
            }
            // On an AVR interrupts go on being served; without them, a jump to itself is a halt.
            Op::End if !self.chapter.returns && self.is_avr => {
                vec![Stmt::repeat(None, Vec::new()).kind]
            }
            Op::End if !self.chapter.returns => {
                vec![StmtKind::Eval(Expr::builtin(Builtin::Halt, Vec::new()))]
            }
            Op::Up | Op::End => vec![StmtKind::Return(Vec::new())],
        };
        (kinds, index + 1)
    }
}
