//! In one process the clock is simulated, so that deadlines do not depend on the machine.

use std::collections::BTreeSet;
use std::time::Duration;

use clap::Parser;
use frost_ed25519::keys::{IdentifierList, generate_with_dealer};
use frost_ed25519::{SigningPackage, round1, round2};
use rand_core::OsRng;
use tokio::time::{sleep, timeout};

use crate::coordinator::{self, Signed};
use crate::fault::Fault;
use crate::options::Options;
use crate::protocol::frost::signer::{Offer, StandbyBranch, Start, VerdictBranch};
use crate::protocol::{frost, identifier};
use crate::{Outcome, in_one_process, signer, verify};

const PATIENCE: Duration = Duration::from_secs(5);
const FOR_EVER: Duration = Duration::from_secs(3600);

/// Who was asked in each attempt, or the error. It also checks what must hold of any signature.
fn judge(signed: Outcome<Signed>, n: usize, t: usize) -> Result<Vec<Vec<usize>>, String> {
    let signed = signed.map_err(|error| error.to_string())?;
    verify(&signed, "pay").expect("the signature is valid");
    verify(&signed, "pay more").expect_err("it is for one message only");

    let used = signed.attempts.iter().flat_map(|it| it.signing_commitments().values());
    let nonces = used.flat_map(|it| [it.hiding(), it.binding()]).map(|it| it.serialize().unwrap());
    let distinct = nonces.collect::<BTreeSet<_>>().len();
    assert_eq!(distinct, 2 * t * signed.attempts.len(), "t signers each time, with fresh nonces");

    let asked = |package: &SigningPackage| {
        (0..n).filter(|&index| package.signing_commitment(&identifier(index)).is_some()).collect()
    };
    Ok(signed.attempts.iter().map(asked).collect())
}

async fn attempts(arguments: &str) -> Result<Vec<Vec<usize>>, String> {
    let options = Options::parse_from(format!("frost -m pay {arguments}").split(' '));
    let signed = timeout(FOR_EVER, in_one_process(&options)).await.expect("nobody hangs");
    judge(signed, options.signers.into(), options.threshold.into())
}

/// Two of three, where `odd_one` plays signer 0.
async fn attempts_with<F>(odd_one: impl FnOnce(Start) -> F) -> Result<Vec<Vec<usize>>, String>
where
    F: Future<Output = Outcome> + Send + 'static,
{
    let mut session = frost::connect(frost::Sizes { signer: 3 }).unwrap();
    tokio::spawn(odd_one(session.signer.remove(0)));
    for s in session.signer {
        tokio::spawn(signer::run(s, 2, PATIENCE, Fault::None));
    }
    let signed = coordinator::run(session.coordinator, 2, b"pay", PATIENCE);
    judge(timeout(FOR_EVER, signed).await.expect("nobody hangs"), 3, 2)
}

#[tokio::test(start_paused = true)]
async fn one_attempt_is_enough_when_all_is_well() {
    for (n, t) in [(2, 2), (3, 2), (4, 4), (7, 4)] {
        assert_eq!(attempts(&format!("-n {n} -t {t}")).await.unwrap().len(), 1);
    }
}

/// Two of four, with each pair of faults in two signers, and then in three.
#[tokio::test(start_paused = true)]
async fn signing_succeeds_exactly_when_t_signers_are_well() {
    let faults = ["--crash=#@offer", "--stall=#@offer", "--crash=#@sign", "--stall=#@sign"];
    let mut most_attempts = 0;
    for first in 0..faults.len() {
        for second in first..faults.len() {
            for victims in [&[0, 1][..], &[2, 3], &[0, 1, 3]] {
                let flags = victims.iter().zip([first, second, second]);
                let flags = flags.map(|(who, fault)| faults[fault].replace('#', &who.to_string()));
                let arguments = format!("-n 4 -t 2 {}", flags.collect::<Vec<_>>().join(" "));
                let outcome = attempts(&arguments).await;
                if victims.len() == 2 {
                    let asked = outcome.expect(&arguments);
                    assert!(asked.last().unwrap().iter().all(|index| !victims.contains(index)));
                    most_attempts = most_attempts.max(asked.len());
                } else {
                    let error = outcome.expect_err(&arguments);
                    let named = (0..4).filter(|index| error.contains(&format!("signer {index}")));
                    assert_eq!(named.collect::<Vec<_>>(), victims, "{arguments}: {error}");
                }
            }
        }
    }
    assert!((2..=3).contains(&most_attempts), "some chosen signer has failed");
}

#[tokio::test(start_paused = true)]
async fn too_few_says_who_is_missing_and_why() {
    assert_eq!(
        attempts("-n 4 -t 3 --crash 1 --stall 3@offer").await.unwrap_err(),
        "fewer than 3 signers are left: signer 1 is gone; signer 3 did not answer",
    );
}

#[tokio::test(start_paused = true)]
async fn key_generation_needs_everyone_and_says_who_is_missing() {
    for fault in ["crash", "stall"] {
        for (step, complaint) in [("commit", "commitment"), ("deal", "share")] {
            assert_eq!(
                attempts(&format!("-n 3 -t 2 --{fault} 1@{step}")).await.unwrap_err(),
                format!(
                    "there is no key: signer 0 got no {complaint} from [1]; \
                     signer 1 did not report; signer 2 got no {complaint} from [1]"
                ),
            );
        }
        let error = attempts(&format!("-n 3 -t 2 --{fault} 1@report")).await.unwrap_err();
        assert_eq!(error, "there is no key: signer 1 did not report");
    }
}

async fn with_key(s: Start) -> Outcome<(frost_ed25519::keys::KeyPackage, Offer)> {
    let (keys, s) = signer::generate_key(s, 2, PATIENCE, Fault::None).await?;
    let (key, public) = keys?;
    match s.send_key_to_coordinator(public).await?.recv().await? {
        VerdictBranch::Confirmed(s) => Ok((key, s)),
        VerdictBranch::Rejected(_end) => Err("rejected".into()),
    }
}

/// Signs `message`, whatever it is asked to, and takes `delay` over it.
async fn sign_badly(s: Start, message: &str, delay: Duration) -> Outcome {
    let (key, s) = with_key(s).await?;
    let (nonces, commitments) = round1::commit(key.signing_share(), &mut OsRng);
    let s = s.send_offer_to_coordinator(commitments).await?;
    if let StandbyBranch::Sign(package, s) = s.recv().await? {
        sleep(delay).await;
        let other = SigningPackage::new(package.signing_commitments().clone(), message.as_bytes());
        let (_, next) = round1::commit(key.signing_share(), &mut OsRng);
        let share = round2::sign(&other, &nonces, &key)?;
        s.send_share_to_coordinator(share, next).await?.recv().await.map(drop)?;
    }
    Ok(())
}

#[tokio::test(start_paused = true)]
async fn a_signer_whose_share_is_wrong_or_late_is_left_out() {
    for (message, delay) in [("pay me", Duration::ZERO), ("pay", PATIENCE * 3 / 2)] {
        let asked = attempts_with(|s| sign_badly(s, message, delay)).await.unwrap();
        assert!(asked[0].contains(&0));
        assert_eq!(asked[1..], [[1, 2]]);
    }
}

#[tokio::test(start_paused = true)]
async fn a_slow_signer_is_not_among_the_first() {
    let slow = async |s| {
        let (key, s) = with_key(s).await?;
        sleep(PATIENCE / 2).await;
        let (_, commitments) = round1::commit(key.signing_share(), &mut OsRng);
        Ok(s.send_offer_to_coordinator(commitments).await?.recv().await.map(drop)?)
    };
    assert_eq!(attempts_with(slow).await.unwrap(), [[1, 2]]);
}

#[tokio::test(start_paused = true)]
async fn signers_must_agree_on_the_key() {
    let dissenter = async |s| {
        let (_, s) = signer::generate_key(s, 2, PATIENCE, Fault::None).await?;
        let (_, other) = generate_with_dealer(3, 2, IdentifierList::Default, OsRng)?;
        Ok(s.send_key_to_coordinator(other).await?.recv().await.map(drop)?)
    };
    let error = attempts_with(dissenter).await.unwrap_err();
    assert_eq!(error, "there is no key: the signers have different keys");
}
