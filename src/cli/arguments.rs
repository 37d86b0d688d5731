//! The commands and their flags.

use std::num::NonZero;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use retrocc_frontend::Pace;

use super::debug::DebugArguments;
use super::passes;
use super::trace::TraceLimits;
use super::world::{ChipArguments, WorldArguments};
use crate::macros::read_defines;
use crate::{Failure, Level, Options};

const EXAMPLES: &str = "\
Examples:
  retrocc run hello.pmc -t atmega328p                  compile, and run on a simulated chip
  retrocc build hello.pmc -t atmega328p --emit image   write build/atmega328p/hello.hex
  retrocc load hello.pmc -t uno --terminal             load a board, and show its console
  retrocc compare hello.pmc --html hello.html          size and speed on every target
  retrocc run clock.pmc --parts clock.parts.toml       run with parts on the pins
  retrocc debug hello.pmc -t atmega328p -O0            step through it, forwards and backwards
  retrocc test                                         run every case under this folder
  retrocc check src                                    report the errors of every source in a folder";

/// Compiles small, nearly lost languages for the Propeller 1 and the AVR, and simulates the chips.
#[derive(Debug, Parser)]
#[command(name = "retrocc", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Compile a program
    Build(BuildArguments),
    /// Compile a program, and run it on a simulated chip
    Run(RunArguments),
    /// Compile a program, and step through it on a simulated chip, forwards and backwards
    Debug(DebugArguments),
    /// Compile a program, and load it into a real board
    Load(LoadArguments),
    /// Show the console of a real board, and type at it
    Terminal(TerminalArguments),
    /// Build and run a program for every target, and show the figures side by side
    Compare(CompareArguments),
    /// Run cases: programs with a NAME.toml beside them that says what must come of a run
    Test(TestArguments),
    /// Report errors and warnings, and write nothing
    Check(CheckArguments),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    Lsp {
        /// Some editors pass this; it changes nothing
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// List the targets, or print the TOML file of one
    Targets {
        /// A target's name
        name: Option<String>,
    },
    /// Compile a Myra system into the current folder
    Myra(MyraArguments),
    /// Compile Micro Autocode, from standard input to standard output by default
    Autocode(AutocodeArguments),
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Where a program's files are, and what they are written in.
#[derive(Debug, Args)]
pub struct SourceArguments {
    /// Also seek objects in this folder
    #[arg(short = 'L', value_name = "DIR")]
    pub search_path: Vec<PathBuf>,
    /// Define a macro for PMC and Spin; without a text it stands for 1
    #[arg(short = 'D', value_name = "NAME[=TEXT]", value_parser = define)]
    pub defines: Vec<String>,
    /// Keep native Spin at the pace of bytecode: the objects that seem to need it, or the named ones
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', num_args = 0..=1, require_equals = true)]
    pub pace: Option<Vec<String>>,
    /// The language, where the extension does not tell
    #[arg(long = "lang", value_name = "NAME")]
    pub language: Option<String>,
}

#[derive(Debug, Args)]
pub struct CompileArguments {
    /// A name from `retrocc targets`, or a .toml file [default: the language's own]
    #[arg(short, long)]
    pub target: Option<String>,
    /// Optimize for speed (2), for size (s), or not at all (0)
    #[arg(short = 'O', value_name = "0|2|s", value_parser = level, overrides_with = "level")]
    pub level: Option<Level>,
    /// Run only these of the optimizer's optional passes, in this order
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    pub passes: Option<Vec<String>>,
    /// Leave out every run of one of the optimizer's passes; repeat it to leave out more
    #[arg(long = "skip-pass", value_name = "NAME")]
    pub skipped_passes: Vec<String>,
    /// Give a Propeller's cog to the code that was busy in a `run --profile --report FILE`
    #[arg(long, value_name = "FILE")]
    pub use_profile: Option<PathBuf>,
    #[command(flatten)]
    pub source: SourceArguments,
}

impl SourceArguments {
    pub fn options(&self, target: Option<String>, level: Option<Level>) -> Options {
        Options {
            target,
            level,
            language: self.language.clone(),
            search_path: self.search_path.clone(),
            defines: self.defines.clone(),
            pace: match &self.pace {
                None => Pace::WhereAsked,
                Some(names) if names.is_empty() => Pace::WhereNeeded,
                Some(names) => Pace::Named(names.clone()),
            },
            ..Options::default()
        }
    }
}

impl CompileArguments {
    pub fn options(&self) -> Result<Options, Failure> {
        let passes = passes::choose(self.passes.as_deref(), &self.skipped_passes)?;
        let profile = self.use_profile.clone();
        Ok(Options { passes, profile, ..self.source.options(self.target.clone(), self.level) })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Emit {
    /// The target's source text: .spin or .s
    Asm,
    /// What a loader takes: .binary or .hex
    Image,
    /// A 32 KB Propeller .eeprom
    Eeprom,
    /// An AVR .elf with symbols and source lines, for avr-gdb, simavr and binutils
    Elf,
    /// Addresses, encodings and cycles beside the source lines
    Listing,
    /// The IR as text, which retrocc reads back
    Ir,
    /// The optimizer's own form of the IR; see --after
    Flow,
    /// For Myrkvi: Morpho assembly, as its original compiler wrote
    Morpho,
}

#[derive(Debug, Args)]
pub struct BuildArguments {
    /// The program
    pub file: PathBuf,
    #[command(flatten)]
    pub compile: CompileArguments,
    /// What to write
    #[arg(long, value_enum, value_name = "KIND", default_value = "asm")]
    pub emit: Emit,
    /// With --emit flow: show the IR after each run of this pass, or after `all`
    #[arg(long, value_name = "PASS")]
    pub after: Option<String>,
    /// The file or folder to write, or - for standard output [default: build/TARGET/]
    #[arg(short, long, value_name = "PATH")]
    pub output: Option<PathBuf>,
    /// Also write a rule for make, which lists the files that were read
    #[arg(long, value_name = "FILE")]
    pub depfile: Option<PathBuf>,
    /// Replace source files that retrocc did not write, but never an input
    #[arg(long)]
    pub force: bool,
}

#[derive(Debug, Args)]
pub struct CompareArguments {
    /// The programs
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The targets, with commas between them [default: one of each kind]
    #[arg(short, long = "target", value_name = "A,B,...", value_delimiter = ',')]
    pub targets: Vec<String>,
    /// A level to optimize at; repeat it to compare levels
    #[arg(short = 'O', value_name = "0|2|s", value_parser = level)]
    pub levels: Vec<Level>,
    #[command(flatten)]
    pub source: SourceArguments,
    #[command(flatten)]
    pub world: WorldArguments,
    /// What is typed at the console; \r and \n are understood
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    pub input: String,
    /// Write a page with the source beside each target's code
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Print the figures as JSON
    #[arg(long)]
    pub json: bool,
    /// Compare again whenever a source changes, until Ctrl-C; an open page follows
    #[arg(long)]
    pub watch: bool,
}

#[derive(Debug, Args)]
pub struct RunArguments {
    /// The program, or a finished .binary, .eeprom, .hex or .elf
    pub file: PathBuf,
    #[command(flatten)]
    pub compile: CompileArguments,
    #[command(flatten)]
    pub world: WorldArguments,
    /// Look for accesses out of bounds, unset locals, races and divisions by 0, on the interpreter
    #[arg(long)]
    pub check: bool,
    /// Write the result as JSON; with -, after the console's output
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write the pins' waveforms, for a viewer such as GTKWave
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Show the cycles of each function and line
    #[arg(long)]
    pub profile: bool,
    /// Show each instruction as it runs, with its source line
    #[arg(long)]
    pub trace: bool,
    #[command(flatten)]
    pub trace_limits: TraceLimits,
    #[command(flatten)]
    pub chip: ChipArguments,
}

/// The line to a real board.
#[derive(Debug, Args)]
pub struct SerialArguments {
    /// The board's serial port [default: the only one on USB]
    #[arg(short, long)]
    pub port: Option<String>,
    /// The console's rate [default: the program's or the target's, or 115200]
    #[arg(long, value_name = "RATE", value_parser = clap::value_parser!(u32).range(1..))]
    pub baud: Option<u32>,
    /// Show what is typed, for a program that does not send it back
    #[arg(long)]
    pub echo: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum ResetLine {
    Dtr,
    Rts,
}

#[derive(Debug, Args)]
pub struct LoadArguments {
    /// The program, or a finished .binary, .eeprom, .hex or .elf
    pub file: PathBuf,
    #[command(flatten)]
    pub compile: CompileArguments,
    #[command(flatten)]
    pub serial: SerialArguments,
    /// Write a Propeller's EEPROM, so that the program outlasts a reset
    #[arg(long)]
    pub eeprom: bool,
    /// Then show the program's console, and type at it
    #[arg(long)]
    pub terminal: bool,
    /// The modem line that resets the board [default: both]
    #[arg(long, value_enum, value_name = "LINE")]
    pub reset: Option<ResetLine>,
    /// Write a bare AVR with avrdude and this programmer, which --port and --baud are then for
    #[arg(long, value_name = "NAME", conflicts_with_all = ["eeprom", "terminal", "reset", "echo"])]
    pub programmer: Option<String>,
}

#[derive(Debug, Args)]
pub struct TerminalArguments {
    /// The target whose console's rate to take
    #[arg(short, long)]
    pub target: Option<String>,
    #[command(flatten)]
    pub serial: SerialArguments,
}

#[derive(Debug, Args)]
pub struct TestArguments {
    /// Cases, or folders of them
    #[arg(default_value = ".")]
    pub paths: Vec<PathBuf>,
    /// Only on these targets; a case that lists none runs on all of these
    #[arg(short, long = "target", value_name = "A,B,...", value_delimiter = ',')]
    pub targets: Vec<String>,
    /// Only at this level; repeat it for more [default: all three]
    #[arg(short = 'O', value_name = "0|2|s", value_parser = level)]
    pub levels: Vec<Level>,
    /// Define a macro in every case, beside those of its `args`
    #[arg(short = 'D', value_name = "NAME[=TEXT]", value_parser = define)]
    pub defines: Vec<String>,
    /// Only the runs whose title, such as `lcd.pmc -t ir -O2`, holds this text
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    pub filter: Option<String>,
    /// How many run at once [default: one for each processor]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZero<usize>>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    pub junit: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum MessageFormat {
    /// With the source lines, on standard error
    Human,
    /// One JSON object to a line, on standard output
    Json,
}

#[derive(Debug, Args)]
pub struct CheckArguments {
    /// Programs, or folders of them
    #[arg(required = true)]
    pub paths: Vec<PathBuf>,
    #[command(flatten)]
    pub compile: CompileArguments,
    /// Generate no code: quicker, but blind to what does not fit and to errors in assembler text
    #[arg(long)]
    pub sources_only: bool,
    /// How to show the diagnostics
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "human")]
    pub message_format: MessageFormat,
}

#[derive(Debug, Args)]
pub struct MyraArguments {
    /// The program, with or without .myr
    pub name: PathBuf,
    #[command(flatten)]
    pub compile: CompileArguments,
}

#[derive(Debug, Args)]
pub struct AutocodeArguments {
    /// The program [default: standard input]
    pub input: Option<PathBuf>,
    /// The assembler file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Show how the program was read, as IR on standard error
    #[arg(short)]
    pub debug: bool,
    #[command(flatten)]
    pub compile: CompileArguments,
}

/// Checked here too, so that `compare` and `test` refuse a bad one once, and not for each run.
fn define(text: &str) -> Result<String, Failure> {
    read_defines(&[text.to_owned()]).map(|_| text.to_owned())
}

pub fn level(text: &str) -> Result<Level, String> {
    Level::ALL
        .into_iter()
        .find(|level| level.name() == text)
        .ok_or_else(|| "write -O0, -O2 or -Os".to_owned())
}
