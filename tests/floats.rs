//! The float library gives the same bits as Rust's `f32`, on the interpreter.

use std::path::Path;

use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};

/// How many pairs one program works on.
const BATCH: usize = 400;
const SIGN: u32 = 1 << 31;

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

const OPERATIONS: [Operation; 14] = [
    ("a + b", |a, b| Answer::Float(a + b)),
    ("a - b", |a, b| Answer::Float(a - b)),
    ("a * b", |a, b| Answer::Float(a * b)),
    ("a / b", |a, b| Answer::Float(a / b)),
    ("^^a", |a, _| Answer::Float(a.sqrt())),
    ("(float) int[&a]", |a, _| Answer::Float(a.to_bits() as i32 as f32)),
    ("trunc(a)", |a, _| Answer::Int(a as i32)),
    ("round(a)", |a, _| Answer::Int(a.round() as i32)),
    ("a < b", |a, b| truth(a < b)),
    ("a <= b", |a, b| truth(a <= b)),
    ("a > b", |a, b| truth(a > b)),
    ("a >= b", |a, b| truth(a >= b)),
    ("a == b", |a, b| truth(a == b)),
    ("a != b", |a, b| truth(a != b)),
];

fn program(pairs: &[[u32; 2]]) -> String {
    let inputs: Vec<String> = pairs.iter().flatten().map(|bits| format!("{bits:#x}")).collect();
    let steps = OPERATIONS.map(|(text, operation)| match operation(0.0, 0.0) {
        Answer::Float(_) => format!("float[next++] = {text};"),
        Answer::Int(_) => format!("*next++ = {text};"),
    });
    format!(
        "const int inputs[][2] = {{{}}};
        int answers[{}];
        void main() {{
            int *next = answers;
            for (int i = 0; i < {}; i++) {{
                float a = float[inputs[i]], b = float[inputs[i]][1];
                {}
            }}
        }}",
        inputs.join(", "),
        pairs.len() * OPERATIONS.len(),
        pairs.len(),
        steps.join("\n"),
    )
}

fn check(pairs: &[[u32; 2]]) {
    for (batch, level) in pairs.chunks(BATCH).zip(Level::ALL.into_iter().cycle()) {
        let mut files = MemoryFiles::default();
        files.insert("floats.pmc", program(batch));
        let build = Compiler::new()
            .build(Path::new("floats.pmc"), &Options::new("ir", level), &files)
            .unwrap();
        let report = build.run(&Setup::default(), 1 << 32, &mut BufferHost::default()).unwrap();
        assert_eq!(report.status, Status::Halted);
        let mut answers = report.variables["answers"].as_array().unwrap().iter();
        for &[a, b] in batch {
            for (text, operation) in OPERATIONS {
                let found = answers.next().unwrap().as_i64().unwrap() as u32;
                let wanted = operation(f32::from_bits(a), f32::from_bits(b));
                let agrees = match wanted {
                    // Rust leaves open which NaN an operation gives.
                    Answer::Float(wanted) if wanted.is_nan() => f32::from_bits(found).is_nan(),
                    Answer::Float(wanted) => found == wanted.to_bits(),
                    Answer::Int(wanted) => found as i32 == wanted,
                };
                assert!(
                    agrees,
                    "{text} with a = {a:#x}, b = {b:#x} gives {found:#x}, not {wanted:?}"
                );
            }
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
    check(&(0..40_000).map(pair).collect::<Vec<_>>());
}
