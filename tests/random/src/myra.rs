//! Random Myra programs: functions of a few values, conditions, loops, and jumps into the middle of loops.

use crate::choices::Choices;

const GLOBALS: [&str; 5] = ["g", "h", "k", "m", "n"];
const CONDITIONS: [&str; 6] = ["={", "#{", ">{", "<{", ">={", "<={"];
const BINARY: [&str; 14] = [
    "+",
    "-",
    "*",
    "&",
    "or",
    "xor",
    "<<",
    ">>",
    "min",
    "max",
    "1 or /",
    "255 & 1 + mod",
    "swap -",
    "over + xor",
];
const UNARY: [&str; 8] = ["neg", "abs", "Z", "G", "dup +", "7 & t[]", "sqrt", "dup ->y"];

struct Generator<'a> {
    choices: &'a mut Choices,
    /// How many values each function takes, and how many it leaves.
    functions: Vec<(usize, usize)>,
    /// How many more calls this body may make.
    calls: usize,
}

pub fn program(choices: &mut Choices) -> String {
    let mut generator = Generator { choices, functions: Vec::new(), calls: 0 };
    let mut functions = String::new();
    while generator.functions.len() < 4 && generator.choices.more(2) {
        let (takes, leaves) = (generator.choices.below(4), generator.choices.below(3));
        let (taking, body) = (["->x ", "->y ", "->z "][..takes].concat(), generator.body());
        let leaving: String = (0..leaves).map(|_| generator.value(1)).collect();
        functions += &format!(
            "function f{}\n  x y z i j fuel\nbegin\n{taking}\n{body}{leaving}\nreturn\n",
            generator.functions.len()
        );
        generator.functions.push((takes, leaves));
    }
    let (globals, body) = (GLOBALS.join(" "), generator.body());
    let table: Vec<String> = (0..8).map(|_| (generator.choices.number() / 2).to_string()).collect();
    let head =
        format!("system random\nglobal\n  {globals}\n  t = {}\nexec\n  main\n", table.join(","));
    format!("{head}process main\n  x y z i j fuel\nbegin\n{body}x y + z + m + ->m\n{functions}\\\n")
}

impl Generator<'_> {
    fn variable(&mut self) -> &'static str {
        if self.choices.one_in(2) {
            self.choices.pick(&GLOBALS)
        } else {
            self.choices.pick(&["x", "y", "z"])
        }
    }

    /// Words that leave one more value on the stack.
    fn value(&mut self, depth: usize) -> String {
        match self.choices.below(if depth == 0 { 4 } else { 10 }) {
            0 => format!("{} ", self.choices.number().max(-i32::MAX)),
            1 | 2 => format!("{} ", self.variable()),
            3 => format!("8 inpins {} + ", self.choices.number().max(-i32::MAX)),
            4 => format!("{}{} ", self.value(depth - 1), self.choices.pick(&UNARY)),
            5 => format!("#t {}7 & @ ", self.value(depth - 1)),
            _ => format!(
                "{}{}{} ",
                self.value(depth - 1),
                self.value(depth - 1),
                self.choices.pick(&BINARY)
            ),
        }
    }

    /// Words that leave the stack as it was. Without `may_call`, they leave the status alone too.
    fn action(&mut self, may_call: bool) -> String {
        match self.choices.below(6) {
            0 | 1 if may_call && self.calls > 0 && !self.functions.is_empty() => {
                self.calls -= 1;
                let index = self.choices.below(self.functions.len());
                let (takes, leaves) = self.functions[index];
                let arguments: String = (0..takes).map(|_| self.value(1)).collect();
                format!(
                    "{arguments}[f{index}] {}",
                    (0..leaves).map(|_| format!("->{} ", self.variable())).collect::<String>()
                )
            }
            2 => format!("{}{}7 & ->t[] ", self.value(2), self.value(1)),
            3 => format!("{}->{} ' ->{} ", self.value(2), self.variable(), self.variable()),
            _ => format!("{}->{} ", self.value(3), self.variable()),
        }
    }

    fn statement(&mut self, counters: &[&str]) -> String {
        match (self.choices.below(8), counters) {
            (5, _) => format!(
                "{}? {} {}}}\n",
                self.value(2),
                self.choices.pick(&CONDITIONS),
                self.action(false)
            ),
            (6, [counter, inner @ ..]) => {
                let limits = format!("{} {}3 & ", self.choices.below(3), self.value(1));
                format!(
                    "{limits}[all:{counter}] (\n{counter} x + ->x {}{})\n",
                    self.statement(inner),
                    self.statement(inner)
                )
            }
            _ => self.action(counters.len() == 2) + "\n",
        }
    }

    /// Labelled runs of statements. Each jump uses up fuel, so any may go anywhere.
    fn body(&mut self) -> String {
        self.calls = 2;
        let labels = 1 + self.choices.below(4);
        let mut text = "3 ->fuel\n".to_owned();
        for label in 0..labels {
            text += &format!(":l{label}\n");
            while self.choices.more(2) {
                text += &self.statement(&["i", "j"]);
            }
            if self.choices.one_in(2) {
                let (test, target) = (self.value(1), self.choices.below(labels));
                text += &format!("{test}G fuel G & ? >{{ fuel 1 - ->fuel go(l{target}) }}\n");
            }
        }
        text
    }
}
