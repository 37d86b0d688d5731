//! Random Spin programs: every operator with side effects anywhere, all loops, `case`, lookups,
//! `abort`, and accesses that count on the layout of variables, frames and `DAT`.
//!
//! Each round burns `fuel` and each call is counted, so any variable may be a counter or a bound,
//! and any method may call any other. No address is ever stored, as addresses differ between targets.

use crate::choices::Choices;

/// At least 16 bytes follow each of [`STARTS`], and the counts and `offsets` follow none of them.
const DECLARATIONS: &str = "\
CON
  #3, THREE, FOUR[4], EIGHT
  HALF = 0.5
VAR
  byte c
  long a, b
  word w
  long longs[4]
  byte bytes[8], k
  word words[4], v
  long copy[8], last
DAT
fuel    long 60
calls   long 0
offsets word @data, @small, @middle, @tail
data    long 7, -9
small   byte 200, 3, 0
middle  word 40000, 5
tail    long $80000000, 1, 2, 3
";
const SCALARS: [&str; 13] =
    ["x", "y", "p", "q", "a", "b", "result", "c", "w", "k", "v", "data", "small"];
const STARTS: [&str; 7] = ["a", "longs", "p", "result", "data", "middle", "w"];
const SIZES: [(&str, i32); 3] = [("byte", 1), ("word", 2), ("long", 4)];
const BINARY: [&str; 25] = [
    "+", "-", "&", "|", "^", "*", "**", "/", "//", "<<", ">>", "~>", "<-", "->", "><", "#>", "<#",
    "and", "or", "==", "<>", "<", ">", "=<", "=>",
];
const UNARY: [&str; 7] = ["-", "!", "||", "not ", "|<", ">|", "^^"];
const CONSTANTS: [&str; 4] =
    ["EIGHT", "(-HALF)", "constant(@tail + FOUR)", "strsize(string(\"abc\", THREE))"];
const MOST_METHODS: usize = 3;

struct Generator<'a> {
    choices: &'a mut Choices,
    text: String,
    methods: usize,
    indent: usize,
    is_in_loop: bool,
    /// Whether the current method may reach a variable through its neighbour.
    sees_layout: bool,
    /// Whether methods trap aborts. Then no call stands in an argument: the chip's interpreter
    /// loses a waiting call when an abort passes another.
    has_traps: bool,
    may_call: bool,
}

pub fn program(choices: &mut Choices) -> String {
    let methods = 1 + choices.below(MOST_METHODS);
    let text = DECLARATIONS.to_owned();
    let has_traps = choices.one_in(2);
    let mut generator = Generator {
        choices,
        text,
        methods,
        indent: 0,
        is_in_loop: false,
        sees_layout: false,
        has_traps,
        may_call: true,
    };
    generator.main();
    (0..methods).for_each(|index| generator.method(index));
    generator.text
}

impl Generator<'_> {
    fn line(&mut self, line: &str) {
        self.text += &format!("{}{line}\n", "  ".repeat(self.indent));
    }

    fn number(&mut self) -> String {
        format!("({})", self.choices.number())
    }

    fn main(&mut self) {
        self.line("PUB main");
        for variable in ["a", "b", "c", "w", "longs[1]", "words[2]", "bytes[3]"] {
            let number = self.number();
            self.line(&format!("  {variable} := {number}"));
        }
        for index in 0..self.methods {
            self.line("  calls := 10");
            self.line(&format!("  last := last <- 3 + \\method{index}(a, b)"));
        }
        for index in 0..8 {
            self.line(&format!("  copy[{index}] := data[{index}]"));
        }
    }

    fn method(&mut self, index: usize) {
        self.sees_layout = self.choices.one_in(3);
        self.line(&format!("PRI method{index}(p, q) | x, y, own[2]"));
        self.line("  if --calls < 0\n    return p\n  x := q\n  y := own[0] := own[1] := 3");
        self.indent += 1;
        while self.choices.more(5) {
            self.statement();
        }
        // The program is then paced, and this method and its callers wait as they go.
        if self.choices.one_in(6) {
            self.line("' retrocc: pace");
            self.line("b += outa[x & 3..y & 3] += p");
        }
        self.line("b += x ^ y + own[0] - own[1] + p <- 1 + q");
        self.indent -= 1;
    }

    fn block(&mut self) {
        self.indent += 1;
        self.statement();
        while self.choices.more(1) {
            self.statement();
        }
        self.indent -= 1;
    }

    fn statement(&mut self) {
        let line = match self.choices.below(if self.indent < 4 { 16 } else { 11 }) {
            0..=4 => self.assignment(2),
            5 => self.update(2),
            6 => format!("{}{}", self.choices.pick(&UNARY), self.place(1)),
            7 if self.sees_layout => self.block_operation(),
            7 | 8 => self.call(1),
            9 | 10 if self.indent > 1 => self.exit(),
            11 | 12 => return self.conditional(),
            13 => return self.case(),
            _ if self.indent < 4 => return self.repeat(),
            _ => self.assignment(1),
        };
        self.line(&line);
    }

    fn exit(&mut self) -> String {
        let word = self.choices.pick(&["return", "abort"]);
        match self.choices.below(4) {
            0 => word.to_owned(),
            2 | 3 if self.is_in_loop => self.choices.pick(&["next", "quit"]).to_owned(),
            _ => format!("{word} {}", self.value(1)),
        }
    }

    fn headed_block(&mut self, words: &[&str]) {
        let heading = format!("{} {}", self.choices.pick(words), self.value(2));
        self.line(&heading);
        self.block();
    }

    fn conditional(&mut self) {
        self.headed_block(&["if", "ifnot"]);
        while self.choices.one_in(4) {
            self.headed_block(&["elseif", "elseifnot"]);
        }
        if self.choices.one_in(2) {
            self.line("else");
            self.block();
        }
    }

    fn case(&mut self) {
        let heading = format!("case {} & {}", self.value(1), self.choices.pick(&[7, 15, -1]));
        self.line(&heading);
        self.indent += 1;
        let is_constant = !self.choices.one_in(3);
        for _ in 0..=self.choices.below(3) {
            let arm = self.list(is_constant, -1);
            self.line(&format!("{arm}:"));
            self.block();
        }
        if self.choices.one_in(2) {
            self.line("other:");
            self.block();
        }
        self.indent -= 1;
    }

    fn repeat(&mut self) {
        let form = self.choices.below(7);
        let heading = match form {
            0 => format!("repeat {} & 3", self.value(1)),
            1 => format!("repeat {} {}", self.choices.pick(&["while", "until"]), self.value(2)),
            2 => "repeat".to_owned(),
            _ => {
                let counter = if form < 5 { "y".to_owned() } else { self.place(1) };
                let range = format!("repeat {counter} from {} to {}", self.bound(), self.bound());
                if self.choices.one_in(3) {
                    format!("{range} step {}", self.bound())
                } else {
                    range
                }
            }
        };
        self.line(&heading);
        self.line("  if --fuel < 0");
        self.line("    quit");
        let outer = std::mem::replace(&mut self.is_in_loop, true);
        self.block();
        self.is_in_loop = outer;
        if form == 2 {
            let test = format!("{} {}", self.choices.pick(&["while", "until"]), self.value(1));
            self.line(&test);
        }
    }

    fn bound(&mut self) -> String {
        match self.choices.below(5) {
            0 | 1 => self.choices.below(6).to_string(),
            2 => format!("{} & 7 - 2", self.choices.pick(&["p", "q"])),
            3 => {
                self.choices.pick(&["posx", "posx - 2", "negx", "negx + 1", "255", "-1"]).to_owned()
            }
            _ => self.value(1),
        }
    }

    fn block_operation(&mut self) -> String {
        let (size, bytes) = self.choices.pick(&SIZES);
        let (to, count) = (self.address(), format!("{} & {}", self.value(0), 8 / bytes - 1));
        match self.choices.one_in(2) {
            true => format!("{size}move({to}, {}, {count})", self.address()),
            false => format!("{size}fill({to}, {}, {count})", self.value(1)),
        }
    }

    /// An address with 8 bytes after it.
    fn address(&mut self) -> String {
        match self.choices.below(4) {
            3 => format!("@@offsets[{} & 3]", self.value(0)),
            _ => format!("@{} + {} & 7", self.choices.pick(&STARTS), self.value(0)),
        }
    }

    fn place(&mut self, depth: usize) -> String {
        let kinds = if self.sees_layout { 14 } else { 10 };
        let (size, bytes) = self.choices.pick(&SIZES);
        let index = |generator: &mut Self, count: i32| match depth {
            0 => generator.choices.below(count as usize).to_string(),
            _ => format!("{} & {}", generator.value(depth - 1), count - 1),
        };
        match self.choices.below(kinds) {
            0..=5 => self.choices.pick(&SCALARS).to_owned(),
            6 => {
                let array = self.choices.pick(&["longs", "words", "bytes", "tail", "small"]);
                format!("{array}[{}]", index(self, 4))
            }
            7 => format!("own[{}]", index(self, 2)),
            8 => {
                let whole = self.choices.pick(&["x", "p", "a", "data", "own"]);
                format!("{whole}.{size}[{}]", index(self, 4 / bytes))
            }
            9 => format!("outa[{}..{}]", index(self, 8), index(self, 8)),
            10 => format!("{}[{}]", self.choices.pick(&STARTS), index(self, 4)),
            11 => format!("{}.byte[{}]", self.choices.pick(&STARTS), index(self, 16)),
            12 if depth > 0 => format!("{size}[{}]", self.address()),
            _ => format!("{size}[@{}][{}]", self.choices.pick(&STARTS), index(self, 16 / bytes)),
        }
    }

    fn assignment(&mut self, depth: usize) -> String {
        let operator = if self.choices.one_in(2) { self.choices.pick(&BINARY) } else { ":" };
        format!("{} {operator}= {}", self.place(depth), self.value(depth))
    }

    fn update(&mut self, depth: usize) -> String {
        let (operator, place) =
            (self.choices.pick(&["++", "--", "~", "~~", "?"]), self.place(depth));
        if self.choices.one_in(2) {
            format!("{operator}{place}")
        } else {
            format!("{place}{operator}")
        }
    }

    fn call(&mut self, depth: usize) -> String {
        let trap = if self.has_traps && self.choices.one_in(2) { "\\" } else { "" };
        let callee = self.choices.below(self.methods);
        self.may_call = !self.has_traps;
        let arguments = [self.value(depth), self.value(depth)].join(", ");
        self.may_call = true;
        format!("{trap}method{callee}({arguments})")
    }

    /// The values and ranges of a lookup, or of an arm of a `case`.
    fn list(&mut self, is_constant: bool, mask: i32) -> String {
        let mut items = Vec::new();
        for _ in 0..=self.choices.below(3) {
            let ends = (0..=self.choices.below(3) / 2).map(|_| match is_constant {
                true => self.choices.below(14).to_string(),
                false => format!("{} & {mask}", self.value(1)),
            });
            items.push(ends.collect::<Vec<_>>().join(".."));
        }
        items.join(", ")
    }

    fn lookup(&mut self, depth: usize) -> String {
        // A `lookup` whose positions overflow is the one thing that is not kept.
        let (name, mask) = self.choices.pick(&[("lookup", 15), ("lookdown", 15), ("lookdown", -1)]);
        let (zero, is_constant) = (self.choices.pick(&["", "z"]), !self.choices.one_in(3));
        format!("{name}{zero}({} & {mask} : {})", self.value(depth), self.list(is_constant, mask))
    }

    fn value(&mut self, depth: usize) -> String {
        let inner = depth.saturating_sub(1);
        match self.choices.below(if depth == 0 { 4 } else { 15 }) {
            0 => self.number(),
            1..=3 => self.place(depth),
            4..=8 => {
                format!(
                    "({} {} {})",
                    self.value(inner),
                    self.choices.pick(&BINARY),
                    self.value(inner)
                )
            }
            9 => format!("({}{})", self.choices.pick(&UNARY), self.value(inner)),
            10 => format!("({})", self.assignment(inner)),
            11 => format!("({})", self.update(inner)),
            12 if self.may_call => format!("({})", self.call(inner)),
            13 => self.lookup(inner),
            _ => self.choices.pick(&CONSTANTS).to_owned(),
        }
    }
}
