//! What each signer does. A method exists only on the states where the protocol allows it.

use std::time::Duration;

use frost_ed25519::keys::{KeyPackage, PublicKeyPackage, dkg};
use frost_ed25519::{round1, round2};
use partita::Each;
use rand_core::OsRng;
use tokio::time::timeout;

use crate::Outcome;
use crate::fault::{Fault, Step};
use crate::protocol::frost::signer::{
    CommitmentsAnswer, CommitmentsBranch, Offer, Report, SharesAnswer, SharesBranch, StandbyBranch,
    Start, VerdictBranch,
};
use crate::protocol::{by_identifier, identifier};

pub async fn run(s: Start, threshold: u16, patience: Duration, fault: Fault) -> Outcome {
    let (keys, s) = generate_key(s, threshold, patience, fault).await?;
    fault.strike(Step::Report).await?;
    let s = match &keys {
        Ok((_, public)) => s.send_key_to_coordinator(public.clone()).await?,
        Err(reason) => s.send_complaint_to_coordinator(reason.to_string()).await?,
    };
    match s.recv().await? {
        VerdictBranch::Confirmed(s) => sign(s, &keys?.0, fault).await,
        VerdictBranch::Rejected(_end) => Ok(()),
    }
}

/// The inner error says why there is no key. It is for the coordinator, so the session goes on.
pub async fn generate_key(
    s: Start,
    threshold: u16,
    patience: Duration,
    fault: Fault,
) -> Outcome<(Outcome<(KeyPackage, PublicKeyPackage)>, Report)> {
    let signers = s.sizes().signer.try_into()?;
    let (secret, commitment) = dkg::part1(identifier(s.index()), signers, threshold, OsRng)?;
    fault.strike(Step::Commit).await?;
    let mut s = s.send_commitment_to_signer(commitment).await?;
    if timeout(patience, s.ready()).await.is_err() {
        s.give_up(); // whoever is still silent now counts as gone
    }
    let (commitments, s) = match s.recv().await? {
        CommitmentsBranch::Commitment(all, s) => (Ok(by_identifier(all)), s),
        CommitmentsBranch::Mixed(answers, s) => {
            (Err(lacking("commitment", &answers, |it| matches!(it, CommitmentsAnswer::Gone))), s)
        }
    };

    let dealt = commitments.and_then(|all| Ok((dkg::part2(secret, &all)?, all)));
    fault.strike(Step::Deal).await?;
    let mut s = match &dealt {
        Ok(((_, shares), _)) => {
            s.send_secret_share_to_signer_each(|to| shares[&identifier(to)].clone()).await?
        }
        Err(_) => s.send_pass_to_signer().await?,
    };
    // The others may have spent all their patience on the first round.
    if timeout(2 * patience, s.ready()).await.is_err() {
        s.give_up();
    }
    let (shares, s) = match s.recv().await? {
        SharesBranch::SecretShare(all, s) => (Ok(by_identifier(all)), s),
        SharesBranch::Pass(s) => (Err("every other signer passed".into()), s),
        SharesBranch::Mixed(answers, s) => {
            (Err(lacking("share", &answers, |it| !matches!(it, SharesAnswer::SecretShare(_)))), s)
        }
    };
    Ok((dealt.and_then(|((secret, _), all)| Ok(dkg::part3(&secret, &all, &shares?)?)), s))
}

fn lacking<T>(what: &str, answers: &Each<T>, lacks: fn(&T) -> bool) -> crate::Error {
    let signers: Vec<_> = answers.indices().filter(|&index| lacks(&answers[index])).collect();
    format!("got no {what} from {signers:?}").into()
}

async fn sign(s: Offer, key: &KeyPackage, fault: Fault) -> Outcome {
    let (mut nonces, commitments) = round1::commit(key.signing_share(), &mut OsRng);
    fault.strike(Step::Offer).await?;
    let mut s = s.send_offer_to_coordinator(commitments).await?;
    while let StandbyBranch::Sign(package, asked) = s.recv().await? {
        // A real signer decides here whether it agrees to `package.message()`.
        fault.strike(Step::Sign).await?;
        // Two shares from the same nonces can give the key away, so they are replaced first.
        let (fresh, commitments) = round1::commit(key.signing_share(), &mut OsRng);
        let share = round2::sign(&package, &std::mem::replace(&mut nonces, fresh), key)?;
        s = asked.send_share_to_coordinator(share, commitments).await?;
    }
    Ok(())
}
