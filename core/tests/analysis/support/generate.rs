//! Random protocols. Purely random sessions just deadlock, so these are close to typable.

use proptest::collection::{btree_map, vec};
use proptest::prelude::*;

use super::plain::{Branches, Global, Interaction, Process, Roles, Session};

const WIDTH: usize = 6;

/// A global type over `roles`, whose nodes mostly lead on to the next and sometimes anywhere.
fn global_over(roles: std::ops::Range<usize>, most_nodes: usize) -> impl Strategy<Value = Global> {
    let count = roles.len();
    let branches = btree_map(0..3_usize, 0..24_usize, 1..=2);
    vec((0..count, 1..count, branches), 2..=most_nodes).prop_map(move |nodes| {
        let size = nodes.len() + 1;
        let node = |(index, (sender, offset, branches)): (usize, (usize, usize, Branches))| {
            let target = |pick: usize| if pick < 15 { (index + 2) % size } else { pick % size };
            let next = branches.into_iter().map(|(label, pick)| (label, target(pick))).collect();
            Interaction {
                pair: Some([roles.start + sender, roles.start + (sender + offset) % count]),
                next,
            }
        };
        Global(
            [Interaction::default()]
                .into_iter()
                .chain(nodes.into_iter().enumerate().map(node))
                .collect(),
        )
    })
}

/// `before`, with a `||` of the two parts in place of its end.
fn then_in_parallel(mut before: Global, parts: [Global; 2]) -> Global {
    let parallel = before.0.len();
    before
        .0
        .iter_mut()
        .flat_map(|node| node.next.values_mut())
        .filter(|next| **next == 0)
        .for_each(|next| *next = parallel);
    before.0.push(Interaction::default());
    for (index, part) in parts.into_iter().enumerate() {
        let offset = before.0.len() - 1;
        before.0[parallel].next.insert(index, offset + 1);
        for mut node in part.0.into_iter().skip(1) {
            node.next.values_mut().filter(|next| **next != 0).for_each(|next| *next += offset);
            before.0.push(node);
        }
    }
    before
}

pub fn global() -> impl Strategy<Value = Global> {
    prop_oneof![
        4 => (3..=5_usize).prop_flat_map(|roles| global_over(0..roles, 7)),
        1 => (global_over(0..WIDTH, 2), global_over(0..3, 3), global_over(3..WIDTH, 3))
            .prop_map(|(before, one, other)| then_in_parallel(before, [one, other])),
    ]
}

fn mutate(session: &mut Session, [kind, role, pick, other]: [usize; 4]) {
    let width = session.start.len();
    let role = role % width;
    let own = session.nodes_of(role);
    let Some(&target) = own.get(pick % own.len().max(1)) else { return };
    let somewhere = own.get(other % (own.len() + 1)).copied().unwrap_or(0);
    let node = &mut session.nodes[target];
    match kind % 8 {
        0 => node.sends = !node.sends,
        1 => node.peer = (role + 1 + other % (width - 1)) % width,
        2 if node.next.len() > 1 => drop(node.next.pop_first()),
        3 | 4 => drop(node.next.insert(pick % 3, somewhere)),
        // A role that would have ended goes on like a server.
        _ => node.next.values_mut().filter(|next| **next == 0).for_each(|next| *next = somewhere),
    }
}

/// A global type, and its projection after up to two mutations.
pub fn global_and_session() -> impl Strategy<Value = (Global, Session)> {
    (global(), vec([0..60_usize, 0..60, 0..60, 0..60], 0..3)).prop_map(|(global, mutations)| {
        let width = 32 - global.prt(1).leading_zeros() as usize;
        let mut session = global.project(width).0;
        mutations.into_iter().for_each(|mutation| mutate(&mut session, mutation));
        (global, session)
    })
}

/// Pairs that each make a choice, then messages across the pairs that only some branches have.
/// This is where the order of independent communications decides typability.
fn crossing_pairs() -> impl Strategy<Value = Session> {
    let in_branches = || prop_oneof![3 => Just(3_u8), 1 => 1..3_u8];
    let message = (0..WIDTH, 1..WIDTH, in_branches(), in_branches());
    let repeats = prop_oneof![3 => Just(0_u8), 1 => 0..4_u8];
    (vec((prop_oneof![1 => Just(1), 3 => Just(2_usize)], repeats), 2..4), vec(message, 1..4))
        .prop_map(|(pairs, messages)| {
            let width = 2 * pairs.len();
            let mut session = Session {
                nodes: vec![Process::default(); width + 1],
                start: (1..=width).collect(),
            };
            for role in 0..width {
                let (labels, repeats) = pairs[role / 2];
                let mut next = Branches::new();
                for label in 0..labels {
                    let mut rest = if repeats >> label & 1 == 1 { role + 1 } else { 0 };
                    for &(sender, offset, when_sent, when_received) in messages.iter().rev() {
                        let (sender, receiver) =
                            (sender % width, (sender + 1 + offset % (width - 1)) % width);
                        let (peer, when) = if sender == role {
                            (receiver, when_sent)
                        } else {
                            (sender, when_received)
                        };
                        if (sender == role || receiver == role) && when >> label & 1 == 1 {
                            session.nodes.push(Process {
                                sends: sender == role,
                                peer,
                                next: Branches::from([(2, rest)]),
                            });
                            rest = session.nodes.len() - 1;
                        }
                    }
                    next.insert(label, rest);
                }
                session.nodes[role + 1] = Process { sends: role % 2 == 0, peer: role ^ 1, next };
            }
            session
        })
}

/// Adds a pair that loops for ever, and gives every input a spare branch that names every role.
/// Nothing new can happen, but no group can be solved apart, so schedules have to be fair.
fn beside_an_endless_loop(mut session: Session) -> Session {
    let (sender, first) = (session.start.len(), session.nodes.len());
    for (sends, peer, node) in [(true, sender + 1, first), (false, sender, first + 1)] {
        session.nodes.push(Process { sends, peer, next: Branches::from([(0, node)]) });
        session.start.push(node);
    }
    for role in 0..session.start.len() {
        let own = session.nodes_of(role);
        let mut spare = 0;
        for peer in (0..session.start.len()).filter(|&peer| peer != role) {
            session.nodes.push(Process { sends: true, peer, next: Branches::from([(0, spare)]) });
            spare = session.nodes.len() - 1;
        }
        for node in own {
            if !session.nodes[node].sends {
                session.nodes[node].next.insert(9, spare);
            }
        }
    }
    session
}

pub fn session() -> impl Strategy<Value = Session> {
    let near_typable = || prop_oneof![3 => global_and_session().prop_map(|(_, session)| session), 2 => crossing_pairs()];
    let small = near_typable().prop_filter("few roles", |session| session.start.len() <= 4);
    prop_oneof![4 => near_typable(), 1 => small.prop_map(beside_an_endless_loop)]
}

/// A session with an ignore set that is often just about enough.
pub fn session_and_ignore() -> impl Strategy<Value = (Session, Roles)> {
    (session(), any::<Roles>(), any::<Roles>(), 0..2).prop_map(
        |(session, some, others, cover_locks)| {
            let ignore = some & others | if cover_locks > 0 { session.lockable() } else { 0 };
            let ignore = ignore & session.everyone();
            (session, ignore)
        },
    )
}
