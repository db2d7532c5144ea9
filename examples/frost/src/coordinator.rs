//! What the coordinator does. It never sees a secret.

use std::collections::BTreeMap;
use std::time::Duration;

use frost_ed25519::keys::PublicKeyPackage;
use frost_ed25519::round1::SigningCommitments;
use frost_ed25519::round2::SignatureShare;
use frost_ed25519::{Signature, SigningPackage, VerifyingKey, aggregate};
use partita::Raced;
use tokio::time::{Instant, sleep_until, timeout, timeout_at};

use crate::Outcome;
use crate::protocol::frost::coordinator::{
    Closing, ClosingBranch, Collect, CollectBranch, ReportsAnswer, ReportsBranch, Start,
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
    let (n, mut heard, mut attempts) = (s.sizes().signer, Heard::default(), Vec::new());
    let has_heard_enough = |it: &Heard| it.offers.len() >= t.min(n - it.failed.len());
    let signature = loop {
        s = heard.listen(s, patience, has_heard_enough).await?;
        let chosen: Vec<_> = s.waiting().filter(|i| heard.offers.contains_key(i)).take(t).collect();
        if chosen.len() < t {
            let silent: Vec<_> = (0..n).filter(|i| !heard.offers.contains_key(i)).collect();
            heard.exclude(&mut s, silent, "did not answer");
            break Err(format!("fewer than {t} signers are left: {}", list(heard.failed)));
        }

        // Taking an offer out of the map is what keeps it from being used again.
        let offers = chosen.iter().filter_map(|index| heard.offers.remove_entry(index));
        let package = SigningPackage::new(by_identifier(offers), message);
        for &index in &chosen {
            s = s.send_sign_to_signer(index, package.clone()).await?;
        }
        attempts.push(package.clone());
        let is_done = |it: &Heard, i| it.shares.contains_key(&i) || it.failed.contains_key(&i);
        s = heard.listen(s, patience, |it| chosen.iter().all(|&i| is_done(it, i))).await?;

        let silent: Vec<_> =
            chosen.iter().copied().filter(|i| !heard.shares.contains_key(i)).collect();
        let shares = by_identifier(chosen.iter().filter_map(|i| heard.shares.remove_entry(i)));
        if !silent.is_empty() {
            heard.exclude(&mut s, silent, "did not answer");
            continue;
        }
        let culprits = match aggregate(&package, &shares, key) {
            Ok(signature) => break Ok(signature),
            Err(error) if error.culprits().is_empty() => break Err(error.to_string()),
            Err(error) => error.culprits(),
        };
        let cheats = chosen.into_iter().filter(|&i| culprits.contains(&identifier(i))).collect();
        heard.exclude(&mut s, cheats, "sent a wrong share");
    };
    close(s.send_stop_to_signer().await?, patience).await?;
    Ok(Signed { key: *key.verifying_key(), signature: signature?, attempts })
}

#[derive(Default)]
struct Heard {
    /// Commitments to nonces that no attempt has used yet.
    offers: BTreeMap<usize, SigningCommitments>,
    /// The shares of the current attempt.
    shares: BTreeMap<usize, SignatureShare>,
    /// The signers that are out, and why.
    failed: BTreeMap<usize, String>,
}

impl Heard {
    /// Receives from whoever is first, until it has heard `enough` or its patience runs out.
    async fn listen(
        &mut self,
        mut s: Collect,
        patience: Duration,
        enough: impl Fn(&Self) -> bool,
    ) -> Outcome<Collect> {
        let deadline = Instant::now() + patience;
        while !enough(self) {
            s = match s.recv_or(sleep_until(deadline)).await? {
                Raced::Other((), s) => return Ok(s),
                // It arrived just as the coordinator gave up on its sender.
                Raced::Received(
                    CollectBranch::Offer(index, _, s) | CollectBranch::Share(index, .., s),
                ) if self.failed.contains_key(&index) => s,
                Raced::Received(CollectBranch::Share(index, share, commitments, s)) => {
                    self.shares.insert(index, share);
                    self.offers.insert(index, commitments);
                    s
                }
                Raced::Received(CollectBranch::Offer(index, commitments, s)) => {
                    self.offers.insert(index, commitments);
                    s
                }
                Raced::Received(CollectBranch::SignerGone(index, mut s)) => {
                    self.exclude(&mut s, vec![index], "is gone");
                    s
                }
            };
        }
        Ok(s)
    }

    fn exclude(&mut self, s: &mut Collect, signers: Vec<usize>, reason: &str) {
        for index in signers {
            s.give_up_on(index);
            self.offers.remove(&index);
            self.failed.entry(index).or_insert_with(|| reason.to_owned());
        }
    }
}

/// Waits for the signers to leave.
async fn close(mut s: Closing, patience: Duration) -> Outcome {
    let deadline = Instant::now() + patience;
    loop {
        if timeout_at(deadline, s.ready()).await.is_err() {
            (0..s.sizes().signer).for_each(|index| _ = s.give_up_on(index));
        }
        match s.recv().await? {
            ClosingBranch::Offer(.., next) | ClosingBranch::Share(.., next) => s = next,
            ClosingBranch::AllSignerGone(_end) => return Ok(()),
        }
    }
}

fn list(blame: impl IntoIterator<Item = (usize, String)>) -> String {
    let lines = blame.into_iter().map(|(index, reason)| format!("signer {index} {reason}"));
    lines.collect::<Vec<_>>().join("; ")
}
