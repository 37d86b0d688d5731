//! The reference tables agree with the product.

use std::fs;

use retrocc::targets::Target;

use crate::pages::Page;
use crate::shell::{flags_in, output_of};

/// The cells of the first row whose first cell has `key`.
fn row<'a>(page: &'a Page, key: &str) -> Vec<&'a str> {
    let rows = page.text.lines().filter_map(|line| line.strip_prefix('|'));
    let mut rows = rows.map(|row| row.split('|').map(str::trim).collect::<Vec<&str>>());
    rows.find(|cells| cells[0].contains(key)).unwrap_or_else(|| panic!("no row has {key}"))
}

fn size(bytes: impl Into<u64>) -> String {
    match bytes.into() {
        0 => "none".to_owned(),
        bytes @ ..1024 => format!("{bytes} B"),
        bytes => format!("{} KB", bytes / 1024),
    }
}

#[test]
fn the_table_of_targets_has_the_facts_of_each() {
    let page = Page::read("docs/targets.md");
    for name in Target::built_in_names() {
        let (target, cells) = (Target::built_in(name).unwrap(), row(&page, &format!("`{name}`")));
        assert_eq!(cells[1], format!("{} MHz", f64::from(target.clock_hz) / 1e6), "{name}");
        let Some(part) = target.avr() else { continue };
        let console =
            part.uart.as_ref().map_or("none".to_owned(), |it| format!("{} baud", it.baud));
        let facts = [
            size(part.flash_bytes),
            size(part.boot_loader_bytes),
            size(part.ram_bytes),
            size(part.eeprom_bytes),
            console,
        ];
        assert_eq!(cells[2..7], facts, "{name}");
    }
}

#[test]
fn the_command_line_page_has_every_command_and_flag() {
    let named = Page::read("docs/command-line.md").inline_code().join(" ");
    let help = output_of("retrocc --help");
    let commands = help.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let mut missing = Vec::new();
    for command in commands.filter(|&command| command != "help") {
        assert!(named.contains(&format!("retrocc {command}")), "{command}");
        let help = output_of(&format!("retrocc {command} --help"));
        let flags = flags_in(&help).filter(|flag| flag.starts_with("--"));
        let unnamed = flags.filter(|&flag| !flags_in(&named).any(|known| known == flag));
        missing.extend(unnamed.map(|flag| format!("{command} {flag}")));
    }
    assert!(missing.is_empty(), "{missing:#?}");
}

#[test]
fn the_table_of_features_says_what_builds() {
    let page = Page::read("docs/languages.md");
    let folder = tempfile::tempdir().unwrap();
    let console = r#"class "Parallax Serial Terminal" t; void main() { t.Dec(1); }"#;
    for (feature, program) in [
        ("pins", "void main() { dira[1] = 1; }"),
        ("`cnt` and waits", "void main() { waitcnt(cnt + 10000); }"),
        ("console", console),
        ("analog input", r#"class "Analog" a; int n; void main() { n = a.Read(0); }"#),
        ("locks", "int s[40]; void f() {} void main() { lockset(locknew); cognew(f(), &s); }"),
        ("PASM in a cog", "asm f {\n waitpeq par, par\n}\nvoid main() { cognew(f, 0); }"),
        ("counters", "void main() { ctra = 1; }"),
        ("interrupts", r#"class "AVR" avr; void main() { avr.Interrupts(true); }"#),
    ] {
        let file = folder.path().join("feature.pmc");
        fs::write(&file, program).unwrap();
        let targets = ["propeller", "propeller-spin", "atmega328p", "ir"];
        for (target, cell) in targets.iter().zip(&row(&page, feature)[2..]) {
            let command = format!("retrocc check '{}' -t {target} >&2; echo $?", file.display());
            let expected = if *cell == "no" { "1\n" } else { "0\n" };
            let output = output_of(&command);
            assert!(output.starts_with(expected), "{feature} on {target}: {output}");
        }
    }
}
