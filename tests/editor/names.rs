//! Definitions, references, outlines, completions and colours, in right and in broken text.

use serde_json::{Value, json};

use crate::{Client, LED, MAIN, alone, blinker, each};

#[test]
fn definitions_lead_from_pmc_into_spin() {
    let mut client = blinker(json!({}));
    assert_eq!(client.definition("main.pmc", "led.Tog‸gle"), "Led.spin:4:5");
    assert_eq!(client.definition("main.pmc", "led.BRIGHT‸"), "Led.spin:2:3");
    assert_eq!(client.definition("main.pmc", "\"L‸ed\""), "Led.spin:1:1");
    assert_eq!(client.definition("main.pmc", "corner.‸x"), "main.pmc:3:20");
    assert_eq!(client.definition("main.pmc", "i < ‸times"), "main.pmc:7:32");
}

#[test]
fn a_built_in_object_opens_as_a_file_without_errors() {
    let mut client = blinker(json!({}));
    let location = client.ask("definition", "main.pmc", "time.‸DelayMs");
    let copy = client.name(location["uri"].as_str().unwrap());
    assert!(std::fs::metadata(&copy).unwrap().permissions().readonly());
    let text = client.text(&copy);
    assert!(text[crate::offset(&text, &location["range"]["start"])..].starts_with("DelayMs("));
    client.open(&copy, &text);
    assert_eq!(client.messages(&copy), [""; 0]);
    assert!(each(&client.ask("documentSymbol", &copy, ""), "name").contains(&"DelayMs".into()));
}

#[test]
fn references_come_from_closed_files_in_any_folder() {
    let other = "OBJ\n  lamp : \"../Led\"\nPUB Main\n  lamp.toggle(1)\n";
    let unrelated = "PUB Toggle\n  ' Not that of the Led.\n";
    let files =
        [("Led.spin", LED), ("main.pmc", MAIN), ("demo/a.spin", other), ("b.spin", unrelated)];
    let mut client = Client::with(&files, json!({}));
    let found = client.references("Led.spin", "PUB ‸Toggle");
    assert_eq!(found, ["Led.spin:4:5", "demo/a.spin:4:8", "main.pmc:8:41"]);
    let same = client.ask("documentHighlight", "Led.spin", "Off(‸pin)");
    assert_eq!(same.as_array().unwrap().len(), 2);
}

#[test]
fn the_outline_nests_fields_in_their_type() {
    let outline = blinker(json!({})).ask("documentSymbol", "main.pmc", "");
    let mut names = each(&outline, "name");
    names.sort();
    assert_eq!(names, ["Point", "blink", "corner", "count", "led", "main", "time"]);
    let point = outline.as_array().unwrap().iter().find(|it| it["name"] == "Point").unwrap();
    assert_eq!(each(&point["children"], "name"), ["x", "y"]);
}

#[test]
fn completion_keeps_to_the_scope_and_finds_objects() {
    let mut client = blinker(json!({"target": "uno"}));
    let names = client.completions("main.pmc", "    ‸count +=");
    for wanted in ["times", "count", "blink", "led", "while", "outa"] {
        assert!(names.contains(&wanted.to_owned()), "{wanted}");
    }
    assert!(!names.contains(&"i".to_owned()) && !names.contains(&"x".to_owned()));
    assert!(!client.completions("main.pmc", "‸blink(3").contains(&"times".to_owned()));
    assert_eq!(client.completions("main.pmc", "How ‸often"), [""; 0]);
    let objects = client.completions("main.pmc", "\"‸Led");
    assert!(objects.contains(&"Led".to_owned()) && objects.contains(&"PWM".to_owned()));
}

#[test]
fn members_are_completed_while_they_are_half_typed() {
    let mut client = blinker(json!({}));
    client.diagnostics("main.pmc");
    client.replace("main.pmc", "    blink(3", "    led.\n    blink(3");
    assert_eq!(client.completions("main.pmc", "led.‸\n"), ["BRIGHT", "Toggle", "Off"]);
    client.replace("main.pmc", "led.\n", "if (corner.\n");
    assert_eq!(client.completions("main.pmc", "(corner.‸"), ["x", "y"]);
}

#[test]
fn a_chip_has_its_registers() {
    let program = "class \"AVR\" avr;\nvoid main() {\n    avr.\n}\n";
    let mut client = Client::with(&[("a.pmc", program)], json!({"target": "attiny85"}));
    let names = client.completions("a.pmc", "avr.‸");
    assert!(names.contains(&"PORTB".to_owned()) && !names.contains(&"PORTD".to_owned()));
}

#[test]
fn spin_has_one_mark_for_methods_and_one_for_constants() {
    let program = "OBJ\n  led[2] : \"Led\"\nPUB Main | n\n  led[n].\n  n := led#\n  ";
    let mut client = Client::with(&[("a.spin", program), ("Led.spin", LED)], json!({}));
    assert_eq!(client.completions("a.spin", "].‸"), ["Toggle", "Off"]);
    assert_eq!(client.completions("a.spin", "led#‸"), ["BRIGHT"]);
    assert_eq!(client.completions("a.spin", "led#\n  ‸")[0], "n");
}

/// A program, a use in it, and the line of that name's definition.
pub const TOUR: [(&str, &str, &str, usize); 6] = [
    ("a.pmc", include_str!("../../examples/tour/primes.pmc"), "if (‸is_prime", 5),
    ("a.spin", include_str!("../../examples/tour/primes.spin"), "if ‸IsPrime", 19),
    ("a.myr", include_str!("../../examples/tour/primes.myr"), "[‸is_prime]", 16),
    ("a.myk", include_str!("../../examples/tour/primes.myk"), "if ‸isPrime", 3),
    ("a.auto", include_str!("../../examples/tour/primes.auto"), "rest = ‸number", 3),
    ("a.ir", include_str!("../cases/ir/counter.ir"), "(call ‸next", 6),
];

#[test]
fn a_file_that_is_opened_broken_still_has_its_names() {
    for (name, text, used, line) in TOUR {
        let cut = text.find(&used.replace('‸', "")).unwrap() + used.len();
        let before = text[..cut].rfind('\n').unwrap();
        let mut broken = vec![format!("{} ) ) ={}", &text[..before], &text[before..])];
        if text[..cut].lines().count() > line {
            broken.push(text[..cut - '‸'.len_utf8()].to_owned());
        }
        for text in broken {
            let mut client = alone(name, &text);
            assert!(!client.diagnostics(name).is_empty(), "{text}");
            let found = client.definition(name, used);
            assert!(found.starts_with(&format!("{name}:{line}:")), "{found} in\n{text}");
        }
    }
}

#[test]
fn so_has_a_method_that_breaks_off() {
    let loop_head = "    int history;\n    for (;;)\n";
    for rest in ["        history + \n}\n", "        history + ", "        if (history == \"\n}\n"]
    {
        let mut client = alone("a.pmc", &format!("void main() {{\n{loop_head}{rest}"));
        assert_eq!(client.definition("a.pmc", "‸history "), "a.pmc:2:9", "{rest}");
    }
    let mut client = alone("a.pmc", "void put(int item) { outa[item\n\nvoid main() {\n}\n");
    assert!(each(&client.ask("documentSymbol", "a.pmc", ""), "name").contains(&"main".into()));
}

#[test]
fn names_outlast_an_edit_that_no_repair_undoes() {
    let (name, text, used, line) = TOUR[2];
    let mut client = alone(name, text);
    client.diagnostics(name);
    client.replace(name, "system primes\nglobal\n", "\n\n\n");
    assert!(!client.diagnostics(name).is_empty());
    assert_eq!(client.definition(name, used), format!("{name}:{}:10", line + 1));
}

#[test]
fn a_hover_has_the_declaration_and_its_comment_as_text() {
    let mut client = blinker(json!({}));
    assert_eq!(
        client.hover("main.pmc", "‸count +="),
        "```pmc\n// How often it has blinked.\nint count;\n```"
    );
    assert!(
        client
            .hover("main.pmc", ".‸Toggle")
            .starts_with("```spin\nPUB Toggle(pin)\n'' Flips a pin.\n```")
    );
    client.replace("main.pmc", "// How often", "/*\n```\n![a](b) */ //");
    assert!(client.hover("main.pmc", "‸count +=").starts_with("````pmc\n"));
}

#[test]
fn a_signature_marks_the_argument() {
    let mut client = blinker(json!({}));
    client.replace("main.pmc", "blink(3, ina);", "blink((1 + 2), ");
    let help = client.ask("signatureHelp", "main.pmc", "2), ‸");
    assert_eq!(help["signatures"][0]["label"], "static void blink(int pin, int times)");
    assert_eq!(help["signatures"][0]["parameters"][1]["label"], json!([31, 36]));
    assert_eq!(help["activeParameter"], 1);
}

/// Each token as `text:type`, for ASCII.
pub fn colours(client: &mut Client, name: &str) -> Vec<String> {
    let data = client.ask("semanticTokens/full", name, "")["data"].take();
    let data: Vec<usize> = serde_json::from_value(data).unwrap();
    let types: &Value = &client.capabilities["semanticTokensProvider"]["legend"]["tokenTypes"];
    let (text, mut line, mut column, mut all) = (client.text(name), 0, 0, Vec::new());
    for token in data.chunks(5) {
        column = if token[0] == 0 { column + token[1] } else { token[1] };
        line += token[0];
        let written = &text.lines().nth(line).unwrap()[column..column + token[2]];
        all.push(format!("{written}:{}", types[token[3]].as_str().unwrap()));
    }
    all
}

#[test]
fn colours_come_from_the_syntax_and_the_names() {
    let mut client = alone("a.spin", "{ a\nb }\nPUB Go(ff)\n  return Go($ff) + \"x\" + ff\n");
    let expected = "{ a:comment b }:comment PUB:keyword Go:function ff:parameter return:keyword \
        Go:function $ff:number \"x\":string ff:parameter";
    assert_eq!(colours(&mut client, "a.spin").join(" "), expected);
}

#[test]
fn an_added_language_is_served_too() {
    let program =
        std::path::Path::new(env!("CARGO_BIN_EXE_retrocc")).with_file_name("examples/count");
    let mut client = Client::of_program(&program, &[]);
    client.initialize(json!({}), json!({}));
    client.open("a.count", include_str!("../../examples/count/gcd.count"));
    assert_eq!(client.definition("a.count", "b = ‸rest"), "a.count:5:5");
    client.replace("a.count", "b = rest", "b = rets");
    assert!(client.messages("a.count")[0].contains("did you mean `rest`?"));
}
