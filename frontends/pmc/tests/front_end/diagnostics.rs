//! What a newcomer sees after the usual mistakes.

use crate::loader::compile;

macro_rules! mistakes {
    ($($name:ident: $source:literal,)*) => {$(
        #[test]
        fn $name() {
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
                insta::assert_snapshot!(compile($source).diagnostics);
            });
        }
    )*};
}

mistakes! {
    missing_semicolons: "struct point { int x, y; }\nint a\nvoid main() {\n    a = 1\n    a = b;\n}\n",
    missing_parenthesis: "void main() {\n    if (ina[3] == 1 {\n        waitcnt(cnt + (5 * 2);\n    }\n}\n",
    missing_brace: "void blink() {\n    if (ina[0]) {\n        outa[1] = 1;\n}\n\nvoid main() {\n    blink();\n}\n",
    extra_brace: "int a;\nvoid main() {\n    if (a)\n        a = 1;\n    }\n    a = 2;\n}\n",
    misspelt_names: "int total;\nvoid main() {\n    totla = 1;\n    totla++;\n    waitcont(cnt + 100);\n}\n",
    misspelt_keywords: "void main() {\n    whiel (true) {\n    }\n}\nint one() {\n    retrun 1;\n}\n",
    unknown_types: "uint8_t level;\nflaot gain;\nstruct point { int x; };\npoint origin;\nvoid main() { level = gain; }\n",
    hello_in_c: "#include <stdio.h>\nint main(void) {\n    printf(\"Hello\\n\");\n    return 0;\n}\n",
    words_of_c: "#ifndef N\n#define N 1\n#endif\nunsigned char a;\nvolatile double b;\nvoid main() {\n    static int c;\n}\n",
    word_processor: "void main() {\n    char *s = \u{201c}it's\u{201d};\n    int a = 3 \u{2013} 1;\n    int\u{a0}b;\n}\n",
    bad_literals: "int a = 100UL;\nint b = 0b102;\nint c = 'ab';\nint d = 5000000000;\nchar *e = \"open;\nvoid main() {}\n",
    habits_from_spin: "int a;\nvoid main() {\n    a := 1;\n    a = a =< 2;\n    a = a and 1;\n}\nint b = $FF;\n",
    wrong_arguments: "int twice(x) { return 2 * x; }\nvoid main() {\n    twice(1, 2);\n    twice;\n    waitcnt();\n}\n",
    void_misused: "void beep() { return 1; }\nvoid main() {\n    int a = beep();\n    result = 2;\n}\n",
    members: "struct point { int x, width; } p, *q;\nvoid main() {\n    p->x = 1;\n    q.x = 2;\n    p.widht = 3;\n    p = 4;\n}\n",
    objects: "class \"Tally\" t, row[2];\nvoid main() {\n    t.Nxet();\n    t.grow();\n    int a = t.count;\n    row.Next();\n}\n",
    read_only: "#define LED 3\nconst int table[] = {1};\nint a[2], b[2];\nvoid main() {\n    LED = 1;\n    table[0] = 2;\n    a = b;\n    ina[2] = 1;\n}\n",
    arrays: "int n = 3;\nint a[n];\nint b[2] = {1, 2, 3};\nint c[];\nchar d[2] = \"long\";\nvoid main() { a[0] = 1; }\n",
    loops: "void main() {\n    for (int i = 0, i < 3, i++) {}\n}\nvoid spin() {\n    for (;;;) {}\n}\nvoid wait() {\n    while true {}\n}\n",
    else_without_if: "int a;\nvoid main() {\n    if (a);\n        a = 1;\n    else\n        a = 2;\n}\n",
    jumps: "void main() {\n    switch (cnt) {\n    case 1: continue;\n    case 2 - 1: break;\n    }\n    break;\n}\n",
    keyword_as_name: "void main() {\n    int word = 1;\n    int class;\n}\n",
    built_in_as_name: "int cnt;\nint Speed, speed;\nvoid main() {}\n",
    statement_outside: "int a;\na = 1;\nvoid main() {}\n",
    no_main: "void mian() {}\n",
    floats: "float f;\nvoid main() {\n    f = f % 2;\n    f++;\n    outa[f] = 1;\n}\n",
    macros: "#define SQUARE(x) x * x\nvoid main() {\n    SQUARE(1, 2);\n}\n",
    macro_with_semicolon: "#define LED 3;\nvoid main() {\n    outa[LED] = 1;\n}\n",
    macro_as_name: "#define N 3\nint n;\nvoid main() {}\n",
    cogs: "asm blink { nop }\nvoid run() {}\nvoid main() {\n    blink();\n    cognew(run(), 0);\n}\n",
    clock: "const int _clkmode = xtal1 + pll16x;\nvoid main() {}\n",
    warnings: "int a[2];\nvoid main() {\n    a[0] == 1;\n    if (a[5]);\n    if (a == \"x\") {}\n}\n",
    just_past_the_end: "int a[3], *end;\nvoid main() {\n    end = &a[3];\n    a[3] = 1;\n}\n",
    doubtful_values: "#define STEPS 0\nvoid main() {\n    char c = \"a\";\n    outa = c / STEPS;\n}\n",
    habits_from_elsewhere: "int[5] a;\nint f(int &x) {}\nvoid g() {\n    repeat { }\n}\nvoid h() {\n    switch (cnt) { case 1..3: }\n}\n",
    spin_like_arguments: "void put(char c) {}\nvoid say(char *s) {}\nvoid main() {\n    put(\"a\");\n    say('a');\n    waitcnt(clkfreq / 2);\n}\n",
    misused_pointers_to_methods: "int twice(int a) { return 2 * a; }\nint (*one)(int) = twice;\nfloat (*other)(int) = twice;\nvoid (*idle)();\n\
        void main() {\n    one(1, 2);\n    one++;\n    twice;\n    int n = twice, *p = twice;\n    if (twice == 2) n = 0;\n    idle();\n}\n",
    odd_headings: "int row()[3];\nint g(int, char);\nint g(int a) {}\nvoid main() {}\n",
    prototypes_without_bodies: "int later(int), never();\nsetup();\nvoid main() {\n    later(1);\n}\n",
    types_out_of_scope: "typedef int Count;\nvoid main() {\n    { typedef byte Small; }\n    Small a;\n    Thing *p;\n    int b = Count;\n}\n",
    hidden_types: "typedef struct { int a, b; } Node;\ntypedef byte Count;\n\
        int size(Node *node, int count) {\n    return sizeof(Node) + (Count) -1;\n}\nvoid main() {}\n",
    macro_in_another_case: "#define DEBUG\nint debug = 1;\nvoid main() {}\n",
    macro_below_that_is_no_constant: "int a;\nvoid main() { a = NEXT; }\n#define NEXT (a + 1)\n",
    comment_that_takes_a_line: "int a;\nvoid main() {\n    // in C:\\\n    a = 1;\n}\n",
    declarations_in_assembler: "asm go {\n    int a[2] = {1, 2, 3}\n    const int k\n    long size = 1, SIZE = 2\n    nop\n}\nvoid main() {}\n",
}
