//! The objects "Math" and "Format" against Rust's, on the interpreter. `SAMPLES=100000` makes the runs longer.

use std::f64::consts::FRAC_PI_2;
use std::path::Path;

use fastrand::Rng;
use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options};

/// How many pairs one program works on.
const BATCH: usize = 1000;
const MOST_UNITS: f64 = 4.0;

const SPECIAL: [f32; 14] = [
    0.0,
    1e-45,
    1e-39,
    0.5,
    1.0,
    2.0,
    2.5,
    3.0,
    88.7,
    100.0,
    16_777_215.0,
    f32::MAX,
    f32::INFINITY,
    f32::NAN,
];

fn samples() -> usize {
    std::env::var("SAMPLES").map_or(3 * BATCH, |count| count.parse().unwrap())
}

fn specials() -> impl Iterator<Item = f32> + Clone {
    SPECIAL.into_iter().flat_map(|x| [x, -x])
}

/// The line that `statement` prints for each pair of integers `a` and `b`.
fn printed(statement: &str, pairs: &[[u32; 2]]) -> Vec<String> {
    let mut lines = Vec::new();
    for (batch, level) in pairs.chunks(BATCH).zip(Level::ALL.into_iter().cycle()) {
        let inputs: Vec<String> = batch.iter().flatten().map(|bits| format!("{bits:#x}")).collect();
        let (inputs, count) = (inputs.join(", "), batch.len());
        let mut files = MemoryFiles::default();
        files.insert(
            "numbers.pmc",
            format!(
                "class \"Parallax Serial Terminal\" pst; class \"Math\" math; class \"Format\" format;
                const int inputs[][2] = {{{inputs}}};
                void main() {{
                    for (int i = 0; i < {count}; i++) {{
                        int a = inputs[i][0], b = inputs[i][1];
                        {statement};
                        pst.LineFeed();
                    }}
                }}"
            ),
        );
        let options = Options::new("ir", level);
        let build = Compiler::new().build(Path::new("numbers.pmc"), &options, &files);
        let mut host = BufferHost::default();
        let build = build.unwrap_or_else(|failure| panic!("{failure}"));
        assert_eq!(
            build.run(&Setup::default(), u64::MAX, &mut host).unwrap().status,
            Status::Halted
        );
        lines.extend(String::from_utf8(host.output).unwrap().lines().map(str::to_owned));
    }
    assert_eq!(lines.len(), pairs.len());
    lines
}

/// The error of `ours` in units of the last place. Zeros, infinities and NaN must be exact.
fn units_off(ours: f32, exact: f64) -> f64 {
    let nearest = exact as f32;
    if ours.to_bits() == nearest.to_bits() || ours.is_nan() && exact.is_nan() {
        return 0.0;
    }
    if exact == 0.0 || !exact.is_finite() || ours.is_nan() {
        return f64::INFINITY;
    }
    let below = nearest.abs().min(f32::MAX);
    let unit = f64::from(below) - f64::from(below.next_down());
    let beyond_all = f64::from(f32::MAX) + unit;
    let limited = |x: f64| x.clamp(-beyond_all, beyond_all);
    (limited(ours.into()) - limited(exact)).abs() / unit
}

fn check(call: &str, exact: fn(f64, f64) -> f64, most_units: f64, pairs: &[[f32; 2]]) {
    let statement = format!("float x = asfloat(a), y = asfloat(b); pst.Hex(asint(math.{call}), 8)");
    let bits: Vec<[u32; 2]> = pairs.iter().map(|pair| pair.map(f32::to_bits)).collect();
    let mut worst = 0f64;
    for (&[x, y], line) in pairs.iter().zip(printed(&statement, &bits)) {
        let ours = f32::from_bits(u32::from_str_radix(&line, 16).unwrap());
        let exact = exact(x.into(), y.into());
        let units = units_off(ours, exact);
        assert!(units <= most_units, "{call} of {x:e}, {y:e} is {ours:e}, not {exact:e}");
        worst = worst.max(units);
    }
    println!("{call}: at most {worst:.2} units off");
}

/// Up to 100 either way: evenly spread, of any size, or near 1.
fn argument(random: &mut Rng) -> f32 {
    let magnitude = match random.u8(..4) {
        0 => f32::from_bits(random.u32(..=100f32.to_bits())),
        1 => f32::from_bits(1f32.to_bits().wrapping_add_signed(random.i32(..) >> random.u8(8..32))),
        _ => (random.f64() * 100.0) as f32,
    };
    if random.bool() { magnitude } else { -magnitude }
}

fn arguments(seed: u64) -> Vec<[f32; 2]> {
    let mut random = Rng::with_seed(seed);
    let mut pairs: Vec<[f32; 2]> =
        specials().flat_map(|x| specials().map(move |y| [x, y])).collect();
    pairs.extend((0..samples()).map(|_| [argument(&mut random), argument(&mut random)]));
    pairs
}

#[test]
fn sines_are_close_also_at_their_zeros() {
    let mut pairs = arguments(1);
    pairs.retain(|[x, _]| !x.is_finite() || x.abs() < 1e8);
    for quarter in 1..=64 {
        let zero = (f64::from(quarter) * FRAC_PI_2) as f32;
        pairs.extend([zero.next_down(), zero, zero.next_up()].map(|x| [x, 0.0]));
    }
    check("Sin(x)", |x, _| x.sin(), MOST_UNITS, &pairs);
    check("Cos(x)", |x, _| x.cos(), MOST_UNITS, &pairs);
    check("Tan(x)", |x, _| x.tan(), MOST_UNITS, &pairs);
}

#[test]
fn the_sine_of_a_huge_angle_is_still_a_sine() {
    let mut random = Rng::with_seed(2);
    let pairs: Vec<[u32; 2]> =
        (0..200).map(|_| [random.u32(0x4D00_0000..0x7F80_0000), 0]).collect();
    let statement = "pst.Dec(abs(math.Sin(asfloat(a))) <= 1.0)";
    assert!(printed(statement, &pairs).iter().all(|line| line == "-1"));
}

#[test]
fn angles_logarithms_and_floors_are_close() {
    let pairs = arguments(3);
    check("Atan2(x, y)", f64::atan2, MOST_UNITS, &pairs);
    check("Exp(x)", |x, _| x.exp(), MOST_UNITS, &pairs);
    check("Log(x)", |x, _| x.ln(), MOST_UNITS, &pairs);
    check("Floor(x)", |x, _| x.floor(), 0.0, &pairs);
}

#[test]
fn powers_are_close_also_when_they_are_large() {
    let (mut random, mut pairs) = (Rng::with_seed(4), arguments(5));
    for _ in 0..samples() {
        let y = argument(&mut random);
        let result = (random.f64() * 278.0 - 150.0).exp2();
        let x = (result.powf(1.0 / f64::from(y)) as f32).min(100.0);
        pairs.push(if random.u8(..4) == 0 { [-x, y.round()] } else { [x, y] });
    }
    check("Pow(x, y)", f64::powf, MOST_UNITS, &pairs);
}

#[test]
fn floats_are_written_as_rust_writes_them() {
    let mut random = Rng::with_seed(6);
    let mut pairs: Vec<[u32; 2]> =
        specials().flat_map(|x| [0, 1, 12].map(|decimals| [x.to_bits(), decimals])).collect();
    for _ in 0..samples() {
        let decimals = random.u32(..=12);
        pairs.push(match random.u8(..4) {
            0 => [random.u32(..), decimals],
            1 => [(argument(&mut random) / 16.0).to_bits(), random.u32(..=52)],
            // A tie, or nearly all nines.
            2 => [(random.i16(..) as f32 / (2 << decimals) as f32).to_bits(), decimals],
            _ => [10f32.powi(random.i32(-4..9)).to_bits() - random.u32(..40), decimals],
        });
    }
    for (&[bits, decimals], line) in
        pairs.iter().zip(printed("pst.Str(format.Float(asfloat(a), b))", &pairs))
    {
        assert_eq!(line, format!("{:.*}", decimals as usize, f32::from_bits(bits)));
    }
}

#[test]
fn decimals_beyond_the_room_are_cut_and_rounded() {
    let pairs: Vec<[u32; 2]> =
        (0..255).map(|field| [1 << 31 | field << 23 | 0x7F_FFFF, 1000]).collect();
    for (&[bits, _], line) in
        pairs.iter().zip(printed("pst.Str(format.Float(asfloat(a), b))", &pairs))
    {
        let decimals = line.split_once('.').unwrap().1.len();
        assert!(decimals >= 12 && line.len() <= 55, "{line}");
        assert_eq!(line, format!("{:.*}", decimals, f32::from_bits(bits)));
    }
}

#[test]
fn integers_are_written_as_rust_writes_them() {
    let mut random = Rng::with_seed(7);
    let mut pairs = vec![[i32::MIN, 0], [i32::MAX, 11], [0, -1], [-1, i32::MAX], [7, i32::MIN]];
    pairs.extend((0..BATCH).map(|_| [random.i32(..) >> random.u8(..32), random.i32(-2..70)]));
    let bits: Vec<[u32; 2]> = pairs.iter().map(|pair| pair.map(i32::cast_unsigned)).collect();
    for (&[value, width], line) in pairs.iter().zip(printed("pst.Str(format.Dec(a, b))", &bits)) {
        assert_eq!(line, format!("{value:>0$}", width.clamp(0, 55) as usize));
    }
}
