//! The long run: `cargo run --release -p retrocc-random -- --count 20000`.

use std::process::ExitCode;

use clap::Parser;
use retrocc_random::{Checker, Language, Tally, compare_with_gcc};

/// Runs random programs on every target, against the unoptimized interpreter.
#[derive(Parser)]
struct Arguments {
    /// How many programs
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// The seed of the first
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Only these languages [default: each in turn]
    #[arg(long, value_enum, value_delimiter = ',')]
    language: Vec<Language>,
    /// The targets
    #[arg(short, long, value_delimiter = ',', default_values = Checker::TARGETS)]
    targets: Vec<String>,
    /// Compare the PMC front end with the host's gcc instead
    #[arg(long)]
    gcc: bool,
    /// Print the programs instead
    #[arg(long)]
    print: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let languages =
        if arguments.language.is_empty() { &Language::ALL[..] } else { &arguments.language };
    let mut checker = Checker::new(&arguments.targets);
    for seed in arguments.seed..arguments.seed + arguments.count {
        let language = languages[seed as usize % languages.len()];
        if arguments.print {
            println!("{}", language.program(seed));
        } else if let Err(problem) =
            if arguments.gcc { compare_with_gcc(seed) } else { checker.check(language, seed) }
        {
            println!("{problem}");
            return ExitCode::FAILURE;
        }
    }
    let (count, Tally { agreed, too_large }) = (arguments.count, checker.tally);
    if arguments.gcc {
        eprintln!("{count} programs agreed with gcc");
    } else if !arguments.print {
        eprintln!(
            "{count} programs: {agreed} runs agreed, and {too_large} builds were too large for their chip"
        );
    }
    ExitCode::SUCCESS
}
