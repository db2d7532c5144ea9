//! Whatever is accepted for a range of sizes is right, by the plain explorer, at sizes up to 4.

use proptest::prelude::*;

use super::protocols::{SMALL, WORK_QUEUE};
use crate::oracle::generate::{
    Dice, FAMILY_PATTERNS, machines_with_families, seeded, with_an_idle_family,
};
use crate::oracle::judge::{Answer, Reach, judge};
use crate::oracle::plain::{Plain, Verdict};
use crate::oracle::protocol::{END, Pick, Protocol};
use crate::support::{effort, for_all, within_deadline};

/// How far [`judge`] goes, at three capacities.
const REACH: Reach = Reach { members: 2, states: 300 };
/// Larger sizes are explored at `MIN_CAPACITY` alone, until one has more states than this.
const MOST_STATES: usize = 1_500;

fn answer(protocol: &Protocol) -> Answer {
    let answer = judge(&with_an_idle_family(protocol.clone()), REACH);
    // With `--nocapture`, these lines give the share of each answer.
    println!("answer: {answer:?}");
    answer
}

/// Whether it is accepted, and the plain explorer gets through it with three members or more.
fn is_confirmed(protocol: Protocol) -> bool {
    matches!(answer(&protocol), Answer::Accepted { capacity, .. } if explore(&protocol, capacity) >= 3)
}

/// Panics if the protocol goes wrong with up to 4 members. Returns how many it got through.
fn explore(protocol: &Protocol, capacity: usize) -> usize {
    let mut combinations = protocol.sizes_up_to(4);
    combinations.sort_by_key(|sizes| sizes.iter().sum::<usize>());
    let mut largest = 0;
    for sizes in combinations {
        match Plain::new(protocol, capacity, &sizes).verdict(MOST_STATES * effort().min(4) as usize)
        {
            Verdict::Right => largest = sizes.into_iter().fold(largest, usize::max),
            Verdict::TooBig => break,
            Verdict::Wrong(fault) => panic!("accepted, but {fault:?} with sizes {sizes:?}"),
        }
    }
    println!("explored up to: {largest}");
    largest
}

fn patterns() -> Vec<&'static str> {
    [FAMILY_PATTERNS, SMALL, &[WORK_QUEUE]].concat()
}

fn near_misses() -> impl Strategy<Value = Protocol> {
    seeded(|dice| dice.near_miss(&patterns()))
}

/// A pattern that turns into a near miss of itself, but only once a plain role has taken one of
/// its options on a member two or three times. Often each member gives only one such occasion.
fn late_miss(dice: &mut Dice) -> Protocol {
    loop {
        let pattern = dice.pick(&patterns());
        let (right, mut late) = (Protocol::parse(pattern), dice.near_miss(&[pattern]));
        let host = dice.below(right.roles.len());
        let nodes = right.nodes_of(host);
        let places =
            nodes.iter().flat_map(|&node| (0..right.nodes[node].len()).map(move |at| (node, at)));
        let counted =
            Vec::from_iter(places.filter(|&(node, at)| {
                matches!(right.nodes[node][at].pick, Pick::Any | Pick::Waiting)
            }));
        let is_changed = nodes.iter().any(|&node| right.nodes[node] != late.nodes[node]);
        if right.roles[host].size.is_some() || counted.is_empty() || !is_changed {
            continue;
        }
        // Each round puts a right copy of the nodes in front of what there is so far.
        let (counted, mut behind) = (dice.pick(&counted), 0);
        let shifted = |node, by| if node == END { END } else { node + by };
        for _ in 0..2 + dice.below(2) {
            let copy = late.nodes.len();
            for (node, choices) in right.nodes.iter().enumerate() {
                let mut choices = choices.clone();
                for (at, choice) in choices.iter_mut().enumerate() {
                    choice.next =
                        shifted(choice.next, if (node, at) == counted { behind } else { copy });
                }
                late.nodes.push(choices);
            }
            behind = copy;
        }
        late.roles[host].start = right.roles[host].start + behind;
        return late;
    }
}

/// Whether the plain explorer finds nothing wrong while no family has more than two members.
fn is_right_for_two(protocol: &Protocol) -> bool {
    let is_right =
        |sizes: &Vec<_>| Plain::new(protocol, 2, sizes).verdict(MOST_STATES) == Verdict::Right;
    protocol.sizes_up_to(2).iter().all(is_right)
}

#[test]
fn the_patterns_are_proved_as_they_stand() {
    within_deadline(|| {
        for pattern in patterns() {
            let answer = answer(&Protocol::parse(pattern));
            assert!(matches!(answer, Answer::Accepted { .. }), "{answer:?}: {pattern}");
        }
    });
}

#[test]
fn on_near_misses() {
    for_all(100, 8, near_misses, is_confirmed);
}

#[test]
fn on_arbitrary_machines() {
    for_all(250, 2, machines_with_families, is_confirmed);
}

#[test]
fn on_faults_that_need_three_or_four_members() {
    let is_late = |protocol: Protocol| match answer(&protocol) {
        Answer::Accepted { capacity, .. } => {
            explore(&protocol, capacity);
            false
        }
        Answer::Rejected(_) => is_right_for_two(&protocol),
        Answer::Undecided | Answer::Malformed => false,
    };
    for_all(60, 10, || seeded(late_miss), is_late);
}

#[test]
fn at_a_pinned_capacity() {
    let pinned = || {
        (
            prop_oneof![near_misses(), machines_with_families(), machines_with_families()],
            1..=2_usize,
        )
            .prop_map(|(protocol, capacity)| Protocol { pinned: Some(capacity), ..protocol })
    };
    for_all(120, 3, pinned, is_confirmed);
}
