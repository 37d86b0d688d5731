//! Which statements get a warning, and which near misses get none.

use crate::loader::compile;

const NAMES: &str = "class \"Parallax Serial Terminal\" pst;
int a[8], grid[2][3], i, n, held = &a; char text[4], c; float f; struct { int m[4]; } s;
void typed(int number) {} void untyped(anything) { pst.Str(anything); }";

#[track_caller]
fn assert_warnings(mention: &str, doubtful: &[&str], fine: &[&str]) {
    let said = |statement| compile(&format!("{NAMES}\nvoid main() {{ {statement} }}")).diagnostics;
    for statement in doubtful {
        let said = said(statement);
        let is_one_warning = said.matches("warning: ").count() == 1 && !said.contains("error: ");
        assert!(is_one_warning && said.contains(mention), "{statement}\n{said}");
    }
    for statement in fine {
        assert_eq!(said(statement), "", "{statement}");
    }
}

#[test]
fn a_number_for_an_address() {
    assert_warnings(
        "this is a number",
        &[
            "pst.Str(65);",
            "pst.Str(c);",
            "pst.Str(text[0]);",
            "pst.Str(i * 2);",
            "strsize(5);",
            "for (int k = 0; k < 3; k++) pst.Str(k);",
            "pst.Str(n); n += 2;",
        ],
        &[
            "pst.Str(text + i);",
            "pst.Str(0); pst.Str(0x7000); pst.Str((char *) 65);",
            "pst.Str(held);",
            "pst.Str(n); n = text;",
        ],
    );
}

#[test]
fn an_address_for_a_number() {
    assert_warnings(
        "takes a number",
        &["pst.Dec(\"x\");", "pst.Dec(a);", "pst.Char(text);", "typed(\"5\");", "waitcnt(text);"],
        &["pst.Hex(&n, 4); pst.Dec((int) a);", "untyped(\"x\"); typed(a);"],
    );
}

#[test]
fn a_float_for_an_integer() {
    assert_warnings(
        "`float`",
        &[
            "pst.Dec(1.5);",
            "pst.Dec(f);",
            "untyped(f * 2);",
            "waitcnt(cnt + 0.5 * clkfreq);",
            "n = 2.5;",
            "byte b = 0.1;",
        ],
        &[
            "pst.Start(9.6e3); pst.Dec((int) 1.5); pst.Dec(round(f));",
            "n = f; n = 1e3; bool b = 0.5;",
        ],
    );
}

#[test]
fn a_loop_that_leaves_its_array() {
    assert_warnings(
        "but the loop goes there",
        &[
            "for (i = 8; i > 0; i--) a[i] = 0;",
            "for (i = 0; i < 8; i++) a[i + 1] = 0;",
            "for (i = 0; 8 > i; i = i + 1) n += a[i - 1];",
            "for (i = 0; i < sizeof a; i++) a[i]++;",
            "i = 0; while (i != 9) { pst.Dec(a[i]); i++; }",
            "for (i = 0; i < 3; i++) for (int j = 0; j < 3; j++) grid[i][j] = 0;",
            "for (i = 0; i < 2; i++) for (int j = 0; j <= 3; j++) grid[i][j] = 0;",
            "for (i = 0; i <= 4; i++) if (s.m[i] == n) break;",
        ],
        &[
            "for (i = 0; i < 8; i++) a[i] = a[7 - i];",
            "for (i = 0; i <= 8; i += 3) a[i] = 0;",
            "for (i = 0; i <= 8; i++) { if (i < 8) a[i] = 0; n = i < 8 ? a[i] : a[i & 7]; }",
            "for (i = 0; i <= 8; i++) { if (i == 8) break; a[i] = 0; }",
            "for (i = 0; i <= 8; i++) held = &a[i];",
            "for (i = 0; i <= 8; i++) { a[i] = 0; i += 2; }",
            "for (i = 0; i < 100; i++) if (!a[i]) break;",
        ],
    );
}

#[test]
fn a_name_that_another_case_hides() {
    assert_warnings(
        "names ignore case",
        &["int N = 2; i = n;"],
        &["int N = 2; i = N;", "int n = 2; i = N;"],
    );
}
