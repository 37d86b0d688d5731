//! What a page quotes from an example is in that example.

use std::fs;

use crate::pages::{Page, in_root};

/// Each line of the page's blocks of this kind is a line of one of the files, or of one in a folder.
fn check_quotes(page: &str, kind: &str, sources: &[&str]) {
    let files = sources.iter().map(in_root).flat_map(|path| match fs::read_dir(&path) {
        Ok(folder) => folder.map(|entry| entry.unwrap().path()).collect(),
        Err(_) => vec![path],
    });
    let programs: String = files.map(|path| fs::read_to_string(path).unwrap()).collect();
    let page = Page::read(page);
    let blocks = page.blocks().filter(|block| block.kind == kind && !block.tag.contains('.'));
    let lines: Vec<&str> = blocks.flat_map(|block| block.body.lines()).collect();
    assert!(!lines.is_empty());
    for line in lines {
        assert!(programs.lines().any(|own| own.trim() == line.trim()), "{line}");
    }
}

#[test]
fn the_readme_quotes_its_program() {
    check_quotes("README.md", "pmc", &["examples/countdown.pmc"]);
}

#[test]
fn the_tour_quotes_its_programs() {
    check_quotes("docs/tour.md", "text", &["examples/tour"]);
}

#[test]
fn the_guide_quotes_its_programs() {
    check_quotes("docs/firmware.md", "pmc", &["examples/blink.pmc"]);
    check_quotes("docs/firmware.md", "text", &["examples/thermostat"]);
    check_quotes("docs/firmware.md", "toml", &["examples/thermostat"]);
}
