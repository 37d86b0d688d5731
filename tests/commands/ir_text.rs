//! IR text as the output of someone else's front end: its places in the author's file, and its errors.

use serde_json::{Value, json};

use super::{Folder, HELLO};

const TARGETS: [&str; 4] = ["ir", "atmega328p", "propeller", "propeller-spin"];

const TOY: &str = "say A\n  stop if pin 3\né; stop\n";
/// The checksum is the one that zlib gives.
const TEXT: &str = r#"(format 2)
(source toy "a.toy" (checksum 0xba0ff848))
(module toy)
(from toy:1 (function main (body
  (from toy:1 (console_write 65))
  (from toy:2 (if (bits ina 3) (then (fault 7))))
  (from toy:3:1 (sequence 0 (from toy:3:4-3:8 (fault 7)))))))
(entry main)
"#;

fn toy() -> Folder {
    Folder::with(&[("a.toy", TOY), ("a.ir", TEXT)])
}

#[test]
fn faults_that_share_their_code_name_their_own_lines() {
    let folder = toy();
    for target in TARGETS {
        for level in ["-O0", "-O2", "-Os"] {
            for (pin, place) in [(0, "a.toy:3:4"), (1, "a.toy:2:3")] {
                let (status, output, messages) =
                    folder.run(&format!("run a.ir -t {target} {level} --pin 3={pin}"));
                assert_eq!((status, output.as_str()), (3, "A"), "{target} {level}: {messages}");
                assert!(messages.contains(place), "{target} {level}: {messages}");
                assert!(!messages.contains("warning"), "{messages}");
            }
        }
    }
}

#[test]
fn reports_profiles_listings_and_the_page_show_the_authors_file() {
    let folder = toy();
    assert_eq!(folder.status("run a.ir -t atmega328p --profile --report a.json"), 3);
    let report: Value = serde_json::from_str(&folder.read("a.json")).unwrap();
    assert_eq!(report["fault_place"], json!({"file": "a.toy", "line": 3}));
    assert_eq!(report["variables"], json!({}));
    let lines = report["profile"].as_array().unwrap();
    assert!(lines.iter().any(|it| it["file"] == "a.toy" && it["text"] == "stop if pin 3"));
    assert!(lines.iter().all(|line| line["file"] != "a.ir"));
    assert!(folder.output("build a.ir -t propeller --emit listing -o -").contains("stop if pin 3"));
    folder.run("compare a.ir -t ir,atmega328p --html a.html");
    assert!(folder.read("a.html").contains("stop if pin 3"));
}

#[test]
fn errors_show_the_authors_file() {
    let folder = toy();
    assert!(folder.messages("build a.ir -t attiny85").contains("a.toy:1:1"));
    folder.write("a.ir", TEXT.replace("(bits ina 3)", "@pin"));
    let messages = folder.messages("check a.ir");
    let [authors, own] = ["a.toy:2:3", "a.ir:6:19"].map(|place| messages.find(place));
    assert!(authors.is_some() && authors < own, "{messages}");
}

#[test]
fn emitted_text_keeps_the_places_wherever_it_is_written() {
    let folder = toy();
    for (flag, path) in [("", "build/ir/a.ir"), (" -o x/y/b.ir", "x/y/b.ir"), (" -o z/", "z/a.ir")]
    {
        folder.output(&format!("build a.ir --emit ir{flag}"));
        let messages = folder.messages(&format!("run {path}"));
        assert!(messages.contains("a.toy:3:4") && !messages.contains("warning"), "{messages}");
    }
    folder.write("hello.pmc", HELLO);
    folder.output("build hello.pmc -t ir --emit ir -o out/");
    assert!(folder.messages("run out/hello.ir --profile").contains("hello.pmc:"));
}

#[test]
fn a_source_that_is_missing_or_has_changed_gives_way_to_the_text() {
    let unchecked = TEXT.replace(" (checksum 0xba0ff848)", "");
    for (toy, text, warning) in [
        (None, TEXT, "cannot find the source \"a.toy\""),
        (Some("\n".to_owned() + TOY), TEXT, "\"a.toy\" has changed"),
        (Some("say A\n".to_owned()), &unchecked, "a.toy has no such line or column"),
    ] {
        let folder = Folder::with(&[("a.ir", text)]);
        toy.iter().for_each(|toy| folder.write("a.toy", toy));
        let (status, output, messages) = folder.run("run a.ir");
        assert_eq!((status, output.as_str()), (3, "A"), "{messages}");
        assert_eq!(messages.matches(warning).count(), 1, "{messages}");
        assert!(messages.contains("a.ir:7:"), "{messages}");
    }
    let folder = Folder::with(&[("a.toy", &TOY.replace('\n', "\r\n")), ("a.ir", TEXT)]);
    assert!(folder.messages("run a.ir").contains("a.toy:3:4"));
}

#[test]
fn a_value_that_leads_nowhere_faults_at_its_own_line() {
    let wrong = [
        "(call_value 0 1)",
        "(call_value (add (function_address one) 1000) 1)",
        "(call_value (function_address none) 1)",
        "(call_value (label_address here) 1)",
        "(goto_value 0)",
        "(goto_value (function_address one))",
        "(goto_value (label_address there none))",
    ];
    for statement in wrong {
        let text = format!(
            "(format 2) (module m) (function one (params (%a i32)) (body (console_write %a)))
             (function none (labels there) (body (label there)))
             (function main (labels here) (body (call_value (function_address one) 65)
               (goto_value (label_address here)) (label here)
               {statement}
               (call_value (function_address one) 66))) (entry main)"
        );
        let folder = Folder::with(&[("a.ir", &text)]);
        for target in TARGETS {
            let (status, output, messages) = folder.run(&format!("run a.ir -t {target}"));
            assert_eq!((status, output.as_str()), (3, "A"), "{statement} {target}: {messages}");
            assert!(messages.contains("a.ir:5:16") && messages.contains("leads nowhere"));
            assert!(!messages.contains("warning"), "{messages}");
        }
    }
}

#[test]
fn a_fault_in_an_object_names_that_objects_line() {
    let folder = Folder::with(&[
        (
            "inner.ir",
            "(format 2) (module m)\n(function stop (params (%c i32)) (body (if %c (then (fault 1)))))",
        ),
        (
            "a.pmc",
            "class \"inner\" x;\nvoid main() {\n void (*p)(int) = go;\n p(ina[3]);\n p = 0;\n p(0); }\nvoid go(c) { x.stop(c); }",
        ),
        ("b.spin", "OBJ x : \"inner\"\nPUB Main\n  x.stop(1)\n"),
    ]);
    for target in TARGETS {
        for (words, place) in
            [("a.pmc --pin 3=1", "inner.ir:2:"), ("a.pmc", "a.pmc:6:2"), ("b.spin", "inner.ir:2:")]
        {
            let (status, _, messages) = folder.run(&format!("run {words} -t {target}"));
            assert!(status == 3 && messages.contains(place), "{words} {target}: {messages}");
        }
    }
}

#[test]
fn text_that_is_left_over_hides_no_object() {
    let left_over = "(format 1) (module m) (function main (body)) (entry main)";
    let folder = Folder::with(&[("hello.pmc", HELLO), ("Parallax Serial Terminal.ir", left_over)]);
    assert!(folder.output("run hello.pmc -t ir").contains("add up to 328"));
}

#[test]
fn mistakes_are_reported_where_they_stand() {
    let terminal = "(object t \"Parallax Serial Terminal\")";
    for (declaration, code, message) in [
        ("", "(from nowhere:1 0)", "there is no source `nowhere`"),
        ("(source s \"a.toy\")", "(from s:0 0)", "expected a place"),
        ("(source s \"a.toy\")", "(from s:2:1-1:1 0)", "expected a place"),
        ("(object t \"Nothing\")", "", "cannot find the object \"Nothing\""),
        ("(object t \"a\")", "", "holds itself"),
        (terminal, "(call Dek (of t) 1)", "did you mean `Dec`?"),
        (terminal, "(call line_character (of t))", "has no public function"),
        (terminal, "(call Dec (of t))", "`Dec` takes 1 argument"),
        (terminal, "$t.NOTHING", "has no constant `NOTHING`"),
        ("(routine r \"avr\" \"setup\")", "", "expected the library"),
        ("(routine r \"float\" \"nothing\")", "", "has no routine `nothing`"),
        ("(routine r \"float\" \"float_add\") (entry r)", "", "a function of this file"),
        ("", "1e99", "fits a float"),
        ("", "(float_add 1.0)", "`float_add` cannot stand here"),
        ("(global @g i32 (initial (call_value 1)))", "", "only in a function"),
        ("", "(goto_value (label_address l))", "a label that stands nowhere"),
    ] {
        let text = format!(
            "(format 2) (module m)\n{declaration} (function main (labels l) (body {code}))\n(entry main)"
        );
        let folder = Folder::with(&[("a.ir", &text), ("a.toy", TOY)]);
        let (status, _, messages) = folder.run("check a.ir");
        assert_eq!(status, 1, "{text}\n{messages}");
        assert!(messages.contains(message) && messages.contains("a.ir:2:"), "{text}\n{messages}");
    }
}

#[test]
fn spin_refuses_to_report_a_variable_of_another_object() {
    let text = "(format 2) (module inner) (global @count i32 static)
        (function bump (body (change add @count 1)))
        (module top) (object it inner) (function main (body (call bump (of it))))
        (entry main) (report \"count\" @count i32)";
    let folder = Folder::with(&[("a.ir", text)]);
    assert_eq!(folder.status("run a.ir -t propeller"), 0);
    let (status, _, messages) = folder.run("run a.ir -t propeller-spin");
    assert_eq!(status, 1, "{messages}");
    assert!(
        messages.contains("outside the top object") && messages.contains("a.ir:1:"),
        "{messages}"
    );
}
