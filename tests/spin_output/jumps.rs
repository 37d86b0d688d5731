//! Random jumps, into and out of loops and branches, and arithmetic that only IR text can ask for.

use fastrand::Rng;

use crate::assert_runs_as_the_interpreter_does;

struct Writer {
    rng: Rng,
    labels: u32,
    placed: u32,
}

impl Writer {
    /// A test that changes with the way taken, and fails once the fuel is used up.
    fn test(&mut self) -> String {
        format!("(both (gt (prefix -1 @fuel) 0) (and (shr @trace {}) 3))", self.rng.u32(0..12))
    }

    fn block(&mut self, depth: u32, in_loop: bool) -> String {
        let count = if depth == 0 { 10 } else { self.rng.u32(1..4) };
        (0..count).map(|_| self.statement(depth, in_loop)).collect()
    }

    fn statement(&mut self, depth: u32, in_loop: bool) -> String {
        let (test, mark) =
            (self.test(), format!("(set @trace (add (rol @trace 5) {}))", self.rng.u32(1..99_999)));
        match self.rng.u32(0..if depth < 4 { 11 } else { 6 }) {
            0 | 1 if self.placed < self.labels => {
                self.placed += 1;
                format!("(label l{}) {mark}\n", self.placed - 1)
            }
            2 | 3 => {
                format!("(if {test} (then {mark} (goto l{})))\n", self.rng.u32(0..self.labels))
            }
            4 if in_loop => format!(
                "(if {test} (then ({})))\n",
                if self.rng.bool() { "break" } else { "continue" }
            ),
            6 | 7 => format!(
                "(if {test} (then {}) (else {}))\n",
                self.block(depth + 1, in_loop),
                self.block(depth + 1, in_loop)
            ),
            8 => format!("(loop (while {test}) (step {mark}) {})\n", self.block(depth + 1, true)),
            9 => format!("(loop (while_after {test}) {})\n", self.block(depth + 1, true)),
            10 => {
                let [a, b, c] = std::array::from_fn(|_| self.block(depth + 1, in_loop));
                format!(
                    "(switch (and @trace 3) (case (0) {a}) (default () {b} (break)) (case (2) {c}))\n"
                )
            }
            _ => mark,
        }
    }
}

fn program(globals: &str, labels: &str, body: &str) -> String {
    format!(
        "(format 1) (module test) {globals} (global @trace i32) (function main {labels} (body {body})) (entry main) (report \"trace\" @trace i32)"
    )
}

#[test]
fn random_jumps_take_the_same_way() {
    for seed in 0..150 {
        let mut writer =
            Writer { rng: Rng::with_seed(seed), labels: 1 + seed as u32 % 6, placed: 0 };
        let mut body = writer.block(0, false);
        body.extend((writer.placed..writer.labels).map(|label| format!("(label l{label})")));
        let labels: String = (0..writer.labels).map(|label| format!(" l{label}")).collect();
        assert_runs_as_the_interpreter_does(
            "test.ir",
            &program("(global @fuel i32 (initial 200))", &format!("(labels{labels})"), &body),
        );
    }
}

#[test]
fn unsigned_arithmetic_and_bit_ranges_agree() {
    let numbers = [1, 3, 30, i32::MAX, i32::MIN, -2, -1];
    let mut body = String::new();
    for (a, b) in numbers.into_iter().flat_map(|a| numbers.map(|b| (a, b))) {
        body += &format!(
            "(set @a {a}) (set @b {b}) (set (bits @trace @a @b) (xor (bits @trace @b @a) 0x5a5a5))"
        );
        for op in
            ["div_unsigned", "rem_unsigned", "mul_high_unsigned", "lt_unsigned", "ge_unsigned"]
        {
            body += &format!("(set @trace (add (mul @trace 31) ({op} @a @b)))");
        }
    }
    assert_runs_as_the_interpreter_does(
        "test.ir",
        &program("(global @a i32) (global @b i32)", "", &body),
    );
}
