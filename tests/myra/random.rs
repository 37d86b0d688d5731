//! Random programs must print what a machine with a real stack prints.

use fastrand::Rng;

use crate::output;

const FUNCTIONS: usize = 4;
const CONDITIONS: [&str; 6] = ["={", "#{", ">{", "<{", ">={", "<={"];

enum Item {
    Word(String),
    Call(usize),
    Braces(&'static str, Vec<Item>),
    /// Two passes.
    Loop(Vec<Item>),
    Return,
}

/// Runs of words that need at most two values, and keep the depth.
const PHRASES: [&str; 30] = [
    "swap",
    "over +",
    "dup * 7 +",
    "g +",
    "- x",
    "dup ->g",
    "->x y",
    "->x x",
    "->y ' 1 +",
    "->x ->y ' '",
    "- ' swap",
    "? '",
    "dup ?s",
    "x y - ?",
    "g ?",
    "!",
    "x swap ->x",
    "g swap ->g",
    "over print",
    "drop 3",
    "drop ' x xor",
    "Z",
    "x 1 + ->x",
    "over over - ?",
    "3 & t[]",
    "over over 3 & ->t[]",
    "k + dup ->k",
    "dup ->k k +",
    "g x ->g ->x",
    "S 0 ?s R",
];

fn words(text: &str) -> impl Iterator<Item = Item> {
    text.split(' ').map(|word| Item::Word(word.to_owned()))
}

/// Code that keeps the depth of the stack, unless `may_grow`.
fn code(rng: &mut Rng, body: usize, nesting: usize, may_grow: bool) -> Vec<Item> {
    let mut items = Vec::new();
    for _ in 0..rng.usize(1..[10, 5, 4][nesting]) {
        match rng.usize(..12) {
            0 | 1 if body < FUNCTIONS => items.push(Item::Call(rng.usize(body + 1..=FUNCTIONS))),
            2 | 3 if nesting < 2 => {
                for _ in 0..rng.usize(1..3) {
                    let mut inside = code(rng, body, 2, may_grow);
                    inside.extend((body > 0 && rng.u8(..6) == 0).then_some(Item::Return));
                    items.push(Item::Braces(CONDITIONS[rng.usize(..6)], inside));
                }
            }
            4 if nesting == 0 => items.push(Item::Loop(code(rng, body, 1, may_grow))),
            5 if may_grow && body == 0 => items.extend(words("x")),
            // A test among several words could leave the rest of them undone.
            _ => items.extend(words(
                rng.choice(
                    PHRASES
                        .iter()
                        .filter(|phrase| {
                            nesting < 2 || !phrase.contains('?') || phrase.ends_with(['?', 's'])
                        })
                        .collect::<Vec<_>>(),
                )
                .unwrap(),
            )),
        }
    }
    items
}

fn text(items: &[Item]) -> String {
    let one = |item: &Item| match item {
        Item::Word(word) => format!("{word} "),
        Item::Call(body) => format!("[f{body}] "),
        Item::Braces(condition, inside) => format!("\n{condition} {}}}\n", text(inside)),
        Item::Loop(inside) => format!("\n1 2 [all:i] ({})\n", text(inside)),
        Item::Return => "return ".to_owned(),
    };
    items.iter().map(one).collect()
}

#[derive(Default)]
struct Machine {
    stack: Vec<i32>,
    depth: usize,
    status: i32,
    kept: i32,
    saved: Vec<i32>,
    /// Each under its body, or 0 if it is not a function's own.
    variables: std::collections::BTreeMap<(usize, String), i32>,
    printed: String,
}

impl Machine {
    fn pop(&mut self) -> i32 {
        self.depth -= 1;
        self.stack[self.depth]
    }

    fn push(&mut self, value: i32) {
        self.stack.resize(self.stack.len().max(self.depth + 1), 0);
        self.stack[self.depth] = value;
        self.depth += 1;
    }

    fn holds(&self, condition: &str) -> bool {
        let sign = ["<", "=", ">"][(self.status.signum() + 1) as usize];
        condition.contains(sign) || condition == "#{" && self.status != 0
    }

    /// Gives `None` at a `return`.
    fn run(
        &mut self,
        bodies: &[Vec<Item>],
        body: usize,
        items: &[Item],
        condition: Option<&str>,
    ) -> Option<()> {
        for item in items {
            match item {
                Item::Word(word) if word == "!" => self.status = self.kept,
                _ if condition.is_some_and(|condition| !self.holds(condition)) => {}
                Item::Word(word) => self.word(body, word),
                Item::Call(callee) => _ = self.run(bodies, *callee, &bodies[*callee], None),
                Item::Braces(condition, inside) if self.holds(condition) => {
                    self.run(bodies, body, inside, Some(condition))?
                }
                Item::Braces(..) => {}
                Item::Loop(inside) => {
                    (0..2).try_for_each(|_| self.run(bodies, body, inside, None))?
                }
                Item::Return => return None,
            }
        }
        Some(())
    }

    fn word(&mut self, body: usize, word: &str) {
        let gives = match word {
            "+" | "-" | "*" | "&" | "xor" | "swap" | "over" => {
                let (b, a) = (self.pop(), self.pop());
                match word {
                    "+" => vec![a.wrapping_add(b)],
                    "-" => vec![a.wrapping_sub(b)],
                    "*" => vec![a.wrapping_mul(b)],
                    "&" => vec![a & b],
                    "xor" => vec![a ^ b],
                    "swap" => vec![b, a],
                    _ => vec![a, b, a],
                }
            }
            "dup" => vec![self.pop(); 2],
            "Z" => vec![i32::from(self.pop() == 0)],
            "'" => vec![self.stack[self.depth]],
            "drop" => return self.depth -= 1,
            "?" => return self.status = self.pop(),
            "?s" => return [self.status, self.kept] = [self.pop(); 2],
            "S" => return self.saved.push(self.kept),
            "R" => return self.kept = self.saved.pop().unwrap(),
            "print" => {
                let value = self.pop();
                return self.printed += &format!("{value}\n");
            }
            _ => vec![match word.parse() {
                Ok(number) => number,
                Err(_) => {
                    let name = word.trim_start_matches("->");
                    let key = if name == "t[]" {
                        (0, format!("t{}", self.pop()))
                    } else {
                        (if "xy".contains(name) { body } else { 0 }, name.to_owned())
                    };
                    if name != word {
                        let value = self.pop();
                        self.variables.insert(key, value);
                        return;
                    }
                    self.variables.get(&key).copied().unwrap_or(0)
                }
            }],
        };
        gives.into_iter().for_each(|value| self.push(value));
    }
}

#[test]
fn the_compiled_stack_acts_as_a_real_one() {
    for seed in 0..150 {
        let mut rng = Rng::with_seed(seed);
        let mut bodies: Vec<Vec<Item>> =
            (0..=FUNCTIONS).map(|body| code(&mut rng, body, 0, seed % 3 == 0)).collect();
        bodies[0].splice(0..0, words("5 -3 2 ->x"));
        bodies[0].extend(words("print print g print k print"));
        // With a second process the globals are shared, and the order of their accesses counts.
        let mut program = format!(
            "system s global g exec main {}\nprocess main i x y k t[4] begin\n{}\n",
            ["", "idle"][seed as usize % 2],
            text(&bodies[0])
        );
        for (number, body) in bodies.iter().enumerate().skip(1) {
            program += &format!("function f{number} i x y begin\n{} return\n", text(body));
        }
        program += "\\ process idle begin \\";
        let mut machine = Machine::default();
        machine.run(&bodies, 0, &bodies[0], None);
        for level in ["-O0", "-O2"] {
            assert_eq!(
                output(&program, level),
                machine.printed,
                "seed {seed}, {level}:\n{program}"
            );
        }
    }
}
