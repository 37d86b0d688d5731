//! `retrocc lsp`, as an editor speaks to it.
#![cfg(unix)]

mod client;
mod diagnostics;
mod everywhere;
mod fixes;
mod names;
mod neovim;
mod protocol;
mod renaming;
mod sizes;
mod tables;

use client::Client;
use serde_json::{Value, json};

const MAIN: &str = "\
class \"Led\" led;
class \"Time\" time;
struct Point { int x; int y; } corner;
// How often it has blinked.
int count;

static void blink(int pin, int times) {
    for (int i = 0; i < times; i++) led.Toggle(pin);
    count += times;
}

void main() {
    corner.x = led.BRIGHT;
    blink(3, ina);
    time.DelayMs(1);
}
";

const LED: &str = "\
CON
  BRIGHT = 9

PUB Toggle(pin)
'' Flips a pin.
  Drive(pin)
  !outa[pin]

PUB Off(pin)
  outa[pin] := 0

PRI Drive(pin)
  dira[pin] := 1
";

/// A PMC program with an object in Spin. Only the program is open.
fn blinker(settings: Value) -> Client {
    Client::with(&[("main.pmc", MAIN), ("Led.spin", LED)], settings)
}

fn alone(name: &str, text: &str) -> Client {
    Client::with(&[(name, text)], json!({}))
}

/// One key of each item of a list.
fn each(list: &Value, key: &str) -> Vec<String> {
    let items = list.as_array().into_iter().flatten();
    items.map(|item| item[key].as_str().unwrap().to_owned()).collect()
}

/// The offset of a position, in UTF-16.
fn offset(text: &str, position: &Value) -> usize {
    let ends = text.char_indices().map(|(offset, _)| offset).chain([text.len()]);
    ends.into_iter().find(|&offset| client::position(text, offset) == *position).unwrap()
}

impl Client {
    /// A location as `file:line:column`, from 1.
    fn place(&self, location: &Value) -> String {
        let start = &location["range"]["start"];
        let [line, column] =
            ["line", "character"].map(|key| start[key].as_u64().map_or(0, |it| it + 1));
        format!("{}:{line}:{column}", self.name(location["uri"].as_str().unwrap_or_default()))
    }

    fn definition(&mut self, name: &str, excerpt: &str) -> String {
        let location = self.ask("definition", name, excerpt);
        self.place(&location)
    }

    fn references(&mut self, name: &str, excerpt: &str) -> Vec<String> {
        let all = self.ask("references", name, excerpt);
        all.as_array().unwrap().iter().map(|location| self.place(location)).collect()
    }

    fn completions(&mut self, name: &str, excerpt: &str) -> Vec<String> {
        each(&self.ask("completion", name, excerpt), "label")
    }

    fn messages(&mut self, name: &str) -> Vec<String> {
        each(&self.diagnostics(name).into(), "message")
    }

    /// The text that a workspace edit gives each file.
    fn edited(&self, edit: &Value) -> std::collections::BTreeMap<String, String> {
        let mut texts = std::collections::BTreeMap::new();
        for (uri, edits) in edit["changes"].as_object().unwrap() {
            let mut text = self.text(&self.name(uri));
            for edit in edits.as_array().unwrap().iter().rev() {
                let [start, end] = ["start", "end"].map(|end| offset(&text, &edit["range"][end]));
                text.replace_range(start..end, edit["newText"].as_str().unwrap());
            }
            texts.insert(self.name(uri), text);
        }
        texts
    }
}
