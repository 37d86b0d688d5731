//! PMC programs that apply every operator to the result of every other, with constants that are
//! related, and at the values where something changes.
//!
//! Most of the optimizer's identities and the back ends' patterns are such pairs. Each needs a
//! coincidence of operators, constants and values that random programs seldom have.

use crate::pmc::literal;

/// What is done to `x` with the constant `k`, first and then again with another constant.
const BINARY: [&str; 23] = [
    "x + k", "x - k", "k - x", "x * k", "x / k", "x % k", "x & k", "x | k", "x ^ k", "x << k",
    "x >> k", "x ~> k", "x <+ k", "x +> k", "x <# k", "x #> k", "x ** k", "x == k", "x != k",
    "x < k", "x <= k", "x > k", "x >= k",
];

/// What else may come first.
const UNARY: [&str; 8] =
    ["-x", "~x", "!x", "abs(x)", "(byte)x", "(word)x", "(signed char)x", "(signed short)x"];

/// What else may come second: choices that are a minimum or a maximum, and their near misses.
const CLAMPS: [&str; 4] =
    ["x < k ? x : k - 1", "x < k ? x : k + 1", "x > k ? x : k - 1", "x > k ? x : k + 1"];

const CONSTANTS: [i32; 5] = [1, 8, 27, 255, -16];

/// A program for each first operation. Each formula has a variable of its own, so a disagreement
/// tells the pair.
pub fn pair_programs() -> impl Iterator<Item = String> {
    let binary = BINARY.into_iter().flat_map(|first| CONSTANTS.map(|constant| (first, constant)));
    let unary = UNARY.into_iter().flat_map(|first| [(first, 8), (first, 255)]);
    binary.chain(unary).map(|(first, constant)| program(first, constant))
}

fn applied(operation: &str, operand: &str, constant: i32) -> String {
    format!("({})", operation.replace('k', &literal(constant)).replace('x', operand))
}

fn formulas(first: &str, constant: i32) -> Vec<String> {
    let inner = applied(first, "x", constant);
    let related = [constant, constant + 1, 32 - constant, !constant, 0, -1];
    let seconds = BINARY.into_iter().chain(CLAMPS);
    seconds
        .flat_map(|second| related.map(|other| (second, other)))
        .filter(|&(second, other)| other != 0 || !second.contains(['/', '%']))
        .map(|(second, other)| applied(second, &inner, other))
        .collect()
}

fn values(constant: i32) -> Vec<i32> {
    let near = [0, constant, -constant].into_iter().flat_map(|at| [at - 1, at, at + 1]);
    let far = [2 * constant, 128, 32768, 0x1234_5678, -0x0765_4321, i32::MAX, i32::MIN];
    near.chain(far).collect()
}

fn program(first: &str, constant: i32) -> String {
    let values: Vec<String> = values(constant).into_iter().map(literal).collect();
    let (count, formulas) = (values.len(), formulas(first, constant));
    let mut text = format!("int values[] = {{{}}};\n", values.join(", "));
    text.extend((0..formulas.len()).map(|number| format!("int r{number};\n")));
    text += &format!("void main() {{\n    for (int i = 0, x; i < {count}; i++) {{\n");
    for (number, formula) in formulas.iter().enumerate() {
        // Reading the pin, which is low, gives each formula an `x` that it shares with no other.
        text +=
            &format!("        x = values[i + ina[3]]; r{number} = (r{number} <+ 7) + {formula};\n");
    }
    text + "    }\n}\n"
}
