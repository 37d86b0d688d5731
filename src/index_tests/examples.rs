//! What single names lead to.

use std::path::Path;

use retrocc_frontend::index::{Definition, Kind, Referent};
use retrocc_source::MemoryFiles;

use super::Indexed;
use crate::{Compiler, Level, Options};

/// The first file is the top one.
fn indexed(target: &str, files: &[(&str, &str)]) -> Indexed {
    let mut memory = MemoryFiles::default();
    files.iter().for_each(|&(name, text)| memory.insert(name, text));
    let options = Options::new(target, Level::None);
    Indexed::of(&Compiler::new(), Path::new(files[0].0), &options, &memory)
}

impl Indexed {
    /// What the name stands for with which `text` starts, where that is first in the top file.
    #[track_caller]
    fn referent(&self, text: &str) -> Referent {
        let (file, source) = self.sources.iter().next().unwrap();
        let start = source.text().find(text).unwrap() as u32;
        let defined =
            self.index.definitions.iter().map(|it| (it.span, Referent::Definition(it.span)));
        let mut all = defined.chain(self.index.uses.iter().cloned());
        let found = all.find(|(span, _)| span.file == file && span.start == start);
        found.unwrap_or_else(|| panic!("nothing is recorded at `{text}`")).1
    }

    #[track_caller]
    fn definition(&self, text: &str) -> &Definition {
        self.resolve(&self.referent(text)).unwrap()
    }

    /// The extent of that definition.
    #[track_caller]
    fn declaration(&self, text: &str) -> &str {
        let extent = self.definition(text).extent;
        &self.sources[extent.file].text()[extent.range()]
    }
}

#[test]
fn pmc_has_scopes_members_and_macros() {
    let text = "#define TWICE(n) (n + n + bias)
        #define UNUSED (bias - 1)
        typedef struct { int x; } Point;
        struct other { int x; };
        Point point;
        int bias = 3;
        static int get(int bias) { return bias; }
        void main() { for (int i = 0; i < 2; i++) if (i) point.x = TWICE(get(i)); dira = 0; }";
    let it = indexed("ir", &[("a.pmc", text)]);
    assert!(!it.has_errors);
    assert_eq!(it.declaration("bias)\n"), "int bias = 3");
    assert_eq!(it.declaration("bias - 1"), "int bias = 3");
    assert_eq!(it.definition("bias; }").kind, Kind::Parameter);
    assert_eq!(it.definition("n + n").kind, Kind::Parameter);
    assert_eq!(it.declaration("TWICE(get"), "#define TWICE(n) (n + n + bias)");
    assert_eq!(it.referent("x = TW"), it.referent("x; } Point"));
    assert_eq!(it.definition("point.x").members, Some(it.referent("Point;")));
    assert!(text[it.definition("i));").scope.range()].ends_with("get(i));"));
    assert!(it.definition("get(i").function.is_some() && !it.definition("get(i").is_public);
    assert!(it.definition("main").is_fixed);
    assert_eq!(it.referent("dira"), Referent::BuiltIn(Kind::Variable));
}

#[test]
fn a_name_in_a_macro_that_means_two_variables_fixes_both() {
    let text = "#define BUMP i++\nvoid f(int i, int j) { BUMP; } void main() { int i = 0; BUMP; }";
    let it = indexed("ir", &[("a.pmc", text)]);
    assert!(it.definition("i, int").is_fixed && it.definition("i = 0").is_fixed);
    assert!(!it.definition("j)").is_fixed);
}

#[test]
fn pmc_records_beside_errors() {
    for mistake in ["missing(total);", "total + ;", "out.;"] {
        let text = format!(
            "class \"Format\" out; int total; void main() {{ int own; {mistake} own = total * 2; }}"
        );
        let it = indexed("ir", &[("a.pmc", &text)]);
        assert!(it.has_errors);
        assert_eq!(it.declaration("total * 2"), "int total");
        assert_eq!(it.definition("own =").kind, Kind::Local);
        assert_eq!(it.definition("out;").members, Some(it.referent("\"Format")));
    }
}

#[test]
fn a_file_that_is_compiled_on_trial_leaves_nothing() {
    let user = "class \"Format\" out; int tried; void main() {}";
    let it =
        indexed("ir", &[("a.pmc", "class \"Format\" f; void main() {}"), ("Format.pmc", user)]);
    assert!(!it.has_errors);
    assert!(it.index.definitions.iter().all(|definition| definition.name != "tried"));
    assert_eq!(it.wrong_entries(), [""; 0]);
}

#[test]
fn spin_and_pmc_name_each_other() {
    let spin = "#define BOTH (own + 1)
#define OTHER part
OBJ part[2] : \"Part\"
PUB Main | own
  own := part[1].GET(OTHER#limit) + BOTH
  table[0] := cnt
PRI Idle(own2)
DAT
first  jmp #:loop
:loop  jmp #first
table  long 0
:loop  jmp #:Loop
";
    let pmc = "class \"Leaf\" leaf; const int LIMIT = 2; int Get(int n) { return leaf.grow(n); }";
    let files = [("a.spin", spin), ("Part.pmc", pmc), ("Leaf.spin", "PUB Grow(n)\n  return n")];
    for target in ["propeller-spin", "propeller"] {
        let it = indexed(target, &files);
        assert!(!it.has_errors);
        assert_eq!(it.declaration("GET("), "int Get(int n) { return leaf.grow(n); }");
        assert_eq!(it.declaration("limit)"), "const int LIMIT = 2");
        assert_eq!(it.referent("own + 1"), it.referent("own\n"));
        assert_eq!(it.declaration("BOTH\n"), "#define BOTH (own + 1)");
        assert_eq!(it.declaration("Idle"), "PRI Idle(own2)");
        assert_eq!(it.declaration("loop\n"), ":loop  jmp #first");
        assert_eq!(it.declaration("Loop\n"), ":loop  jmp #:Loop");
        assert_eq!(it.referent("cnt"), Referent::BuiltIn(Kind::Variable));
        let grow = it.index.definitions.iter().find(|it| it.name == "Grow").unwrap();
        assert!(grow.is_public && grow.function.is_some());
        assert_eq!(it.wrong_entries(), [""; 0]);
    }
}

#[test]
fn every_language_records_beside_errors() {
    let myra = "system s global total exec p process p begin missing 1 ->total \\";
    let ir =
        "(format 2) (module m) (global @total i32) (function f (body (set @no 1) (set @total 1)))";
    for (name, text, used, declaration) in [
        ("a.spin", "VAR long total\nPUB Main\n  x := (\n  total := 1", "total :=", "total"),
        ("a.myr", myra, "total \\", "total"),
        ("a.myk", "def main() { var total; x + ; total = 1; }", "total =", "total"),
        ("a.auto", "total --> r[16]\nchapter c\nx = (\ntotal = 1", "total =", "total --> r[16]"),
        ("a.ir", ir, "total 1", "(global @total i32)"),
    ] {
        let it = indexed("ir", &[(name, text)]);
        assert!(it.has_errors, "{name}");
        assert_eq!(it.declaration(used), declaration);
    }
}

#[test]
fn every_language_has_the_functions_that_it_made() {
    let myra = "system s exec p process p begin [work] function work begin return \\";
    let ir =
        "(format 2) (module m) (function f (body (call work))) (function work (body)) (entry f)";
    for (name, text, declaration) in [
        ("a.spin", "PUB Main\n  work\nPRI work\n  return\n", "PRI work\n  return"),
        ("a.myr", myra, "function work begin return"),
        ("a.myk", "def main() { work(); } def work() { 1; }", "def work() { 1; }"),
        ("a.auto", "chapter c\ndown work\nchapter work\nup\n", "chapter work\nup"),
        ("a.ir", ir, "(function work (body))"),
    ] {
        let it = indexed("ir", &[(name, text)]);
        assert!(!it.has_errors && it.definition("work").function.is_some(), "{name}");
        assert_eq!(it.declaration("work"), declaration);
    }
}

#[test]
fn the_object_avr_has_the_registers_of_its_chip() {
    let text = "class \"AVR\" avr; void main() { avr.PORTB = 1 << avr.PB1; }";
    let it = indexed("attiny85", &[("a.pmc", text)]);
    assert_eq!(it.referent("PORTB"), Referent::BuiltIn(Kind::Variable));
    assert_eq!(it.referent("PB1"), Referent::BuiltIn(Kind::Constant));
    for names in [&it.definition("avr;").built_in_members, &it.syntax.built_ins] {
        let has = |register: &str| names.iter().any(|(name, _)| name == register);
        assert!(has("PORTB") && !has("PORTD"));
    }
}

#[test]
fn renaming_reaches_what_the_target_leaves_out() {
    let pmc = "#define STEP 2
        struct pair { int left; } both;
        struct { int left; } another;
        int twice(int n);
        int twice(n) int n; { return n * STEP; }
        void main() {
        #if defined(__AVR__)
            both.left = twice(STEP);
        #endif
        }";
    let spin = "CON step2 = 2\nPUB Main | own\n#ifdef EXTRA\n  own := step2\n#endif\n";
    for (name, text) in [("a.pmc", pmc), ("a.spin", spin)] {
        let renamed = indexed("ir", &[(name, text)]).renamed().0[Path::new(name)].clone();
        for old in ["STEP", "pair", "left", "both", "twice", " n", "own", "step2"] {
            assert!(!renamed.contains(old), "{renamed}");
        }
    }
}
