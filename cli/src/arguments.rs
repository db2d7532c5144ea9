//! The commands and their flags. The doc comments are the `--help` text.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};

const EXIT_STATUS: &str = "Exit status: 0 accepted, 1 something was rejected or is undecided, 2 unusable arguments or file.";

/// Check, infer, draw and scaffold the `session!` and `global!` protocols in Rust source files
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
    Check(CheckArguments),
    /// Find a global type for each minimal `ignore` list of a `session!`
    ///
    /// The session's own `ignore`, `: PATH` and `#[model_check]` play no part. A buffered session
    /// is refused, since the typing rules do not cover buffers.
    Infer(InferArguments),
    /// Print the proof of each accepted protocol, if the typing rules prove it
    Explain(Input),
    /// Print each `global!` as the equivalent `session!`
    Project(Input),
    /// Write a picture of a protocol, as Graphviz DOT or Mermaid
    ///
    /// It shows the global type, unless --role, --counterexample or --run asks for another view. A
    /// buffered session that has no global type is shown by the state machines of its roles.
    #[command(after_help = "Example: partita draw src/main.rs | dot -Tsvg > protocol.svg")]
    Draw(DrawArguments),
    /// Print a function for each role, with `todo!()` for its decisions and values
    ///
    /// The output also connects and runs the roles, and has a `main` unless the file has one.
    #[command(after_help = "Example: partita skeleton src/main.rs >> src/main.rs")]
    Skeleton(SkeletonArguments),
    /// Turn Scribble or nuScr global protocols into `global!` calls
    #[command(after_help = "Example: partita import booking.scr > src/main.rs")]
    Import(ImportArguments),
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
pub struct CheckArguments {
    #[command(flatten)]
    pub input: Input,
    /// Print one JSON object a line, one for each call
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct InferArguments {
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

#[derive(Args)]
pub struct DrawArguments {
    #[command(flatten)]
    pub input: Input,
    /// Show the state machine of this role
    #[arg(long, value_name = "ROLE", group = "view")]
    pub role: Option<String>,
    /// Show the run that a rejected protocol fails on, as a sequence diagram
    #[arg(long, group = "view")]
    pub counterexample: bool,
    /// Show a random run, as a sequence diagram
    #[arg(long, group = "view")]
    pub run: bool,
    /// With --run, which run to show
    #[arg(long, value_name = "N", default_value_t = 0, requires = "run", conflicts_with_all = ["role", "counterexample"])]
    pub seed: u64,
    /// With --run, the most steps to show, up to 1000
    #[arg(long, value_name = "N", default_value_t = 30, requires = "run", conflicts_with_all = ["role", "counterexample"])]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    pub steps: u16,
    /// The language of the picture [default: dot, but mermaid for a sequence diagram]
    #[arg(long)]
    pub format: Option<Format>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Dot,
    Mermaid,
}

#[derive(Args)]
pub struct SkeletonArguments {
    #[command(flatten)]
    pub input: Input,
    /// Write async functions, run by tokio, in place of blocking ones on threads
    #[arg(long = "async")]
    pub is_async: bool,
}

#[derive(Args)]
pub struct ImportArguments {
    /// Scribble files, folders to search for .scr and .nuscr files, or `-` for standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// Also look for imported modules under this folder; may be repeated
    #[arg(long, short = 'I', value_name = "FOLDER")]
    pub import_path: Vec<PathBuf>,
}
