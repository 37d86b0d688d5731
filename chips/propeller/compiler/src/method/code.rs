//! A method's bytecode while it is being written, with jumps whose lengths are settled last.

use retrocc_propeller_isa::bytecode::{self as op, MathOp};
use retrocc_source::Span;

use crate::program::Line;
use crate::timing::{Mark, Point};

/// A place in the code.
#[derive(Clone, Copy)]
pub struct Target {
    index: usize,
}

/// How a place is referred to. The first two have a short form.
#[derive(Clone, Copy, PartialEq)]
pub enum Reference {
    /// The operand of a jump.
    Relative,
    /// A whole bytecode that pushes the offset in the object.
    Pushed,
    /// The offset in the object as an operand of two bytes.
    Offset,
}

/// A position: the fixed bytes and the references before it.
#[derive(Clone, Copy, Default)]
struct Position {
    bytes: usize,
    references: usize,
}

struct Use {
    at: Position,
    kind: Reference,
    target: Target,
    length: u32,
}

#[derive(Default)]
pub struct Code {
    bytes: Vec<u8>,
    uses: Vec<Use>,
    targets: Vec<Position>,
    spans: Vec<(Position, Span)>,
    marks: Vec<(Position, Point, Span)>,
}

/// A method's bytecode with every jump settled.
pub struct Finished {
    pub bytes: Vec<u8>,
    pub lines: Vec<Line>,
    pub marks: Vec<Mark>,
}

impl Code {
    fn position(&self) -> Position {
        Position { bytes: self.bytes.len(), references: self.uses.len() }
    }

    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    /// What follows comes from `span`.
    pub fn attribute(&mut self, span: Span) {
        self.spans.push((self.position(), span));
    }

    /// The code so far leads up to this point of what stands at `span`.
    pub fn mark(&mut self, point: Point, span: Span) {
        self.marks.push((self.position(), point, span));
    }

    /// A target that is here, until it is placed elsewhere.
    pub fn target(&mut self) -> Target {
        self.targets.push(self.position());
        Target { index: self.targets.len() - 1 }
    }

    pub fn place(&mut self, target: Target) {
        self.targets[target.index] = self.position();
    }

    pub fn refer(&mut self, kind: Reference, target: Target) {
        let length = if kind == Reference::Pushed { 3 } else { 2 };
        self.uses.push(Use { at: self.position(), kind, target, length });
    }

    pub fn jump(&mut self, bytecode: u8, target: Target) {
        self.put(&[bytecode]);
        self.refer(Reference::Relative, target);
    }

    /// The offset of a variable.
    pub fn offset(&mut self, offset: u32) {
        match u8::try_from(offset) {
            Ok(short @ ..0x80) => self.put(&[short]),
            _ => self.put(&long_form(offset)),
        }
    }

    pub fn constant(&mut self, value: i32) {
        let bits = value as u32;
        if (-1..=1).contains(&value) {
            self.put(&[op::PUSH_ZERO.wrapping_add(value as u8)]);
        } else if let Some(operand) =
            (0..128).find(|&operand| operand & 31 != 31 && op::mask_value(operand) == bits)
        {
            self.put(&[op::PUSH_MASK, operand]);
        } else if !bits <= 0xFFFF {
            self.literal(!bits);
            self.put(&[op::MATH + MathOp::Invert as u8]);
        } else {
            self.literal(bits);
        }
    }

    fn literal(&mut self, bits: u32) {
        let unused = (bits | 1).leading_zeros() as usize / 8;
        self.put(&[op::PUSH_BYTES + 3 - unused as u8]);
        self.put(&bits.to_be_bytes()[unused..]);
    }

    /// Shortens references until no more can be, and gives the bytes that those before each take.
    /// One is judged with its own long form still in place, which is how OpenSpin's come out.
    fn settle(&mut self, start: u32) -> Vec<u32> {
        // Code that is too large for the chip anyway is not worth many rounds.
        let is_hopeless = self.bytes.len() > retrocc_propeller_isa::HUB_RAM_BYTES;
        loop {
            let mut before = vec![0];
            for reference in &self.uses {
                before.push(before[before.len() - 1] + reference.length);
            }
            let address = |at: Position| start + at.bytes as u32 + before[at.references];
            let mut changed = false;
            for reference in &mut self.uses {
                let target = address(self.targets[reference.target.index]);
                let distance = target.wrapping_sub(address(reference.at) + 1) as i32;
                let length = match reference.kind {
                    Reference::Relative if (-64..64).contains(&distance) => 1,
                    Reference::Pushed if target < 0x100 => 2,
                    _ => reference.length,
                };
                changed |= std::mem::replace(&mut reference.length, length) != length;
            }
            if !changed || is_hopeless {
                return before;
            }
        }
    }

    /// The bytes and their sources, for code that lies `start` bytes into its object.
    pub fn finish(mut self, start: u32) -> Finished {
        self.attribute(Span::NONE);
        let before = self.settle(start);
        let address = |at: Position| start + at.bytes as u32 + before[at.references];
        let (mut bytes, mut copied) = (Vec::new(), 0);
        for reference in &self.uses {
            bytes.extend(&self.bytes[copied..reference.at.bytes]);
            copied = reference.at.bytes;
            let target = address(self.targets[reference.target.index]);
            let distance = target.wrapping_sub(address(reference.at) + reference.length);
            match (reference.kind, reference.length) {
                (Reference::Relative, 1) => bytes.push(distance as u8 & 0x7F),
                (Reference::Relative, _) => bytes.extend(long_form(distance)),
                (Reference::Pushed, 2) => bytes.extend([op::PUSH_BYTES, target as u8]),
                (Reference::Pushed, _) => {
                    bytes.extend([op::PUSH_BYTES + 1, (target >> 8) as u8, target as u8])
                }
                (Reference::Offset, _) => bytes.extend(long_form(target)),
            }
        }
        bytes.extend(&self.bytes[copied..]);
        let lines = self.spans.array_windows().map(|&[(start, span), (end, _)]| Line {
            bytes: address(start)..address(end),
            span,
            cog_address: None,
        });
        let lines = lines.filter(|line| !line.bytes.is_empty()).collect();
        let mark = |&(at, point, span)| Mark { offset: address(at), point, span };
        Finished { bytes, lines, marks: self.marks.iter().map(mark).collect() }
    }
}

fn long_form(value: u32) -> [u8; 2] {
    (value as u16 | 0x8000).to_be_bytes()
}
