//! The limits of `--trace`.

use std::collections::BTreeSet;

use crate::Folder;

const TARGETS: [&str; 4] = ["ir", "atmega328p", "propeller", "propeller-spin"];
const TWO_TASKS: &str = "int total, turns, stack[40];
void helper() {
    for (int i = 0; i < 100; i++) turns += i;
}
int square(int x) {
    return x * x;
}
void unused() { total = 1; }
void main() {
    cognew(helper(), &stack);
    for (int i = ina[3]; i < 200; i++)
        total += square(i);
}";

#[derive(Clone, Debug, PartialEq)]
struct Row {
    cycle: u64,
    core: u8,
    text: String,
}

impl Row {
    fn read(text: &str) -> Option<Row> {
        let mut words = text.split_whitespace();
        let (cycle, core) = (words.next()?.parse().ok()?, words.next()?.parse().ok()?);
        Some(Row { cycle, core, text: text.to_owned() })
    }

    fn is_at(&self, file: &str, lines: impl IntoIterator<Item = u32>) -> bool {
        lines.into_iter().any(|line| self.text.contains(&format!(" {file}:{line}: ")))
    }
}

fn trace(folder: &Folder, words: &str) -> Vec<Row> {
    let (status, _, messages) = folder.run(&format!("run {words}"));
    assert_eq!(status, 0, "{messages}");
    messages.lines().filter_map(Row::read).collect()
}

/// Requires that `limits` leave just the rows of the whole trace that `is_kept` chooses.
fn check(folder: &Folder, words: &str, limits: &str, is_kept: impl Fn(&Row) -> bool) {
    let whole = trace(folder, &format!("{words} --trace"));
    let expected: Vec<Row> = whole.iter().filter(|row| is_kept(row)).cloned().collect();
    assert!(!expected.is_empty() && expected.len() < whole.len(), "{words} {limits}");
    assert!(trace(folder, &format!("{words} {limits}")) == expected, "{words} {limits}");
}

#[test]
fn each_limit_leaves_its_part_of_the_whole_trace() {
    let folder = Folder::with(&[("a.pmc", TWO_TASKS)]);
    for target in TARGETS {
        let words = format!("a.pmc -t {target} -O0");
        check(&folder, &words, "--trace --trace-cog 1", |row| row.core == 1);
        check(&folder, &words, "--trace-method square", |row| row.is_at("a.pmc", 5..=7));
        let whole = trace(&folder, &format!("{words} --trace"));
        let [from, to] = [2, 3].map(|fifths| whole[whole.len() * fifths / 5].cycle);
        let stretch = format!("--trace-from {from} --trace-to {to}");
        check(&folder, &words, &stretch, |row| (from..to).contains(&row.cycle));
        let all = format!("--trace-task 0 --trace-method helper,square --trace-from {from}");
        check(&folder, &words, &all, |row| row.cycle >= from && row.is_at("a.pmc", 5..=7));
    }
}

#[test]
fn an_avr_tells_which_task_runs() {
    let folder = Folder::with(&[("a.pmc", TWO_TASKS)]);
    for target in ["atmega328p", "uno", "attiny85"] {
        let whole = trace(&folder, &format!("a.pmc -t {target} --trace"));
        let cores = |is_chosen: &dyn Fn(&Row) -> bool| -> BTreeSet<u8> {
            whole.iter().filter(|row| is_chosen(row)).map(|row| row.core).collect()
        };
        assert_eq!(cores(&|row| row.is_at("a.pmc", [3])), [1].into());
        assert_eq!(cores(&|row| row.cycle < 200 || row.is_at("a.pmc", 11..=12)), [0].into());
    }
}

#[test]
fn a_method_is_traced_where_it_is_inlined_and_may_be_named_with_its_object() {
    let top = "class \"other\" tool; int sum;
        int twice(int x) { return x + x; }
        void main() { sum = twice(ina) + tool.twice(ina); }";
    let folder =
        Folder::with(&[("a.pmc", top), ("other.pmc", "int twice(int x) { return x * 3; }")]);
    let words = "a.pmc -t propeller";
    for name in ["tool.twice", "other.twice", "Tool.TWICE"] {
        check(&folder, words, &format!("--trace-method {name}"), |row| row.is_at("other.pmc", [1]));
    }
    check(&folder, words, "--trace-method twice", |row| {
        row.is_at("other.pmc", [1]) || row.is_at("a.pmc", [2])
    });
}

#[test]
fn methods_are_known_in_spin_as_written_and_in_an_elf_file() {
    let spin = "VAR long total\nPUB main\n  total := square(7)\nPRI square(x)\n  return x * x\n";
    let folder = Folder::with(&[("a.spin", spin), ("a.pmc", TWO_TASKS)]);
    check(&folder, "a.spin", "--trace-method square", |row| row.is_at("a.spin", 4..=5));

    folder.output("build a.pmc -t atmega328p -O0 --emit elf -o a.elf");
    let cycles = |file: &str| -> Vec<u64> {
        let rows = trace(&folder, &format!("{file} --trace-method square -t atmega328p"));
        rows.iter().map(|row| row.cycle).collect()
    };
    assert!(!cycles("a.elf").is_empty());
    assert_eq!(cycles("a.elf"), cycles("a.pmc -O0"));
}

#[test]
fn a_method_keeps_its_name_where_an_added_function_shares_its_heading() {
    let folder = Folder::with(&[("a.myk", "def main() {\n    println 6 * 7;\n}\n")]);
    check(&folder, "a.myk -t ir -O0", "--trace-method main", |row| row.is_at("a.myk", 1..=3));
}

#[test]
fn a_late_stretch_is_whole_and_changes_nothing_in_the_run() {
    let folder = Folder::with(&[("a.pmc", "int count; void main() { for (;;) count += ina; }")]);
    for (target, cycles_in_10ms) in [("atmega328p", 160_000), ("propeller", 800_000)] {
        let words = format!("a.pmc -t {target} --time 12ms --report report.json");
        let stretch = cycles_in_10ms..cycles_in_10ms / 100 * 101;
        let limits = "--trace-from 10ms --trace-to 10.1ms";
        check(&folder, &words, limits, |row| stretch.contains(&row.cycle));
        let traced = folder.read("report.json");
        folder.output(&format!("run {words}"));
        assert_eq!(traced, folder.read("report.json"));
    }
}

#[test]
fn limits_that_can_show_nothing_are_explained() {
    let folder = Folder::with(&[("a.pmc", TWO_TASKS)]);
    folder.output("build a.pmc -t atmega328p --emit image -o a.hex");
    for (words, expected, message) in [
        ("a.pmc --trace-method sqaure", 2, "Did you mean `square`? The choices are helper, main"),
        ("a.pmc --trace-method unused", 2, "`unused` has no code"),
        ("a.hex --trace-method main", 2, "this image names none"),
        ("a.pmc --trace-from 2ms --trace-to 1ms", 2, "give --trace-to a later moment"),
        ("a.pmc --trace-from soon", 2, "write a time with its unit"),
        ("a.pmc --trace-cog 5", 0, "warning: no instruction ran within the limits"),
    ] {
        let (status, _, messages) = folder.run(&format!("run {words} -t atmega328p"));
        assert!(status == expected && messages.contains(message), "{words}: {messages}");
    }
}
