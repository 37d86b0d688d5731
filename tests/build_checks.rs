//! What a built-in object can refuse while a program is built, and which constants reach it.

use std::path::Path;

use retrocc::backend::{Backend, Job, Output};
use retrocc::family::{Assembly, Family, Image};
use retrocc::ir::Feature;
use retrocc::machine::{Machine, Setup};
use retrocc::source::{Diagnostics, MemoryFiles, Severity};
use retrocc::targets::{Capacity, Table, Target};
use retrocc::{Compiler, Failure, Level, Options};

const TARGET: &str = "
format = 1
name = 'bench'
description = 'a chip for these tests'
backend = 'bench'
clock_hz = 1000
[bench]
";

const TONE: &str = r#"
const byte timers[] = {0, 0, 1, 1};
int timer, volume;

static int divisor(hz) {
    for (result = 1; result <= 8; result *= 2) {
        if (clkfreq / result / hz < 10) return;
    }
    return 0;
}

static void check_pin(pin) {
    if (!lookdown(pin : 0..LAST_PIN)) __refuse("no pin ", pin, "\nchoose another");
}

void Start(pin, hz) {
    check_pin(pin);
    // A remark on a check.
    if (!divisor(hz)) __warn("too low: ", hz);
    timer = timers[pin];
    __claim("timer", timer, hz);
}

void Set(level) {
    switch (timer) {
    case 1:
        if (level > 9) __refuse("too loud");
        break;
    default:
        if (ina[0]) return;
        __refuse("uncertain");
    }
    volume = level;
}

void Stop() { __release("timer", timer); }
"#;

/// A chip whose programs are only checked.
struct Bench;

impl Family for Bench {
    fn name() -> &'static str {
        "bench"
    }

    fn table() -> &'static str {
        "bench"
    }

    fn read(_: &Table<'_>, _: u32) -> Bench {
        Bench
    }

    fn backends() -> &'static [&'static str] {
        &["bench"]
    }

    fn targets() -> &'static [(&'static str, &'static str)] {
        &[("bench", TARGET)]
    }

    fn backend(&self, _: &str) -> Box<dyn Backend> {
        Box::new(Bench)
    }

    fn object_macros(&self, _: &Target) -> Vec<String> {
        vec!["LAST_PIN 3".to_owned()]
    }

    fn objects(&self, _: &Target) -> Vec<(&'static str, String)> {
        vec![("Tone", TONE.to_owned())]
    }

    fn clock_timer(&self) -> Option<u8> {
        Some(1)
    }

    fn assemble(&self, _: &mut Assembly<'_>) -> Option<Image> {
        None
    }

    fn machine<'a>(&'a self, _: &'a Image, _: u32, _: &Setup) -> Box<dyn Machine + 'a> {
        unreachable!("there is no image")
    }

    fn capacity(&self) -> Option<Capacity> {
        None
    }
}

impl Backend for Bench {
    fn name(&self) -> &'static str {
        "bench"
    }

    fn supports(&self, _: Feature, _: &Target) -> bool {
        true
    }

    fn generate(&self, _: &Job<'_>, _: &mut Diagnostics) -> Option<Output> {
        None
    }
}

fn files(source: &str) -> MemoryFiles {
    let mut files = MemoryFiles::default();
    files.insert("test.pmc", format!("class \"Tone\" a, b, row[2]; {source}"));
    files
}

/// Each diagnostic, with the text that it points at.
fn check_on(target: &str, source: &str) -> Vec<String> {
    let (compiler, options) =
        (Compiler::new().with_family::<Bench>(), Options::new(target, Level::None));
    let (sources, diagnostics) =
        match compiler.check(Path::new("test.pmc"), &options, &files(source)) {
            Ok(checked) => (checked.sources, checked.warnings),
            Err(Failure::Errors { sources, diagnostics }) => (sources, diagnostics),
            Err(failure) => panic!("{failure}"),
        };
    let described = diagnostics.iter().map(|it| {
        let kind = if it.severity == Severity::Error { "error" } else { "warning" };
        let place = &sources[it.span.file].text()[it.span.range()];
        format!("{kind} at {place}: {} {}", it.message, it.notes.join(" "))
    });
    described.collect()
}

#[track_caller]
fn reports(source: &str, start: &str) {
    let found = check_on("bench", source);
    assert!(matches!(found.as_slice(), [only] if only.starts_with(start)), "{found:#?}");
}

#[track_caller]
fn passes(source: &str) {
    assert_eq!(check_on("bench", source), [""; 0]);
}

#[test]
fn constants_reach_an_object() {
    let refused = "error at a.Start(pin, 50): no pin 7 help: choose another";
    reports("const int pin = 7; void main() { a.Start(pin, 50); }", refused);
    reports("int pin = 7; void main() { a.Start(pin, 50); }", refused);
    reports("void main() { byte pin = 263; if (ina[0]) a.Start(pin, 50); }", refused);
    reports("void go(pin) { a.Start(pin, 50); } void main() { go(1); go(7); }", refused);
    reports(
        "int pin; void set() { pin = 7; } void main() { set(); for (;;) a.Start(pin, 50); }",
        refused,
    );
    reports(
        "int pin, stack[50]; void go() { a.Start(pin, 50); } void main() { pin = 7; cognew(go(), &stack); }",
        refused,
    );
    reports(
        "void main() { a.Start(0, round(2.5 * 2)); }",
        "warning at a.Start(0, round(2.5 * 2)): too low: 5",
    );
    reports(
        "void main() { a.Start(2, 50); b.Start(0, 50); b.Set(11); a.Set(10); }",
        "error at a.Set(10): too loud",
    );
}

#[test]
fn what_is_not_certain_passes() {
    passes("void main() { a.Start(ina[3..0], ina[8..0]); a.Set(10); }");
    passes("void main() { if (false) a.Start(7, 50); }");
    passes("void main() { int pin = 7; if (ina[0]) pin = 1; a.Start(pin, 50); }");
    passes("void main() { int pin = 7; while (pin > 3) pin--; a.Start(pin, 50); }");
    passes(
        "void fix(int *pin) { *pin = 1; } void main() { int pin = 7; fix(&pin); a.Start(pin, 50); }",
    );
    passes(
        "int pin; void fix() { pin = 1; abort; } void main() { pin = 7; \\fix(); a.Start(pin, 50); }",
    );
    passes("int other, pin; void main() { pin = 7; other[1] = 1; a.Start(pin, 50); }");
    passes(
        "int pin, stack[50]; void fix() { pin = 1; }
         void main() { pin = 7; cognew(fix(), &stack); while (!ina[0]) {} a.Start(pin, 50); }",
    );
}

#[test]
fn a_timer_has_one_setting() {
    passes("void main() { a.Start(0, 50); b.Start(1, 50); row[0].Start(2, 60); }");
    passes("void main() { a.Start(0, 50); a.Start(0, 60); a.Stop(); b.Start(1, 70); }");
    reports(
        "void main() { row[0].Start(0, 50); row[1].Start(1, 60); }",
        "error at row[1].Start(1, 60): this needs timer 0",
    );
    reports(
        "void main() { if (ina[0]) a.Start(0, 50); else b.Start(1, 60); }",
        "warning at b.Start(1, 60): this needs timer 0",
    );
    reports(
        "void main() { a.Start(2, 50); waitcnt(cnt + 100); }",
        "error at a.Start(2, 50): this needs timer 1, which `cnt` has",
    );
}

#[test]
fn the_work_is_bounded_and_still_finds_the_last_call() {
    let mut source = "void f0(n) { a.Start(n & 1, 50); }".to_owned();
    for level in 1..30 {
        source += &format!("void f{level}(n) {{ f{0}(n); f{0}(n + 1); f{0}(n + 2); }}", level - 1);
    }
    source += "void last() { b.Start(9, 50); } void main() { f29(0); last(); }";
    reports(&source, "error at b.Start(9, 50): no pin 9");
}

#[test]
fn checks_leave_no_trace() {
    let (compiler, options) =
        (Compiler::new().with_family::<Bench>(), Options::new("bench", Level::None));
    let files = files("void main() { a.Start(ina[1..0], 50); }");
    let text = compiler.ir_text(Path::new("test.pmc"), &options, &files).unwrap();
    for trace in ["no pin", "too lo", "remark", "claim", "release"] {
        assert!(!text.contains(trace), "{trace} in {text}");
    }
    assert_eq!(
        [text.matches("check_pin").count(), text.matches("divisor").count()],
        [1, 1],
        "{text}"
    );
}

#[test]
fn another_family_lacks_the_object() {
    let found = check_on("ir", "void main() {}");
    assert!(found[0].ends_with("choose one of these with -t: bench"), "{found:?}");
}
