//! Feeds every parser with damaged files, and goes on to compile and run whatever parses.
//!
//! The files are the cases, examples and targets of the repository, cut and spliced at the edges of
//! their words. Any answer is right but a panic or a hang.

mod commands;
mod damage;

use std::path::{Path, PathBuf};

use fastrand::Rng;
use retrocc::family::ImageKind;
use retrocc::machine::{BufferHost, Setup};
use retrocc::source::MemoryFiles;
use retrocc::targets::Target;
use retrocc::{Compiler, Failure, Level, Options, Parts};

pub use commands::{CommandFuzzer, Reader};
use damage::damage;

const CYCLE_LIMIT: u64 = 30_000;
const TARGETS: [&str; 6] =
    ["ir", "atmega328p", "at90s1200", "attiny85", "propeller", "propeller-spin"];
/// What uses every table of a target file.
const USER_OF_A_TARGET: &str = "class \"Parallax Serial Terminal\" pst; int x[9];
void main() { dira[3] = 1; outa[3] = ina[2]; x[ina & 7] = cnt * ina; pst.Dec(pst.CharIn()); }";

/// A report that a profile is read from.
const PROFILE: &str = r#"{"format": 1, "status": "halted", "profile": [
  {"file": "user.pmc", "line": 1, "text": "int x[9];", "runs": 0, "cycles": 0},
  {"file": "Parallax Serial Terminal.pmc", "line": 108, "text": "digit++;", "runs": 70, "cycles": 280, "waiting": 4}
]}"#;

/// A parser of the library.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Subject {
    Pmc,
    Myra,
    Autocode,
    Myrkvi,
    Spin,
    Ir,
    AvrAssembler,
    SpinCompiler,
    TargetFile,
    Hex,
    Binary,
    Elf,
    PartsFile,
    Profile,
}

/// Makes and tries the inputs of one parser.
pub struct Fuzzer {
    subject: Subject,
    compiler: Compiler,
    /// Every source of the repository, under its bare name, so that objects are found.
    files: MemoryFiles,
    corpus: Vec<Vec<u8>>,
}

impl Subject {
    /// The name that an input gets.
    pub fn file_name(self) -> &'static str {
        match self {
            Subject::Pmc => "fuzz.pmc",
            Subject::Myra => "fuzz.myr",
            Subject::Autocode | Subject::AvrAssembler => "fuzz.auto",
            Subject::Myrkvi => "fuzz.myk",
            Subject::Spin | Subject::SpinCompiler => "fuzz.spin",
            Subject::Ir => "fuzz.ir",
            Subject::TargetFile => "fuzz.toml",
            Subject::Hex => "fuzz.hex",
            Subject::Binary => "fuzz.binary",
            Subject::Elf => "fuzz.elf",
            Subject::PartsFile => "fuzz.parts.toml",
            Subject::Profile => "fuzz.json",
        }
    }
}

/// Intel HEX whose checksums are right, so that the simulator gets to see damaged code.
fn as_hex(image: &[u8]) -> Vec<u8> {
    retrocc_avr_assembler::write_hex(image).into_bytes()
}

impl Fuzzer {
    /// Gathers the files for a parser.
    pub fn new(subject: Subject) -> Fuzzer {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
        let entries = ["tests/cases", "examples"]
            .into_iter()
            .flat_map(|folder| walkdir::WalkDir::new(root.join(folder)).sort_by_file_name());
        let mut fuzzer = Fuzzer {
            subject,
            compiler: Compiler::new(),
            files: MemoryFiles::default(),
            corpus: Vec::new(),
        };
        let mut sources: Vec<(PathBuf, Vec<u8>)> = Vec::new();
        let mut parts_files: Vec<Vec<u8>> = Vec::new();
        for entry in entries.flatten() {
            let Some(extension) = entry.path().extension() else { continue };
            let bytes = std::fs::read(entry.path()).unwrap_or_default();
            if extension == "toml" {
                let is_for_parts = entry.path().to_string_lossy().ends_with(".parts.toml");
                parts_files.extend(is_for_parts.then_some(bytes));
                continue;
            }
            fuzzer.files.insert(entry.file_name(), bytes.clone());
            sources.extend((bytes.len() < 8000).then(|| (entry.file_name().into(), bytes)));
        }
        fuzzer.corpus = match subject {
            Subject::TargetFile => {
                Target::built_in_names().filter_map(Target::built_in_text).map(Vec::from).collect()
            }
            Subject::PartsFile => parts_files,
            Subject::Profile => vec![PROFILE.into()],
            Subject::Ir
            | Subject::Elf
            | Subject::AvrAssembler
            | Subject::SpinCompiler
            | Subject::Hex
            | Subject::Binary => {
                sources.iter().step_by(7).filter_map(|(path, _)| fuzzer.translated(path)).collect()
            }
            _ => Vec::new(),
        };
        let own = sources
            .into_iter()
            .filter(|(path, _)| path.extension() == Path::new(subject.file_name()).extension());
        if subject != Subject::AvrAssembler {
            fuzzer.corpus.extend(own.map(|(_, bytes)| bytes));
        }
        fuzzer
    }

    /// What retrocc makes of a source, in the form that is being fuzzed.
    fn translated(&self, source: &Path) -> Option<Vec<u8>> {
        let is_for_propeller = matches!(self.subject, Subject::SpinCompiler | Subject::Binary);
        let options =
            Options::new(if is_for_propeller { "propeller" } else { "atmega328p" }, Level::Size);
        if self.subject == Subject::Ir {
            return self
                .compiler
                .ir_text(source, &options, &self.files)
                .ok()
                .filter(|text| text.len() < 20_000)
                .map(Vec::from);
        }
        let build = self.compiler.build(source, &options, &self.files).ok()?;
        Some(match self.subject {
            Subject::AvrAssembler => {
                format!("chapter fuzzed\n{{\n{}}}\n", build.files()[0].text()).into()
            }
            Subject::SpinCompiler => build.files()[0].text().into(),
            Subject::Elf => build.image_file(ImageKind::Elf).ok()?.bytes,
            _ => build.image()?.to_vec(),
        })
    }

    /// The input of a seed, and how it is built.
    pub fn input(&self, seed: u64) -> (Vec<u8>, Options) {
        let mut rng = Rng::with_seed(seed);
        let mut bytes = self.corpus[rng.usize(..self.corpus.len())].clone();
        for _ in 0..1 << rng.usize(..3) {
            let other = &self.corpus[rng.usize(..self.corpus.len())];
            damage(
                &mut bytes,
                other,
                matches!(self.subject, Subject::Hex | Subject::Binary | Subject::Elf),
                &mut rng,
            );
        }
        let target = match self.subject {
            Subject::TargetFile => self.subject.file_name(),
            Subject::SpinCompiler | Subject::Binary => "propeller-spin",
            Subject::Profile => "propeller",
            Subject::PartsFile => ["ir", "atmega328p", "propeller"][rng.usize(..3)],
            Subject::AvrAssembler | Subject::Hex | Subject::Elf => TARGETS[rng.usize(1..4)],
            _ => TARGETS[rng.usize(..TARGETS.len())],
        };
        if self.subject == Subject::Hex {
            bytes = as_hex(&bytes);
            if rng.bool() {
                damage(&mut bytes, b":00000001FF\n:020000021000EC\n", false, &mut rng);
            }
        }
        let mut options = Options::new(target, Level::ALL[rng.usize(..3)]);
        if self.subject == Subject::Profile {
            options.profile = Some(self.subject.file_name().into());
        }
        (bytes, options)
    }

    /// Builds an input and runs it a little. Tells whether it could be built.
    pub fn try_input(&mut self, bytes: Vec<u8>, options: &Options) -> bool {
        let name = self.subject.file_name();
        self.files.insert(name, bytes);
        self.files.insert("user.pmc", USER_OF_A_TARGET);
        let is_a_program =
            !matches!(self.subject, Subject::TargetFile | Subject::PartsFile | Subject::Profile);
        let top = if is_a_program { name } else { "user.pmc" };
        // Showing the errors is part of the test.
        self.run(Path::new(top), options).map_err(|failure| failure.to_string()).is_ok()
    }

    fn run(&self, top: &Path, options: &Options) -> Result<(), Failure> {
        let build = self.compiler.build(top, options, &self.files)?;
        let mut parts = Parts::default();
        if self.subject == Subject::PartsFile {
            let path = Path::new(self.subject.file_name());
            parts = self.compiler.read_parts(path, &build, &self.files)?;
        }
        let mut host = BufferHost::with_input(b"12\r");
        build.run_with(parts, &Setup::default(), CYCLE_LIMIT, &mut host).map(drop)
    }
}
