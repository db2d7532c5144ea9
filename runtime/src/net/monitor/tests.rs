//! The monitor against random peers, and against a search that has no limits.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::*;
use crate::common::tables::{Capacity, MessageTable, RoleTable, Size, Transition};

const PEER: usize = 0;
const LOCAL: usize = 1;
const THIRD: usize = 2;
const STATES: usize = 5;
/// The sender and receiver of each message.
const PAIRS: [(usize, usize); 8] = [
    (PEER, LOCAL),
    (PEER, LOCAL),
    (PEER, LOCAL),
    (PEER, THIRD),
    (LOCAL, PEER),
    (LOCAL, PEER),
    (LOCAL, PEER),
    (THIRD, PEER),
];

fn random_protocol(random: &mut Rng) -> Tables {
    let is_family = random.bool();
    let mut transitions = Vec::new();
    for from in 0..STATES {
        for _ in 0..random.usize(1..4) {
            let selectors = [Selector::All, Selector::All, Selector::Any, Selector::Same];
            let selector = random.choice(selectors).filter(|_| is_family).unwrap_or(Selector::Only);
            let action = match random.u8(..20) {
                0 => Action::Timeout,
                1 => Action::Gone(random.usize(LOCAL..=THIRD), selector),
                2 if is_family => Action::No(LOCAL),
                3 if is_family => Action::Mixed(LOCAL),
                4..6 => Action::Try(random.usize(..4), selector),
                6..11 => Action::Send(random.usize(..4), selector),
                _ => Action::Receive(random.usize(4..8), selector),
            };
            let among: &[usize] = if is_family && random.u8(..4) == 0 { &[1] } else { &[] };
            let next = if random.bool() { from } else { random.usize(..STATES) };
            transitions.push(Transition { from, action, next, among, becomes: None, entry: None });
        }
    }
    let (size, transitions) = (Size::One, &*transitions.leak());
    let peer =
        RoleTable { name: "", ignored: false, unreliable: true, size, end: STATES, transitions };
    let message =
        |(sender, receiver)| MessageTable { sender, receiver, label: "", droppable: false };
    let messages = PAIRS.map(message).to_vec().leak();
    Tables { roles: vec![peer; 3].leak(), messages, capacity: Capacity::AtLeast(1) }
}

/// The ways to take `transition` with `next` at the head of the peer's queue: whether it reads that
/// message, and which message it sends us.
fn ways(transition: &Transition, next: Option<usize>) -> Vec<(bool, Option<usize>)> {
    let (involving_us, selector) = match transition.action {
        Action::Send(message @ 0..3, to) | Action::Try(message @ 0..3, to) => {
            (Some((false, Some(message))), to)
        }
        Action::Receive(message @ 4..7, from) => {
            ((next == Some(message)).then_some((true, None)), from)
        }
        Action::Mixed(_) => (next.map(|_| (true, None)), Selector::All),
        _ => return vec![(false, None)],
    };
    let is_sure = matches!((selector, transition.among), (Selector::Only, _) | (Selector::All, []));
    involving_us.into_iter().chain((!is_sure).then_some((false, None))).collect()
}

/// The peer's options in `state`, each with a way to take it.
fn moves(tables: &Tables, state: usize, next: Option<usize>) -> Vec<(usize, bool, Option<usize>)> {
    let options = tables.roles[PEER].transitions.iter().filter(|it| it.from == state);
    let taken = |it: &Transition| {
        let state = it.next;
        ways(it, next).into_iter().map(move |(reads, sends)| (state, reads, sends))
    };
    options.flat_map(taken).collect()
}

fn monitor_of(tables: &Tables) -> Monitor {
    Monitor::new(Arc::new(LinkView::new(tables, PEER, LOCAL)))
}

#[test]
fn a_correct_peer_is_never_refused_however_far_behind_it_is() {
    let (mut received, mut widened) = (0, 0);
    for seed in 0..1500 {
        let random = &mut Rng::with_seed(seed);
        let tables = random_protocol(random);
        let (mut monitor, mut state) = (monitor_of(&tables), 0);
        let (mut to_peer, mut from_peer) = (VecDeque::new(), VecDeque::new());
        let (eagerness, labels) = (random.u8(1..8), 4..random.usize(5..8));
        for _ in 0..200 {
            if random.u8(..10) < eagerness {
                to_peer.push_back(random.usize(labels.clone()));
                monitor.note_sent(to_peer[to_peer.len() - 1]);
            } else if let Some(taken) =
                random.choice(moves(&tables, state, to_peer.front().copied()))
            {
                state = taken.0;
                to_peer.drain(..usize::from(taken.1));
                from_peer.extend(taken.2);
            }
            if random.bool()
                && let Some(message) = from_peer.pop_front()
            {
                assert!(monitor.allows(message), "seed {seed}");
                received += 1;
                widened += usize::from(!monitor.unordered.is_empty());
            }
        }
    }
    assert!(received > 10_000 && widened > 1000, "{received} messages, {widened} past a limit");
}

#[test]
fn within_its_limits_it_refuses_all_that_the_peer_could_not_send() {
    let mut verdicts = [0, 0];
    for seed in 0..500 {
        let random = &mut Rng::with_seed(seed);
        let tables = random_protocol(random);
        let (mut monitor, mut sent) = (monitor_of(&tables), Vec::new());
        let mut possible = vec![(0, 0)];
        for _ in 0..MAX_DOUBT - 1 {
            if random.bool() {
                sent.push(random.usize(4..6));
                monitor.note_sent(sent[sent.len() - 1]);
                continue;
            }
            let message = random.usize(..3);
            let (mut to_visit, mut seen, mut after) = (possible.clone(), BTreeSet::new(), vec![]);
            while let Some((state, read)) = to_visit.pop() {
                if seen.insert((state, read)) {
                    for (next, reads, sends) in moves(&tables, state, sent.get(read).copied()) {
                        match sends {
                            None => to_visit.push((next, read + usize::from(reads))),
                            Some(it) => after.extend((it == message).then_some((next, read))),
                        }
                    }
                }
            }
            assert_eq!(monitor.allows(message), !after.is_empty(), "seed {seed}");
            verdicts[usize::from(after.is_empty())] += 1;
            if !after.is_empty() {
                possible = after;
            }
        }
    }
    assert!(verdicts.iter().all(|&count| count > 500), "{verdicts:?}");
}

#[test]
fn a_peer_that_never_answers_takes_bounded_memory_and_may_answer_all_later() {
    let step = |from, action, next| Transition {
        from,
        action,
        next,
        among: &[],
        becomes: None,
        entry: None,
    };
    let job = step(0, Action::Receive(4, Selector::Only), 1);
    let transitions = vec![job, step(1, Action::Send(0, Selector::Only), 0)].leak();
    let tables = random_protocol(&mut Rng::with_seed(0));
    let roles = vec![RoleTable { transitions, ..tables.roles[PEER] }; 3].leak();
    for jobs in [MAX_UNREAD, 3 * MAX_UNREAD] {
        let mut monitor = monitor_of(&Tables { roles, ..tables });
        (0..jobs).for_each(|_| monitor.note_sent(4));
        assert!(monitor.unread.capacity() <= MAX_UNREAD);
        assert!((0..jobs).all(|_| monitor.allows(0)));
        assert!(jobs > MAX_UNREAD || !monitor.allows(0));
    }
}
