//! The mistakes of a newcomer.

use crate::errors;

/// Each is the body of `main`.
const IN_A_BODY: &[&str] = &[
    "println “hello”;",
    "println 'hello';",
    "println \"hello;\n    println \"again\";",
    "println \"C:\\data\";",
    "println 1\n    println 2\n    println 3;",
    "if true { println 1; }\n    println 2;",
    "if true { 1; }; else { 2; };",
    "if true { 1; } else if false { 2; };",
    "if true println 1;",
    "var i = 0;\n    i++;",
    "var i = 0;\n    i += 1;",
    "println 1 != 2;\n    println true && false;",
    "// a comment",
    "println .5;",
    "var line_count;",
    "var while = 1;",
    "println 1;\n    var late = 2;",
    "let x = 1;",
    "for i in 10 { println i; };",
    "pritnln \"hello\";",
    "println \"total\", 3;",
    "println (1 + 2;",
    "println 1 +;",
    "return;",
    "var total = 1;\n    println totla + totla;\n    count = True;",
    "while true { break; };",
    "var x;\n    if true { var x; };",
    "while true {\n    println 1;",
    "println(\"total\", 3);",
    "var a = 1 var b = 2;",
    "println 2 ** 3;\n    println 1 => 2;\n    println true ? 1 : 2;",
    "var i = 9;\n    i--;",
    "println 1;;",
    "while true; { 1; };",
    "if true { 1; } elseif false { 2; };",
    "println (1 + 2));",
    "var x = 1;\n    println 2x;",
    "var þrír = 3;",
];

const PROGRAMS: &[&str] = &[
    "",
    "println \"hello\";",
    "var limit = 3;\ndef main() { 1; }",
    "def Main() { 1; }",
    "def main(args) { 1; }",
    "def main { 1; }",
    "def twice(int n) { n * 2; }\ndef main() { twice 3; }",
    "def main() { 1; } }",
    "def area(w, h) { w * h; }\ndef main() { area(3); aera(1, 2); area; }",
    "def main() { 1; }\ndef main() { 2; }",
];

#[test]
fn mistakes_in_a_body() {
    let report = |body| errors(&format!("def main() {{\n    {body}\n}}\n"));
    insta::assert_snapshot!(IN_A_BODY.iter().map(report).collect::<Vec<_>>().join("-----\n"));
}

#[test]
fn mistakes_in_a_program() {
    insta::assert_snapshot!(
        PROGRAMS.iter().map(|text| errors(text)).collect::<Vec<_>>().join("-----\n")
    );
}
