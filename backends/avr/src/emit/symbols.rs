//! The names in the text.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::{Job, Names};
use retrocc_flow::Unit;
use retrocc_flow::analysis::CallGraph;
use retrocc_ir::{Global, Program, Space, Storage, VerbatimKind};
use retrocc_native::{Outline, Outlines};
use retrocc_targets::avr::{Bit, IO_START, Register};

use super::asm::Arg;
use crate::chip::Chip;
use crate::memory_map::{PAGE_BYTES, has_stack_frame, labelled_function};
use crate::mir::{Byte, Code, ProcId, Reg, Symbol};

fn is_reserved(word: &str) -> bool {
    let is_register = word.strip_prefix('r').is_some_and(|number| number.parse::<u32>().is_ok());
    let functions = ["lo8", "hi8", "hh8", "hlo8", "hhi8", "pm", "gs", "pm_lo8", "pm_hi8", "pm_hh8"];
    // GNU's linker script defines the names that start with an underscore.
    is_register
        || ["_etext", "_edata", "_end"].contains(&word)
        || functions.contains(&word)
        || ["x", "y", "z", "xl", "xh", "yl", "yh", "zl", "zh"].contains(&word)
}

/// The name that a line of assembler text defines, if it does.
fn defined_in(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let assigned = [".equ", ".set"].into_iter().find_map(|directive| line.strip_prefix(directive));
    let (name, _) =
        assigned.map_or_else(|| line.split_once([':', '=']), |it| it.split_once(','))?;
    Some(name.trim())
}

/// The names of some data.
pub struct Named {
    pub name: String,
    pub outline: Outline,
    /// One for each part of the outline.
    pub parts: Vec<Option<String>>,
}

/// The names for where the regions of RAM start and end.
pub struct Bounds {
    pub data_start: String,
    /// After the variables with initial values.
    pub data_end: String,
    /// After those that start as 0.
    pub zeros_end: String,
    /// The last byte.
    pub ram_end: String,
}

pub struct Symbols {
    names: Names,
    procs: Vec<String>,
    symbols: BTreeMap<Symbol, String>,
    data: BTreeMap<Symbol, Named>,
    /// The name and the size of each variable that the program has put at an address of RAM.
    pub fixed: BTreeMap<u16, (String, u32)>,
    /// The names of the bits of I/O registers, by data address and bit.
    pub bits: BTreeMap<(u16, u8), String>,
    /// The names of the I/O registers, by data address.
    pub io: BTreeMap<u16, String>,
    /// The names that the program has for its own registers.
    pub registers: BTreeMap<u8, String>,
    pub slots: String,
    /// Where Y points, if it is kept for that.
    pub near: String,
    /// What the labels of shared sequences start with.
    pub common: String,
    pages: BTreeSet<Symbol>,
    pub bounds: Bounds,
    /// The name for the encoding of `reti`.
    pub reti: String,
}

impl Symbols {
    pub fn new(job: &Job<'_>, unit: &Unit, code: &Code, chip: &Chip<'_>) -> Symbols {
        let (program, outlines) = (job.program, Outlines::new(job));
        let mut names = Names::new(200, is_reserved);
        // Assembler text knows these functions by their exact names, and may have labels of its own.
        let is_kept = |id: ProcId| code.procs[id].func.is_some_and(|func| unit.funcs[func].is_kept);
        let is_word = |name: &str| {
            !name.is_empty()
                && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
        };
        let is_exact = |id: ProcId| is_kept(id) && is_word(&code.procs[id].name);
        (0..code.procs.len())
            .filter(|&id| is_exact(id))
            .for_each(|id| names.reserve(&code.procs[id].name));
        let texts = program.verbatims.values().filter(|text| text.kind == VerbatimKind::Avr);
        for (line, _) in texts.flat_map(|text| &text.lines) {
            defined_in(line).into_iter().for_each(|name| names.reserve(name));
        }
        let mut order: Vec<ProcId> = (0..code.procs.len()).collect();
        order.sort_by_key(|&id| {
            code.procs[id].func.map_or(u32::MAX, |func| unit.funcs[func].rank.wrapping_sub(1))
        });
        let mut procs = vec![String::new(); code.procs.len()];
        for id in order {
            procs[id] = if is_exact(id) {
                code.procs[id].name.clone()
            } else {
                names.claim(&code.procs[id].name)
            };
        }

        let mut symbols: BTreeMap<Symbol, String> = BTreeMap::new();
        let mut outlined: Vec<(Symbol, Outline)> = Vec::new();
        for id in unit.used_data() {
            let outline = outlines.of(&unit.data[id]);
            let name = match labelled_function(unit, id) {
                Some(func) => procs[code.of_func[func]].clone(),
                None => names.claim(&outline.name),
            };
            symbols.insert(Symbol::Data(id), name);
            outlined.push((Symbol::Data(id), outline));
        }
        let graph = CallGraph::new(unit);
        for (id, func) in unit.live_funcs() {
            if !has_stack_frame(&graph, id) {
                for slot in unit.frame_of(func) {
                    let name = names.claim(&format!("{}_{}", func.name, unit.data[slot].name));
                    symbols.insert(Symbol::Frame(id, slot), name);
                    let mut outline = outlines.of(&unit.data[slot]);
                    for name in outline.parts.iter_mut().flat_map(|part| &mut part.name) {
                        *name = format!("{}_{name}", func.name);
                    }
                    outlined.push((Symbol::Frame(id, slot), outline));
                }
            }
            if func.task.is_some() {
                symbols.insert(Symbol::Entry(id), procs[code.of_func[id]].clone());
                symbols
                    .insert(Symbol::StackBytes(id), names.claim(&format!("{}_bytes", func.name)));
            }
        }
        symbols.insert(Symbol::StackFloor, names.claim("stack_floor"));

        let mut registers: BTreeMap<u8, String> = BTreeMap::new();
        for global in program.globals.values() {
            let Storage::Fixed(Space::Data, address @ 0..30) = global.storage else { continue };
            if program.size_of(&global.ty) <= 2
                && chip.owns(Reg(address))
                && !registers.contains_key(&(address as u8))
            {
                registers.insert(address as u8, names.claim(&global.name));
            }
        }
        // Of `TCNT1` and `TCNT1L`, the longer name is that of the byte.
        let mut listed: Vec<_> = chip.part.registers.iter().collect();
        listed.sort_by_key(|register| register.name.len());
        let mut io: BTreeMap<u16, String> = listed
            .into_iter()
            .map(|register| (register.address, names.claim(&register.name)))
            .collect();
        for (address, global) in fixed_globals(program) {
            if (IO_START..chip.part.ram_start).contains(&address)
                && program.size_of(&global.ty) <= 2
            {
                io.entry(address).or_insert_with(|| names.claim(&global.name));
            }
        }
        let slots = names.claim("spilled");
        let fixed = fixed_variables(program, chip, &mut names);
        let named = |(symbol, outline): (Symbol, Outline)| {
            let parts = outline.parts.iter().map(|part| Some(names.claim(part.name.as_ref()?)));
            (symbol, Named { name: symbols[&symbol].clone(), parts: parts.collect(), outline })
        };
        let data = outlined.into_iter().map(named).collect();
        let bits = bit_names(chip, &mut names);
        let [data_start, data_end, zeros_end, ram_end, reti] =
            ["data_start", "data_end", "zeros_end", "RAMEND", "RETI"].map(|wish| names.claim(wish));
        let [near, common] = ["near", "common"].map(|wish| names.claim(wish));
        let pages = unit.data.iter().filter(|(_, data)| data.alignment == PAGE_BYTES);
        let pages = pages.map(|(id, _)| Symbol::Data(id)).collect();
        let bounds = Bounds { data_start, data_end, zeros_end, ram_end };
        Symbols {
            names,
            procs,
            symbols,
            data,
            fixed,
            bits,
            io,
            registers,
            slots,
            near,
            common,
            pages,
            bounds,
            reti,
        }
    }

    pub fn claim(&mut self, wish: &str) -> String {
        self.names.claim(wish)
    }

    pub fn proc(&self, id: ProcId) -> &str {
        &self.procs[id]
    }

    pub fn name(&self, symbol: Symbol) -> &str {
        &self.symbols[&symbol]
    }

    pub fn starts_page(&self, symbol: Symbol) -> bool {
        self.pages.contains(&symbol)
    }

    pub fn of_data(&self, symbol: Symbol) -> &Named {
        &self.data[&symbol]
    }

    /// The offset and the name of each part of some data that has one.
    pub fn members(&self, symbol: Symbol) -> impl Iterator<Item = (u32, &str)> {
        let Named { outline, parts, .. } = self.of_data(symbol);
        outline
            .parts
            .iter()
            .zip(parts)
            .filter_map(|(part, name)| Some((part.offset, name.as_deref()?)))
    }

    /// The closest name for `symbol + offset`, and the offset from that.
    fn nearest(&self, symbol: Option<Symbol>, offset: i16) -> Option<(&str, i32)> {
        let Some(symbol) = symbol else {
            let (start, (name, size)) = self.fixed.range(..=offset as u16).next_back()?;
            let rest = offset as u16 - start;
            return (u32::from(rest) < *size).then_some((name, rest.into()));
        };
        let member = self.data.get(&symbol).and_then(|data| {
            let (index, rest) = data.outline.part_at(offset.into())?;
            Some((data.parts[index].as_deref()?, rest))
        });
        member.or(Some((self.name(symbol), offset.into())))
    }

    /// The low 16 bits of `symbol + offset`, which are all that an access looks at.
    pub fn sum(&self, symbol: Option<Symbol>, offset: i32) -> String {
        match self.nearest(symbol, offset as i16) {
            None => format!("{:#06x}", offset as u16),
            Some((name, 0)) => name.to_owned(),
            Some((name, rest)) => format!("{name}{rest:+}"),
        }
    }

    pub fn byte(&self, byte: Byte) -> Arg {
        match byte {
            Byte::Number(number) => Arg::Number(number.into()),
            Byte::Of { symbol, offset, index, is_negated } => {
                let prefix = if matches!(symbol, Symbol::Entry(_)) { "pm_" } else { "" };
                let part = ["lo8", "hi8", "hlo8", "hhi8"][usize::from(index)];
                let sum = match index {
                    0 | 1 => self.sum(Some(symbol), offset),
                    _ => format!("{}{offset:+}", self.name(symbol)),
                };
                Arg::Text(if is_negated {
                    format!("{prefix}{part}(-({sum}))")
                } else {
                    format!("{prefix}{part}({sum})")
                })
            }
        }
    }

    pub fn operand(&self, arg: &Arg) -> String {
        let name = match arg {
            Arg::Io(address) => self.io.get(address),
            Arg::Register(register) => self.registers.get(register),
            _ => None,
        };
        name.map_or_else(|| arg.to_string(), String::clone)
    }
}

/// The variables that the program has put at a data address.
fn fixed_globals(program: &Program) -> impl Iterator<Item = (u16, &Global)> {
    program.globals.values().filter_map(|global| match global.storage {
        Storage::Fixed(Space::Data, address) => Some((u16::try_from(address).ok()?, global)),
        _ => None,
    })
}

fn fixed_variables(
    program: &Program,
    chip: &Chip<'_>,
    names: &mut Names,
) -> BTreeMap<u16, (String, u32)> {
    let mut fixed = BTreeMap::new();
    for (address, global) in fixed_globals(program) {
        if chip.part.ram().contains(&address) {
            let size = program.size_of(&global.ty);
            fixed.entry(address).or_insert_with(|| (names.claim(&global.name), size));
        }
    }
    fixed
}

/// The names for the bits of a port would only repeat their numbers.
fn bit_names(chip: &Chip<'_>, names: &mut Names) -> BTreeMap<(u16, u8), String> {
    let mut claimed: BTreeMap<(&str, u8), String> = BTreeMap::new();
    let mut bits = BTreeMap::new();
    let is_port = |address: u16| {
        chip.part.ports.iter().any(|it| [it.input, it.direction, it.output].contains(&address))
    };
    let registers = chip.part.registers.iter().filter(|register| !is_port(register.address));
    for (name, Bit { address, bit }) in registers.flat_map(Register::named_bits) {
        let name = claimed.entry((name, bit)).or_insert_with(|| names.claim(name));
        bits.insert((address, bit), name.clone());
    }
    bits
}
