//! In Scribble a message waits only for the earlier statements that name one of its two roles. The
//! tests here walk at random through a protocol and its import, and after each message require that:
//!
//! - whatever Scribble can send now, the global type can too, whatever the other roles go on to do;
//! - whatever the global type begins with, Scribble can send without its roles doing anything first;
//! - both have the same roles left.

use std::collections::{BTreeSet, HashSet};

use fastrand::Rng;

use super::generate::{Block, ROLES, Roles, Sample, Statement, imported_samples};
use super::global_type::{Message, Term, Type};

const PROTOCOLS: usize = 2000;
const WALKS: usize = 3;
const LONGEST_WALK: usize = 10;

/// Something that is still to happen in the Scribble protocol.
#[derive(Clone)]
enum Pending<'a> {
    Message(Message),
    /// Any other statement, with the roles that play it and the `rec`s around it.
    Compound(&'a Statement, Roles, Vec<&'a Statement>),
}

type Rest<'a> = Vec<Pending<'a>>;

struct Scribble<'a>(&'a [Block]);

impl<'a> Scribble<'a> {
    fn block(block: &'a [Statement], roles: &Roles, recs: &[&'a Statement]) -> Rest<'a> {
        let pending = |statement: &'a Statement| match statement {
            Statement::Message { label, sender, receivers } => (receivers.iter())
                .map(|&receiver| {
                    let [sender, receiver] = [*sender, receiver].map(|it| ROLES[roles[it]].into());
                    Pending::Message(Message { sender, receiver, label: format!("l{label}") })
                })
                .collect(),
            _ => vec![Pending::Compound(statement, roles.clone(), recs.to_vec())],
        };
        block.iter().flat_map(pending).collect()
    }

    /// What a statement stands for: one list for each branch of a choice, and otherwise just one.
    fn unfold(
        &self,
        statement: &'a Statement,
        roles: &Roles,
        recs: &[&'a Statement],
    ) -> Vec<Rest<'a>> {
        let inner = |block: &'a Block| Self::block(block, roles, recs);
        match statement {
            Statement::Message { .. } => unreachable!("a message is not compound"),
            Statement::Choice(_, branches) => branches.iter().map(inner).collect(),
            Statement::Par(parts) => vec![parts.iter().flat_map(inner).collect()],
            Statement::Rec(_, body) => {
                vec![Self::block(body, roles, &[recs, &[statement]].concat())]
            }
            Statement::Continue(wanted) => {
                let is_wanted =
                    |rec: &&Statement| matches!(rec, Statement::Rec(it, _) if it == wanted);
                let at = recs.iter().rposition(is_wanted).unwrap();
                self.unfold(recs[at], roles, &recs[..at])
            }
            Statement::Do(protocol, given) => {
                vec![Self::block(
                    &self.0[*protocol],
                    &given.iter().map(|&it| roles[it]).collect(),
                    &[],
                )]
            }
        }
    }

    fn roles(&self, rest: &[Pending<'a>]) -> BTreeSet<String> {
        let (mut found, mut pending, mut seen) = (BTreeSet::new(), rest.to_vec(), HashSet::new());
        while let Some(item) = pending.pop() {
            match item {
                Pending::Message(message) => found.extend([message.sender, message.receiver]),
                Pending::Compound(statement, roles, recs) => {
                    if seen.insert((std::ptr::from_ref(statement), roles.clone())) {
                        pending.extend(self.unfold(statement, &roles, &recs).concat());
                    }
                }
            }
        }
        found
    }

    /// The messages that are written first, each with what is left after it.
    fn first(&self, rest: &[Pending<'a>]) -> Vec<(Message, Rest<'a>)> {
        match rest {
            [] => Vec::new(),
            [Pending::Message(message), after @ ..] => vec![(message.clone(), after.to_vec())],
            [Pending::Compound(statement, roles, recs), after @ ..] => {
                let branches = self.unfold(statement, roles, recs).into_iter();
                branches.flat_map(|branch| self.first(&[&branch, after].concat())).collect()
            }
        }
    }

    /// The messages that can be sent now, each with what is left after it.
    fn enabled(&self, mut rest: Rest<'a>) -> Vec<(Message, Rest<'a>)> {
        let (mut enabled, mut busy, mut at) = (Vec::new(), BTreeSet::new(), 0);
        while at < rest.len() {
            let roles = self.roles(&rest[at..=at]);
            if let Pending::Compound(statement, players, recs) = &rest[at]
                && !matches!(statement, Statement::Choice(..))
                && !roles.is_subset(&busy)
            {
                let unfolded = self.unfold(statement, players, recs).concat();
                rest.splice(at..=at, unfolded);
                continue;
            }
            let first = if roles.is_empty() { Vec::new() } else { self.first(&rest[at..]) };
            if first
                .iter()
                .all(|(message, _)| !busy.iter().any(|role: &String| message.involves(role)))
            {
                enabled.extend(
                    first.into_iter().map(|(it, after)| (it, [&rest[..at], &after].concat())),
                );
            }
            busy.extend(roles);
            at += 1;
        }
        enabled
    }

    /// Whether a message can be sent once other roles have sent at most so many messages.
    fn can_send_within(&self, rest: &Rest<'a>, wanted: &Message, others: usize) -> bool {
        let enabled = self.enabled(rest.clone());
        enabled.iter().any(|(message, _)| message == wanted)
            || enabled.iter().any(|(message, after)| {
                others > 0
                    && !message.meets(wanted)
                    && self.can_send_within(after, wanted, others - 1)
            })
    }
}

#[test]
fn import_keeps_the_order_of_each_role_and_adds_none() {
    let (mut random, mut parallel) = (Rng::with_seed(2), 0);
    for Sample { protocols, scribble: text, imported } in imported_samples(PROTOCOLS, 5) {
        let (scribble, global) = (Scribble(&protocols), Type::parse(&imported));
        parallel += usize::from(imported.contains("||"));
        for _ in 0..WALKS {
            let mut rest = Scribble::block(&protocols[0], &Roles::from_iter(0..5), &[]);
            let (mut term, mut sent) = (Term::Node(0), Vec::new());
            while sent.len() < LONGEST_WALK {
                let context = || format!("after {sent:?} in\n{text}{imported}");
                assert_eq!(global.roles(&term), scribble.roles(&rest), "{}", context());
                for message in global.first(&term) {
                    let is_real = (0..8).any(|it| scribble.can_send_within(&rest, &message, it));
                    assert!(is_real, "Scribble cannot send {message:?} {}", context());
                }
                let steps = scribble.enabled(rest).into_iter().map(|(message, rest)| {
                    let term = global.after(&term, &message);
                    (
                        term.unwrap_or_else(|| panic!("{message:?} is held up {}", context())),
                        rest,
                        message,
                    )
                });
                let Some(step) = random.choice(steps.collect::<Vec<_>>()) else { break };
                (term, rest) = (step.0, step.1);
                sent.push(step.2);
            }
        }
    }
    assert!(parallel > PROTOCOLS / 40, "only {parallel} imports have a `||`");
}
