//! Work on known pins takes the instructions that an assembler programmer would write.

use retrocc::Level;

use crate::build;

const OBJECT: &str = "byte pin;
void Start(int number) { pin = number; dira[pin] = 1; }
void Pulse() { for (byte i = 0; i < 100; i++) { outa[pin] = 1; outa[pin] = 0; } }";

fn text(source: &str, target: &str, level: Level) -> String {
    build(&[("test.pmc", source), ("Led.pmc", OBJECT)], target, level).files()[0].text()
}

/// The mnemonics that come from the line marked `// here`, wherever its code stands.
fn marked(source: &str, target: &str, level: Level) -> String {
    let (mut is_marked, mut found) = (false, Vec::new());
    let text = text(source, target, level);
    for line in text.lines().filter(|line| line.starts_with(' ')).map(str::trim) {
        if line.starts_with(';') {
            is_marked = line.contains("// here");
        } else if is_marked {
            found.extend(line.split_whitespace().next());
        }
    }
    found.join(" ")
}

fn expect(before: &str, statement: &str, expected: &str) {
    let source = format!(
        "class \"AVR\" avr;\nvoid main() {{\nbyte v = ina[7..0];\n{before}\n{statement} // here\nwhile (true);\n}}"
    );
    for level in Level::ALL {
        assert_eq!(marked(&source, "atmega328p", level), expected, "{statement} at {level:?}");
    }
}

#[test]
fn a_known_output_takes_one_instruction() {
    expect("dira[13] = 1;", "outa[13] = 1;", "sbi");
    expect("dira[13] = 1;", "outa[13] = 0;", "cbi");
    expect("dira[13] = 1;", "outa |= 1 << 13;", "sbi");
    expect("dira[13] = 1;", "outa[13] ^= 1;", "sbi");
    expect("dira[13] = 1;", "outa[13] = !outa[13];", "sbi");
}

#[test]
fn a_level_that_is_set_before_the_direction_needs_no_shadow() {
    expect("outa[13] = 1;", "dira[13] = 1;", "sbi sbi");
}

#[test]
fn a_range_is_one_masked_write() {
    expect("dira[7..4] = 15;", "outa[7..4] = 5;", "in andi ori out");
}

#[test]
fn an_open_drain_is_set_and_cleared_in_the_direction_register() {
    expect("if (v) dira[4] = 1;", "dira[4] = 0;", "cbi");
    expect("if (v) dira[4] = 1;", "dira[4] = 1;", "sbi");
}

#[test]
fn a_bit_of_a_register_is_one_instruction_beside_a_handler_too() {
    let source = "class \"AVR\" avr;
        interrupt(INT0) void flip() { avr.PORTB ^= 1; }
        void main() {
            avr.PORTB |= 4; // here
            while (true);
        }";
    for level in Level::ALL {
        assert_eq!(marked(source, "atmega328p", level), "sbi", "{level:?}");
    }
}

/// No table, no shadow and no masked write is left.
fn has_only_bit_instructions(source: &str, levels: &[Level]) {
    for &level in levels {
        let text = text(source, "atmega328p", level);
        for word in ["pin_masks", "hidden_levels", "out   PORT", "pins_set"] {
            assert!(!text.contains(word), "{word} at {level:?}:\n{text}");
        }
        assert!(text.contains("sbi   P"), "{text}");
    }
}

#[test]
fn a_pin_may_come_through_a_parameter() {
    let source = "static void pulse(int pin) {
            dira[pin] = 1;
            for (byte i = 0; i < 100; i++) { outa[pin] = 1; outa[pin] = 0; }
        }
        void main() { while (true) { pulse(12); pulse(13); pulse(2); pulse(12); } }";
    has_only_bit_instructions(source, &[Level::Speed, Level::Size]);
}

#[test]
fn a_pin_may_be_in_a_variable_that_is_set_once() {
    let source = "class \"Led\" led;
        void main() { led.Start(13); while (true) { led.Pulse(); led.Pulse(); led.Pulse(); } }";
    has_only_bit_instructions(source, &[Level::Speed, Level::Size]);
}

#[test]
fn each_instance_may_have_its_own_pin() {
    let source = "class \"Led\" red, green;
        void main() {
            red.Start(13);
            green.Start(4);
            while (true) { red.Pulse(); green.Pulse(); red.Pulse(); green.Pulse(); }
        }";
    has_only_bit_instructions(source, &[Level::Speed]);
}

#[test]
fn a_task_has_its_own_pins_as_if_it_were_alone() {
    let source = "int stack[20];
        void other() { dira[4] = 1; while (true) outa[4] ^= 1; }
        void main() { cognew(other(), &stack); dira[13] = 1; while (true) outa[13] ^= 1; }";
    let text = text(source, "atmega328p", Level::Speed);
    assert!(text.contains("sbi   PIND, 4") && text.contains("sbi   PINB, 5"), "{text}");
}

#[test]
fn a_handler_knows_the_outputs_that_were_set_before_interrupts() {
    let source = "class \"AVR\" avr;
        interrupt(INT0) void flip() {
            outa[13] ^= 1; // here
        }
        void main() { dira[13] = 1; avr.Interrupts(true); while (true); }";
    assert_eq!(marked(source, "atmega328p", Level::Speed), "sbi");
}
