//! How soon the language server answers an edit to a file of 1,000 lines:
//! `cargo bench --bench editor`.
//!
//! A statement is typed into the middle of the file, key by key, so that most keys leave an error.
//! A time runs from sending a key until its diagnostics and a completion have both come back.

#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../tests/editor/client.rs"]
mod client;

use std::time::{Duration, Instant};

use client::Client;
use serde_json::json;

const LINES: usize = 1_000;
const ROUNDS: usize = 3;

/// A program's head and tail, a method that is repeated between them, and what is typed in that.
/// `§` stands for a method's name, `¶` for that of the one before, and `‸` is the cursor.
struct Sample {
    file: &'static str,
    target: &'static str,
    head: &'static str,
    method: &'static str,
    tail: &'static str,
    typed: &'static str,
}

const SPIN: Sample = Sample {
    file: "large.spin",
    target: "propeller-spin",
    head: "OBJ\n  terminal : \"Parallax Serial Terminal\"\nVAR\n  long total, table[16]\n\
        PUB Main\n  total := ¶(ina)\nPRI §(x)\n  return x\n",
    method: "' Mixes the table.\nPRI §(x) | i\n  repeat i from 0 to x & 15\n    \
            if table[i] > 9\n      \
        x += table[i] * 3\n    else\n      total ^= x >> 3\n  ‸\n  return ¶(x) + total\n\n",
    tail: "",
    typed: "terminal.Dec(total + x)",
};

const SAMPLES: [Sample; 7] = [
    Sample {
        file: "large.pmc",
        target: "uno",
        head: "class \"Parallax Serial Terminal\" terminal;\nint total, table[16];\n\
            void main() { total = ¶(ina); }\nint §(int x) { return x; }\n",
        method: "// Mixes the table.\nint §(int x) {\n    \
            for (int i = 0; i < (x & 15); i++) {\n        \
            if (table[i] > 9) x += table[i] * 3;\n        else total ^= x >> 3;\n    }\n    ‸\n    \
            return ¶(x) + total;\n}\n\n",
        tail: "",
        typed: "if (x) { terminal.Dec(total + x); }",
    },
    SPIN,
    Sample { target: "propeller", ..SPIN },
    Sample {
        file: "large.myr",
        target: "propeller",
        head: "system large\nglobal\n  total\nexec\n  main\nprocess main\nbegin\n  3 [¶] ->total\n\
            function §\nbegin\n  return\n",
        method: "-- Mixes the total.\nfunction §\n  x i\nbegin\n  ->x\n  \
            0 x [all:i] ( i 9 - ? >{ x total + ->x } )\n  ‸\n  x [¶] total +\n  return\n\n",
        tail: "\\\n",
        typed: "total x + ->total",
    },
    Sample {
        file: "large.myk",
        target: "propeller",
        head: "def main() { println ¶(3); }\ndef §(x) { x; }\n",
        method: "# Sums some numbers.\ndef §(x) {\n    var i = 0;\n    while i < x {\n        \
            if i % 3 == 0 { x = x - 1; };\n        i = i + 1;\n    };\n    ‸\n    ¶(x) + i;\n}\n",
        tail: "",
        typed: "if x > 1 { println (x + i); };",
    },
    Sample {
        file: "large.auto",
        target: "atmega328p",
        head: "total --> r[16]\nstep --> r[17]\nchapter start\nacross ¶\nchapter §\ntotal = 0\n",
        method: "; Sums some numbers.\nchapter §\nstep = 0(1)10\n--> skip, step = 3\n\
            total = total + step\nskip)\nrepeat\n‸\nacross ¶\n\n",
        tail: "",
        typed: "total = total + 1",
    },
    Sample {
        file: "large.ir",
        target: "ir",
        head: "(format 2)\n(module large)\n(global @total i32)\n(function main (body (call ¶ 3)))\n\
            (function § (params (%x i32)) (results i32) (body (return %x)))\n",
        method: "; Mixes the total.\n(function § (params (%x i32)) (results i32)\n  (body\n    \
            (if (gt %x @total)\n      (then (return (mul %x 3)))\n      \
            (else (prefix 1 @total)))\n    ‸\n    (return\n      (add (call ¶ %x) @total))))\n\n",
        tail: "(entry main)\n",
        typed: "(prefix 1 @total)",
    },
];

/// The program, and the offset of the cursor in its middle method.
fn program(sample: &Sample) -> (String, usize) {
    let count = LINES.div_ceil(sample.method.lines().count());
    // Micro Autocode has no digits in names.
    let name = |number: usize| {
        let letters =
            number.to_string().into_bytes().into_iter().map(|it| char::from(it - b'0' + b'a'));
        format!("mix{}", letters.collect::<String>())
    };
    let mut text = sample.head.replace('§', &name(0)).replace('¶', &name(count));
    let mut cursor = 0;
    for number in 1..=count {
        let method = sample.method.replace('§', &name(number)).replace('¶', &name(number - 1));
        if number == count / 2 {
            cursor = text.len() + method.find('‸').unwrap();
        }
        text += &method.replace('‸', "");
    }
    (text + sample.tail, cursor)
}

fn measure(sample: &Sample) -> Vec<Duration> {
    let (file, (text, start)) = (sample.file, program(sample));
    let mut client = Client::with(&[(file, &text)], json!({"target": sample.target}));
    let mut times = Vec::new();
    for _ in 0..ROUNDS {
        let mut found = Vec::new();
        for (typed, key) in sample.typed.char_indices() {
            let (cursor, began) = (start + typed, Instant::now());
            client.splice(file, cursor..cursor, &key.to_string());
            client.request("textDocument/completion", client.params(file, cursor + 1)).unwrap();
            found = client.diagnostics(file);
            times.push(began.elapsed());
        }
        assert!(found.iter().all(|it| it["severity"] != 1), "{file}: {found:?}");
        client.splice(file, start..start + sample.typed.len(), "");
        client.diagnostics(file);
    }
    times.sort();
    times
}

fn main() {
    println!("{:<12}{:<16}{:>10}{:>10}", "file", "target", "median ms", "worst ms");
    for sample in &SAMPLES {
        let times = measure(sample);
        let [median, worst] =
            [times.len() / 2, times.len() - 1].map(|it| times[it].as_secs_f64() * 1e3);
        println!("{:<12}{:<16}{median:>10.1}{worst:>10.1}", sample.file, sample.target);
    }
}
