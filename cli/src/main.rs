//! The `partita` command.

#![forbid(unsafe_code)]

mod arguments;
mod commands;
mod console;
mod report;
mod rust;
mod source;

use std::process::ExitCode;

use clap::Parser;

use crate::arguments::{Arguments, Command};
use crate::console::Console;

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let mut console = Console::new();
    match &arguments.command {
        Command::Check(check) => commands::check::run(check, &mut console),
        Command::Infer(infer) => commands::infer::run(infer, &mut console),
        Command::Explain(input) => commands::explain::run(input, &mut console),
    }
    console.exit_code()
}
