//! The commands and their flags. The doc comments are the `--help` text.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

const EXIT_STATUS: &str =
    "Exit status: 0 accepted, 1 something was rejected, 2 unusable arguments or file.";

/// Works on the `session!` and `global!` calls in Rust source files, without compiling them
#[derive(Parser)]
#[command(name = "partita", version, after_help = EXIT_STATUS, max_term_width = 100)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Verify protocols, as the macros do
    ///
    /// Payloads are compared by their number only: whether two types are equal is left to rustc.
    Check(Check),
    /// Find a global type for each minimal `ignore` list of a `session!`
    ///
    /// The session's own `ignore`, `: PATH` and `#[model_check]` play no part.
    Infer(Infer),
    /// Print the typing derivation of accepted protocols
    Explain(Input),
}

#[derive(Args)]
pub struct Input {
    /// Rust files, folders to search for them, or `-` for standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Work only on the protocol with this `mod` name
    #[arg(long, short, value_name = "NAME")]
    pub protocol: Option<String>,
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub input: Input,
    /// Print one JSON object a line, one for each call
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Infer {
    #[command(flatten)]
    pub input: Input,
    /// Print one JSON object a line, one for each `session!`
    #[arg(long)]
    pub json: bool,
    /// Go on to the other typings, of which there are often infinitely many
    #[arg(long)]
    pub all: bool,
    /// With --all, stop after so many typings of each session
    #[arg(long, value_name = "N", requires = "all", default_value = "10")]
    pub limit: NonZeroUsize,
}
