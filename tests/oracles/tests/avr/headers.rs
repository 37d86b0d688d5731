//! The target files agree with avr-libc's headers on sizes, registers, bits and vectors.

use std::collections::BTreeMap;

use retrocc_oracles::avr_libc_macros;
use retrocc_targets::avr::IO_START;

use crate::avr_targets;

/// The number that a macro stands for. That of a register is its data address.
fn value(macros: &BTreeMap<String, String>, name: &str) -> Option<u32> {
    // To an assembler the headers give the converter's result under another name.
    let text = macros.get(if name == "ADC" { "ADCW" } else { name })?;
    let inner = text.rsplit('(').next()?.trim_end_matches(')').trim();
    let number = match inner.to_lowercase().strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok()?,
        None => inner
            .split('*')
            .map(|factor| factor.trim().parse().ok().or_else(|| value(macros, factor)))
            .product::<Option<u32>>()?,
    };
    Some(if text.starts_with("_SFR_IO") { number + u32::from(IO_START) } else { number })
}

#[test]
#[ignore = "needs gcc-avr and avr-libc"]
fn target_files_agree_with_avr_libc() {
    let mut differences = Vec::new();
    for target in avr_targets() {
        let part = target.avr().unwrap();
        let mut facts = vec![
            ("FLASHEND".to_owned(), part.flash_bytes - 1),
            ("E2END".to_owned(), u32::from(part.eeprom_bytes) - 1),
            ("_VECTORS_SIZE".to_owned(), part.vectors.len() as u32 * u32::from(part.vector_bytes)),
        ];
        if part.ram_bytes > 0 {
            facts.extend([
                ("RAMSTART".to_owned(), part.ram_start.into()),
                ("RAMEND".to_owned(), u32::from(part.ram().end) - 1),
            ]);
        }
        facts.extend(
            part.vectors
                .iter()
                .zip(0..)
                .skip(1)
                .map(|(name, number)| (format!("{name}_vect_num"), number)),
        );
        for register in &part.registers {
            facts.push((register.name.clone(), register.address.into()));
            facts
                .extend(register.named_bits().map(|(name, bit)| (name.to_owned(), bit.bit.into())));
        }
        let macros = avr_libc_macros(part);
        for (name, ours) in facts {
            if value(&macros, &name) != Some(ours) {
                differences.push(format!(
                    "{}: {name} is {ours:#x}, but avr-libc has {:?}",
                    part.mcu,
                    macros.get(&name)
                ));
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
