//! Floats have the same bits as Rust's `f32`: the library in PMC on the interpreter, and
//! the routines in assembler on AVRs. `SAMPLES=1000000` makes the random runs longer.

use std::path::Path;

use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};

/// How many pairs one program works on.
const BATCH: usize = 300;
/// A target without `mul` and `movw`.
const PLAIN_AVR: &str = "plain.toml";
const SIGN: u32 = 1 << 31;
const NAN: u32 = 0x7FC0_0000;

/// What an operation gives.
#[derive(Clone, Copy, Debug)]
enum Answer {
    Float(f32),
    Int(i32),
}

fn truth(holds: bool) -> Answer {
    Answer::Int(-i32::from(holds))
}

/// An expression in PMC, and the same in Rust.
type Operation = (&'static str, fn(f32, f32) -> Answer);

const OPERATIONS: [Operation; 18] = [
    ("a + b", |a, b| Answer::Float(a + b)),
    ("a - b", |a, b| Answer::Float(a - b)),
    ("a * b", |a, b| Answer::Float(a * b)),
    ("a / b", |a, b| Answer::Float(a / b)),
    ("^^a", |a, _| Answer::Float(a.sqrt())),
    ("(float) asint(a)", |a, _| Answer::Float(a.to_bits() as i32 as f32)),
    ("(float) (asint(a) ~> (asint(b) & 31))", |a, b| {
        Answer::Float((a.to_bits() as i32 >> (b.to_bits() & 31)) as f32)
    }),
    ("1.5 - a", |a, _| Answer::Float(1.5 - a)),
    ("a / 16.0", |a, _| Answer::Float(a / 16.0)),
    ("b - a * b", |a, b| Answer::Float(b - a * b)),
    ("trunc(a)", |a, _| Answer::Int(a as i32)),
    ("round(a)", |a, _| Answer::Int(a.round() as i32)),
    ("a < b", |a, b| truth(a < b)),
    ("a <= b", |a, b| truth(a <= b)),
    ("a > b", |a, b| truth(a > b)),
    ("a >= b", |a, b| truth(a >= b)),
    ("a == b", |a, b| truth(a == b)),
    ("a != b", |a, b| truth(a != b)),
];

impl Answer {
    fn bits(self) -> u32 {
        match self {
            // Rust leaves open which NaN an operation gives.
            Answer::Float(number) if number.is_nan() => NAN,
            Answer::Float(number) => number.to_bits(),
            Answer::Int(number) => number as u32,
        }
    }
}

fn wanted([a, b]: [u32; 2]) -> [u32; OPERATIONS.len()] {
    OPERATIONS.map(|(_, operation)| operation(f32::from_bits(a), f32::from_bits(b)).bits())
}

/// It stops at the first wrong answer. `right` counts those before, and `found` is the last.
fn program(pairs: &[[u32; 2]]) -> String {
    let numbers = pairs.iter().flat_map(|&pair| pair.into_iter().chain(wanted(pair)));
    let numbers: Vec<String> = numbers.map(|bits| format!("{bits:#x}")).collect();
    let steps = OPERATIONS.map(|(text, operation)| {
        let bits = match operation(0.0, 0.0) {
            Answer::Float(_) => format!("asint({text})"),
            Answer::Int(_) => text.to_owned(),
        };
        format!("found = {bits}; if (found != *next++) return; right++;")
    });
    format!(
        "const int numbers[] = {{{}}};
        int right, found;
        void main() {{
            const int *next = numbers;
            for (int i = 0; i < {}; i++) {{
                float a = asfloat(*next++), b = asfloat(*next++);
                {}
            }}
        }}",
        numbers.join(", "),
        pairs.len(),
        steps.join("\n"),
    )
}

fn check_batch(pairs: &[[u32; 2]], target: &str, level: Level) {
    let mut files = MemoryFiles::default();
    files.insert("floats.pmc", program(pairs));
    // The oldest core, with room for many numbers.
    let mega = include_str!("../targets/atmega328p.toml");
    files.insert(PLAIN_AVR, mega.replace(r#""movw", "#, "").replace(r#""mul", "#, ""));
    let build =
        Compiler::new().build(Path::new("floats.pmc"), &Options::new(target, level), &files);
    let build = build.unwrap_or_else(|failure| panic!("{failure}"));
    let report = build.run(&Setup::default(), 1 << 32, &mut BufferHost::default()).unwrap();
    assert_eq!(report.status, Status::Halted);
    let [right, found] = ["right", "found"].map(|name| report.variables[name].as_i64().unwrap());
    let (index, step) = (right as usize / OPERATIONS.len(), right as usize % OPERATIONS.len());
    if let Some(&[a, b]) = pairs.get(index) {
        let ((text, _), wanted) = (OPERATIONS[step], wanted([a, b])[step]);
        panic!(
            "on {target} at {level:?}, {text} with a = {a:#x}, b = {b:#x} gives {:#x}, not {wanted:#x}",
            found as u32
        );
    }
}

fn check(pairs: &[[u32; 2]]) {
    for (batch, level) in pairs.chunks(BATCH).zip(Level::ALL.into_iter().cycle()) {
        check_batch(batch, "ir", level);
        // The routines have one form for speed and one for size.
        for target in ["atmega328p", PLAIN_AVR] {
            check_batch(batch, target, Level::Speed);
            check_batch(batch, target, if level == Level::None { level } else { Level::Size });
        }
    }
}

#[test]
fn every_pair_of_edge_values() {
    let exponents = [0, 1, 126, 127, 150, 157, 158, 254, 255];
    let magnitudes = exponents.into_iter().flat_map(|exponent: u32| {
        [0, 1, 0x40_0000, 0x7F_FFFF].map(|fraction| exponent << 23 | fraction)
    });
    let edges: Vec<u32> = magnitudes.flat_map(|magnitude| [magnitude, magnitude | SIGN]).collect();
    check(&edges.iter().flat_map(|&a| edges.iter().map(move |&b| [a, b])).collect::<Vec<_>>());
}

/// A float whose fraction often ends in a run of zeros or ones, since those make ties.
fn random_float(random: &mut fastrand::Rng, exponent: i32) -> u32 {
    let run = (1 << random.u32(..24)) - 1;
    let bits = random.u32(..);
    let bits = [bits, bits & !run, bits | run, bits & (run | SIGN)][random.usize(..4)];
    bits & (SIGN | 0x7F_FFFF) | (exponent.clamp(0, 255) as u32) << 23
}

#[test]
fn random_pairs() {
    let mut random = fastrand::Rng::with_seed(1);
    let pair = |_| {
        let first = random.i32(-20..256);
        // Sums that cancel, and products and quotients at both ends of the range.
        let second =
            [random.i32(0..256), first, 127 - first, 381 - first, first + 127][random.usize(..5)];
        let spread = [1, 26][random.usize(..2)];
        let second = second + random.i32(-spread..=spread);
        [random_float(&mut random, first), random_float(&mut random, second)]
    };
    let samples = std::env::var("SAMPLES").map_or(9000, |count| count.parse().unwrap());
    check(&(0..samples).map(pair).collect::<Vec<_>>());
}
