//! Who sends what to whom. `!` sends, `?` receives, `.` is "and then", and braces hold options.
//!
//! While this compiles, Partita proves that nobody is left waiting and no message is left unread,
//! for every number of signers, and whichever of them crash or are cut off.

use std::collections::BTreeMap;

use frost_ed25519::keys::PublicKeyPackage;
use frost_ed25519::keys::dkg::{round1, round2};
use frost_ed25519::round1::SigningCommitments;
use frost_ed25519::round2::SignatureShare;
use frost_ed25519::{Identifier, SigningPackage};

partita::session! {
    #[wire]
    #[peer_names]
    pub mod frost;
    unreliable signer;
    // The coordinator may be done before a slow signer has made its offer.
    droppable offer;

    // Key generation takes two rounds among the signers. `_` is the way on if they do not all send
    // the same label, or one is gone. A signer that meets trouble still plays both rounds, because
    // the others are waiting for it.
    role signer[2..] = signer[all]!commitment(package: round1::Package) . Commitments;
    Commitments = signer[all]?{ commitment(round1::Package) . Deal, _ . Deal };
    Deal = signer[all]!{ secret_share(package: round2::Package) . Shares, pass . Shares };
    Shares = signer[all]?{ secret_share(round2::Package) . Report, pass . Report, _ . Report };
    Report = coordinator!{
        key(public: PublicKeyPackage) . Verdict,
        complaint(reason: String) . Verdict,
    };
    Verdict = coordinator?{ confirmed . Offer, rejected };

    // Signing. Each share comes with a commitment to new nonces, so that whoever has answered can
    // be asked again.
    Offer = coordinator!offer(commitments: SigningCommitments) . Standby;
    Standby = coordinator?{
        sign(SigningPackage)
            . coordinator!share(share: SignatureShare, next: SigningCommitments) . Standby,
        stop,
    };

    role coordinator = Reports;
    Reports = signer[all]?{ key(PublicKeyPackage) . Judge, complaint(String) . Judge, _ . Judge };
    Judge = signer[all]!{ confirmed . Collect, rejected };
    // The coordinator keeps a status for each signer. It is `new` at first, and `as` changes it.
    Collect = {
        signer[any new]?offer(SigningCommitments) as ready . Collect,
        gone signer[any] . Collect,
        timeout . Attempt,
        signer[all]!stop,
    };
    Attempt = {
        signer[any ready]!sign(package: SigningPackage) as chosen . Attempt,
        signer[all chosen]?{
            share(SignatureShare, SigningCommitments) as ready . Collect,
            _ as ready . Collect,
        },
    };
}

/// Partita counts signers from 0, and FROST from 1.
pub fn identifier(index: usize) -> Identifier {
    let number = u16::try_from(index + 1).expect("a session has at most 4,096 signers");
    Identifier::try_from(number).expect("the number is not 0")
}

pub fn by_identifier<T>(values: impl IntoIterator<Item = (usize, T)>) -> BTreeMap<Identifier, T> {
    values.into_iter().map(|(index, value)| (identifier(index), value)).collect()
}
