//! A protocol with calls is the protocol with those calls written out by hand.

use std::collections::HashSet;

use partita_core::internal::{Analysis, Protocol, StateKind, Transition};
use partita_core::{Code, Kind};

use super::linked;
use super::random::Random;
use crate::oracle::dice::Dice;
use crate::support::call;

#[test]
fn it_gets_the_same_verdict_and_has_the_same_runs() {
    watchdog::within_deadline(|| {
        let (mut accepted, mut rejected) = (0, 0);
        for seed in 0..200 * watchdog::effort() as u64 {
            let random = Random::new(&mut Dice(seed), "p".to_owned(), 0);
            let (text, parts) = (random.text(), random.parts());
            let story = format!("seed {seed}\n{text}\n{}", parts.join("\n"));
            let with_calls = linked(&text, &parts).analyse(None);
            let by_hand = call(Kind::Session, &random.text_by_hand()).analyse(None);
            if let (Some(found), Some(expected)) =
                (verdict(&with_calls, &story), verdict(&by_hand, &story))
            {
                assert_eq!(found, expected, "{story}");
                *(if found.is_some() { &mut accepted } else { &mut rejected }) += 1;
            }
            let (caller, by_hand) = (Named::new(&random, &parts), by_hand.protocol.unwrap());
            for role in 0..2 {
                assert_same_runs(caller.protocol.as_run(), &by_hand, role, &story);
                assert_code_fits_tables(&caller, role, &story);
            }
        }
        assert!(accepted >= 30 && rejected >= 30, "{accepted} accepted, {rejected} rejected");
    });
}

/// The least capacity of an accepted protocol, or `Some(None)` for one that has a wrong run.
fn verdict(analysis: &Analysis, story: &str) -> Option<Option<usize>> {
    match analysis.diagnostics.iter().find(|found| found.is_error()) {
        None => Some(Some(analysis.min_capacity)),
        Some(error) if error.code == Code::Undecided => None,
        Some(error) => {
            assert!(error.witness.is_some(), "{error}\n{story}");
            Some(None)
        }
    }
}

/// An option without its peer, and its peer.
fn spell(protocol: &Protocol, option: &Transition, prefix: &str) -> (String, Option<String>) {
    let label = option
        .action
        .message()
        .map(|it| format!("{prefix}{}", protocol.messages[it].label.replace('.', "_")));
    let kind = std::mem::discriminant(&option.action);
    (format!("{kind:?} {label:?}"), option.action.peer().map(|peer| protocol.spell_peer(peer)))
}

/// Walks two machines side by side. If they always have the same options, the sessions have the same runs.
fn assert_same_runs(one: &Protocol, other: &Protocol, role: usize, story: &str) {
    let options = |protocol: &Protocol, state: usize| {
        let transitions = protocol.roles[role].states[state].transitions.iter();
        let mut options = Vec::from_iter(transitions.map(|it| (spell(protocol, it, ""), it.next)));
        options.sort();
        options.into_iter().unzip::<_, _, Vec<_>, Vec<_>>()
    };
    let (mut seen, mut pending) = (HashSet::new(), vec![(0, 0)]);
    while let Some(pair) = pending.pop() {
        let (found, expected) = (options(one, pair.0), options(other, pair.1));
        assert_eq!(found.0, expected.0, "{story}");
        pending.extend(found.1.into_iter().zip(expected.1).filter(|&next| seen.insert(next)));
    }
}

/// A protocol as its generated code sees it, and likewise each part that it uses.
struct Named {
    protocol: Protocol,
    uses: Vec<Named>,
}

impl Named {
    fn new(random: &Random, parts: &[String]) -> Self {
        // The verdict is not needed here.
        let text = random.text().replace("budget(4000)", "budget(1)");
        let protocol = linked(&text, parts).analyse(None).protocol.unwrap();
        Self {
            protocol,
            uses: random.uses.iter().map(|(part, _)| Self::new(part, parts)).collect(),
        }
    }
}

/// Follows the typed states, into calls and out of them, and checks at each step that the number
/// which the generated code would give the runtime means that step in the caller's tables.
fn assert_code_fits_tables(top: &Named, top_role: usize, story: &str) {
    let (tables, mut seen) = (top.protocol.as_run(), HashSet::new());
    // The calls under way, each as a state and a position among its calls; the typed state; the runtime's.
    let mut pending = vec![(Vec::<(usize, usize)>::new(), 0, 0)];
    while let Some((calls, state, running)) = pending.pop() {
        if !seen.insert((calls.clone(), state, running)) {
            continue;
        }
        let (mut named, mut role, mut prefix, mut innermost) = (top, top_role, String::new(), None);
        for &(state, call) in &calls {
            let call = &named.protocol.roles[role].states[state].calls[call];
            prefix += &format!("{}_", named.protocol.uses()[call.used].name);
            (named, role, innermost) =
                (&named.uses[call.used], usize::from(call.share == "b"), Some(call));
        }
        let typed = &named.protocol.roles[role].states[state];
        let options = &tables.roles[top_role].states[running].transitions;
        if let (StateKind::End, Some(call)) = (typed.kind, innermost) {
            let (.., next) = call.endings.iter().find(|it| it.1 == typed.name).expect(story);
            pending.push((calls[..calls.len() - 1].to_vec(), *next, running));
            continue;
        }
        let count = typed.calls.last().map_or(typed.transitions.len(), |call| call.options.end);
        assert_eq!(count, options.len(), "{story}");
        for transition in &typed.transitions {
            let option = &options[transition.number];
            assert_eq!(
                spell(&named.protocol, transition, &prefix).0,
                spell(tables, option, "").0,
                "{story}"
            );
            assert_eq!(option.entry, None, "{story}");
            pending.push((calls.clone(), transition.next, option.next));
        }
        for (position, call) in typed.calls.iter().enumerate() {
            let must_choose = call.picks || typed.transitions.len() + typed.calls.len() > 1;
            for option in &options[call.options.clone()] {
                let entry = if must_choose { option.entry.expect(story) } else { running };
                pending.push(([&calls[..], &[(state, position)]].concat(), 0, entry));
            }
        }
    }
}
