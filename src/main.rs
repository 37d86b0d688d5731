//! The `retrocc` command.

fn main() -> std::process::ExitCode {
    retrocc::Compiler::new().main()
}
