//! What the coordinator does. It never sees a secret.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::time::Duration;

use frost_ed25519::keys::PublicKeyPackage;
use frost_ed25519::{Signature, SigningPackage, VerifyingKey, aggregate};
use partita::Raced;
use partita::prelude::*;
use tokio::time::{Instant, sleep_until, timeout};

use crate::Outcome;
use crate::protocol::frost::coordinator::{
    AttemptAnswer, AttemptBranch, Collect, CollectBranch, ReportsAnswer, ReportsBranch, Start,
    Status,
};
use crate::protocol::{by_identifier, identifier};

#[derive(Debug)]
pub struct Signed {
    pub key: VerifyingKey,
    pub signature: Signature,
    /// What the chosen signers were sent, in each attempt.
    pub attempts: Vec<SigningPackage>,
}

pub async fn run(mut s: Start, t: usize, message: &[u8], patience: Duration) -> Outcome<Signed> {
    // The signers' two rounds can take three times `patience`.
    if timeout(4 * patience, s.ready()).await.is_err() {
        s.give_up(); // whoever is still silent now counts as gone
    }
    let (key, s) = match s.recv().await? {
        ReportsBranch::Key(keys, s) if keys.values().all(|key| *key == keys[0]) => {
            (Ok(keys[0].clone()), s)
        }
        ReportsBranch::Key(_, s) => (Err("the signers have different keys".to_owned()), s),
        ReportsBranch::Complaint(reasons, s) => (Err(list(reasons)), s),
        ReportsBranch::Mixed(answers, s) => {
            let blame = answers.into_iter().filter_map(|(index, answer)| match answer {
                ReportsAnswer::Key(_) => None,
                ReportsAnswer::Complaint(reason) => Some((index, reason)),
                ReportsAnswer::Gone => Some((index, "did not report".to_owned())),
            });
            (Err(list(blame)), s)
        }
    };
    match key {
        Ok(key) => sign(s.send_confirmed_to_signer().await?, &key, t, message, patience).await,
        Err(reason) => {
            s.send_rejected_to_signer().await?;
            Err(format!("there is no key: {reason}").into())
        }
    }
}

/// Each failed attempt costs at least one signer its place, so there are at most n - t + 1.
async fn sign(
    mut s: Collect,
    key: &PublicKeyPackage,
    t: usize,
    message: &[u8],
    patience: Duration,
) -> Outcome<Signed> {
    let (n, mut attempts) = (s.sizes().signer, Vec::new());
    // By signer: commitments to nonces that no attempt has used yet, or why it is out.
    let (mut offers, mut failed) = (BTreeMap::new(), BTreeMap::new());
    let signature = loop {
        let deadline = Instant::now() + patience;
        while offers.len() < t.min(n - failed.len()) && Instant::now() < deadline {
            s = match s.recv_or(sleep_until(deadline)).await? {
                Raced::Received(CollectBranch::Offer(index, commitments, s)) => {
                    offers.insert(index, commitments);
                    s
                }
                Raced::Received(CollectBranch::SignerGone(index, s)) => {
                    offers.remove(&index);
                    failed.entry(index).or_insert("is gone");
                    s
                }
                Raced::Other((), s) => s,
            };
        }
        if offers.len() < t {
            failed.extend(s.members(Status::New).map(|index| (index, "did not answer")));
            break Err(format!("fewer than {t} signers are left: {}", list(failed)));
        }

        // Taking an offer out of the map is what keeps it from being used again.
        let chosen = s.members(Status::Ready).filter_map(|index| offers.remove_entry(&index));
        let chosen: Vec<_> = chosen.take(t).collect();
        let package = SigningPackage::new(by_identifier(chosen.clone()), message);
        let mut attempt = s.timed_out();
        for (index, _) in chosen {
            attempt = attempt.send_sign_to_signer(index, package.clone()).await?;
        }
        attempts.push(package.clone());

        if timeout(patience, attempt.ready()).await.is_err() {
            let silent = attempt.give_up().into_iter().filter_map(|signer| signer.index());
            failed.extend(silent.map(|index| (index, "did not answer")));
        }
        let (shares, fresh);
        (shares, fresh, s) = match attempt.recv_only().await? {
            AttemptBranch::Share(shares, fresh, s) => (by_identifier(shares), fresh, s),
            AttemptBranch::Mixed(answers, next) => {
                for (index, answer) in answers {
                    match answer {
                        AttemptAnswer::Share(_, fresh) => _ = offers.insert(index, fresh),
                        AttemptAnswer::Gone => _ = failed.entry(index).or_insert("is gone"),
                    }
                }
                s = next;
                continue;
            }
        };
        let culprits = match aggregate(&package, &shares, key) {
            Ok(signature) => break Ok(signature),
            Err(error) if error.culprits().is_empty() => break Err(error.to_string()),
            Err(error) => error.culprits(),
        };
        for (index, commitments) in fresh {
            if culprits.contains(&identifier(index)) {
                s.give_up_on(index);
                failed.insert(index, "sent a wrong share");
            } else {
                offers.insert(index, commitments);
            }
        }
    };
    s.send_stop_to_signer().await?;
    Ok(Signed { key: *key.verifying_key(), signature: signature?, attempts })
}

fn list(blame: impl IntoIterator<Item = (usize, impl Display)>) -> String {
    let lines = blame.into_iter().map(|(index, reason)| format!("signer {index} {reason}"));
    lines.collect::<Vec<_>>().join("; ")
}
