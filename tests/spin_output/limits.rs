//! Source that goes past a limit of Spin compilers is restructured, or refused at its line.

use crate::{assert_runs_as_the_interpreter_does, translated};

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

/// Runs `body` for each `x` up to 400.
fn check(body: &str) {
    let text = format!(
        "int sum;\nvoid f(x) {{ {body} }}\nvoid main() {{ for (int x = 0; x < 400; x += 7) f(x); }}"
    );
    assert_runs_as_the_interpreter_does("test.pmc", &text);
}

#[test]
fn deep_blocks_are_flattened() {
    check(
        &(each(20, |n| format!("if (x > {}) {{ sum += {n};", n * 9))
            + &each(20, |n| format!("}} else sum ^= {n};"))),
    );
    let opening = each(12, |n| {
        format!("for (int i{n} = 0; i{n} < {}; i{n}++) {{ if (x == {}) break;", 1 + n / 10, n * 7)
    });
    check(&format!("{opening} sum = sum * 3 + lookupz(x & 1 : 4, i11); {}", "sum++; }".repeat(12)));
}

#[test]
fn long_chains_of_else_if_are_split() {
    for count in [17, 18, 150] {
        check(&(each(count, |n| format!("if (x < {}) sum += {n}; else ", n * 2)) + "sum *= 3;"));
    }
}

#[test]
fn large_switches_are_split() {
    for count in [64, 65, 600] {
        check(&format!(
            "switch (x++) {{ {} default: sum *= 3; }}",
            each(count, |n| format!("case {n}: sum += {n}; break;"))
        ));
    }
}

#[test]
fn many_strings_go_to_dat() {
    check(&each(300, |n| format!("if (x == {n}) sum += strsize(\"s{n}\");")));
}

#[test]
fn long_names_are_shortened_and_stay_apart() {
    let text = "struct { int a_member_with_a_long_name_1, a_member_with_a_long_name_2; } a_structure_with_a_long_name;
        void main() { a_structure_with_a_long_name.a_member_with_a_long_name_2 = 5; }";
    assert_runs_as_the_interpreter_does("test.pmc", text);
    assert!(
        translated("test.pmc", text)
            .unwrap()
            .lines()
            .filter_map(|line| line.strip_prefix("  long "))
            .all(|name| name.len() <= 30)
    );
}

fn assert_refused(text: &str, line: usize, words: &str) {
    let errors = translated("test.pmc", text).unwrap_err();
    assert!(errors.contains(&format!("test.pmc:{line}:")) && errors.contains(words), "{errors}");
}

#[test]
fn too_many_parameters_are_refused() {
    let with = |count: usize| {
        format!("void main() {{}}\nvoid f({}last) {{}}", each(count - 1, |n| format!("p{n}, ")))
    };
    assert!(translated("test.pmc", &with(15)).is_ok());
    assert_refused(&with(16), 2, "at most 15");
}

#[test]
fn too_many_methods_are_refused() {
    let with = |count: usize| {
        format!("void main() {{}}\n{}", each(count - 1, |n| format!("void f{n}() {{}}\n")))
    };
    assert!(translated("test.pmc", &with(255)).is_ok());
    assert_refused(&with(256), 256, "at most 255");
}

#[test]
fn deep_lookups_are_refused() {
    assert_refused(
        &format!("int x;\nvoid main() {{ x = {}x{}; }}", "lookup(x : ".repeat(6), ")".repeat(6)),
        2,
        "nested more than 5",
    );
}
