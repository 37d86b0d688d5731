//! retrocc with one more language: `cargo run --example count -- run examples/count/gcd.count`

mod language;

fn main() -> std::process::ExitCode {
    retrocc::Compiler::new().with_frontend(language::Count).main()
}
