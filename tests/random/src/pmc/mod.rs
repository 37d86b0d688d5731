//! Random PMC programs, if need be with the same program in C.
//!
//! There expressions have no effects, so the order in which C evaluates them does not matter. Every
//! index is masked, every divisor is kept from 0, and every loop and recursion is counted.

mod addresses;
mod beyond_c;
mod bytes;
mod declarations;
mod expressions;
mod idioms;
mod links;
mod loops;
mod method_pointers;
mod statements;

use crate::choices::Choices;
pub use beyond_c::OBJECT;
pub use expressions::literal;

/// The length of every array.
const LENGTH: usize = 8;
/// The length of an array of records, and the rows of a grid. A row is one cell longer.
const ROWS: usize = 4;
/// About the most statements that one call of a function may run.
const COST_LIMIT: usize = 1500;

const MEMBERS: [&str; 4] = ["a", "b", "c[0]", "c[1]"];

const C_PRELUDE: &str = "#include <stdio.h>
#include <string.h>
typedef unsigned U;
static int quotient(int a, int b) { return b == -1 ? -a : a / b; }
static int rest(int a, int b) { return b == -1 ? 0 : a % b; }
static int rotate(U a, int n) { return a << (n & 31) | a >> (-n & 31); }
static int least(int a, int b) { return a < b ? a : b; }
static int most(int a, int b) { return a > b ? a : b; }
static int input(void) { return 0; }
";

/// The same thing in both languages.
#[derive(Clone, Debug, Default)]
pub struct Text {
    pub pmc: String,
    pub c: String,
}

impl<T: AsRef<str>> From<T> for Text {
    fn from(text: T) -> Text {
        Text { pmc: text.as_ref().to_owned(), c: text.as_ref().to_owned() }
    }
}

/// Puts the parts in the places of `$0`, `$1`, ..., with a pattern for each language.
fn fill_both(pmc: &str, c: &str, parts: &[&Text]) -> Text {
    let fill = |pattern: &str, part: fn(&Text) -> &str| {
        let mut pieces = pattern.split('$');
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |text, piece| {
            text + part(parts[usize::from(piece.as_bytes()[0] - b'0')]) + &piece[1..]
        })
    };
    Text { pmc: fill(pmc, |text| &text.pmc), c: fill(c, |text| &text.c) }
}

fn fill(pattern: &str, parts: &[&Text]) -> Text {
    fill_both(pattern, pattern, parts)
}

/// A type as PMC and C spell it.
type Type = (&'static str, &'static str);

const TYPES: [Type; 7] = [
    ("int", "int"),
    ("int", "int"),
    ("int", "int"),
    ("byte", "unsigned char"),
    ("word", "unsigned short"),
    ("signed char", "signed char"),
    ("signed short", "short"),
];

fn spelled((pmc, c): Type) -> Text {
    Text { pmc: pmc.to_owned(), c: c.to_owned() }
}

#[derive(Clone)]
enum Kind {
    Scalar,
    /// It is only read: a loop's counter, or a recursion's depth.
    Fixed,
    /// An array, or a pointer to the start of one.
    Array,
    Table,
    Record,
    Grid,
    Records,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    kind: Kind,
}

#[derive(Clone)]
struct Function {
    name: String,
    params: Vec<Variable>,
    cost: usize,
    /// Whether it has a [table of pointers](method_pointers) yet.
    has_table: bool,
}

struct Generator<'a> {
    choices: &'a mut Choices,
    needs_c: bool,
    /// Whether the program uses [what C lacks](beyond_c).
    goes_beyond_c: bool,
    /// Whether it has [linked structures](links).
    has_links: bool,
    /// Whether it uses [addresses] as numbers.
    bends_addresses: bool,
    text: Text,
    variables: Vec<Variable>,
    functions: Vec<Function>,
    names: usize,
    /// How often the current place runs in one call of its function.
    repeats: usize,
    cost: usize,
    nesting: usize,
    is_in_loop: bool,
    is_in_main: bool,
    /// The call that the current function may make of itself.
    recursion: Option<Function>,
}

/// With `needs_c`, the program uses only what C has too.
pub fn program(choices: &mut Choices, needs_c: bool) -> Text {
    let goes_beyond_c = !needs_c && choices.one_in(2);
    let prelude = if goes_beyond_c { beyond_c::PRELUDE } else { "" };
    let has_links = choices.one_in(3);
    let bends_addresses = !needs_c && choices.one_in(3);
    let mut generator = Generator {
        choices,
        needs_c,
        goes_beyond_c,
        has_links,
        bends_addresses,
        text: Text { pmc: prelude.to_owned(), c: C_PRELUDE.to_owned() },
        variables: Vec::new(),
        functions: Vec::new(),
        names: 0,
        repeats: 1,
        cost: 0,
        nesting: 0,
        is_in_loop: false,
        is_in_main: false,
        recursion: None,
    };
    if bends_addresses {
        generator.text.pmc += addresses::PRELUDE;
    }
    let printing = generator.globals();
    let has_declarations = generator.choices.one_in(3);
    if has_declarations {
        generator.declarations();
    }
    let functions = if generator.choices.one_in(12) { 8 } else { 2 };
    while generator.functions.len() < 12 && generator.choices.more(functions) {
        generator.function();
    }
    generator.is_in_main = true;
    generator.line(fill_both("void main() {", "int main() {", &[]));
    if has_declarations {
        generator.line(declarations::CALL.into());
    }
    if has_links {
        generator.link_nodes();
    }
    generator.body();
    if has_links {
        generator.unlink_nodes();
    }
    if bends_addresses {
        generator.line(addresses::ENDING.into());
    }
    generator.text.c += &printing;
    generator.line("}".into());
    generator.text
}

impl Generator<'_> {
    fn line(&mut self, line: Text) {
        self.text.pmc += &format!("{}{}\n", "    ".repeat(self.nesting), line.pmc);
        self.text.c += &format!("{}\n", line.c);
    }

    fn fresh(&mut self, prefix: &str, ty: Type, kind: Kind) -> Variable {
        self.names += 1;
        Variable { name: format!("{prefix}{}", self.names), ty, kind }
    }

    fn numbers(&mut self) -> Text {
        let numbers: Vec<String> =
            (0..LENGTH).map(|_| expressions::literal(self.choices.number())).collect();
        numbers.join(", ").into()
    }

    /// Declares the globals, and gives the C that prints them.
    fn globals(&mut self) -> String {
        let members = [TYPES[3], TYPES[0], TYPES[6]].map(spelled);
        self.line(fill("struct record { $0 a; $1 b; $2 c[2]; };", &members.each_ref()));
        let mut printing = String::new();
        let mut print = |place: String| printing += &format!("printf(\"%d \", {place});\n");
        while self.variables.len() < 2 || self.variables.len() < 14 && self.choices.more(6) {
            use Kind::*;
            let kinds = [Scalar, Array, Scalar, Array, Table, Record, Grid, Records];
            let kind = if self.variables.len() < 2 {
                kinds[self.variables.len()].clone()
            } else {
                self.choices.pick(&kinds)
            };
            let ty = self.choices.pick(&TYPES);
            let global = self.fresh("g", ty, kind);
            let (name, is_set) = (&global.name, self.choices.one_in(2));
            let (pattern, value) = match global.kind {
                Kind::Table => ("const $0 $1[8] = {$2};", self.numbers()),
                Kind::Array if is_set => ("$0 $1[8] = {$2};", self.numbers()),
                Kind::Array => ("$0 $1[8];", Text::default()),
                Kind::Record => ("struct record $1;", Text::default()),
                Kind::Records => ("struct record $1[4];", Text::default()),
                Kind::Grid => {
                    ("$0 $1[4][5] = {{1, 2, 3, 4, 5}, {$2, 6}, {7, 8, 9}};", self.constant())
                }
                _ => (
                    "$0 $1 = $2;",
                    expressions::literal(if is_set { self.choices.number() } else { 0 }).into(),
                ),
            };
            self.line(fill(pattern, &[&spelled(ty), &name.into(), &value]));
            match global.kind {
                Kind::Table => {}
                Kind::Array => (0..LENGTH).for_each(|index| print(format!("{name}[{index}]"))),
                Kind::Record => MEMBERS.iter().for_each(|member| print(format!("{name}.{member}"))),
                Kind::Records => (0..ROWS).for_each(|row| {
                    MEMBERS.iter().for_each(|member| print(format!("{name}[{row}].{member}")))
                }),
                Kind::Grid => (0..ROWS).for_each(|row| {
                    (0..=ROWS).for_each(|column| print(format!("{name}[{row}][{column}]")))
                }),
                _ => print(name.clone()),
            }
            self.variables.push(global);
        }
        if self.has_links {
            self.declare_nodes().into_iter().for_each(print);
        }
        printing
    }

    fn function(&mut self) {
        let mut params: Vec<Variable> = Vec::new();
        let is_recursive = self.choices.one_in(4);
        params.extend(is_recursive.then(|| self.fresh("depth", TYPES[0], Kind::Fixed)));
        while params.len() < 7 && self.choices.more(2) {
            let (ty, array) =
                (self.choices.pick(&TYPES), self.variable(|kind| matches!(kind, Kind::Array)));
            params.push(if self.choices.one_in(4) {
                self.fresh("p", array.ty, Kind::Array)
            } else {
                self.fresh("a", ty, Kind::Scalar)
            });
        }
        let declare = |param: &Variable| {
            fill(
                if matches!(param.kind, Kind::Array) { "$0 *$1" } else { "$0 $1" },
                &[&spelled(param.ty), &(&param.name).into()],
            )
        };
        let list = params
            .iter()
            .map(declare)
            .reduce(|list, next| fill("$0, $1", &[&list, &next]))
            .unwrap_or_default();
        let mut function = Function {
            name: format!("f{}", self.functions.len()),
            params: params.clone(),
            cost: 1,
            has_table: false,
        };
        let result = spelled(self.choices.pick(&TYPES));
        self.line(fill("static $0 $1($2) {", &[&result, &(&function.name).into(), &list]));
        let outer = self.variables.len();
        self.variables.extend(params);
        self.recursion = is_recursive.then(|| function.clone());
        // A recursion goes three deep, and may branch once.
        self.repeats = if is_recursive { 15 } else { 1 };
        self.body();
        function.cost = self.cost;
        self.variables.truncate(outer);
        (self.recursion, self.repeats) = (None, 1);
        self.line("}".into());
        if self.choices.one_in(3) {
            self.declare_table(&mut function, &result, &list);
        }
        self.functions.push(function);
    }

    fn body(&mut self) {
        (self.nesting, self.cost) = (1, 1);
        if let Some(function) = self.recursion.clone()
            && self.choices.one_in(2)
        {
            self.base_case(&function);
        }
        let locals = if self.choices.one_in(6) { 12 } else { 2 };
        let first = self.variables.len();
        while self.variables.len() < first + 16 && self.choices.more(locals) {
            self.declare_local();
        }
        let statements = if self.is_in_main { 8 } else { 4 };
        while self.cost < COST_LIMIT && self.choices.more(statements) {
            self.statement();
        }
        // Each local stays alive to the end, and has a say in the result.
        let scalars =
            self.variables[first..].iter().filter(|local| matches!(local.kind, Kind::Scalar));
        let sum = scalars.fold("0".to_owned(), |sum, local| format!("{sum} + {}", local.name));
        let last = match self.recursion.clone() {
            Some(function) if self.choices.one_in(2) => self.last_call(&function),
            _ => self.expression(2),
        };
        self.line(fill(
            if self.is_in_main { "g1 ^= $0 + $1;" } else { "return $0 + $1;" },
            &[&sum.into(), &last],
        ));
        self.nesting = 0;
    }

    fn variable(&mut self, is_wanted: impl Fn(&Kind) -> bool) -> Variable {
        let wanted: Vec<&Variable> =
            self.variables.iter().rev().filter(|variable| is_wanted(&variable.kind)).collect();
        // The innermost names are used most.
        let count = if self.choices.one_in(2) { wanted.len() } else { wanted.len().min(4) };
        self.choices.pick(&wanted[..count]).clone()
    }
}
