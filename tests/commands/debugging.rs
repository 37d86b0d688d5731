//! `retrocc debug`, through scripts.

use crate::{BLINK, CLOCK, CLOCK_PARTS, Folder};

const TARGETS: [&str; 4] = ["ir", "atmega328p", "propeller", "propeller-spin"];

const SQUARES: &str = "\
struct point { int x; int y; } corner;
int squares[4];
static int square(int n) {
    int product = n * n;
    return product;
}
void main() {
    for (int i = 0; i < 4; i++) {
        { int inner = square(i); squares[i] = inner; }
        corner.y += squares[i];
    }
}
";

const TWO_COGS: &str = "\
VAR
  long stack[32], total
PUB main | i
  cognew(blink(3), @stack)
  repeat i from 1 to 3
    total += twice(i)
  waitcnt(cnt + 100_000)
PRI twice(n)
  return n * 2
PRI blink(pin)
  dira[pin]~~
  !outa[pin]
  waitcnt(cnt + 50_000)
";

/// Checks that the commands, which `;` parts, print these pieces in this order. Gives all of it.
fn expect(folder: &Folder, words: &str, commands: &str, pieces: &[&str]) -> String {
    folder.write("script", commands.replace(';', "\n"));
    let output = folder.output(&format!("debug -x script --time 2s {words}"));
    let mut rest = output.as_str();
    for piece in pieces {
        let found = rest.split_once(piece);
        rest = found.unwrap_or_else(|| panic!("{words}: no {piece:?} in its place in\n{output}")).1;
    }
    output
}

#[test]
fn it_stops_on_a_condition_and_shows_calls_and_variables() {
    let folder = Folder::with(&[("a.pmc", SQUARES)]);
    for target in TARGETS {
        expect(
            &folder,
            &format!("a.pmc -O0 -t {target}"),
            "break square if n == 3;continue;backtrace;info variables;up;print/x i + 12",
            &[
                "#0  square (n=3) at a.pmc:4\n#1  main () at a.pmc:9",
                "corner = {x = 0, y = 5}",
                "squares = {0, 1, 4, 0}",
                "0xf",
            ],
        );
    }
}

#[test]
fn a_watch_leads_forwards_and_back_to_each_store() {
    let folder = Folder::with(&[("a.pmc", SQUARES)]);
    for target in TARGETS {
        expect(
            &folder,
            &format!("a.pmc -O0 -t {target}"),
            "watch corner.y;continue 3;continue;reverse-continue;reverse-continue",
            &["from 5 to 14 at a.pmc:10", "has halted", "from 5 to 14", "from 1 to 5"],
        );
    }
}

#[test]
fn a_local_is_not_known_beyond_its_block() {
    let folder = Folder::with(&[("a.pmc", SQUARES)]);
    let output = expect(&folder, "a.pmc -O0 -t ir", "break 10;continue;info locals", &["i = 0"]);
    assert!(!output.contains("inner ="), "{output}");
}

#[test]
fn optimized_code_says_what_is_gone() {
    let program = "int total;\nvoid main() {\n    int step = ina[0] + 1;\n    total = step;\n}\n";
    let folder = Folder::with(&[("a.pmc", program)]);
    expect(&folder, "a.pmc -t atmega328p", "print step", &["a.pmc:4", "step = <optimized out>"]);
}

#[test]
fn each_cog_or_task_has_calls_of_its_own() {
    let folder = Folder::with(&[("a.spin", TWO_COGS)]);
    for target in TARGETS {
        expect(
            &folder,
            &format!("a.spin -O0 -t {target}"),
            "break 12;continue;watch ina[3];continue;cog 0;backtrace",
            &["1] blink (pin=3) at a.spin:12", "ina[3] changed from 0 to 1", "main () at a.spin"],
        );
    }
}

#[test]
fn myra_shows_its_stack_and_myrkvi_its_values() {
    let myrkvi = "def main() {\n  var a = 2;\n  var b = 1.5;\n  println a + b;\n}\n";
    let myra = "system sums\nglobal total\nexec main\nprocess main begin\n3 4\n+ ->total\n\\\n";
    let folder = Folder::with(&[("a.myr", myra), ("a.myk", myrkvi)]);
    for target in TARGETS {
        let [myra, myrkvi] = ["a.myr", "a.myk"].map(|file| format!("{file} -O0 -t {target}"));
        expect(&folder, &myra, "advance 6;print stack", &["stack = {3, 4}"]);
        expect(&folder, &myrkvi, "advance 4;info locals", &["a = 2\nb = 1.5"]);
    }
}

#[test]
fn parts_are_attached_and_can_be_looked_at() {
    let folder = Folder::with(&[("clock.pmc", CLOCK), ("clock.parts.toml", CLOCK_PARTS)]);
    let words = "clock.pmc -t atmega328p --parts clock.parts.toml";
    expect(&folder, words, "continue;info parts;info time", &["its limit", "┌─", "2.000 s"]);
}

#[test]
fn a_finished_image_is_stepped_by_instructions() {
    let folder = Folder::with(&[("a.pmc", BLINK)]);
    folder.output("build a.pmc -t atmega328p --emit image -o a.hex");
    let output =
        expect(&folder, "a.hex -t atmega328p", "stepi;stepi;reverse-stepi", &["=> 0x0000"]);
    let stops: Vec<&str> = output.lines().collect();
    assert!(stops.len() == 4 && stops[1] == stops[3] && stops[1] != stops[2], "{output}");
}

#[test]
fn a_mistake_in_a_script_has_its_place_and_ends_the_run() {
    let folder = Folder::with(&[("a.pmc", SQUARES)]);
    for (script, place, message) in [
        ("step\nbrek 3\n", "script:2:1", "did you mean `break`?"),
        ("print corner.y +\n", "script:1:17", "expected a value"),
        ("print sqares\n", "script:1:7", "squares"),
    ] {
        folder.write("script", script);
        let (status, _, messages) = folder.run("debug a.pmc -x script");
        assert!(
            status == 1 && messages.contains(place) && messages.contains(message),
            "{messages}"
        );
    }
}
