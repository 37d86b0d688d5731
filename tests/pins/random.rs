//! Random work on pins gives the same levels on an AVR as on the interpreter.
//!
//! After each step a program mixes `ina` into a checksum. An input reads 1 only if its pull-up is on,
//! so that shows the whole state of the ports, and asks for no shadow as a read of `outa` would.

use fastrand::Rng;
use retrocc::Level;
use retrocc::machine::{BufferHost, Setup, Status};

use crate::build;

/// A target, and the pins of it that are free.
const CHIPS: [(&str, u32); 4] = [
    ("atmega328p", 0xF_FFFC),
    ("atmega8", 0xF_FFFC),
    ("attiny85", 0x1F),
    ("mega2560", 0xFFFF_FFFC),
];

const PROLOGUE: &str = r#"
#if __AVR__
class "Pins" pins;
#define PULL(pin, on) pins.PullUp(pin, on)
#define LEVELS ina
#else
int pulled;
#define PULL(pin, on) pulled = (on) ? pulled | |< (pin) : pulled & ~|< (pin)
#define LEVELS (ina | pulled & ~dira)
#endif
int checksum, noise, stacks[2][40];
byte chosen, turn;
static void mix(int value) { checksum = (checksum <+ 5) + value; }
static void look() { mix(LEVELS & FREE); }
static int next() { return (noise = (noise <+ 7) + 0x3779_B9E1 ^ noise >> 3); }
"#;

struct Writer {
    random: Rng,
    /// The few pins that the program favours, so that its steps meet. Some may be absent.
    pins: Vec<u32>,
    has_variable_pins: bool,
    has_pull_ups: bool,
    reads_back: bool,
    /// The methods that may be called, each of which takes a pin.
    methods: usize,
}

impl Writer {
    fn constant_pin(&mut self) -> u32 {
        self.pins[self.random.usize(..self.pins.len())]
    }

    fn pin(&mut self) -> String {
        let (first, second) = (self.constant_pin(), self.constant_pin());
        match self.random.u8(..8) {
            0 => "chosen".to_owned(),
            1 | 2 => "pin".to_owned(),
            3 if self.has_variable_pins => format!("(next() & 8 ? {first} : {second})"),
            _ => first.to_string(),
        }
    }

    fn mask(&mut self) -> String {
        let mask = (0..3).fold(0u32, |all, _| all | 1 << self.constant_pin());
        match self.random.u8(..4) {
            0 if self.has_variable_pins => format!("(next() & {mask:#x})"),
            1 => format!("(1 << {})", self.pin()),
            _ => format!("{mask:#x}"),
        }
    }

    fn level(&mut self) -> &'static str {
        let levels = ["0", "1", "1", "next() >> 4", "!(next() & 64)", "next() < 0"];
        levels[self.random.usize(..levels.len())]
    }

    fn range(&mut self) -> String {
        let first = self.constant_pin();
        format!("{first}..{}", (first + self.random.u32(..6)).saturating_sub(3).clamp(2, 31))
    }

    fn step(&mut self, depth: u32) -> String {
        let register = ["outa", "dira"][self.random.usize(..2)];
        let (pin, level) = (self.pin(), self.level());
        match self.random.u8(..20) {
            0 | 1 => format!("{register}[{pin}] ^= 1;"),
            2 if !pin.contains("next") => format!("{register}[{pin}] = !{register}[{pin}];"),
            3 => format!("{register} |= {};", self.mask()),
            4 => format!("{register} &= ~{};", self.mask()),
            5 => format!("{register} ^= {};", self.mask()),
            6 => format!("{register} = {};", self.mask()),
            7 => format!("{register}[{}] = next();", self.range()),
            8 if self.reads_back => format!("mix({register}[{pin}]);"),
            9 if self.reads_back => format!("mix({register});"),
            10 | 11 if self.has_pull_ups && !pin.contains("next") => {
                format!("PULL({pin}, {});", level.replace("next()", "noise"))
            }
            12 if !self.has_pull_ups => format!("{{ int it = {pin}; mix(ina[it] & FREE >> it); }}"),
            13 if self.methods > 0 => {
                format!("method{}({pin});", self.random.usize(..self.methods))
            }
            14 if depth > 0 => format!("if (next() & 16) {{ {} }}", self.steps(2, depth - 1)),
            15 if depth > 0 => {
                format!("for (int i = 0; i < 3; i++) {{ {} }}", self.steps(2, depth - 1))
            }
            _ => format!("{register}[{pin}] = {level};"),
        }
    }

    fn steps(&mut self, count: usize, depth: u32) -> String {
        (0..count).map(|_| self.step(depth) + " look();\n").collect()
    }

    /// Tasks that take turns with the first, which stops one and starts it again.
    fn tasks(&mut self, all_pins: &[u32]) -> (String, String) {
        let (mut methods, mut main) = (String::new(), String::new());
        let are_apart = self.random.bool();
        for (task, &own_pin) in (1..=2).zip(&all_pins[1..]) {
            if are_apart {
                (self.pins, self.methods) = (vec![own_pin], 0);
            }
            let (first, second) = (self.steps(3, 1), self.steps(2, 1));
            let pin = self.constant_pin();
            methods += &format!(
                "void task{task}() {{ int pin = {pin}; byte chosen = pin;\n{first} turn = 0; \
                 while (turn != {task}); {second} turn = 0; while (true); }}\n"
            );
        }
        if are_apart {
            self.pins = vec![all_pins[0]];
        }
        for action in ["START(1)", "START(2)", "turn = 1", "cogstop(1)", "turn = 2", "START(1)"] {
            main += &format!("{action}; while (turn); look();\n{}", self.steps(1, 0));
        }
        let main = main.replace("START(1)", "turn = 9; coginit(1, task1(), &stacks[0])");
        let main = main.replace("START(2)", "turn = 9; coginit(2, task2(), &stacks[1])");
        (methods, main + "cogstop(1); cogstop(2); look();")
    }
}

fn program(seed: u64, free: u32) -> String {
    let mut random = Rng::with_seed(seed);
    let has_tasks = random.u8(..3) == 0;
    let is_usable = |pin: &u32| free >> pin & 1 == 1 || *pin > 5 && seed.is_multiple_of(4);
    let mut pins: Vec<u32> = (2..32).filter(is_usable).collect();
    random.shuffle(&mut pins);
    pins.truncate(random.usize(3..7));
    let mut writer = Writer {
        pins: pins.clone(),
        has_variable_pins: random.bool(),
        has_pull_ups: !has_tasks && random.u8(..3) == 0,
        reads_back: random.u8(..3) == 0,
        methods: 0,
        random,
    };
    let mut text = format!("#define FREE {free:#x}{PROLOGUE}");
    for number in 0..2 {
        text += &format!("static void method{number}(int pin) {{\n{}}}\n", writer.steps(3, 1));
        writer.methods += 1;
    }
    let (tasks, turns) = if has_tasks { writer.tasks(&pins) } else { Default::default() };
    let (pin, steps) = (pins[0], writer.steps(8, 2));
    text + &format!("{tasks}void main() {{ int pin = chosen = {pin};\n{steps}{turns} }}\n")
}

fn checksum(text: &str, target: &str, level: Level) -> i64 {
    let build = build(&[("pins.pmc", text)], target, level);
    let report = build.run(&Setup::default(), 5_000_000, &mut BufferHost::default()).unwrap();
    assert_eq!(report.status, Status::Halted, "{target} {level:?}\n{text}");
    assert_eq!(report.pins.dir, 0, "{target} {level:?}\n{text}");
    report.variables["checksum"].as_i64().unwrap()
}

/// `PROGRAMS=2000` makes the run longer.
#[test]
fn random_programs_agree_with_the_interpreter() {
    let count = std::env::var("PROGRAMS").map_or(60, |count| count.parse().unwrap());
    for seed in 0..count {
        let (target, free) = CHIPS[(seed / 4) as usize % CHIPS.len()];
        let text = program(seed, free);
        let expected = checksum(&text, "ir", Level::None);
        for level in Level::ALL {
            let found = checksum(&text, target, level);
            assert_eq!(found, expected, "seed {seed} on {target} {level:?}\n{text}");
        }
    }
}
