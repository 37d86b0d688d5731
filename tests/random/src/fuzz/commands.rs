//! Feeds the readers that only the commands have, by starting the program for each input.

use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use fastrand::Rng;
use tempfile::TempDir;

use super::damage;

/// An input that takes this long is a hang.
const PATIENCE: Duration = Duration::from_secs(60);
/// The exit status of a panic.
const PANICKED: i32 = 101;

/// It halts soon, so that no input can make a run long.
const PROGRAM: &str = "struct point { int x; byte y; } corner, *p;
int squares[4];
int square(int n) {
    int product = n * n; // 𝄞 größer
    return product;
}
void main() {
    p = &corner;
    for (int i = 0; i < 4; i++) p->x += squares[i] = square(i);
    dira[3] = outa[3] = 1;
}
";

/// Something that a command reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    /// A case of `retrocc test`.
    CaseFile,
    /// The commands and expressions of `retrocc debug`.
    Debugger,
    /// The messages to `retrocc debug --dap`.
    DebugAdapter,
    /// The messages to `retrocc lsp`.
    LanguageServer,
}

impl Reader {
    /// Every reader.
    pub const ALL: [Reader; 4] =
        [Reader::CaseFile, Reader::Debugger, Reader::DebugAdapter, Reader::LanguageServer];

    /// An input that is right. A protocol has one message on each line.
    fn sample(self) -> &'static str {
        match self {
            Reader::CaseFile => include_str!("samples/case.txt"),
            Reader::Debugger => include_str!("samples/debugger.txt"),
            Reader::DebugAdapter => include_str!("samples/debug_adapter.txt"),
            Reader::LanguageServer => include_str!("samples/language_server.txt"),
        }
    }
}

/// Makes and tries the inputs of one reader.
pub struct CommandFuzzer {
    reader: Reader,
    program: PathBuf,
    folder: TempDir,
}

impl CommandFuzzer {
    /// `program` is retrocc.
    pub fn new(reader: Reader, program: &Path) -> CommandFuzzer {
        let folder = tempfile::tempdir().expect("there is a place for temporary files");
        let fuzzer = CommandFuzzer { reader, program: program.to_owned(), folder };
        fuzzer.write("fuzz.pmc", PROGRAM.as_bytes());
        fuzzer
    }

    fn write(&self, name: &str, bytes: &[u8]) {
        std::fs::write(self.folder.path().join(name), bytes).expect("the folder is our own");
    }

    /// Gives the output for the input of a seed, or tells of a panic or a hang. Seed 0 leaves the
    /// sample as it is.
    pub fn try_seed(&self, seed: u64) -> Result<String, String> {
        let mut rng = Rng::with_seed(seed);
        let input = self.input(if seed == 0 { 0 } else { rng.usize(1..5) }, &mut rng);
        let target = ["ir", "atmega328p", "propeller", "propeller-spin"][rng.usize(..4)];
        let mut command = Command::new(&self.program);
        command.current_dir(self.folder.path()).timeout(PATIENCE);
        match self.reader {
            Reader::CaseFile => {
                self.write("fuzz.toml", &input);
                command.args(["test", "fuzz.pmc", "-O2"])
            }
            Reader::Debugger => command.args(["debug", "fuzz.pmc", "-O0", "-t", target]),
            Reader::DebugAdapter => command.args(["debug", "--dap"]),
            Reader::LanguageServer => command.arg("lsp"),
        };
        let done = command.write_stdin(input.clone()).output().map_err(|it| it.to_string())?;
        let messages = String::from_utf8_lossy(&done.stderr);
        // A server goes on after a panic, but has told of it.
        if matches!(done.status.code(), None | Some(PANICKED)) || messages.contains("panicked") {
            let (reader, input) = (self.reader, String::from_utf8_lossy(&input));
            return Err(format!("{reader:?} --seed {seed} panics or hangs:\n{messages}\n{input}"));
        }
        Ok(String::from_utf8_lossy(&done.stdout).into_owned())
    }

    fn input(&self, changes: usize, rng: &mut Rng) -> Vec<u8> {
        let folder = self.folder.path().to_string_lossy().replace('\\', "/");
        let text = serde_json::json!(PROGRAM).to_string();
        let sample = self.reader.sample();
        // The place of the folder is put in last, so that no change leads to another.
        let mut lines: Vec<Vec<u8>> =
            sample.replace("TEXT", &text).lines().map(Vec::from).collect();
        for _ in 0..changes {
            let index = rng.usize(..lines.len());
            damage(&mut lines[index], sample.as_bytes(), false, rng);
        }
        if matches!(self.reader, Reader::CaseFile | Reader::Debugger) {
            return lines.join(&b'\n');
        }
        let mut input = Vec::new();
        for line in lines {
            let message = String::from_utf8_lossy(&line).replace("/FOLDER", &folder);
            let mut header = format!("Content-Length: {}\r\n\r\n", message.len()).into_bytes();
            if changes > 0 && rng.usize(..200) == 0 {
                damage(&mut header, b"Content-Type: x\r\n", false, rng);
            }
            input.extend(header.into_iter().chain(message.into_bytes()));
        }
        input
    }
}
