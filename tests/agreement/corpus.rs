//! The accepted protocols that the tests run. They come from the generators that test the checker.

use std::sync::LazyLock;

use crate::case::Case;
use crate::dice::{Dice, FAMILY_PATTERNS, PATTERNS};
use crate::protocol::Protocol;

/// How many accepted protocols each generator supplies.
const EACH: usize = 30;

/// Keeps a protocol that the checker cannot decide from taking long.
const BUDGET: &str = "#[budget(30000)]";

/// What the generators seldom come up with.
const RARE_PATTERNS: &[&str] = &[
    // Three messages cross, so `MIN_CAPACITY` is above 1.
    "role a = b!x . b!y . b!x . b?y . b?y . b?x; role b = a!y . a!y . a!x . a?x . a?y . a?x;",
    // A lock whose holder may die.
    "unreliable user; role user[..] = Use; Use = lock!{ take . lock?yours . lock!done . Use, bye };
     role lock = Free; Free = { user[any]?{ take . user[same]!yours . Held, bye . Free }, gone user[all] };
     Held = { user[same]?done . Free, gone user[same] . Free };",
    // A host that sees each guest out.
    "role guest[1..] = host!bye; role host = Door; Door = { guest[any]?bye . { gone guest[same] . Door }, gone guest[all] };",
    // Subscribers that come, go and crash.
    "unreliable fan; role fan[..] = star!follow . star?news; role star = Post;
     Post = { fan[any]?follow . Post, fan[waiting]!news . Post, gone fan[any] . Post, gone fan[all] };",
    // Members that go on sending after they were given up on, while others join in their place.
    "unreliable probe; role probe[..] = Tell; Tell = hub!value . hub!{ value . Tell, bye }; role hub = Log;
     Log = { probe[any]?{ value . Log, bye . Log }, gone probe[any] . Log, gone probe[all] };",
    // Members that join two hosts.
    "role guest[..] = desk!name . desk?key . bar!order; role bar = Pour; Pour = { guest[any]?order . Pour, gone guest[all] };
     role desk = Greet; Greet = { guest[any]?name . guest[same]!key . Greet, gone guest[all] };",
    // Two rounds among equals, any of whom may die.
    "unreliable peer; role peer[2..] = peer[all]!one . peer[all]?{ one . Next, _ . Next };
     Next = peer[all]!two . peer[all]?{ two, _ };",
    // A stream of broadcasts, which a slow member holds up half way.
    "unreliable radio; role mast = Air; Air = radio[all]!{ song . Air, talk . Air, close };
     role radio[1..] = Hear; Hear = mast?{ song . Hear, talk . Hear, close };",
    // Roles whose only link carries no message.
    "unreliable job; role job = log!line; role log = { job?line, gone job }; role nurse = { gone job . { gone log } };",
    // Two families that talk to each other.
    "role hen[1..=2] = fox[all]!cluck; role fox[1..=2] = hen[all]?cluck;",
];

/// The patterns have more going on than most random protocols, so each gets this many times the runs.
const PATTERN_WEIGHT: usize = 4;

/// Every protocol about `each` times, with a seed of its own each time.
pub fn runs(each: usize) -> impl Iterator<Item = (&'static Case, u64)> {
    let patterns = PATTERNS.len() + FAMILY_PATTERNS.len() + RARE_PATTERNS.len();
    let repeated = CORPUS.iter().enumerate().flat_map(move |(number, case)| {
        let weight = if number < patterns { PATTERN_WEIGHT * effort() } else { 1 };
        std::iter::repeat_n(case, each * weight)
    });
    repeated.zip(0..)
}

/// `PARTITA_TEST_EFFORT` multiplies the number of runs, for a longer search than CI's.
fn effort() -> usize {
    std::env::var("PARTITA_TEST_EFFORT").map_or(1, |effort| effort.parse().unwrap())
}

/// The patterns as they stand, and then the random protocols.
static CORPUS: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let patterns = PATTERNS.iter().chain(FAMILY_PATTERNS).chain(RARE_PATTERNS);
    let as_written = |&pattern: &&str| {
        Case::accepted(Protocol::parse(pattern).to_string()).unwrap_or_else(|| panic!("{pattern}"))
    };
    let mut corpus = Vec::from_iter(patterns.map(as_written));
    let generators: [fn(&mut Dice) -> Protocol; 7] = [
        |dice| dice.near_miss(PATTERNS),
        |dice| dice.near_miss(FAMILY_PATTERNS),
        |dice| dice.near_miss(RARE_PATTERNS),
        |dice| dice.machines(0),
        |dice| dice.machines(1),
        |dice| dice.machines(2),
        |dice| Protocol { pinned: Some(1 + dice.below(2)), ..dice.machines(0) },
    ];
    for (seed, generate) in (1..).zip(generators) {
        let (mut dice, wanted) = (Dice(seed), EACH * effort());
        let texts = (0..wanted * 200).map(|_| format!("{BUDGET} {}", generate(&mut dice)));
        let accepted = Vec::from_iter(texts.filter_map(Case::accepted).take(wanted));
        assert_eq!(accepted.len(), wanted, "generator {seed} gives too few accepted protocols");
        corpus.extend(accepted);
    }
    corpus
});
