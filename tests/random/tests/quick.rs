//! The quick run. `src/main.rs` is the long one.

use std::path::Path;

use retrocc::machine::{BufferHost, Finding, FindingKind, Setup};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};
use retrocc_random::{Checker, Fuzzer, Language, OBJECT, Subject, compare_with_gcc};

fn agree(language: Language, count: u64) {
    let mut checker = Checker::new(Checker::TARGETS);
    for seed in 0..count {
        checker.check(language, seed).unwrap_or_else(|problem| panic!("{problem}"));
    }
    assert!(checker.tally.agreed > 5 * checker.tally.too_large, "{:?}", checker.tally);
}

#[test]
fn pmc_agrees_everywhere() {
    agree(Language::Pmc, 150);
}

#[test]
fn myra_agrees_everywhere() {
    agree(Language::Myra, 40);
}

#[test]
fn autocode_agrees_everywhere() {
    agree(Language::Autocode, 40);
}

#[test]
fn autocode_agrees_on_the_chip() {
    agree(Language::AutocodeOnChip, 40);
}

#[test]
fn myrkvi_agrees_everywhere() {
    agree(Language::Myrkvi, 12);
}

#[test]
fn spin_agrees_with_its_bytecode() {
    agree(Language::Spin, 40);
}

/// Spin and Myrkvi say what a division by 0 does, and random Spin runs from one label of `DAT` on
/// into the next.
fn is_on_purpose(language: Language, finding: &Finding) -> bool {
    let labels = ["`data`", "`small`", "`middle`"];
    match (language, finding.kind) {
        (Language::Spin | Language::Myrkvi, FindingKind::DivisionByZero) => true,
        (Language::Spin, FindingKind::OutOfBounds) => {
            labels.iter().any(|label| finding.message.contains(label))
        }
        _ => false,
    }
}

/// `PROGRAMS=2000` makes it longer.
#[test]
fn a_checked_run_finds_nothing_and_changes_nothing() {
    let count = std::env::var("PROGRAMS").map_or(200, |count| count.parse().unwrap());
    let languages = Language::ALL.into_iter().filter(|language| language.suits("ir"));
    let compiler = Compiler::new();
    for (seed, language) in (0..count).zip(languages.cycle()) {
        let (path, text) = (Path::new(language.file_name()), language.program(seed));
        let mut files = MemoryFiles::default();
        files.insert(path, text.clone());
        files.insert(OBJECT.0, OBJECT.1);
        let [plain, checked] = [false, true].map(|check| {
            let mut options = Options::new("ir", Level::None);
            options.check = check;
            let build = compiler.build(path, &options, &files).unwrap();
            let is_of_unset = |message: &str| message.contains("before it is set");
            let warning = build.warnings().iter().find(|it| is_of_unset(&it.message));
            assert_eq!(warning, None, "{text}");
            let mut host = BufferHost::default();
            let report = build.run(&Setup::default(), u64::MAX, &mut host).unwrap();
            let mut findings = report.findings.iter().map(|finding| &finding.item);
            assert_eq!(findings.find(|it| !is_on_purpose(language, it)), None, "{text}");
            (report.status, report.variables, host.output)
        });
        assert_eq!(checked, plain, "{text}");
    }
}

#[test]
#[ignore = "needs gcc"]
fn pmc_agrees_with_gcc() {
    for seed in 0..150 {
        compare_with_gcc(seed).unwrap_or_else(|problem| panic!("{problem}"));
    }
}

#[test]
fn no_damaged_file_makes_a_parser_panic() {
    for &subject in <Subject as clap::ValueEnum>::value_variants() {
        let mut fuzzer = Fuzzer::new(subject);
        let is_built = |seed: &u64| {
            let (bytes, options) = fuzzer.input(*seed);
            fuzzer.try_input(bytes, &options)
        };
        assert!((0..150).filter(is_built).count() > 0, "{subject:?} never gets past its parser");
    }
}

#[test]
fn ir_text_survives_a_round_trip() {
    let compiler = Compiler::new();
    for (seed, language) in (0..120).zip(Language::ALL.into_iter().cycle()) {
        let is_on_ir =
            (seed / Language::ALL.len() as u64).is_multiple_of(2) && language.suits("ir");
        let options = Options::new(if is_on_ir { "ir" } else { "atmega328p" }, Level::Speed);
        let (source, ir) = (Path::new(language.file_name()), Path::new("random.ir"));
        let mut files = MemoryFiles::default();
        files.insert(source, language.program(seed));
        files.insert(OBJECT.0, OBJECT.1);
        let text = compiler.ir_text(source, &options, &files).unwrap();
        files.insert(ir, text.clone());
        assert_eq!(
            compiler.ir_text(ir, &options, &files).unwrap_or_else(|error| panic!("{error}")),
            text
        );

        let [first, second] = [source, ir].map(|path| {
            let build = compiler.build(path, &options, &files).ok()?;
            Some(
                build
                    .run(&Setup::default(), u64::MAX, &mut BufferHost::default())
                    .unwrap()
                    .variables,
            )
        });
        assert_eq!(first, second, "{text}");
    }
}
