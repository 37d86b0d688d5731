//! Every request at every position of the examples, whole and cut short.

use std::path::Path;

use serde_json::{Value, json};

use crate::Client;

pub const AT_A_POSITION: [&str; 9] = [
    "textDocument/hover",
    "textDocument/definition",
    "textDocument/references",
    "textDocument/documentHighlight",
    "textDocument/completion",
    "textDocument/signatureHelp",
    "textDocument/codeAction",
    "textDocument/prepareRename",
    "textDocument/rename",
];
const FOR_A_DOCUMENT: [&str; 2] =
    ["textDocument/documentSymbol", "textDocument/semanticTokens/full"];
const EXTENSIONS: [&str; 7] = ["pmc", "spin", "myr", "myk", "auto", "ir", "toml"];

/// A rename may be refused, but nothing else may fail.
fn send(client: &mut Client, method: &str, params: Value, name: &str) -> bool {
    let place = params["position"].to_string();
    match client.request(method, params) {
        Ok(result) => !result.is_null(),
        Err(error) if error["code"] == -32803 && method.ends_with("ename") => false,
        Err(error) => panic!("{method} in {name} at {place}: {error}\n{}", client.log()),
    }
}

/// Gives how many requests had a result.
fn sweep(client: &mut Client, name: &str, text: &str) -> usize {
    let mut answered = 0;
    client.open(name, text);
    let offsets: Vec<usize> =
        text.char_indices().map(|(offset, _)| offset).chain([text.len()]).collect();
    for &offset in &offsets {
        let mut params = client.params(name, offset);
        // A rename compiles the program, which once for each word is enough.
        if text[..offset].ends_with(|before: char| before.is_alphanumeric() || before == '_') {
            params["newName"] = "no name".into();
        }
        for method in AT_A_POSITION {
            answered += usize::from(send(client, method, params.clone(), name));
        }
    }
    // Each cut is opened anew, or is reached by deleting, in turns.
    let step: usize = std::env::var("CUT_STEP").map_or(23, |step| step.parse().unwrap());
    for (turn, &end) in offsets.iter().rev().step_by(step).enumerate() {
        if turn % 2 == 0 {
            client.close(name);
            client.open(name, &text[..end]);
        } else {
            client.splice(name, end..client.text(name).len(), "");
        }
        for offset in [end, text.floor_char_boundary(end / 2)] {
            for method in AT_A_POSITION.into_iter().chain(FOR_A_DOCUMENT) {
                send(client, method, client.params(name, offset), name);
            }
        }
        client.diagnostics(name);
    }
    client.close(name);
    answered
}

/// Sweeps the files of one folder of `examples/`, or of the folder itself.
fn sweep_folder(folder: &Path) -> usize {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = paths.filter(|path| path.is_file()).collect();
    let name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
    let mut client = Client::with(&[], json!({}));
    paths.iter().for_each(|path| client.write(&name(path), std::fs::read(path).unwrap()));
    let mut answered = 0;
    for path in
        paths.iter().filter(|path| EXTENSIONS.iter().any(|it| path.extension().unwrap() == *it))
    {
        answered += sweep(&mut client, &name(path), &std::fs::read_to_string(path).unwrap());
    }
    assert_eq!(client.log(), "", "{}", folder.display());
    answered
}

#[test]
fn no_request_fails_anywhere_in_the_examples() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let inner = examples.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let folders: Vec<_> = inner.filter(|path| path.is_dir()).chain([examples.clone()]).collect();
    let answered: usize = std::thread::scope(|scope| {
        let sweeps: Vec<_> = folders.iter().map(|it| scope.spawn(|| sweep_folder(it))).collect();
        sweeps.into_iter().map(|sweep| sweep.join().unwrap()).sum()
    });
    assert!(answered > 50_000, "{answered}");
}

#[test]
fn nor_in_ir_text_or_a_target_file() {
    let mut client = Client::with(&[], json!({}));
    assert!(sweep(&mut client, "a.ir", include_str!("../cases/ir/counter.ir")) > 500);
    assert!(sweep(&mut client, "a.toml", include_str!("../../targets/nano.toml")) > 500);
    assert_eq!(client.log(), "");
}
