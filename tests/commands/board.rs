//! Parts, findings and whereabouts, as `run` and `compare` show them.

use serde_json::{Value, json};

use crate::{CLOCK, CLOCK_PARTS, Folder};

/// Writes "Hi" to the start of an EEPROM.
fn logger() -> String {
    let (i2c, _) = CLOCK.split_once("void read_time").unwrap();
    i2c.to_owned() + "void main() { start(0xA0); send(0); send(0); send('H'); send('i'); stop(); }"
}

fn memory(more: &str) -> String {
    format!(
        "format = 1\n[memory]\nkind = \"24lc256\"\nscl = 19\nsda = 18\nfile = \"m.bin\"\n{more}"
    )
}

fn report(folder: &Folder, words: &str) -> Value {
    serde_json::from_str(&folder.output(&format!("run {words} --report -"))).unwrap()
}

#[test]
fn a_finding_is_a_warning_at_its_line_once_and_is_in_the_report() {
    let hasty = CLOCK.replace("outa[E] = 1;\n    pause(20);", "outa[E] = 1;");
    let folder = Folder::with(&[("clock.pmc", &hasty), ("p.toml", CLOCK_PARTS)]);
    let words = "run clock.pmc -t propeller --parts p.toml --time 300ms --report r.json";
    let (status, _, messages) = folder.run(words);
    assert_eq!((status, messages.matches("warning").count()), (0, 1), "{messages}");
    insta::assert_snapshot!(messages.split("\ncog 0").next().unwrap());
    let report: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let finding = &report["findings"][0];
    assert_eq!((&finding["kind"], &finding["file"]), (&json!("timing"), &json!("clock.pmc")));
    assert!(messages.contains(&format!("clock.pmc:{}:", finding["line"])));
    assert_eq!(report["parts"]["rtc"]["time"], "2026-01-31T09:40:59");
}

#[test]
fn a_run_without_parts_reports_none() {
    let folder = Folder::with(&[("a.pmc", "void main() {}")]);
    for target in ["ir", "propeller", "attiny85"] {
        let report = report(&folder, &format!("a.pmc -t {target}"));
        assert_eq!((&report["parts"], &report["findings"]), (&json!({}), &json!([])));
    }
}

#[test]
fn a_file_is_written_only_by_run_and_only_if_it_is_to_be_saved() {
    let case = "targets = [\"ir\"]\nparts = \"save.toml\"\n[shows.memory]\nwrites = 1\n";
    let (keep, save) = (memory(""), memory("save = true"));
    let files =
        [("log.pmc", &*logger()), ("log.toml", case), ("keep.toml", &keep), ("save.toml", &save)];
    let folder = Folder::with(&files);
    let blank = ".".repeat(32768);
    folder.write("m.bin", &blank);
    assert_eq!(report(&folder, "log.pmc --parts keep.toml")["parts"]["memory"]["writes"], 1);
    folder.output("compare log.pmc -t ir --parts save.toml");
    folder.output("test");
    for output in ["m.bin", "save.toml"] {
        assert_eq!(folder.status(&format!("run log.pmc --parts save.toml --report {output}")), 2);
    }
    assert_eq!(folder.read("m.bin"), blank);
    folder.output("run log.pmc --parts save.toml");
    assert_eq!(folder.read("m.bin"), format!("Hi{}", &blank[2..]));
}

#[test]
fn a_pin_that_the_chip_lacks_is_an_error_in_the_parts_file() {
    let folder = Folder::with(&[("a.pmc", "void main() {}"), ("p.toml", CLOCK_PARTS)]);
    let (status, _, messages) = folder.run("run a.pmc -t attiny85 --parts p.toml");
    assert!(status == 1 && messages.contains("p.toml:5:6"), "{messages}");
    let (_, rows) = folder.compare("a.pmc -t attiny85,ir --parts p.toml");
    assert_eq!((&rows[0]["status"], &rows[1]["status"]), (&json!("refused"), &json!("halted")));
}

#[test]
fn waveforms_show_what_parts_drive() {
    let folder =
        Folder::with(&[("a.pmc", "void main() { while (true) {} }"), ("p.toml", CLOCK_PARTS)]);
    folder.output("run a.pmc -t propeller --parts p.toml --time 1.201s --vcd a.vcd");
    let waves = folder.read("a.vcd");
    assert!(
        waves.contains("$var wire 1 ! pin2 $end") && waves.contains("#12000000000\n0!"),
        "{waves}"
    );
    assert!(!waves.contains("pin28"));
}

#[test]
fn a_run_that_is_stopped_says_where_each_cog_is() {
    let program = r#"class "Parallax Serial Terminal" pst;
int stack[40], total;
void work() {
    while (true) total += 1000000 / (cnt | 1);
}
void main() {
    cognew(work(), &stack);
    pst.Start(115200);
    total = pst.DecIn();
}
"#;
    let folder = Folder::with(&[("two.pmc", program)]);
    for (target, core) in
        [("ir", "task"), ("propeller", "cog"), ("propeller-spin", "cog"), ("atmega328p", "task")]
    {
        let messages = folder.messages(&format!("run two.pmc -t {target} -O0 --time 20ms"));
        let has = |number: u8, place: &str| {
            messages
                .lines()
                .any(|line| line.starts_with(&format!("{core} {number} ")) && line.contains(place))
        };
        assert!(
            has(0, "at two.pmc:9: total =") && has(1, "at two.pmc:4: while"),
            "{target}: {messages}"
        );
        assert!(!messages.contains("warning"), "{messages}");
    }
}

#[test]
fn compare_gives_a_finding_as_the_reason_before_timing() {
    let program = "VAR\n  long stack[8], setpoint\nPUB main\n  setpoint := 1234\n  cognew(worker, @stack)\n  \
        waitcnt(100_000 + cnt)\nPRI worker | a[5]\n  waitcnt(1000 + cnt)\n";
    let folder = Folder::with(&[("small.spin", program)]);
    let (status, output, _) = folder.run("compare small.spin -t propeller,propeller-spin");
    assert_eq!(status, 4);
    assert!(
        output.contains("not 1234, after the finding `stack-overflow` at small.spin:8"),
        "{output}"
    );
    assert!(
        output.contains("propeller-spin: stack-overflow at small.spin:8: the stack grows"),
        "{output}"
    );
    assert!(!output.contains("timing"), "{output}");
}

#[test]
fn an_analog_input_changes_with_time() {
    let program = include_str!("../../examples/dimmer.myr");
    let probe = "format = 1\n[lamp]\nkind = \"probe\"\npin = 9\n";
    let folder = Folder::with(&[("dimmer.myr", program), ("p.toml", probe)]);
    for target in ["ir", "propeller", "propeller-spin", "atmega328p"] {
        let share = |more: &str| {
            let words = format!(
                "dimmer.myr -t {target} --parts p.toml --analog 0=16384 --time 400ms{more}"
            );
            let report = report(&folder, &words);
            assert_eq!(report["findings"], json!([]), "{target}");
            let lamp = &report["parts"]["lamp"];
            lamp["high_ns"].as_f64().unwrap() / lamp["period_ns"].as_f64().unwrap()
        };
        let (before, after) = (share(""), share(" --analog 0=49152@100ms"));
        assert!(after > before + 0.3, "{target}: {before} and {after}");
    }
}

#[test]
fn an_eeprom_starts_with_what_it_is_given() {
    let folder = Folder::with(&[
        ("a.auto", "stored --> n[0]\ncopy --> r[16]\nchapter start\ncopy = stored\n"),
        ("a.eep", ":010000002AD5\n:00000001FF\n"),
        ("a.bin", "\x07"),
    ]);
    folder.write("large.bin", [0; 4096]);
    for (file, value) in [("a.eep", 42), ("a.bin", 7)] {
        let report = report(&folder, &format!("a.auto -t attiny85 --time 1ms --eeprom {file}"));
        assert_eq!(report["variables"]["copy"], value);
    }
    assert_eq!(folder.status("run a.auto -t attiny85 --time 1ms --eeprom large.bin"), 2);
}

#[test]
fn the_trace_of_a_finished_image_is_disassembled() {
    let program = "VAR\n  long n\nPUB main\n  n := 1000\n  outa[3] := n + 1\n  coginit(0, @entry, 0)\nDAT\n\
        entry cmp par, #4 wz\n if_nz add t, cnt nr\n cogid t\n cogstop t\nt res 1\n";
    let folder = Folder::with(&[("a.spin", program)]);
    folder.output("build a.spin --emit image -o a.binary");
    let trace = folder.messages("run a.binary --trace");
    let texts: Vec<&str> = trace.lines().filter_map(|line| line.get(21..)).collect();
    for wanted in [
        "push 1000",
        "write long var+0",
        "operator +",
        "write outa[bit]",
        "cmp par, #4 wz",
        "if_nz add $004, cnt nr",
        "cogstop $004",
    ] {
        assert!(texts.contains(&wanted), "{wanted} is not in:\n{trace}");
    }
}

#[test]
#[ignore = "needs script, of util-linux"]
fn a_display_is_drawn_only_on_a_terminal() {
    let folder = Folder::with(&[("clock.pmc", CLOCK), ("p.toml", CLOCK_PARTS)]);
    let words = "run clock.pmc --parts p.toml --time 200ms";
    let command = format!("'{}' {words}", env!("CARGO_BIN_EXE_retrocc"));
    let mut script = std::process::Command::new("script");
    let done = script.args(["-qc", &command, "/dev/null"]).current_dir(folder.path()).output();
    assert!(String::from_utf8(done.unwrap().stdout).unwrap().contains("│    09:40:59    │"));
    assert!(!folder.messages(words).contains("09:40:59"));
}

#[test]
fn a_finding_in_a_paced_driver_is_at_the_drivers_line() {
    // Its slots are too short for 1-Wire, in bytecode too.
    let driver = "CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
PUB main
  dira[7] := 1
  waitcnt(clkfreq / 2000 + cnt)
  dira[7] := 0
  waitcnt(clkfreq / 1000 + cnt)
  repeat 4
    dira[7] := 1
    dira[7] := 0
";
    let parts = "format = 1\n[sensor]\nkind = \"ds18b20\"\npin = 7\ncelsius = 20\n";
    let folder = Folder::with(&[("driver.spin", driver), ("p.toml", parts)]);
    for target in ["propeller-spin", "propeller -O0", "propeller -O2", "propeller -Os"] {
        let words = format!("driver.spin -t {target} --pace=driver --parts p.toml");
        let finding = &report(&folder, &words)["findings"][0];
        assert_eq!((&finding["file"], &finding["line"]), (&json!("driver.spin"), &json!(11)));
    }
}
