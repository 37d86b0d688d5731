//! The `.equ` lines at the head of the text: every variable, and whatever else the code names.

use std::collections::BTreeSet;

use retrocc_backend::TextFile;
use retrocc_flow::Unit;
use retrocc_targets::avr::io_address;
use rustc_hash::FxHashSet;

use super::Stacks;
use super::procedure::Context;
use super::startup::RETI;
use crate::memory_map::MemoryMap;
use crate::mir::Symbol;

struct Definitions<'a> {
    /// The words of the code.
    used: FxHashSet<&'a str>,
    file: &'a mut TextFile,
    /// A heading that waits for its first line.
    heading: Option<&'static str>,
}

/// Writes the definitions that `code` needs.
pub fn write(
    context: &Context<'_>,
    unit: &Unit,
    map: &MemoryMap,
    stacks: &Stacks,
    near: Option<u32>,
    code: &TextFile,
    file: &mut TextFile,
) {
    let statements = code.lines.iter().filter_map(|line| line.text.split(" ; ").next());
    let statements = statements.filter(|text| !text.trim_start().starts_with(".asci"));
    let is_apart = |letter: char| !letter.is_ascii_alphanumeric() && letter != '_';
    let used =
        statements.flat_map(|text| text.split(is_apart)).filter(|word| !word.is_empty()).collect();
    let mut definitions = Definitions { used, file, heading: None };
    definitions.of_chip(context);
    definitions.of_variables(context, unit, map);
    definitions.of_memory(context, map, stacks);
    if let Some(address) = near {
        definitions.line(&context.symbols.near, &hex(address), "where Y always points");
    }
}

impl Definitions<'_> {
    fn line(&mut self, name: &str, value: &str, remark: &str) {
        if let Some(heading) = self.heading.take() {
            self.file.push("");
            self.file.push(format!("; {heading}"));
        }
        let definition = format!(".equ  {name}, {value}");
        self.file.push(match remark {
            "" => format!("        {definition}"),
            _ => format!("        {definition:<39} ; {remark}"),
        });
    }

    fn if_used(&mut self, name: &str, value: &str) {
        if self.used.contains(name) {
            self.line(name, value, "");
        }
    }

    fn of_chip(&mut self, context: &Context<'_>) {
        let symbols = context.symbols;
        self.heading = Some("The chip");
        let mut defined_bits = BTreeSet::new();
        for (&address, name) in &symbols.io {
            self.if_used(name, &hex(io_address(address).map_or(address, u16::from).into()));
            for (&(_, bit), name) in symbols.bits.range((address, 0)..=(address, 7)) {
                if defined_bits.insert(name) {
                    self.if_used(name, &bit.to_string());
                }
            }
        }
        self.if_used(
            &symbols.bounds.ram_end,
            &hex(context.chip.part.ram().end.wrapping_sub(1).into()),
        );
        self.if_used(&symbols.reti, &hex(RETI.into()));
        self.heading = Some("Variables in registers");
        for (register, name) in &symbols.registers {
            self.if_used(name, &register.to_string());
        }
    }

    fn of_variables(&mut self, context: &Context<'_>, unit: &Unit, map: &MemoryMap) {
        let symbols = context.symbols;
        self.heading = Some("Variables in RAM");
        for (&address, (name, _)) in &symbols.fixed {
            self.if_used(name, &hex(address.into()));
        }
        let mut placed: Vec<(u32, Symbol)> =
            map.addresses.iter().map(|(&symbol, &address)| (address, symbol)).collect();
        placed.sort_unstable();
        for (address, symbol) in placed {
            let (Symbol::Data(id) | Symbol::Frame(_, id)) = symbol else { continue };
            let name = symbols.name(symbol);
            self.line(name, &hex(address), &bytes(unit.data[id].size));
            for (offset, member) in symbols.members(symbol) {
                self.if_used(member, &format!("{name}+{offset}"));
            }
        }
        if !map.slots.is_empty() {
            let remark = format!(
                "{} for values that no register is left for",
                bytes(map.slots.len() as u32)
            );
            self.line(&symbols.slots, &hex(map.slots.start), &remark);
        }
    }

    fn of_memory(&mut self, context: &Context<'_>, map: &MemoryMap, stacks: &Stacks) {
        let (symbols, bounds) = (context.symbols, &context.symbols.bounds);
        self.heading = Some("The layout of RAM");
        self.if_used(&bounds.data_start, &hex(context.chip.part.ram_start.into()));
        self.if_used(&bounds.data_end, &hex(map.zeros.start));
        self.if_used(&bounds.zeros_end, &hex(map.zeros.end));
        let floor = map.end + stacks.interrupt + stacks.round;
        self.if_used(symbols.name(Symbol::StackFloor), &hex(floor));
        for (&task, size) in &stacks.tasks {
            self.line(symbols.name(Symbol::StackBytes(task)), &size.to_string(), "");
        }
    }
}

fn hex(value: u32) -> String {
    format!("{value:#04x}")
}

/// A task's stack has no size until its code is written.
fn bytes(count: u32) -> String {
    match count {
        0 => String::new(),
        1 => "1 byte".to_owned(),
        _ => format!("{count} bytes"),
    }
}
