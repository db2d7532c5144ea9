//! Makes a signer fail on purpose, to show what the others do. A real signer has none of this.

use std::str::FromStr;

use clap::ValueEnum;

use crate::Outcome;

/// Each message that a signer sends, in order.
#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Step {
    Commit,
    Deal,
    Report,
    Offer,
    Sign,
}

/// What a signer does in place of a step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    Crash(Step),
    /// It keeps its connections open, and says nothing more.
    Stall(Step),
}

impl Fault {
    pub async fn strike(self, step: Step) -> Outcome {
        match self {
            Self::Crash(at) if at == step => Err("crashed, as it was told to".into()),
            Self::Stall(at) if at == step => std::future::pending().await,
            Self::None | Self::Crash(_) | Self::Stall(_) => Ok(()),
        }
    }
}

/// `INDEX` or `INDEX@STEP`, on the command line.
#[derive(Clone, Copy)]
pub struct Victim {
    pub index: usize,
    pub step: Step,
}

impl FromStr for Victim {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (index, step) = text.split_once('@').unwrap_or((text, "sign"));
        Ok(Self {
            index: index.parse().map_err(|_| "expected a signer's index, such as 0 or 0@offer")?,
            step: Step::from_str(step, false)
                .map_err(|_| "the steps are commit, deal, report, offer and sign")?,
        })
    }
}
