//! Help as quick fixes.

use crate::alone;

/// The text after the one fix that is offered on the line of `wrong`.
fn fixed(name: &str, frame: &str, wrong: &str) -> Option<String> {
    let mut client = alone(name, &frame.replace('§', wrong));
    let actions = client.ask("codeAction", name, wrong);
    assert!(actions.as_array().unwrap().len() <= 1, "{actions}");
    client.edited(&actions.get(0)?["edit"]).remove(name)
}

fn check(name: &str, frame: &str, pairs: &[(&str, &str)]) {
    for (wrong, right) in pairs {
        assert_eq!(fixed(name, frame, wrong), Some(frame.replace('§', right)), "{wrong}");
    }
}

const SPIN: &str = "OBJ\n  t : \"Parallax Serial Terminal\"\nPUB Main | total, b\n  \
    total := b := 0\n  §\n    b++\n";

#[test]
fn in_pmc() {
    let frame = "class \"Time\" time;\nint total;\nvoid main() {\n    §\n}\n";
    let pairs = [
        ("totla = 1;", "total = 1;"),
        ("total = 1", "total = 1;"),
        ("time.DelayM(1);", "time.DelayMs(1);"),
        ("total = time.Millis;", "total = time.Millis();"),
        ("total = 2 × 3;", "total = 2 * 3;"),
        ("total =\u{a0}1;", "total = 1;"),
    ];
    check("a.pmc", frame, &pairs);
    let frame = "struct S { int y; } s, *p;\nvoid main() {\n    p = &s;\n    §\n}\n";
    check("a.pmc", frame, &[("s.y = p.y;", "s.y = p->y;"), ("p->y = s->y;", "p->y = s.y;")]);
    let frame = "class \"Parallax Serial Terminal\" t;\nvoid main() { t.Char(§); }\n";
    check("a.pmc", frame, &[("t.NL()", "t.NL")]);
    check("a.pmc", "class § time;\nvoid main() {}\n", &[("\"Tmie\"", "\"Time\"")]);
}

#[test]
fn in_spin() {
    let pairs = [
        ("if totla", "if total"),
        ("if total = 1", "if total == 1"),
        ("if total != 1", "if total <> 1"),
        ("if total&&b", "if total and b"),
        ("if b == 0x1F", "if b == $1F"),
        ("if b == t.NL", "if b == t#NL"),
        ("total = 1", "total := 1"),
        ("total == 1", "total := 1"),
        ("if total >= 1", "if total => 1"),
    ];
    check("a.spin", SPIN, &pairs);
}

#[test]
fn in_the_other_languages() {
    let myra = "system s\nglobal\n  total\nexec\n  main\nprocess main\nbegin\n  §\nfunction one\n\
        begin\n  1 return\n\\\n";
    let pairs = [
        ("1 ->totla", "1 ->total"),
        ("0x10 ->total", "$10 ->total"),
        ("one ->total", "[one] ->total"),
    ];
    check("a.myr", myra, &pairs);
    let autocode = "x --> r[16]\nchapter start\ntop)\n§\n";
    check("a.auto", autocode, &[("x := 1", "x = 1"), ("--> top, x != 1", "--> top, x /= 1")]);
    let myrkvi = "def main() {\n    var total = 1;\n    §\n    total;\n}\n";
    check("a.myk", myrkvi, &[("let y = 1;", "var y = 1;")]);
    check("a.myk", myrkvi, &[("println totla;", "println total;"), ("total = 2", "total = 2;")]);
    let parts = "format = 1\n[key]\nkind = §\npins = [2]\n";
    check("a.parts.toml", parts, &[("\"pull-upp\"", "\"pull-up\"")]);
}

#[test]
fn help_that_gives_only_an_example_is_no_fix() {
    assert_eq!(fixed("a.spin", SPIN, "for b = 1 to 3"), None);
    assert_eq!(fixed("a.spin", SPIN, "t.Dec(1, 2)"), None);
}
