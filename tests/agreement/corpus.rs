//! The accepted protocols that the tests run. They come from the generators that test the checker.

use std::sync::LazyLock;

use crate::case::Case;
use crate::dice::{Dice, FAMILY_PATTERNS, PATTERNS, STATUS_PATTERNS, STREAM_PATTERNS};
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

/// The same for `try` and statuses.
const RARE_STREAM_PATTERNS: &[&str] = &[
    // Answers that are sent only when there is room, to callers that do not wait for them.
    "unreliable caller; droppable answer; role caller[..] = Call; Call = { try desk!{ ask . Call, bye }, desk?answer . Call }; role desk = Serve;
     Serve = { caller[any]?{ ask . Serve, bye . Serve }, try caller[waiting]!answer . Serve, gone caller[all] };",
    // Members that join, and may be gone before they get a status that a gather selects.
    "unreliable guest; droppable hi; role guest[..] = host!hi . { host?in . host?ask . host!{ yes, no }, gone host };
     role host = Open; Open = { guest[any new]?hi . guest[same]!in as listed . Open, timeout . guest[all listed]!ask as asked . Count };
     Count = guest[all asked]?{ yes as keen, no, _ as unsure };",
    // One half is dismissed, and has gone before the other half is.
    "role boss = Split; Split = { try hand[any new]!early as first . Split, try hand[any new]!late as second . Split, no hand[new] . Wait };
     Wait = { gone hand[all first] . hand[all second]!leave }; role hand[1..] = boss?{ early, late . boss?leave };",
    // Both ends talk without end, so their buffers fill.
    "role left = Left; Left = { try right!x . Left, right?y . Left }; role right = Right; Right = { try left!y . Right, left?x . Right };",
    // A guard that sees out those whom it has greeted.
    "role guest[1..] = guard!hi; role guard = Watch; Watch = { guest[any new]?hi as seen . Watch, gone guest[any seen] . Watch, gone guest[all] };",
    // A roll call that marks those who answer.
    "role clerk = name[all]!call as called . name[all called]?here as seen . name[all seen]!go; role name[1..] = clerk?call . clerk!here . clerk?go;",
];

const ALL_PATTERNS: [&[&str]; 6] = [
    PATTERNS,
    FAMILY_PATTERNS,
    RARE_PATTERNS,
    STREAM_PATTERNS,
    STATUS_PATTERNS,
    RARE_STREAM_PATTERNS,
];

/// The patterns have more going on than most random protocols, so each gets this many times the runs.
const PATTERN_WEIGHT: usize = 4;

/// Every protocol about `each` times, with a seed of its own each time.
pub fn runs(each: usize) -> impl Iterator<Item = (&'static Case, u64)> {
    let patterns = ALL_PATTERNS.concat().len();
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
    let patterns = ALL_PATTERNS.into_iter().flatten();
    let as_written = |&pattern: &&str| {
        Case::accepted(Protocol::parse(pattern).to_string()).unwrap_or_else(|| panic!("{pattern}"))
    };
    let mut corpus = Vec::from_iter(patterns.map(as_written));
    let generators: [fn(&mut Dice) -> Protocol; 11] = [
        |dice| dice.near_miss(PATTERNS),
        |dice| dice.near_miss(FAMILY_PATTERNS),
        |dice| dice.near_miss(RARE_PATTERNS),
        |dice| dice.machines(0),
        |dice| dice.machines(1),
        |dice| dice.machines(2),
        |dice| Protocol { pinned: Some(1 + dice.below(2)), ..dice.machines(0) },
        |dice| dice.near_miss_of_a_stream(STREAM_PATTERNS),
        |dice| dice.near_miss_of_a_stream(STATUS_PATTERNS),
        |dice| dice.near_miss_of_a_stream(RARE_STREAM_PATTERNS),
        |dice| dice.stream_machines(1),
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
