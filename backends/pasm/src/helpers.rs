//! The subroutines that are written in assembler. They always stay in the cog, and take their
//! arguments and temporaries from the lowest slots, which their text calls `r0`, `r1`, ...

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Helper {
    Multiply,
    /// Its second argument is not negative, and should be the smaller.
    MultiplyNatural,
    /// For a second argument of so many bits without a sign. The first comes shifted left by one
    /// less, and the product must not overflow.
    MultiplyBits(u32),
    /// Unsigned.
    MultiplyHigh,
    /// Unsigned. It gives the quotient and the remainder.
    Divide,
    WaitUntil,
    ReadSpecial,
    WriteSpecial,
    ConsoleWrite,
    ConsoleRead,
    AnalogRead,
    OperandPush,
    OperandPop,
    OperandUnpop,
    Halt,
}

/// No helper uses more slots than this.
pub const MOST_SLOTS: u32 = 5;

/// The text under the heading `'> name` in `helpers.pasm`.
pub fn section(name: &str) -> &'static str {
    let mut sections = include_str!("helpers.pasm").split("\n'> ").skip(1);
    let found = sections.find_map(|section| section.strip_prefix(name)?.strip_prefix('\n'));
    found.expect("every section that is asked for is in the file")
}

impl Helper {
    /// Its label, the slots of its results, and how many slots it uses.
    pub fn interface(self) -> (String, &'static [u32], u32) {
        let (label, results, slots): (_, &[u32], _) = match self {
            Helper::MultiplyBits(bits) => return (format!("multiply_{bits}_bits"), &[1], 2),
            Helper::Multiply => ("multiply", &[2], 4),
            Helper::MultiplyNatural => ("multiply_natural", &[2], 3),
            Helper::MultiplyHigh => ("multiply_high", &[2], 4),
            Helper::Divide => ("divide", &[0, 2], 5),
            Helper::WaitUntil => ("wait_until", &[], 2),
            Helper::ReadSpecial => ("read_special", &[0], 1),
            Helper::WriteSpecial => ("write_special", &[], 2),
            Helper::ConsoleWrite => ("console_write", &[], 4),
            Helper::ConsoleRead => ("console_read", &[0], 3),
            Helper::AnalogRead => ("analog_read", &[2], 4),
            Helper::OperandPush => ("operand_push", &[], 1),
            Helper::OperandPop => ("operand_pop", &[0], 1),
            Helper::OperandUnpop => ("operand_unpop", &[], 0),
            Helper::Halt => ("halt", &[], 2),
        };
        (label.to_owned(), results, slots)
    }
}

/// One row of steps for all the [`Helper::MultiplyBits`] among `helpers`, each with a way into it.
pub fn multiplication_steps(helpers: &BTreeSet<Helper>) -> String {
    let is_wanted = |&bits: &u32| helpers.contains(&Helper::MultiplyBits(bits));
    let Some(most) = (1..32).rfind(is_wanted) else { return String::new() };
    let (mut steps, mut ends) = (format!("{}\n", section("multiply bits")), String::new());
    for bits in (1..=most).rev() {
        if is_wanted(&bits) {
            let (label, ..) = Helper::MultiplyBits(bits).interface();
            steps += &format!("{label}\n");
            ends += &format!("{label}_ret\n");
        }
        steps += &format!("{}\n", section("multiply a bit"));
    }
    steps + &ends + section("return")
}
