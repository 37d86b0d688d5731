//! Checks the AVR builds of the cases against GNU's tools and simavr.

use retrocc::Level;
use retrocc::machine::{BufferHost, Machine, Memory, Setup, Status};
use retrocc::targets::Target;
use retrocc_oracles::{gnu_image, our_simulator, simavr_has, simavr_run};

use crate::case::{Case, require};

/// The registers that belong to the core or to a port. A program that names any other I/O register
/// depends on the timing of a peripheral, which simavr does not model exactly.
fn is_untimed(register: &str) -> bool {
    ["SP", "SREG", "PIN", "PORT", "DDR"].iter().any(|prefix| register.starts_with(prefix))
}

fn built(case: &Case, target: &Target, level: Level, kind: &str) -> String {
    let output = case
        .command("build", &target.name, level)
        .args(["--emit", kind, "-o", "-"])
        .assert()
        .success();
    String::from_utf8(output.get_output().stdout.clone()).unwrap()
}

pub fn check(case: &Case, target: &Target, level: Level) -> Result<(), String> {
    let part = target.avr().unwrap();
    let text = built(case, target, level, "asm");
    let image = retrocc_avr_assembler::read_hex(&built(case, target, level, "image")).unwrap();
    require(gnu_image(&text, part)? == image, || "GNU's tools make other bytes".to_owned())?;
    // The harness drives no pins, and has no limit but a count of cycles.
    if !simavr_has(target) || case.parts.is_some() || case.args.iter().any(|arg| arg != "--unpaced")
    {
        return Ok(());
    }
    // Two of the differences in docs/avr.md: this timer, which is the clock there, and toggling.
    if part.mcu == "attiny85" && text.contains("TCNT1") || text.contains("sbi   PIN") {
        return Ok(());
    }

    let limit = case.max_cycles.unwrap_or(200_000_000);
    let mut ours = our_simulator(target, &image, &Setup::default());
    let mut host = BufferHost::with_input(case.stdin.as_bytes());
    let has_halted = ours.run(limit, &mut host) == Status::Halted;
    let theirs = simavr_run(target, &image, case.stdin.as_bytes(), limit);
    require(theirs.halted == has_halted, || {
        format!("simavr halted: {}, we did: {has_halted}", theirs.halted)
    })?;
    let names = |register: &str| {
        text.split(|letter: char| !letter.is_ascii_alphanumeric()).any(|word| word == register)
    };
    let is_timed = text.contains("sleep")
        || part
            .registers
            .iter()
            .any(|register| !is_untimed(&register.name) && names(&register.name));
    if has_halted {
        require(theirs.console == host.output, || {
            format!("simavr printed {:?}", String::from_utf8_lossy(&theirs.console))
        })?;
    }
    let mut addresses: Vec<u32> = (0..32).chain(part.ram().map(u32::from)).collect();
    if is_timed || !has_halted {
        // Stacks and counters differ with the timing, so only the variables that the case expects are compared.
        addresses = case.variable_names().flat_map(|name| address_of(&text, name)).collect();
    } else {
        require(theirs.cycles == ours.cycles(), || {
            format!("simavr took {} cycles, and we {}", theirs.cycles, ours.cycles())
        })?;
    }
    let differing = addresses
        .into_iter()
        .find(|&address| ours.peek(Memory::Data, address) != Some(theirs.data[address as usize]));
    require(differing.is_none(), || format!("simavr leaves another byte at {differing:x?}"))
}

/// The address of the first byte of a variable, from its definition in the text.
fn address_of(text: &str, name: &str) -> Option<u32> {
    let value =
        text.lines().find_map(|line| line.trim().strip_prefix(&format!(".equ  {name}, 0x")))?;
    u32::from_str_radix(value, 16).ok()
}
