//! The long run of the fuzzer: `cargo run --release -p retrocc-random --bin fuzz -- --seconds 600`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use retrocc_random::{CommandFuzzer, Fuzzer, Reader, Subject};

/// An input that takes this long is a hang.
const PATIENCE: Duration = Duration::from_secs(60);

/// Feeds the parsers with damaged files.
#[derive(Parser)]
struct Arguments {
    /// The parsers [default: all]
    #[arg(value_enum)]
    subjects: Vec<Subject>,
    /// Feed what only the commands read instead, through this retrocc program
    #[arg(long, value_name = "PROGRAM", conflicts_with_all = ["subjects", "save"])]
    commands: Option<PathBuf>,
    /// How long each is fed
    #[arg(long, default_value_t = 10)]
    seconds: u64,
    /// The seed of the first input
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the first input to the current folder, and do not try it
    #[arg(long)]
    save: bool,
}

fn main() -> std::io::Result<ExitCode> {
    let arguments = Arguments::parse();
    if let Some(program) = &arguments.commands {
        return Ok(feed_commands(&program.canonicalize()?, &arguments));
    }
    let (progress, watched) = mpsc::channel::<String>();
    std::thread::spawn(move || {
        let mut current = String::new();
        loop {
            match watched.recv_timeout(PATIENCE) {
                Ok(next) => current = next,
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    println!("{current} hangs");
                    std::process::exit(1);
                }
            }
        }
    });

    let mut exit = ExitCode::SUCCESS;
    for &subject in
        if arguments.subjects.is_empty() { Subject::value_variants() } else { &arguments.subjects }
    {
        let mut fuzzer = Fuzzer::new(subject);
        let (start, mut tried, mut built, mut panics) = (Instant::now(), 0, 0, 0);
        while start.elapsed().as_secs() < arguments.seconds && panics < 5 {
            let seed = arguments.seed + tried;
            let (bytes, options) = fuzzer.input(seed);
            let name = format!(
                "{subject:?} --seed {seed} (-t {} {:?})",
                options.target.as_deref().unwrap_or_default(),
                options.level
            );
            if arguments.save {
                println!("{name}");
                return std::fs::write(subject.file_name(), bytes).map(|()| exit);
            }
            let _ = progress.send(name.clone());
            match catch_unwind(AssertUnwindSafe(|| fuzzer.try_input(bytes, &options))) {
                Ok(was_built) => built += u64::from(was_built),
                Err(_) => {
                    println!("{name} panics");
                    (panics, exit) = (panics + 1, ExitCode::FAILURE);
                }
            }
            tried += 1;
        }
        println!("{subject:?}: {tried} inputs, {built} of them built, {panics} panics");
    }
    Ok(exit)
}

fn feed_commands(program: &Path, arguments: &Arguments) -> ExitCode {
    let mut exit = ExitCode::SUCCESS;
    for reader in Reader::ALL {
        let fuzzer = CommandFuzzer::new(reader, program);
        let (start, mut tried) = (Instant::now(), 0);
        while start.elapsed().as_secs() < arguments.seconds {
            if let Err(problem) = fuzzer.try_seed(arguments.seed + tried) {
                println!("{problem}");
                exit = ExitCode::FAILURE;
                break;
            }
            tried += 1;
        }
        println!("{reader:?}: {tried} inputs");
    }
    exit
}
