//! Work and waiting, as `compare` and `--profile` tell them apart.

use serde_json::Value;

use crate::{Folder, HELLO};

const EVERYWHERE: &str = "-t atmega328p,attiny85,propeller,propeller-spin -O0 -O2 -Os";
/// What a Propeller takes to load its cogs is neither.
const LOADING_CYCLES: f64 = 17_000.0;

fn figure(row: &Value, key: &str) -> f64 {
    row[key].as_f64().unwrap_or_else(|| panic!("{row:#}"))
}

#[test]
fn waiting_of_any_kind_is_no_work() {
    let other_task = "int stack[24]; byte flag;
        void other() { waitcnt(cnt + clkfreq); flag = 1; }
        void main() { cognew(other(), &stack); while (!flag) {} }";
    for program in [
        "void main() { waitcnt(cnt + clkfreq); }",
        "void main() { waitpeq(8, 8, 0); }",
        "void main() { while (!ina[3]) {} }",
        "void main() { int start = cnt; while (cnt - start < clkfreq) {} }",
        "int now; int read() { return cnt; } void main() { do now = read(); while (now < clkfreq); }",
        "class \"Time\" time; void main() { time.DelayMs(1000); }",
        other_task,
    ] {
        let folder = Folder::with(&[("waits.pmc", program)]);
        let (_, rows) = folder.compare(&format!("waits.pmc {EVERYWHERE} --time 100ms"));
        for row in &rows {
            // The timer of the ATtiny85 interrupts every 2,048 cycles.
            let most = if row["target"] == "attiny85" { 0.25 } else { 0.02 };
            let share = figure(row, "work_cycles") / figure(row, "cycles");
            assert!(share < most, "{program} on {} -O{}: {share}", row["target"], row["level"]);
        }
    }
}

#[test]
fn a_loop_that_gets_somewhere_is_all_work() {
    for program in [
        // The inner loop goes through the same values each time.
        "int x; int inner(n) { while (n & 31) result += n++; }
         void main() { for (int i = 0; i < 40; i++) x += inner(ina + 1); }",
        // One register counts up while another counts down, and memory stays as it is.
        "byte all[400]; void main() { for (int n = 0; n < 9; n++) for (int i = ina[3]; i < 400; i++) all[i] = 0; }",
        // It comes back to the same state, but shows on a pin.
        "void main() { dira[3] = 1; for (;;) { outa[3] = 1; outa[3] = 0; } }",
        // It polls, but counts as well.
        "int count; void main() { while (!ina[3]) count++; }",
        "int x; void main() { int seed = cnt; for (int i = 0; i < 300; i++) seed = seed * 5 + i; x = seed; }",
    ] {
        let folder = Folder::with(&[("works.pmc", program)]);
        let (_, rows) = folder.compare(&format!("works.pmc {EVERYWHERE} --time 20ms"));
        for row in &rows {
            let loading = if figure(row, "clock_hz") > 20e6 { LOADING_CYCLES } else { 0.0 };
            let share = figure(row, "work_cycles") / (figure(row, "cycles") - loading);
            assert!(share > 0.97, "{program} on {} -O{}: {share}", row["target"], row["level"]);
        }
    }
}

#[test]
fn work_shows_what_the_serial_line_hides() {
    let folder = Folder::with(&[("hello.pmc", HELLO)]);
    for target in ["atmega328p", "propeller"] {
        let (_, rows) = folder.compare(&format!("hello.pmc -t {target} -O0 -O2"));
        let gain = |key: &str| figure(&rows[0], key) / figure(&rows[1], key);
        assert!(gain("cycles") < 1.1 && gain("work_cycles") > 1.3, "{rows:#?}");
    }
}

#[test]
fn the_rate_of_the_line_changes_only_the_waiting() {
    let mut figures = Vec::new();
    for baud in [9600, 57_600] {
        let program =
            HELLO.replace("void main() {", &format!("void main() {{ terminal.Start({baud});"));
        let folder = Folder::with(&[("hello.pmc", &program)]);
        folder.output(&format!(
            "run hello.pmc -t atmega328p --baud {baud} --profile --report r.json"
        ));
        let report: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
        let lines = report["profile"].as_array().unwrap();
        let waiting: f64 = lines.iter().map(|line| figure(line, "waiting")).sum();
        assert_eq!(waiting + figure(&report, "work_cycles") + 2.0, figure(&report, "cycles"));
        figures.push((figure(&report, "work_cycles"), waiting));
    }
    let [(slow_work, slow_waiting), (work, waiting)] = figures[..] else { unreachable!() };
    assert!(slow_waiting > 5.0 * waiting && slow_work < 1.25 * work, "{figures:?}");
}

#[test]
fn a_profile_labels_summed_cogs_and_built_in_code() {
    let folder = Folder::with(&[("hello.pmc", HELLO)]);
    let profile = folder.messages("run hello.pmc -t propeller-spin --profile");
    for words in ["of waiting, summed over 2 cogs", "Dec (built in: Parallax", "send (built in)"] {
        assert!(profile.contains(words), "{profile}");
    }
    let profile = folder.messages("run hello.pmc -t propeller --profile");
    assert!(
        profile.contains("console_write (built in)") && !profile.contains("summed"),
        "{profile}"
    );
}

#[test]
fn a_cog_that_polls_in_assembler_waits_and_belongs_to_no_method() {
    let program = "VAR\n  long box\nPUB main\n  cognew(@poll, @box)\n  waitpeq(8, 8, 0)\n\
        DAT\npoll  rdlong value, par wz\n  if_z jmp #poll\nvalue res 1\n";
    let folder = Folder::with(&[("cog.spin", program)]);
    for target in ["propeller", "propeller-spin"] {
        let profile = folder.messages(&format!("run cog.spin -t {target} --time 10ms --profile"));
        for row in ["assembler and data", "waitpeq(8, 8, 0)"] {
            let line = profile.lines().find(|line| line.ends_with(row)).unwrap().replace(',', "");
            let figures: Vec<u64> =
                line.split_whitespace().map_while(|it| it.parse().ok()).collect();
            let [_, waiting, work] = figures[..] else { panic!("{profile}") };
            assert!(waiting > 90_000 && work < 1000, "{profile}");
        }
    }
}
