//! Every choice of a run, drawn from a seed or read from a script.
//!
//! A choice is a number, and 0 is always the calm one: no fault, no delay, no yield. Each has a key
//! such as "the delay of the third message from `boss` to `worker[1]`", and does not depend on the
//! choices made before it. So shrinking can take one away, and the others keep their meaning.

use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ChoiceKind {
    /// The position of the item that `Sim::pick` gives.
    Pick,
    /// Whether a link breaks after a role's step. `faults.rs` says what the number means.
    Fault,
    /// How many of the messages on their way a broken link loses.
    Loss,
    /// One more than a session's capacity above the least. 0 is the default capacity.
    Capacity,
    /// In milliseconds.
    Delay,
    /// How many times a role lets the other tasks run before an operation.
    Yield,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ChoiceKey {
    pub(crate) kind: ChoiceKind,
    /// A hash of the session, role or link that the choice is about.
    subject: u64,
    /// How many such choices the subject has had before.
    nth: u32,
}

pub(crate) type Script = BTreeMap<ChoiceKey, u64>;

pub(crate) struct Choices {
    script: Script,
    /// The source of the choices that the script does not have. Without one they are calm.
    mix: Option<Mix>,
    /// The picks, and the other choices that were not calm.
    pub(crate) made: Vec<(ChoiceKey, u64)>,
}

/// How much of each trouble a run has. No one mix suits all bugs: many need a calm stretch first.
struct Mix {
    seed: u64,
    /// These three are chances, of one in so many. 0 is never.
    fault_odds: u64,
    delay_odds: u64,
    yield_odds: u64,
    /// Trouble ends at some point, or a program that tries until it succeeds might never finish.
    faults_left: u64,
    delays_left: u64,
    /// The program's deadlines are unknown, so the usual delay is from 1 ms to a minute.
    usual_delay: u64,
    has_laggards: bool,
}

/// The longest delay is 2 to this power, in milliseconds: about 70 minutes.
const LONGEST_DELAY: u64 = 22;

impl Mix {
    fn new(seed: u64) -> Self {
        let mut random = Random(combine(seed, u64::MAX));
        Self {
            seed,
            fault_odds: random.one_of(&[0, 0, 400, 100, 30, 30, 10, 4]),
            delay_odds: random.one_of(&[0, 20, 4, 4, 1, 1]),
            yield_odds: random.one_of(&[0, 8, 2, 1]),
            faults_left: random.one_of(&[1, 2, 3, 30]),
            usual_delay: 1 << random.below(17),
            has_laggards: random.one_in(3),
            delays_left: random.one_of(&[10, 40, 150, 600]),
        }
    }

    /// Whether this role is far slower than the rest, throughout the run.
    fn is_laggard(&self, role: u64) -> bool {
        self.has_laggards && Random(combine(self.seed, role)).one_in(3)
    }
}

impl Choices {
    pub(crate) fn new(seed: Option<u64>, script: Script) -> Self {
        Self { script, mix: seed.map(Mix::new), made: Vec::new() }
    }

    pub(crate) fn pick(&mut self, nth: u32, count: u64) -> u64 {
        self.choose(ChoiceKind::Pick, 0, nth, |random, _| random.below(count)).min(count - 1)
    }

    /// `None`, or one of `count` faults.
    pub(crate) fn fault(&mut self, role: u64, nth: u32, count: u64) -> Option<u64> {
        let choice = self.choose(ChoiceKind::Fault, role, nth, |random, mix| {
            if mix.faults_left == 0 || !random.one_in(mix.fault_odds) {
                return 0;
            }
            mix.faults_left -= 1;
            1 + random.below(count)
        });
        Some(choice.checked_sub(1)? % count)
    }

    pub(crate) fn loss(&mut self, link: u64, backlog: u64) -> u64 {
        self.choose(ChoiceKind::Loss, link, 0, |random, _| random.below(backlog + 1))
    }

    /// How far a session's capacity is above the least, or `None` for the default.
    pub(crate) fn extra_capacity(&mut self, session: u64) -> Option<u64> {
        let draw =
            |random: &mut Random, _: &mut Mix| random.one_of(&[0, 0, 1, 1, 1, 2, 3, 4, 9, 200]);
        self.choose(ChoiceKind::Capacity, session, 0, draw).checked_sub(1)
    }

    /// The delay of the `nth` message on `link`, whose ends are `roles`.
    pub(crate) fn delay(&mut self, link: u64, nth: u32, roles: [u64; 2]) -> u64 {
        self.choose(ChoiceKind::Delay, link, nth, |random, mix| {
            let longest = if mix.delays_left == 0 {
                return 0;
            } else if roles.iter().any(|&role| mix.is_laggard(role)) {
                mix.usual_delay * 16
            } else if !random.one_in(mix.delay_odds) {
                return 0;
            } else if random.one_in(16) {
                1 << random.below(LONGEST_DELAY + 1)
            } else {
                mix.usual_delay
            };
            mix.delays_left -= 1;
            1 + random.below(longest)
        })
    }

    pub(crate) fn yields(&mut self, role: u64, nth: u32) -> u64 {
        self.choose(ChoiceKind::Yield, role, nth, |random, mix| match mix.is_laggard(role) {
            true => random.below(16),
            false if random.one_in(mix.yield_odds) => random.below(4),
            false => 0,
        })
    }

    fn choose(
        &mut self,
        kind: ChoiceKind,
        subject: u64,
        nth: u32,
        draw: impl FnOnce(&mut Random, &mut Mix) -> u64,
    ) -> u64 {
        let key = ChoiceKey { kind, subject, nth };
        let choice = match (self.script.get(&key), &mut self.mix) {
            (Some(&scripted), _) => scripted,
            (None, Some(mix)) => {
                let stream = combine(combine(mix.seed, subject), u64::from(nth) << 8 | kind as u64);
                draw(&mut Random(stream), mix)
            }
            (None, None) => 0,
        };
        if choice != 0 || kind == ChoiceKind::Pick {
            self.made.push((key, choice));
        }
        choice
    }
}

/// Hashes two numbers into one.
pub(crate) fn combine(first: u64, second: u64) -> u64 {
    Random(Random(first).next() ^ second).next()
}

/// SplitMix64, written out so that a seed means the same run on every machine.
struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let bits = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.next()) * u128::from(bound)) >> 64) as u64
    }

    fn one_in(&mut self, odds: u64) -> bool {
        odds != 0 && self.below(odds) == 0
    }

    fn one_of(&mut self, items: &[u64]) -> u64 {
        items[self.below(items.len() as u64) as usize]
    }
}
