//! The command line.

use std::time::Duration;

use clap::{Parser, value_parser};

use crate::Outcome;
use crate::fault::{Fault, Victim};

/// Has n signers make a key that none of them knows, and t of them sign with it.
#[derive(Parser)]
pub struct Options {
    /// How many signers there are
    #[arg(short = 'n', long, default_value_t = 5, value_parser = value_parser!(u16).range(2..=100))]
    pub signers: u16,
    /// How many of them it takes to sign
    #[arg(short, long, default_value_t = 3, value_parser = value_parser!(u16).range(2..))]
    pub threshold: u16,
    /// What to sign
    #[arg(short, long, default_value = "Hello from some of us")]
    pub message: String,
    /// Run each party as a process, over TCP on loopback
    #[arg(long)]
    pub processes: bool,
    /// How long to wait for an answer
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    #[arg(value_parser = value_parser!(u16).range(1..))]
    patience: u16,
    /// Make signers crash, at the step commit, deal, report, offer or (by default) sign
    #[arg(long, value_name = "INDEX[@STEP]", value_delimiter = ',')]
    crash: Vec<Victim>,
    /// Make signers fall silent, likewise
    #[arg(long, value_name = "INDEX[@STEP]", value_delimiter = ',')]
    stall: Vec<Victim>,
    /// Be this signer. `--processes` starts its children with it
    #[arg(long, hide = true)]
    pub be_signer: Option<usize>,
}

impl Options {
    pub fn check(&self) -> Outcome {
        let Self { signers, threshold, .. } = *self;
        if threshold > signers {
            Err(format!("a threshold of {threshold} is more than the {signers} signers"))?;
        }
        let mut victims = self.crash.iter().chain(&self.stall);
        if let Some(Victim { index, .. }) = victims.find(|it| it.index >= signers.into()) {
            Err(format!("there is no signer {index}: they are numbered 0 to {}", signers - 1))?;
        }
        Ok(())
    }

    pub fn patience(&self) -> Duration {
        Duration::from_secs(self.patience.into())
    }

    pub fn fault(&self, index: usize) -> Fault {
        let step = |victims: &[Victim]| Some(victims.iter().find(|it| it.index == index)?.step);
        let crash = step(&self.crash).map(Fault::Crash);
        crash.or(step(&self.stall).map(Fault::Stall)).unwrap_or(Fault::None)
    }
}
