//! Branch relaxation: gives each jump the shortest form that reaches, and writes the listing out.
//!
//! All start short. One that does not reach grows, which may push others out of their reach, so
//! that is repeated until none grows.
//!
//! ```text
//! breq  far       =>      brne  .+2
//!                         rjmp  far
//! ```

use retrocc_avr_isa::{Alias, Op};
use retrocc_backend::TextFile;
use retrocc_backend::description::{Event, Note};
use retrocc_flow::{Func, Unit};
use retrocc_native::{Commentary, Methods};
use retrocc_targets::avr::Feature;
use rustc_hash::{FxHashMap, FxHashSet};

use super::asm::{Arg, Condition, Instruction, Item, Listing, branch};
use super::marks::Finder;
use super::procedure::Context;
use super::symbols::Symbols;
use super::writer::{ZH, ZL};
use crate::chip::Chip;

/// What a line of unknown size is taken for: more than any short jump spans.
const UNKNOWN_SIZE: u32 = 4096;
/// How far a branch reaches either way, and how far `rjmp` does.
const BRANCH_BYTES: i64 = 128;
const RELATIVE_BYTES: i64 = 4096;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Reach {
    /// A branch: 64 words.
    Short,
    /// `rjmp` or `rcall`: 2,048 words, and all of a flash that has no longer jump.
    Relative,
    Absolute,
}

/// The instructions of an item.
fn expand(item: &Item, reach: Reach) -> Vec<Instruction> {
    let is_far = reach == Reach::Absolute;
    let (jump_op, call_op) = if is_far { (Op::Jmp, Op::Call) } else { (Op::Rjmp, Op::Rcall) };
    let jump = |target: &String| Instruction::new(jump_op, [target.as_str().into()]);
    match item {
        Item::Label(_) | Item::Text(..) | Item::Mark(_) => Vec::new(),
        Item::Plain(instruction) => vec![instruction.clone()],
        Item::Guarded(condition, instruction) => {
            condition.skip().into_iter().chain([instruction.clone()]).collect()
        }
        Item::Call(callee) => vec![Instruction::new(call_op, [callee.as_str().into()])],
        &Item::Jump(Condition::Flag(flag, is_set), ref target) => match reach {
            Reach::Short => vec![Instruction::new(branch(flag, is_set), [target.as_str().into()])],
            _ => {
                let past_jump = format!(".+{}", jump_op.bytes());
                vec![Instruction::new(branch(flag, !is_set), [past_jump.into()]), jump(target)]
            }
        },
        Item::Jump(condition, target) => {
            condition.skip().into_iter().chain([jump(target)]).collect()
        }
        Item::Table(label, targets) => {
            let (low, high) = (Arg::Register(ZL), Arg::Register(ZH));
            let mut code = Vec::new();
            // Each entry of the table is then two words long.
            if is_far {
                code.push(Instruction::new(Alias::LSL, [low.clone()]));
                code.push(Instruction::new(Alias::ROL, [high.clone()]));
            }
            code.push(Instruction::new(Op::Subi, [low, format!("pm_lo8(-({label}))").into()]));
            code.push(Instruction::new(Op::Sbci, [high, format!("pm_hi8(-({label}))").into()]));
            code.push(Instruction::new(Op::Ijmp, []));
            code.extend(targets.iter().map(jump));
            code
        }
    }
}

fn size(item: &Item, reach: Reach) -> u32 {
    match item {
        Item::Text(_, size) => size.unwrap_or(UNKNOWN_SIZE),
        Item::Plain(instruction) => instruction.size(),
        _ => expand(item, reach).iter().map(Instruction::size).sum(),
    }
}

/// The size of an item whose targets are near.
pub fn least_size(item: &Item) -> u32 {
    size(item, Reach::Short)
}

/// The address of each item, and that after the last.
fn addresses(sizes: impl Iterator<Item = u32>) -> Vec<i64> {
    let mut addresses: Vec<i64> = vec![0];
    sizes.for_each(|size| addresses.push(addresses[addresses.len() - 1] + i64::from(size)));
    addresses
}

/// For each item, the size of a call from there to the end of the listing.
pub fn calls_to_end(listing: &Listing, chip: &Chip<'_>) -> Vec<u32> {
    let addresses = addresses(listing.iter().map(|(item, _)| least_size(item)));
    let end = addresses[listing.len()];
    let call = |address: &i64| match end - address >= RELATIVE_BYTES && chip.has(Feature::Jmp) {
        true => Op::Call.bytes(),
        false => Op::Rcall.bytes(),
    };
    addresses.iter().map(call).collect()
}

/// Lets a branch that does not reach its target go to a nearby jump there instead.
pub fn share_far_jumps(listing: &mut Listing, chip: &Chip<'_>) {
    let reaches = reaches(listing, chip);
    let addresses = addresses(listing.iter().zip(&reaches).map(|(it, &reach)| size(&it.0, reach)));
    let mut jumps: FxHashMap<String, Vec<usize>> = FxHashMap::default();
    for (index, (item, _)) in listing.iter().enumerate() {
        if let Item::Jump(Condition::Always, target) = item {
            jumps.entry(target.clone()).or_default().push(index);
        }
    }
    let label = |index: usize| format!(".Lonward{index}");
    let mut shared: FxHashSet<usize> = FxHashSet::default();
    for (index, (item, _)) in listing.iter_mut().enumerate() {
        let Item::Jump(Condition::Flag(..), target) = item else { continue };
        if reaches[index] == Reach::Short {
            continue;
        }
        // Nothing grows by this, and a margin allows for where in its item a jump stands.
        let is_near =
            |&&other: &&usize| (addresses[other] - addresses[index]).abs() < BRANCH_BYTES - 4;
        let jumps = jumps.entry(target.clone()).or_default();
        match jumps.iter().find(is_near) {
            Some(&other) => {
                shared.insert(other);
                *target = label(other);
            }
            None => jumps.push(index),
        }
    }
    for (index, (item, span)) in std::mem::take(listing).into_iter().enumerate() {
        match item {
            Item::Jump(condition @ Condition::Flag(..), target) if shared.contains(&index) => {
                let past = format!(".Lpast{index}");
                let (over, onward) = (condition.opposite(), Item::Jump(Condition::Always, target));
                let items = [
                    Item::Jump(over, past.clone()),
                    Item::Label(label(index)),
                    onward,
                    Item::Label(past),
                ];
                listing.extend(items.map(|item| (item, span)));
            }
            _ => {
                listing.extend(shared.contains(&index).then(|| (Item::Label(label(index)), span)));
                listing.push((item, span));
            }
        }
    }
}

fn reaches(listing: &Listing, chip: &Chip<'_>) -> Vec<Reach> {
    let mut reaches = vec![Reach::Short; listing.len()];
    let mut sizes: Vec<u32> = listing.iter().map(|(item, _)| size(item, Reach::Short)).collect();
    let labels = listing.iter().enumerate().filter_map(|(index, (item, _))| match item {
        Item::Label(label) => Some((label.as_str(), index)),
        _ => None,
    });
    let labels: FxHashMap<&str, usize> = labels.collect();
    let longest = if chip.has(Feature::Jmp) { Reach::Absolute } else { Reach::Relative };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let addresses = addresses(sizes.iter().copied());
        for (index, (item, _)) in listing.iter().enumerate() {
            let needed = |target: &String| {
                let address = addresses[*labels.get(target.as_str())?];
                let (from_start, from_end) =
                    (address - addresses[index] - 2, address - addresses[index + 1]);
                let spans = |bytes: i64| {
                    (-bytes..bytes).contains(&from_start) && (-bytes..bytes).contains(&from_end)
                };
                Some(if spans(BRANCH_BYTES) {
                    Reach::Short
                } else if spans(RELATIVE_BYTES) {
                    Reach::Relative
                } else {
                    longest
                })
            };
            let reach = item.targets().iter().filter_map(needed).fold(reaches[index], Reach::max);
            changed |= reach != reaches[index];
            if std::mem::replace(&mut reaches[index], reach) != reach {
                sizes[index] = size(item, reach);
            }
        }
    }
    reaches
}

/// Gives the bytes that the listing takes, without any text whose size only the assembler knows, and
/// the notes on its lines.
pub fn write(
    listing: &Listing,
    context: &Context<'_>,
    unit: &Unit,
    methods: &Methods<'_>,
    finder: &Finder<'_>,
    file: &mut TextFile,
) -> (u32, Vec<Note>) {
    let Context { chip, code, symbols, .. } = *context;
    let funcs: FxHashMap<&str, &Func> =
        unit.live_funcs().map(|(id, func)| (symbols.proc(code.of_func[id]), func)).collect();
    let mut commentary = Commentary::new(methods, "        ;");
    let (mut bytes, mut previous, mut notes) = (0, None, Vec::new());
    let entry = symbols.proc(code.of_func[unit.entry]);
    for ((item, span), reach) in listing.iter().zip(reaches(listing, chip)) {
        bytes += if matches!(item, Item::Text(_, None)) { 0 } else { size(item, reach) };
        match item {
            Item::Label(label) if label.starts_with('.') => file.push(format!("{label}:")),
            Item::Label(label) => {
                file.push("");
                file.push_for(*span, format!("{label}:"));
                let func = funcs.get(label.as_str()).copied();
                commentary.start(func);
                if label == entry || func.is_some_and(|func| func.task.is_some()) {
                    notes.push(Note::new(file.lines.len(), Event::Start));
                }
            }
            Item::Mark(marked) => {
                notes.push(Note::new(file.lines.len(), finder.event(marked, *span)))
            }
            Item::Text(line, _) => file.push_for(*span, line),
            Item::Jump(Condition::Always, target) if target.starts_with('.') => {
                commentary.show_line(*span, file)
            }
            _ => commentary.introduce(*span, file),
        }
        previous.take_if(|_| matches!(item, Item::Label(_) | Item::Text(..)));
        for instruction in expand(item, reach) {
            let bit = name_of_bit(&instruction, previous.as_ref(), symbols);
            let text = instruction.text(|arg| match (arg, bit) {
                (Arg::Number(_), Some(name)) => name.to_owned(),
                _ => symbols.operand(arg),
            });
            file.push_for(*span, format!("        {text}"));
            if let (Item::Table(label, _), Op::Ijmp) = (item, instruction.op()) {
                file.push(format!("{label}:"));
            }
            previous = Some(instruction);
        }
    }
    (bytes, notes)
}

/// The data sheet's name for the bit that an instruction is about, if that is of an I/O register,
/// or of a copy that the `previous` instruction has made of one.
fn name_of_bit<'a>(
    instruction: &Instruction,
    previous: Option<&Instruction>,
    symbols: &'a Symbols,
) -> Option<&'a str> {
    let (address, bit) = match (instruction.op(), &instruction.args[..]) {
        (_, &[Arg::Io(address), Arg::Number(bit)]) => (address, bit),
        (Op::Sbrc | Op::Sbrs | Op::Bld | Op::Bst, &[ref register, Arg::Number(bit)]) => {
            match &previous?.args[..] {
                [copy, Arg::Io(address)] if copy == register => (*address, bit),
                _ => return None,
            }
        }
        _ => return None,
    };
    symbols.bits.get(&(address, bit as u8)).map(String::as_str)
}
