//! Pictures of runs in which each message is received as it is sent: those of a protocol without
//! buffers, and the paths of a global type.

use indexmap::{IndexMap, IndexSet};
use partita_core::internal::{Action, Protocol, StateDef, StateKind};
use partita_core::{Claim, Communication, Session, Witness};

use super::sequence::{Delivery, Row, SHOWN_AT_EACH_END, Sequence, hidden_middle};
use crate::wording::abridged_list;

/// A sequence diagram of a run in which every choice, and the order of independent messages, is
/// random.
pub fn sample<'a>(
    name: &str,
    protocol: &'a Protocol,
    session: &Session,
    seed: u64,
    max_steps: usize,
) -> Sequence<'a> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut replay = Replay::new(protocol, format!("A run of {name}, from seed {seed}"));
    let mut transitions = session.transitions();
    while !transitions.is_empty() && replay.draft.rows.len() < max_steps {
        // A random `usize` would make the run for a seed differ between 32-bit and 64-bit machines.
        let (message, after) = &transitions[random.u64(..transitions.len() as u64) as usize];
        replay.step(message, true);
        transitions = after.transitions();
    }
    if transitions.is_empty() {
        for (index, role) in protocol.roles.iter().enumerate() {
            if let Some(waiting) = replay.waiting(index) {
                replay.draft.note(&role.name, waiting);
            }
        }
    } else {
        replay.draft.banner("and so on");
    }
    replay.draft
}

pub fn counterexample<'a>(
    title: String,
    protocol: &'a Protocol,
    witness: &Witness,
) -> Sequence<'a> {
    let mut replay = Replay::new(protocol, title);
    let has_two_paths = witness.claim == Claim::Uninformed || !witness.other_trace.is_empty();
    if has_two_paths {
        replay.draft.banner("one way");
    }
    replay.steps(&witness.trace);
    if !witness.cycle.is_empty() {
        replay.draft.rows.push(Row::BeginLoop);
        replay.steps(&witness.cycle);
        replay.draft.rows.push(Row::EndLoop);
    }
    if let Some(role) = replay.draft.namer.role_of(&witness.role) {
        if witness.claim == Claim::Locked {
            replay.note_those_waited_for(role);
        }
        let fault = match (witness.claim, replay.waiting(role)) {
            (Claim::Locked, Some(waiting)) => format!("for ever {waiting}"),
            (Claim::Starves, Some(waiting)) => format!("all that time {waiting}"),
            (Claim::Departs, waiting) => {
                format!(
                    "departs from the global type: {}",
                    waiting.as_deref().unwrap_or("has ended")
                )
            }
            (Claim::LeftOut, Some(waiting)) => {
                format!("left out by the global type, but {waiting}")
            }
            (Claim::Bypassed, _) => "is passed over on this path".to_owned(),
            (Claim::Uninformed, _) => "cannot tell this way from the other".to_owned(),
            (Claim::OutOfTurn, _) => "can take a message out of turn".to_owned(),
            // `Claim` is non-exhaustive. The title still says what is wrong.
            _ => "cannot go on".to_owned(),
        };
        replay.draft.fault(&witness.role, &fault);
        if has_two_paths {
            replay.draft.banner("the other way, from the start again");
            replay.steps(&witness.other_trace);
            replay.draft.fault(&witness.role, fault);
        }
    }
    replay.draft
}

/// Draws the messages of a run, and steps each role's state machine through them to track the
/// role's current state.
struct Replay<'a> {
    protocol: &'a Protocol,
    /// The current state of each role. `None` once the run has a message that the role's state
    /// machine does not allow.
    states: Vec<Option<usize>>,
    draft: Sequence<'a>,
}

impl<'a> Replay<'a> {
    fn new(protocol: &'a Protocol, title: String) -> Self {
        Self {
            protocol,
            states: vec![Some(0); protocol.roles.len()],
            draft: Sequence::new(protocol, title),
        }
    }

    fn steps(&mut self, steps: &[Communication]) {
        let hidden = hidden_middle(steps.len());
        for (index, step) in steps.iter().enumerate() {
            if index == hidden.start && !hidden.is_empty() {
                self.draft.banner(format!("messages not shown: {}", hidden.len()));
            }
            self.step(step, !hidden.contains(&index));
        }
    }

    fn step(&mut self, step: &Communication, is_shown: bool) {
        let namer = self.draft.namer;
        let message = namer.message_of(step);
        for role in [&step.sender, &step.receiver].into_iter().filter_map(|it| namer.role_of(it)) {
            let mut offered = self.state(role).into_iter().flat_map(|state| &state.transitions);
            let taken = offered.find(|it| message.is_some() && it.action.message() == message);
            self.states[role] = taken.map(|transition| transition.next);
        }
        if is_shown {
            self.draft.message(step, Delivery::Received);
        }
    }

    fn state(&self, role: usize) -> Option<&'a StateDef> {
        Some(&self.protocol.roles[role].states[self.states[role]?])
    }

    /// What a role is waiting to do, in words; `None` if it has ended, or its state is not known.
    fn waiting(&self, role: usize) -> Option<String> {
        let mut labels_by_peer = IndexMap::<_, Vec<_>>::new();
        for transition in &self.state(role)?.transitions {
            let (verb, preposition, peer, message) = match transition.action {
                Action::Send(to, message) => ("send", "to", to, message),
                Action::Receive(from, message) => ("receive", "from", from, message),
                // Only buffered protocols have these options, and the runs drawn here hold nothing
                // but messages.
                _ => continue,
            };
            let labels = labels_by_peer.entry((verb, preposition, peer.role.index())).or_default();
            labels.push(&self.protocol.messages[message].label);
        }
        let waits = labels_by_peer.into_iter().map(|((verb, preposition, peer), labels)| {
            let one_of = if labels.len() > 1 { "one of " } else { "" };
            let (labels, peer) = (abridged_list(labels), &self.protocol.roles[peer].name);
            format!("to {verb} {one_of}{labels} {preposition} {peer}")
        });
        waits
            .reduce(|first, next| format!("{first}, or {next}"))
            .map(|waits| format!("waits {waits}"))
    }

    /// The one peer that a role is waiting for, if there is just one.
    fn peer(&self, role: usize) -> Option<usize> {
        match self.state(role)?.kind {
            StateKind::Send { peer } | StateKind::Receive { peer } => Some(peer),
            StateKind::End | StateKind::Unknown | StateKind::General => None,
        }
    }

    /// Adds a note on what the peer that `role` waits for is doing, then on the peer that it waits
    /// for in turn, and so on.
    fn note_those_waited_for(&mut self, role: usize) {
        let mut chain = IndexSet::from([role]);
        while let Some(peer) = self.peer(chain[chain.len() - 1])
            && chain.len() < SHOWN_AT_EACH_END
            && chain.insert(peer)
        {}
        for peer in chain.into_iter().skip(1).rev() {
            let has_ended = self.state(peer).is_some_and(|state| state.kind == StateKind::End);
            if let Some(doing) =
                self.waiting(peer).or_else(|| has_ended.then(|| "has ended".to_owned()))
            {
                self.draft.note(&self.protocol.roles[peer].name, doing);
            }
        }
    }
}
