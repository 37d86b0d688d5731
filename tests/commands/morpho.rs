//! `--emit morpho`, as far as it can be checked without Morpho.

use super::{Folder, HELLO};

#[test]
fn myrkvi_becomes_morpho_assembly() {
    let program = "def write(a, b) { var c = a; while c and not b { c = c - 1; }; }
                   def main() { if write(2, 0) { 1.0e21; } else { println \"é€\\n\"; }; }";
    let folder = Folder::with(&[("my 'own'.myk", program)]);
    folder.output("build my␣'own'.myk --emit morpho -o out.masm");
    insta::assert_snapshot!(folder.read("out.masm"));
}

#[test]
fn it_takes_only_correct_myrkvi() {
    let folder = Folder::with(&[("a.myk", "def main() { b; }"), ("hello.pmc", HELLO)]);
    let (status, _, messages) = folder.run("build a.myk --emit morpho");
    assert!(status == 1 && messages.contains("a.myk:1:14"), "{messages}");
    let (status, _, messages) = folder.run("build hello.pmc --emit morpho");
    assert!(status == 2 && messages.contains("is for Myrkvi"), "{messages}");
}
