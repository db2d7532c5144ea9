//! Every reported trace is replayed, and every suggestion applied.

use partita_core::{Claim, Code, Compiled, Kind, Witness};

use crate::support::plain::{Global, Session, has, ignore_item, number};
use crate::support::{apply, call, compile, compile_against, for_all, generate, session};

fn replay(plain: &Session, Witness { role, claim, trace, cycle, .. }: &Witness) {
    let role = number(role);
    let state = plain.run(&plain.start, trace).expect("the trace is a run of the session");
    let as_trees = |start| session(&format!("{:?}", Session { start, ..plain.clone() }));
    assert_eq!(
        plain.run(&state, cycle).map(as_trees),
        Some(as_trees(state.clone())),
        "the cycle comes back"
    );
    match claim {
        Claim::Locked => {
            assert_ne!(state[role], 0);
            assert!(plain.reachable(&state).iter().all(|later| !has(plain.acting(later), role)));
        }
        Claim::Starves => {
            assert!(state[role] != 0 && !cycle.is_empty());
            // Fairness would not help: whoever the role waits for, in the end, acts in the cycle.
            let waits =
                std::iter::successors(Some(role), |&waiter| Some(plain.nodes[state[waiter]].peer));
            let in_cycle = |role| {
                cycle
                    .iter()
                    .any(|step| [number(&step.sender), number(&step.receiver)].contains(&role))
            };
            assert!(!in_cycle(role) && waits.take(state.len()).any(in_cycle));
            assert!((0..cycle.len()).all(|steps| !has(
                plain.acting(&plain.run(&state, &cycle[..steps]).unwrap()),
                role
            )));
        }
        Claim::LeftOut => assert_ne!(state[role], 0),
        _ => {}
    }
}

/// The nodes that a path of the global type can end at, entering the parts of any `||` on the way.
fn follow(global: &Global, from: Vec<usize>, path: &[partita_core::Communication]) -> Vec<usize> {
    let enter = |nodes| {
        crate::support::plain::closure(nodes, |&node: &usize| {
            if global.0[node].pair.is_none() {
                global.0[node].next.values().copied().collect()
            } else {
                Vec::new()
            }
        })
    };
    path.iter().fold(Vec::from_iter(enter(from)), |nodes, step| {
        let pair = Some([number(&step.sender), number(&step.receiver)]);
        let next = nodes
            .into_iter()
            .filter(|&node| global.0[node].pair == pair)
            .filter_map(|node| global.0[node].next.get(&number(&step.label)).copied());
        Vec::from_iter(enter(next.collect::<Vec<_>>()))
    })
}

fn replay_on_type(global: &Global, plain: Option<&Session>, witness: &Witness) {
    let role = number(&witness.role);
    let nodes = follow(global, vec![1], &witness.trace);
    assert!(!nodes.is_empty(), "the trace is a path of the type");
    match witness.claim {
        Claim::Bypassed if !witness.cycle.is_empty() => {
            assert!(nodes.iter().any(|&node| has(global.prt(node), role)
                && follow(global, vec![node], &witness.cycle).contains(&node)));
            assert!(
                witness
                    .cycle
                    .iter()
                    .all(|step| step.sender != witness.role && step.receiver != witness.role)
            );
        }
        Claim::Bypassed | Claim::LeftOut => {
            assert!(nodes.iter().all(|&node| !has(global.prt(node), role)))
        }
        Claim::Uninformed => assert!(nodes.iter().any(|&node| global.involves(node, role))),
        _ => {
            let plain = plain.unwrap();
            let enabled = plain.enabled(&plain.run(&plain.start, &witness.trace).unwrap());
            let fits = |node: usize| {
                enabled.iter().any(|found| {
                    Some(found.pair) == global.0[node].pair
                        && found.after.keys().eq(global.0[node].next.keys())
                })
            };
            assert!(nodes.iter().any(|&node| global.involves(node, role) && !fits(node)));
        }
    }
}

fn witnesses(compiled: &Compiled) -> impl Iterator<Item = &Witness> {
    let errors = compiled.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    errors.map(|error| error.witness.as_ref().unwrap_or_else(|| panic!("no trace in {error:?}")))
}

#[test]
fn every_lock_and_loop_is_where_the_error_says() {
    for_all(2500, 30, generate::session_and_ignore, |(plain, ignore)| {
        let mut rejected = false;
        for attribute in ["", "#[model_check]"] {
            let compiled = compile(
                Kind::Session,
                &format!("{attribute} mod m; {} {plain:?}", ignore_item(ignore)),
            );
            witnesses(&compiled).for_each(|witness| replay(&plain, witness));
            for error in compiled
                .diagnostics
                .iter()
                .filter(|error| error.is_error() && error.code != Code::HeldUp)
            {
                let witness = error.witness.as_ref().unwrap();
                assert!(!has(ignore, number(&witness.role)), "an ignored role is blamed");
                assert_eq!(witness.claim == Claim::Starves, error.code == Code::Starvation);
            }
            rejected |= !compiled.accepted();
        }
        rejected
    });
}

#[test]
fn every_fault_against_a_global_type_is_where_the_error_says() {
    for_all(1500, 50, generate::global_and_session, |(global, plain)| {
        let text = format!("mod g; {global:?}");
        witnesses(&compile(Kind::Global, &text))
            .for_each(|witness| replay_on_type(&global, None, witness));
        let compiled = compile_against(&text, &format!("mod m: g; {plain:?}"));
        for witness in witnesses(&compiled) {
            replay_on_type(&global, Some(&plain), witness);
            if witness.claim != Claim::Bypassed {
                replay(&plain, witness);
            }
        }
        !compiled.accepted()
    });
}

/// Applies each help that promises to make `text` compile, and each that mends a warning.
fn follow_advice(kind: Kind, text: &str, global: Option<&str>) -> usize {
    let global = global.map(|global| call(Kind::Global, global));
    let compile = |text: &str| call(kind, text).compile(global.as_ref());
    let mut applied = 0;
    for diagnostic in compile(text).diagnostics {
        for help in diagnostic.helps.iter().filter(|help| {
            help.message.contains("this compiles") || diagnostic.code == Code::NeedlessIgnore
        }) {
            let mended = compile(&apply(text, &help.edits));
            assert!(mended.accepted(), "{}: {:?}", help.message, mended.diagnostics);
            if help.message.contains("ignore") {
                let needless =
                    mended.diagnostics.iter().any(|warning| warning.code == Code::NeedlessIgnore);
                let proves_nothing = mended
                    .session
                    .unwrap()
                    .participants()
                    .iter()
                    .all(|role| mended.ignored.contains(role));
                assert!(!(needless || diagnostic.is_error() && proves_nothing), "{}", help.message);
            }
            applied += 1;
        }
    }
    applied
}

#[test]
fn advice_on_a_session_is_true_and_is_given_whenever_there_is_some() {
    for_all(1500, 30, generate::session_and_ignore, |(plain, ignore)| {
        let text = format!("mod m; {} {plain:?}", ignore_item(ignore));
        let compiled = compile(Kind::Session, &text);
        let offers = |what| {
            compiled
                .diagnostics
                .iter()
                .flat_map(|error| &error.helps)
                .any(|help| help.message.contains(what))
        };
        if !compiled.accepted() {
            assert_eq!(offers("#[model_check]"), plain.lockable() & !ignore == 0);
            let active = crate::support::plain::active(&plain.start);
            assert_eq!(offers("`ignore "), plain.minimal_ignore_sets() != [active]);
        }
        follow_advice(Kind::Session, &text, None)
            + follow_advice(Kind::Session, &format!("#[model_check] {text}"), None)
            > 0
    });
}

#[test]
fn advice_on_a_global_type_is_true() {
    for_all(1000, 15, generate::global_and_session, |(global, plain)| {
        let applied = |attribute| {
            let global = format!("{attribute} pub mod g; {global:?}");
            follow_advice(Kind::Global, &global, None)
                + follow_advice(
                    Kind::Session,
                    &format!("{attribute} mod m: g; {plain:?}"),
                    Some(&global),
                )
        };
        applied("") + applied("#[model_check]") > 0
    });
}
