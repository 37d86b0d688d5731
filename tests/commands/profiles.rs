//! `--use-profile`: a run's report guides the next build.

use serde_json::Value;

use crate::Folder;

const BASIC: &str = include_str!("../../benches/firmware/basic.pmc");
const GUIDED: &str = "run basic.pmc -t propeller --use-profile first.json --report second.json";

/// A folder with an interpreter, too large for a cog, and the report of its run.
fn profiled() -> Folder {
    let folder = Folder::with(&[("basic.pmc", BASIC)]);
    folder.output("run basic.pmc -t propeller --profile --report first.json");
    folder
}

fn report(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

#[test]
fn a_report_tells_how_often_each_line_ran() {
    let source =
        "int sum, i;\nvoid main() {\n    do\n        sum += ina;\n    while (++i < 37);\n}\n";
    let folder = Folder::with(&[("sum.pmc", source)]);
    folder.output("run sum.pmc -t propeller -O0 --profile --report sum.json");
    let report = report(&folder, "sum.json");
    let line = report["profile"].as_array().unwrap().iter().find(|it| it["line"] == 4).unwrap();
    assert_eq!((&line["file"], &line["text"]), (&"sum.pmc".into(), &"sum += ina;".into()));
    assert_eq!(line["runs"], 37);
}

#[test]
fn a_profile_makes_the_same_program_quicker_also_after_its_lines_have_moved() {
    let folder = profiled();
    folder.write("basic.pmc", format!("// A new heading.\n\n{BASIC}"));
    assert!(!folder.messages(GUIDED).contains("warning"));
    let [first, second] = ["first.json", "second.json"].map(|name| report(&folder, name));
    assert_eq!(first["variables"]["checksum"], second["variables"]["checksum"]);
    let [before, after] = [first, second].map(|it| it["cycles"].as_u64().unwrap());
    assert!(after < before * 9 / 10, "{before} and then {after}");
}

#[test]
fn a_profile_of_other_lines_gets_a_warning() {
    let folder = profiled();
    folder.write("basic.pmc", "int x; void main() { x = 1; }");
    let (status, _, messages) = folder.run(GUIDED);
    assert!(status == 0 && messages.contains("lines in the profile first.json"), "{messages}");
}

#[test]
fn a_profile_that_cannot_guide_is_not_passed_in_silence() {
    let folder = profiled();
    let elsewhere = folder.messages("build basic.pmc -t atmega328p --use-profile first.json");
    assert!(elsewhere.contains("makes no use of a profile"), "{elsewhere}");
    folder.output("build basic.pmc --emit image -t propeller -o basic.binary");
    assert_eq!(folder.status("run basic.binary --use-profile first.json"), 2);
    for (content, problem) in [("{\"format\": 1}", "holds no profile"), ("{\n[", "line 2 column 1")]
    {
        folder.write("first.json", content);
        let (status, _, messages) = folder.run(GUIDED);
        assert!(status == 2 && messages.contains(problem), "{messages}");
    }
}

#[test]
fn a_profile_is_an_input_and_is_not_written_over() {
    let folder = profiled();
    let before = folder.read("first.json");
    assert_eq!(folder.status(&GUIDED.replace("second", "first")), 2);
    assert_eq!(folder.read("first.json"), before);
}
