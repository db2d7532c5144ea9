//! The `partita` command.

#![forbid(unsafe_code)]

mod arguments;
mod commands;
mod console;
mod inputs;
mod names;
mod notation;
mod picture;
mod projection;
mod report;
mod rust;
mod scribble;
mod skeleton;
mod source;
mod wording;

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
        Command::Project(input) => commands::project::run(input, &mut console),
        Command::Draw(draw) => commands::draw::run(draw, &mut console),
        Command::Skeleton(skeleton) => commands::skeleton::run(skeleton, &mut console),
        Command::Import(import) => commands::import::run(import, &mut console),
    }
    console.exit_code()
}
