//! The distinct things that a role does anywhere in the protocol, and a handle's names for them.
//!
//! A typed state needs names that differ within that state. A handle has the methods of all the
//! role's states at once, so it may need longer ones. It uses the label alone where that is enough,
//! adds the peer if the role uses the label with several, and adds the selector too if it uses the
//! label with one family in several ways: `send_stop`, `send_stop_to_worker`,
//! `send_stop_to_all_worker`.

use std::collections::{HashMap, HashSet};

use partita_core::internal::{Action, Peer, RoleDef, Selector, StateDef, Transition, upper_camel};
use proc_macro2::{Ident, Span};

use crate::emit::context::Context;
use crate::tokens::{generated_at, unraw};

pub(super) struct Actions<'a> {
    pub(super) list: Vec<HandleAction<'a>>,
    /// By [`Transition::number`], the position in `list` of what that transition does.
    numbers: Vec<usize>,
}

/// Something that the role does in one or more of its states.
pub(super) struct HandleAction<'a> {
    /// Its position in [`Actions::list`].
    pub(super) number: usize,
    /// The first transition that does it, and that transition's state.
    pub(super) transition: &'a Transition,
    pub(super) state: &'a StateDef,
    /// The method that does just this. An incoming action has one only if it is a receive, and some
    /// state has no other incoming option.
    pub(super) method: Option<Ident>,
    /// For a send to `[all]` with a payload, the method that makes a payload for each member.
    pub(super) each_method: Option<Ident>,
    /// For an incoming action, its variant in `HandleMessage`.
    pub(super) variant: Option<Ident>,
}

impl<'a> Actions<'a> {
    pub(super) fn of(context: &Context<'_>, role: &'a RoleDef) -> Self {
        let mut actions = Self { list: Vec::new(), numbers: Vec::new() };
        let (mut known, mut received_alone) = (HashMap::new(), HashSet::new());
        for state in &role.states {
            for transition in &state.transitions {
                let action = transition.action;
                // Each `_` gives an enum of its own, so no two of them are the same action.
                let mixed = transition.answers.as_ref().map(|_| transition.number);
                let key = (action.is_incoming(), action.peer(), action.message(), mixed);
                let number = *known.entry(key).or_insert(actions.list.len());
                if number == actions.list.len() {
                    let (method, each_method, variant) = (None, None, None);
                    let new =
                        HandleAction { number, transition, state, method, each_method, variant };
                    actions.list.push(new);
                }
                actions.numbers.push(number);
                if action.is_incoming() && state.choice.is_none() {
                    received_alone.insert(number);
                }
            }
        }
        let mut namer = Namer::new(context, &actions.list);
        for action in &mut actions.list {
            namer.name(action, received_alone.contains(&action.number));
        }
        actions
    }

    pub(super) fn taken_by(&self, transition: &Transition) -> &HandleAction<'a> {
        &self.list[self.numbers[transition.number]]
    }

    /// Those that the role waits for, each with its variant.
    pub(super) fn incoming(&self) -> impl Iterator<Item = (&HandleAction<'a>, &Ident)> {
        self.list.iter().filter_map(|action| Some((action, action.variant.as_ref()?)))
    }
}

struct Namer<'a> {
    context: &'a Context<'a>,
    /// By whether it is incoming and by its label, the peers of each message.
    peers: HashMap<(bool, &'a str), Vec<Peer>>,
    /// How many of the actions are a `_`.
    mixed_count: usize,
    taken: HashSet<String>,
}

impl<'a> Namer<'a> {
    fn new(context: &'a Context<'a>, actions: &[HandleAction<'_>]) -> Self {
        let mut peers = HashMap::<_, Vec<_>>::new();
        for action in actions.iter().map(|action| action.transition.action) {
            if let Some((message, peer)) = action.message().zip(action.peer()) {
                let label = &*context.protocol.messages[message].label;
                peers.entry((action.is_incoming(), label)).or_default().push(peer);
            }
        }
        let mixed_count = actions.iter().filter(|it| it.transition.answers.is_some()).count();
        // `Self` cannot name a variant.
        Self { context, peers, mixed_count, taken: HashSet::from(["Self".to_owned()]) }
    }

    fn name(&mut self, action: &mut HandleAction<'_>, is_received_alone: bool) {
        let transition = action.transition;
        let (span, peer_names) = (transition.place.first, self.context.protocol.peer_names);
        let label = |message: usize| &*self.context.protocol.messages[message].label;
        match transition.action {
            Action::Send { to, message } => {
                let label = label(message);
                let peer = self.peer_words(false, label, to, peer_names);
                let name =
                    peer.map_or(format!("send_{label}"), |it| format!("send_{label}_to_{it}"));
                let method = self.claim(name, span);
                if to.selector == Some(Selector::All) && transition.each_method.is_some() {
                    action.each_method = Some(self.claim(format!("{method}_each"), span));
                }
                action.method = Some(method);
            }
            Action::Receive { from, message } => {
                let label = label(message);
                let peer = self.peer_words(true, label, from, false).unwrap_or_default();
                action.variant = Some(self.claim(upper_camel(&peer) + &upper_camel(label), span));
                let peer = self.peer_words(true, label, from, peer_names);
                let name =
                    peer.map_or(format!("recv_{label}"), |it| format!("recv_{label}_from_{it}"));
                action.method = is_received_alone.then(|| self.claim(name, span));
            }
            Action::Mixed { .. } => {
                let state = (self.mixed_count > 1).then(|| unraw(&action.state.name));
                action.variant = Some(self.claim(state.unwrap_or_default() + "Mixed", span));
            }
            Action::Gone(_) => action.variant = Some(self.claim(unraw(&transition.variant), span)),
            Action::Timeout => action.method = Some(transition.method.clone()),
        }
    }

    /// What a name must say about the peer, such as `worker` or `all_worker`, if anything.
    fn peer_words(
        &self,
        is_incoming: bool,
        label: &str,
        peer: Peer,
        always: bool,
    ) -> Option<String> {
        let all = &self.peers[&(is_incoming, label)];
        let name = &self.context.protocol.roles[peer.role].name;
        let has_other_selector = all.iter().any(|other| other.role == peer.role && *other != peer);
        match peer.selector {
            Some(selector) if has_other_selector => Some(format!("{selector}_{name}")),
            Some(_) | None => (always || all.len() > 1).then(|| name.clone()),
        }
    }

    /// The name, with a number after it if it is taken: a label `x_to_b` can clash with `x` to `b`.
    fn claim(&mut self, wanted: String, span: Span) -> Ident {
        let numbered = (2..).map(|number| format!("{wanted}{number}"));
        let mut names = std::iter::once(wanted.clone()).chain(numbered);
        let name =
            names.find(|name| self.taken.insert(name.clone())).expect("numbers never run out");
        Ident::new(&name, generated_at(span))
    }
}
