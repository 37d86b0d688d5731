//! The command line. It is the only part of retrocc that touches the disk, the terminal or a port.

mod arguments;
mod build;
mod check;
mod checker;
mod compare;
mod console;
mod debug;
mod disk;
mod ending;
mod exit;
mod frames;
mod keyboard;
mod load;
mod lsp;
mod make;
mod originals;
mod outputs;
mod passes;
mod pictures;
mod profile;
mod run;
mod screen;
mod table;
mod targets;
mod terminal;
mod test;
mod trace;
mod world;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::Compiler;
use arguments::{Arguments, Command};

impl Compiler {
    /// Does what the process's arguments ask, as the `retrocc` command does.
    pub fn main(&self) -> ExitCode {
        let outcome = match Arguments::parse().command {
            Command::Build(arguments) => build::build(self, &arguments),
            Command::Run(arguments) => run::run(self, &arguments),
            Command::Debug(arguments) => debug::debug(self, &arguments),
            Command::Lsp { .. } => lsp::serve(self),
            Command::Load(arguments) => load::load(self, &arguments),
            Command::Terminal(arguments) => load::terminal(self, &arguments),
            Command::Compare(arguments) => compare::compare(self, &arguments),
            Command::Test(arguments) => test::test(self, &arguments),
            Command::Check(arguments) => check::check(self, &arguments),
            Command::Myra(arguments) => originals::myra(self, &arguments),
            Command::Autocode(arguments) => originals::autocode(self, &arguments),
            Command::Targets { name } => targets::targets(self, name.as_deref()),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "retrocc", &mut script);
                terminal::print(&script)
            }
        };
        ExitCode::from(outcome.unwrap_or_else(|failure| terminal::show_failure(&failure)) as u8)
    }
}
