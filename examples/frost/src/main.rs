//! Distributed key generation and threshold signing with FROST. Read the README, then
//! `protocol.rs`, `signer.rs` and `coordinator.rs`.

mod coordinator;
mod fault;
mod options;
mod processes;
mod protocol;
mod signer;
#[cfg(test)]
mod tests;

use std::process::ExitCode;

use clap::Parser;

use coordinator::Signed;
use options::Options;
use protocol::{frost, identifier};

type Error = Box<dyn std::error::Error + Send + Sync>;
type Outcome<T = ()> = Result<T, Error>;

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let options = Options::parse();
    let (who, outcome) = match options.be_signer {
        Some(index) => (format!("signer {index}"), processes::be_signer(&options, index).await),
        None => ("error".to_owned(), demonstrate(&options).await),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("{who}: {error}");
    ExitCode::FAILURE
}

async fn demonstrate(options: &Options) -> Outcome {
    options.check()?;
    let signed = if options.processes {
        processes::be_coordinator(options).await?
    } else {
        in_one_process(options).await?
    };
    for (number, package) in (1..).zip(&signed.attempts) {
        let was_asked = |&index: &usize| package.signing_commitment(&identifier(index)).is_some();
        let asked: Vec<_> = (0..options.signers.into()).filter(was_asked).collect();
        println!("attempt {number}: asked signers {asked:?}");
    }
    println!("public key: {}", hex::encode(signed.key.serialize()?));
    println!("signature: {}", hex::encode(signed.signature.serialize()?));
    verify(&signed, &options.message)?;
    println!("ed25519-compact accepts the signature");
    Ok(())
}

async fn in_one_process(options: &Options) -> Outcome<Signed> {
    let session = frost::connect(frost::Sizes { signer: options.signers.into() })?;
    let (threshold, patience) = (options.threshold, options.patience());
    for (index, s) in session.signer.into_iter().enumerate() {
        let signer = signer::run(s, threshold, patience, options.fault(index));
        tokio::spawn(async move {
            if let Err(error) = signer.await {
                eprintln!("signer {index}: {error}");
            }
        });
    }
    let message = options.message.as_bytes();
    coordinator::run(session.coordinator, threshold.into(), message, patience).await
}

/// The result is an ordinary Ed25519 signature. This library shares no code with FROST's.
fn verify(signed: &Signed, message: &str) -> Outcome {
    let key = ed25519_compact::PublicKey::from_slice(&signed.key.serialize()?)?;
    let signature = ed25519_compact::Signature::from_slice(&signed.signature.serialize()?)?;
    Ok(key.verify(message, &signature)?)
}
