//! Arithmetic gives the same bits as Rust's `f64`, and prints with the fewest digits that read back.

use retrocc::Level;

use crate::output;

const FRACTION: u64 = (1 << 52) - 1;
const SIGN: u64 = 1 << 63;

fn literal(value: f64) -> String {
    let text = format!("{value:e}");
    match text.as_str() {
        "NaN" => "0.0 / 0".to_owned(),
        "inf" | "-inf" => text.replace("inf", "1.0e999"),
        _ if text.contains('.') => text,
        _ => text.replace('e', ".0e"),
    }
}

fn digits(text: &str) -> String {
    let significand = text.split(['e', 'E']).next().unwrap();
    significand.replace(['-', '.'], "").trim_matches('0').to_owned()
}

fn check_printed(printed: &str, wanted: f64, context: &str) {
    if !wanted.is_finite() {
        return assert_eq!(printed, wanted.to_string().replace("inf", "Infinity"), "{context}");
    }
    let found: f64 = printed.parse().unwrap();
    assert_eq!(found.to_bits(), wanted.to_bits(), "{context}: {printed} is not {wanted:e}");
    let is_plain = wanted == 0.0 || (1e-3..1e7).contains(&wanted.abs());
    assert_eq!(!printed.contains('E'), is_plain, "{context}: the layout of {printed}");
    // The nearest decimal of the shortest length is the one, unless it reads back as another float.
    let shortest = format!("{wanted:e}");
    let nearest = format!("{wanted:.*e}", digits(&shortest).len().max(2) - 1);
    let best = if nearest.parse() == Ok(wanted) { nearest } else { shortest };
    assert_eq!(digits(printed), digits(&best), "{context}: the digits of {wanted:e}");
}

fn check(pairs: &[(f64, f64)], target: &str, batch: usize) {
    for (pairs, level) in pairs.chunks(batch).zip(Level::ALL.into_iter().cycle()) {
        let calls: String = pairs
            .iter()
            .map(|&(a, b)| format!("show({}, {});\n", literal(a), literal(b)))
            .collect();
        let program = format!(
            "def show(a, b) {{
                println a; println a + b; println a - b; println a * b; println a / b; println a % b;
                println (a < b) ++ (a <= b) ++ (a == b) ++ (a >= b) ++ (a > b);
            }}
            def main() {{ {calls} }}"
        );
        let printed = output(&program, target, level);
        let mut lines = printed.lines();
        for &(a, b) in pairs {
            let results =
                [("a", a), ("+", a + b), ("-", a - b), ("*", a * b), ("/", a / b), ("%", a % b)];
            for (operator, wanted) in results {
                check_printed(
                    lines.next().unwrap(),
                    wanted,
                    &format!("{operator} of {a:e} and {b:e}"),
                );
            }
            let order = [a < b, a <= b, a == b, a >= b, a > b].map(|holds| holds.to_string());
            assert_eq!(lines.next().unwrap(), order.concat(), "the order of {a:e} and {b:e}");
        }
    }
}

/// A float whose fraction often ends in a run of zeros or ones, since those make ties.
fn random_float(random: &mut fastrand::Rng, exponent: i64) -> f64 {
    let (run, bits) = ((1 << random.u32(..53)) - 1, random.u64(..));
    let bits = [bits, bits & !run, bits | run, bits & (run | SIGN)][random.usize(..4)];
    f64::from_bits(bits & (SIGN | FRACTION) | (exponent.clamp(0, 2046) as u64) << 52)
}

fn random_pairs(seed: u64, count: usize) -> Vec<(f64, f64)> {
    let mut random = fastrand::Rng::with_seed(seed);
    let pair = |_| {
        let first = if random.u8(..4) == 0 { random.i64(-60..2047) } else { random.i64(980..1090) };
        // Sums that cancel, and products and quotients at both ends of the range.
        let second = [first, first, first, first, 1023 - first, 3069 - first, first + 1023]
            [random.usize(..7)];
        let spread = [1, 56][random.usize(..2)];
        let second = second + random.i64(-spread..=spread);
        (random_float(&mut random, first), random_float(&mut random, second))
    };
    (0..count).map(pair).collect()
}

#[test]
fn every_pair_of_edge_values() {
    let least = f64::from_bits(1);
    let magnitudes = [
        0.0,
        least,
        f64::MIN_POSITIVE - least,
        f64::MIN_POSITIVE,
        0.5,
        1.0,
        3.0,
        1e23,
        f64::MAX,
        f64::INFINITY,
    ];
    let edges: Vec<f64> =
        magnitudes.into_iter().flat_map(|edge| [edge, -edge]).chain([f64::NAN]).collect();
    let pairs: Vec<_> = edges.iter().flat_map(|&a| edges.iter().map(move |&b| (a, b))).collect();
    check(&pairs, "ir", 150);
}

#[test]
fn powers_of_two_and_ten() {
    let twos = (1..2047).step_by(7).map(|exponent| f64::from_bits(exponent << 52));
    let tens = (-323..309).step_by(5).map(|exponent| format!("1e{exponent}").parse().unwrap());
    check(
        &twos.chain(tens).map(|power: f64| (power, power.next_down())).collect::<Vec<_>>(),
        "ir",
        150,
    );
}

#[test]
fn random_pairs_on_the_interpreter() {
    check(&random_pairs(1, 750), "ir", 250);
}

#[test]
fn random_pairs_on_the_chips() {
    check(&random_pairs(2, 90), "atmega328p", 30);
    check(&random_pairs(3, 90), "propeller", 30);
}
