//! Every pair of operators, on each back end, against the unoptimized interpreter.

use retrocc::Level;
use retrocc_random::{Checker, Language, pair_programs};

fn agree(target: &str, level: Level) {
    let checker = Checker::new([target]);
    for text in pair_programs() {
        checker
            .check_text(Language::Pmc, &text, level)
            .unwrap_or_else(|problem| panic!("{problem}\n{text}"));
    }
}

#[test]
fn pairs_agree_on_an_avr() {
    agree("atmega328p", Level::Speed);
}

#[test]
fn pairs_agree_on_the_propeller() {
    agree("propeller", Level::Speed);
}

#[test]
fn pairs_agree_on_an_avr_when_built_for_size() {
    agree("atmega328p", Level::Size);
}

#[test]
fn pairs_agree_in_generated_spin() {
    agree("propeller-spin", Level::Speed);
}
