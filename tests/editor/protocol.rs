//! Settings, encodings, and messages that are wrong.

use serde_json::{Value, json};

use crate::{Client, LED, MAIN, alone, blinker};

const REGISTER: &str = "class \"AVR\" avr;\nvoid main() { avr.PORTB = SPEED; }\n";

#[test]
fn settings_come_three_ways() {
    let mut client = Client::unready(&[]);
    client.configuration = json!({"defines": ["SPEED=3"]});
    client.initialize(json!({"target": "uno"}), json!({"workspace": {"configuration": true}}));
    client.open("a.pmc", REGISTER);
    client.diagnostics_when("a.pmc", <[_]>::is_empty);
    let settings = json!({"settings": {"retrocc": {"target": "propeller", "defines": ["SPEED"]}}});
    client.notify("workspace/didChangeConfiguration", settings);
    client.diagnostics_when("a.pmc", |all| all.len() == 1);
    client.notify("workspace/didChangeConfiguration", json!({"settings": null}));
    client.diagnostics_when("a.pmc", <[_]>::is_empty);
    assert_eq!(client.shown, [""; 0]);
}

#[test]
fn the_search_path_counts_from_the_project() {
    let files = [("src/main.pmc", MAIN), ("lib/Led.spin", LED)];
    let mut client = Client::with(&files, json!({"searchPath": ["lib"], "defines": ["UNUSED"]}));
    assert_eq!(client.messages("src/main.pmc"), [""; 0]);
}

#[test]
fn a_bad_setting_is_named_and_ignored() {
    let settings = json!({
        "target": "atmega328", "level": 3, "searchPath": "lib", "defines": ["1X"], "taget": "",
    });
    let mut client = blinker(settings);
    assert_eq!(client.messages("main.pmc"), [""; 0]);
    let expected =
        ["Did you mean `atmega328p`?", "\"0\", \"2\" or \"s\"", "a list", "1X", "mean `target`"];
    assert_eq!(client.shown.len(), expected.len());
    for (shown, expected) in client.shown.iter().zip(expected) {
        assert!(shown.contains(expected), "{shown}");
    }
}

#[test]
fn positions_are_right_beyond_ascii_and_with_any_line_end() {
    for (start, end) in [("", "\n"), ("", "\r\n"), ("", "\r"), ("\u{feff}", "\r\n")] {
        let text = format!(
            "{start}/* é😀 */ int x;{end}void main() {{{end}  /* 😀😀 */ x = 1;{end}}}{end}"
        );
        let mut client = alone("a.pmc", &text);
        let column = 15 + start.chars().count();
        assert_eq!(client.definition("a.pmc", "‸x = 1"), format!("a.pmc:1:{column}"));
        client.replace("a.pmc", "x = 1", "x = y");
        assert_eq!(
            client.diagnostics("a.pmc")[0]["range"]["start"],
            json!({"line": 2, "character": 17})
        );
    }
}

#[test]
fn columns_are_bytes_for_a_client_that_can_count_those() {
    let mut client = Client::unready(&[]);
    client.initialize(json!({}), json!({"general": {"positionEncodings": ["utf-16", "utf-8"]}}));
    assert_eq!(client.capabilities["positionEncoding"], "utf-8");
    client.open("a.pmc", "/* é😀 */ int x = y;\nvoid main() {}");
    assert_eq!(client.diagnostics("a.pmc")[0]["range"]["start"]["character"], 21);
}

#[test]
fn an_object_may_be_saved_as_propeller_tool_does() {
    let text = LED.replace("PUB Toggle", "PUB {é°} Toggle").replace('\n', "\r\n");
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [utf16, text.chars().map(|it| it as u8).collect::<Vec<u8>>()] {
        let mut client = blinker(json!({}));
        client.write("Led.spin", bytes);
        assert_eq!(client.definition("main.pmc", ".‸Toggle"), "Led.spin:4:10");
    }
}

#[test]
fn a_document_needs_neither_a_file_nor_a_well_escaped_uri() {
    let mut client = Client::with(&[], json!({}));
    for uri in
        ["untitled:Untitled-1".to_owned(), format!("file://{}", client.path("[a].pmc").display())]
    {
        let item = json!({"uri": uri, "languageId": "pmc", "version": 0, "text": "int x = 1, y;"});
        client.notify("textDocument/didOpen", json!({"textDocument": item}));
        let outline =
            client.request("textDocument/documentSymbol", json!({"textDocument": {"uri": uri}}));
        assert_eq!(crate::each(&outline.unwrap(), "name"), ["x", "y"]);
    }
}

#[test]
fn nothing_that_is_sent_ends_the_server() {
    let code = |reply: Result<Value, Value>| reply.unwrap_err()["code"].as_i64().unwrap();
    let mut client = Client::unready(&[]);
    assert_eq!(code(client.request("textDocument/hover", json!({}))), -32002);
    assert_eq!(code(client.request("initialize", json!(7))), -32602);
    client.initialize(json!("nonsense"), json!({}));
    client.open("a.pmc", "int x;");
    assert_eq!(code(client.request("textDocument/hover", json!({"position": -1}))), -32602);
    assert_eq!(code(client.request("retrocc/nothing", json!({}))), -32601);
    let long = vec![b' '; 33 << 20];
    let huge_id = br#"{"id": 1e30, "method": "shutdown"}"#;
    for (body, expected) in
        [(&b"{\xff"[..], -32700), (b"[]", -32600), (huge_id, -32600), (&long, -32600)]
    {
        client.send_bytes(body);
        assert_eq!(code(client.response()), expected);
    }
    client.notify("textDocument/didChange", json!({"textDocument": 3}));
    let far = json!({"line": u32::MAX, "character": u32::MAX});
    let change =
        json!({"range": {"start": far, "end": {"line": 0, "character": 99}}, "text": " int y;"});
    let document = json!({"uri": client.uri("a.pmc"), "version": 0});
    client.notify(
        "textDocument/didChange",
        json!({"textDocument": document, "contentChanges": [change]}),
    );
    let mut params = client.params("a.pmc", 0);
    params["position"] = far;
    for method in crate::everywhere::AT_A_POSITION {
        let reply = client.request(method, params.clone());
        assert!(reply.is_ok() || code(reply) == -32803, "{method}");
    }
    assert_eq!(crate::each(&client.ask("documentSymbol", "a.pmc", ""), "name"), ["x", "y"]);
    assert_eq!(client.request("shutdown", Value::Null), Ok(Value::Null));
    assert_eq!(code(client.request("textDocument/hover", params)), -32600);
    assert_eq!(client.exit(), Some(0));
    assert!(!client.log().contains("panicked"));
}

#[test]
fn a_huge_document_is_kept_but_not_checked() {
    let padding = "// padding\n".repeat(100_000);
    let mut client = alone("a.pmc", &format!("int x = y;\n{padding}"));
    assert_eq!(client.messages("a.pmc"), ["a file of more than 1 MB is not checked"]);
    assert_eq!(client.ask("hover", "a.pmc", "‸x"), Value::Null);
    client.replace("a.pmc", &padding, "");
    assert!(client.messages("a.pmc")[0].contains("`y`"));
}
