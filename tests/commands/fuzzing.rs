//! Damaged cases, debugger commands and messages of editors.

use std::path::Path;

use retrocc_random::{CommandFuzzer, Reader};

#[test]
fn no_damaged_input_makes_a_command_panic() {
    // These show that each sample is understood as it stands.
    let answers = ["2 passed", "{0, 1, 4, 9}", "\"command\":\"stepBack\"", "\"newText\":\"power\""];
    for (reader, answer) in Reader::ALL.into_iter().zip(answers) {
        let fuzzer = CommandFuzzer::new(reader, Path::new(env!("CARGO_BIN_EXE_retrocc")));
        let outputs: Vec<String> =
            (0..60).map(|seed| fuzzer.try_seed(seed).unwrap_or_else(|it| panic!("{it}"))).collect();
        assert!(outputs[0].contains(answer), "{}", outputs[0]);
    }
}
