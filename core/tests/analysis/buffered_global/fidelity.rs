//! Random global types, held against the plain explorer.

use std::collections::BTreeSet;

use partita_core::internal::{Action, Analysis, Protocol};
use partita_core::{Code, Kind};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::prelude::*;

use super::plain::{Choice, Global, LABELS, LONGEST_HISTORY, MIXED, ROLES, W};
use crate::support::{call, for_all};

/// Nodes mostly lead a little further on, so that branches meet again, and sometimes anywhere. The
/// sender of a node is often the receiver of the one before, or else few types would project.
fn global() -> impl Strategy<Value = Global> {
    let branches = btree_map((1..4_usize, 0..2_usize), 0..20_usize, 1..=2);
    let nodes = vec((0..10_usize, branches, 0..20_usize), 2..=6);
    (nodes, 0..3, btree_set(0..4_usize, 0..=4)).prop_map(|(drawn, family, ignored)| {
        let (has_family, size) = (family == 0, drawn.len() + 1);
        let mut nodes = vec![Choice::default()];
        for (sender, branches, mixed) in drawn {
            let here = nodes.len();
            let target = |pick: usize| match pick {
                0..15 if here + 1 + pick / 10 < size => here + 1 + pick / 10,
                0..15 => 0,
                _ => pick % size,
            };
            let mut before = nodes.iter().flat_map(|node| &node.branches);
            let informed = before.find(|branch| branch.2 == here).map(|branch| branch.0);
            let sender = informed.filter(|_| sender >= 4).unwrap_or(sender % 4);
            let mut branches: Vec<_> = (branches.into_iter())
                .map(|((offset, label), pick)| ((sender + offset) % 4, label, target(pick)))
                .collect();
            if has_family && sender == W {
                let receiver = if mixed % 5 == 0 { W } else { branches[0].0 };
                branches.iter_mut().for_each(|branch| branch.0 = receiver);
                if let [_, second] = &mut branches[..] {
                    second.1 = 1;
                    branches[0].1 = 0;
                    branches.push((receiver, MIXED, target(mixed)));
                }
            }
            nodes.push(Choice { sender, branches });
        }
        Global { nodes, has_family, ignored }
    })
}

/// The budget is small because what the buffered checker says, if anything, does not matter here.
fn text(global: &Global) -> String {
    format!("#[buffered(1)] #[budget(300)] mod g; {} {global}", global.ignore())
}

/// Whether it passes the check against the global type, whatever the buffered checker says next.
fn follows(analysis: &Analysis) -> bool {
    let codes: Vec<_> = analysis.diagnostics.iter().map(|found| found.code.as_str()).collect();
    assert!(codes.iter().all(|&code| code >= "P0200"), "{:?}", analysis.diagnostics);
    !codes.iter().any(|code| code.starts_with("P03") || code.starts_with("P04"))
}

fn unfaithful_run(global: &Global, machines: &Protocol) -> Option<String> {
    let mut runs = global.runs(machines).into_iter();
    runs.find(|(run, is_last)| *is_last && !global.allows(run)).map(|run| format!("{run:?}"))
}

#[test]
fn a_projection_that_passes_does_all_that_its_type_says_and_nothing_else() {
    for_all(1_000, 20, global, |global| {
        let analysis = call(Kind::Global, &text(&global)).analyse(None);
        if !follows(&analysis) {
            return false;
        }
        let machines = analysis.protocol.unwrap();
        let runs = global.runs(&machines);
        for (run, _) in runs.iter().filter(|(_, is_last)| *is_last) {
            assert!(global.allows(run), "the type does not allow {run:?}");
        }
        let runs: BTreeSet<_> = runs.into_iter().map(|(run, _)| run).collect();
        for path in global.short_paths() {
            assert!(runs.contains(&path), "the projection cannot do {path:?}");
        }
        true
    });
}

/// With a family or an ignored role the check may refuse more than it has to.
#[test]
fn a_message_that_is_said_to_overtake_really_can() {
    for_all(3_000, 1, global, |global| {
        let global = Global { ignored: BTreeSet::from([0, 1, 2, 3]), ..global };
        let analysis = call(Kind::Global, &text(&global)).analyse(None);
        let Some(error) = analysis.diagnostics.iter().find(|it| it.code == Code::OutOfTurn) else {
            return false;
        };
        let trace = &error.witness.as_ref().unwrap().trace;
        let actions = |role: &str| {
            trace
                .iter()
                .flat_map(|step| [&step.sender, &step.receiver])
                .filter(|it| *it == role)
                .count()
        };
        let is_in_reach = ROLES.iter().all(|role| actions(role) <= LONGEST_HISTORY);
        let is_exact = error.message.contains("overtake");
        if is_in_reach && is_exact {
            assert!(unfaithful_run(&global, analysis.protocol.as_ref().unwrap()).is_some());
        }
        is_in_reach && is_exact
    });
}

/// The projection as a `session!`, with one more option in the state that `extra` picks.
fn session(global: &Global, projection: &Protocol, extra: [usize; 5]) -> String {
    let index =
        |peer: usize| ROLES.iter().position(|&it| it == projection.roles[peer].name).unwrap();
    let peer = |peer: usize| global.peer(index(peer));
    let mut text = format!("#[buffered(1)] #[budget(300)] mod s: g; {}", global.ignore());
    for (number, role) in projection.roles.iter().enumerate() {
        let size = if role.family.is_some() { "[2]" } else { "" };
        text += &format!("role {}{size} = S{number}_0;", role.name);
        for (position, state) in role.states.iter().enumerate() {
            let mut options: Vec<_> = (state.transitions.iter())
                .map(|it| match it.action {
                    Action::Send(to, message) => {
                        (peer(to.role.index()) + "!" + &projection.messages[message].label, it.next)
                    }
                    Action::Receive(from, message) => (
                        peer(from.role.index()) + "?" + &projection.messages[message].label,
                        it.next,
                    ),
                    Action::Mixed(from) => (peer(from.role.index()) + "?_", it.next),
                    _ => panic!("no global type has this"),
                })
                .collect();
            let [in_role, in_state, with, kind, next] = extra;
            let (roles, states) = (projection.roles.len(), role.states.len());
            let added =
                peer(with % roles) + if kind % 8 < 2 { "!" } else { "?" } + LABELS[kind % 2];
            if (in_role % roles, in_state % states) == (number, position)
                && with % roles != number
                && options.iter().all(|option| option.0 != added)
            {
                options.push((added, next % states));
            }
            let options: Vec<_> = options
                .iter()
                .map(|(action, next)| format!("{action} . S{number}_{next}"))
                .collect();
            let body = if options.is_empty() {
                "end".to_owned()
            } else {
                format!("{{ {} }}", options.join(", "))
            };
            text += &format!("S{number}_{position} = {body};\n");
        }
    }
    text
}

#[test]
fn a_session_that_passes_with_an_option_of_its_own_still_does_only_what_the_type_says() {
    let cases = || (global(), proptest::array::uniform5(0..840_usize));
    for_all(1_000, 10, cases, |(global, extra)| {
        let named = call(Kind::Global, &text(&global));
        let projection = named.analyse(None);
        if !follows(&projection) {
            return false;
        }
        let text = session(&global, &projection.protocol.unwrap(), extra);
        let analysis = call(Kind::Session, &text).analyse(Some(&named));
        if follows(&analysis) {
            assert_eq!(
                unfaithful_run(&global, analysis.protocol.as_ref().unwrap()),
                None,
                "{text}"
            );
        }
        follows(&analysis)
    });
}
