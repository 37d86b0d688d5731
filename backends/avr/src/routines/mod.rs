//! The routines that are written in assembler, in the files beside this one: arithmetic on floats.
//!
//! The text is read into instructions like the compiler's own. So a program holds only the routines
//! that it reaches, callers and handlers save only what those change, and their stack is counted.
//!
//! A routine goes from a label to the next that has no dot before it, and does not run on: a jump
//! to what follows costs nothing. `#define` names an operand. `#if` tests `SPEED` and `MUL`.

use retrocc_avr_isa::{Alias, FORMS, Op};
use retrocc_targets::avr::Feature;
use rustc_hash::FxHashMap;

use crate::chip::Chip;
use crate::emit::asm::{Arg, Condition, Instruction, Item, Name};
use crate::mir::{Flag, Reg};

const FILES: [&str; 7] = [
    include_str!("registers.S"),
    include_str!("root.S"),
    include_str!("convert.S"),
    include_str!("add.S"),
    include_str!("pack.S"),
    include_str!("multiply.S"),
    include_str!("divide.S"),
];

/// The registers that any routine may change, besides the compiler's r30 and r31.
pub const REGISTERS: [u32; 12] = [0, 1, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25];

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Routine {
    pub name: String,
    /// How many routines stand before it.
    pub position: usize,
    pub items: Vec<Item>,
    /// The other routines that it calls or jumps to.
    pub callees: Vec<String>,
}

impl Routine {
    /// The registers that its own instructions change, of those that can hold a value.
    pub fn changed_registers(&self) -> Vec<Reg> {
        let mut changed = Vec::new();
        for item in &self.items {
            if let Item::Plain(instruction) | Item::Guarded(_, instruction) = item {
                changed.extend(instruction.changed_registers().iter().map(|it| Reg(it.into())));
            }
        }
        changed.retain(|reg| !reg.is_flag());
        changed.sort_unstable();
        changed.dedup();
        debug_assert!(changed.iter().all(|Reg(number)| REGISTERS.contains(number)));
        changed
    }
}

struct Reader<'a> {
    chip: &'a Chip<'a>,
    names: FxHashMap<&'static str, &'static str>,
    routines: Vec<Routine>,
    /// Set after a skip: what must hold for the next instruction to run.
    guard: Option<Condition>,
}

/// Every routine, in the form that suits the chip.
pub fn read(chip: &Chip<'_>) -> Vec<Routine> {
    let mut reader =
        Reader { chip, names: FxHashMap::default(), routines: Vec::new(), guard: None };
    let mut is_wanted = true;
    for line in FILES.into_iter().flat_map(str::lines) {
        let code = line.split(';').next().unwrap_or_default();
        let words: Vec<&str> = code.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        match words[..] {
            [] => {}
            ["#if", ref terms @ ..] => is_wanted = terms.iter().all(|term| reader.holds(term)),
            ["#else"] => is_wanted = !is_wanted,
            ["#endif"] => is_wanted = true,
            _ if !is_wanted => {}
            ["#define", name, meaning] => _ = reader.names.insert(name, meaning),
            [label] if label.ends_with(':') => reader.label(label.trim_end_matches(':')),
            [mnemonic, ref operands @ ..] => reader.instruction(mnemonic, operands),
        }
    }
    reader.routines
}

impl Reader<'_> {
    fn holds(&self, term: &str) -> bool {
        match term {
            "SPEED" => self.chip.favors_speed,
            "MUL" => self.chip.multiplies,
            "&&" => true,
            _ => unreachable!("`{term}` is not a condition"),
        }
    }

    fn label(&mut self, label: &str) {
        if label.starts_with('.') {
            return self.add(Item::Label(label.to_owned()));
        }
        let position = self.routines.len();
        self.routines.push(Routine { name: label.to_owned(), position, ..Routine::default() });
    }

    fn add(&mut self, item: Item) {
        let routine = self.routines.last_mut().expect("code follows a label");
        for target in item.targets() {
            if !target.starts_with('.') && !routine.callees.contains(target) {
                routine.callees.push(target.clone());
            }
        }
        routine.items.push(item);
    }

    fn operand(&self, word: &str) -> Arg {
        if let Some(meaning) = self.names.get(word) {
            return self.operand(meaning);
        }
        if let Some(number) = word.strip_prefix('r').and_then(|digits| digits.parse().ok()) {
            return Arg::Register(number);
        }
        let number = match word.strip_prefix("0x") {
            Some(digits) => i32::from_str_radix(digits, 16),
            None => word.parse(),
        };
        number.map_or_else(|_| word.into(), Arg::Number)
    }

    fn instruction(&mut self, mnemonic: &str, operands: &[&str]) {
        let args: Vec<Arg> = operands.iter().map(|word| self.operand(word)).collect();
        let item = match (mnemonic, &args[..], self.guard.take()) {
            ("sbrc" | "sbrs", &[ref register, Arg::Number(bit)], None) => {
                self.guard = Some(Condition::Bit(register.clone(), bit as u8, mnemonic == "sbrc"));
                return;
            }
            ("movw", &[Arg::Register(to), Arg::Register(from)], None)
                if !self.chip.has(Feature::Movw) =>
            {
                self.add(Item::plain(Op::Mov, [Arg::Register(to), Arg::Register(from)]));
                Item::plain(Op::Mov, [Arg::Register(to + 1), Arg::Register(from + 1)])
            }
            ("rcall", [Arg::Text(callee)], None) => Item::Call(callee.clone()),
            ("rjmp", [Arg::Text(target)], guard) => {
                Item::Jump(guard.unwrap_or(Condition::Always), target.clone())
            }
            (_, [Arg::Text(target)], None) => Item::Jump(condition(mnemonic), target.clone()),
            (_, _, Some(guard)) => Item::Guarded(guard, Instruction::new(name(mnemonic), args)),
            (_, _, None) => Item::plain(name(mnemonic), args),
        };
        self.add(item);
    }
}

fn name(mnemonic: &str) -> Name {
    let op = FORMS.iter().find(|form| form.mnemonic == mnemonic).map(|form| form.op.into());
    let alias = || Alias::all().find(|alias| alias.mnemonic == mnemonic).map(Name::from);
    op.or_else(alias).expect("routines hold only instructions")
}

/// What makes a branch happen.
fn condition(mnemonic: &str) -> Condition {
    match mnemonic {
        "brcs" | "brlo" => Condition::Flag(Flag::Carry, true),
        "brcc" | "brsh" => Condition::Flag(Flag::Carry, false),
        "breq" => Condition::Flag(Flag::Zero, true),
        "brne" => Condition::Flag(Flag::Zero, false),
        "brmi" => Condition::Flag(Flag::Negative, true),
        "brpl" => Condition::Flag(Flag::Negative, false),
        _ => unreachable!("`{mnemonic}` is not a branch that the emitter knows"),
    }
}
