//! What a debugger is told of the instructions: the marks, and which of them call and return.

use retrocc_backend::Piece;
use retrocc_backend::description::{Event, Note, Source};
use rustc_hash::FxHashSet;

use super::Printer;
use crate::code::{Arg, Constant, Inst, Mnemonic, Op, Reg};
use crate::link::Image;
use crate::symbols::Symbol;

/// Tells the calls and returns of one image from its other jumps.
#[derive(Default)]
pub struct Calls {
    /// The labels of the `ret`s of compiled code. Routines in assembler count as single instructions.
    ends: FxHashSet<Symbol>,
    link: Option<Symbol>,
    /// Whether the last instruction has set `link`, so that this one jumps to a function in hub memory.
    has_linked: bool,
}

impl Calls {
    pub fn new(image: &Image) -> Calls {
        let pairs = image.code().zip(image.code().skip(1));
        let ends = pairs.filter(|(_, next)| next.op == Op::Ret).filter_map(|(it, _)| it.label());
        Calls { ends: ends.collect(), link: image.link, has_linked: false }
    }

    fn event(&mut self, inst: &Inst) -> Option<Event> {
        let is_end =
            |arg: Arg| matches!(arg, Arg::Reg(Reg::Fixed(end)) if self.ends.contains(&end));
        let moves_link =
            |arg: Arg| inst.is(Mnemonic::Mov) && self.link.is_some_and(|link| arg == link.into());
        let event = match inst.op {
            Op::Origin => return None,
            _ if self.has_linked => Some(Event::Call),
            Op::CallLabel if is_end(inst.dest) => Some(Event::Call),
            Op::JumpThrough if is_end(inst.source) => Some(Event::Return),
            Op::Ret => Some(Event::Return),
            _ => moves_link(inst.source).then_some(Event::Return),
        };
        self.has_linked = moves_link(inst.dest);
        event
    }
}

impl Printer<'_> {
    /// Notes what happens at an instruction, before its line is written.
    pub(super) fn note(&mut self, inst: &Inst) {
        let event = match inst.op {
            Op::Mark(mark) => Some(Event::Mark(mark, inst.span, self.source_of(inst.source))),
            _ => self.calls.event(inst),
        };
        self.notes.extend(event.map(|event| Note::new(self.file.lines.len(), event)));
    }

    fn source_of(&mut self, arg: Arg) -> Source {
        match arg {
            Arg::Constant(Constant::Number(number)) => Source::Number(number),
            Arg::Constant(Constant::Hub(label, offset) | Constant::LowHub(label, offset)) => {
                let offset = offset as u32;
                Source::Address(Piece { offset, ..Piece::at(self.name(label), 0) })
            }
            Arg::Reg(Reg::Slot(_) | Reg::Fixed(_)) => Source::Label(self.operand(arg, None)),
            _ => Source::Unknown,
        }
    }
}
