//! Lists a role's *actions*, the distinct sends, receives and timeouts in all its states, and names
//! the handle's method or variant for each.
//!
//! A state's struct needs method names that are unique only within that state. A handle has the
//! methods of all the role's states at once, so it may need longer names. A name has the label
//! alone where that is enough, adds the peer if the role uses the label with several peers, and
//! adds the selector too if the role uses the label with one family in several ways: `send_stop`,
//! `send_stop_to_worker`, `send_stop_to_all_worker`. It ends with statuses where a state's does.

use std::collections::{HashMap, HashSet};

use partita_syntax::protocol::{
    Action, Peer, RoleDef, Selector, StateDef, Statuses, Transition, upper_camel,
};
use proc_macro2::{Ident, Span};

use crate::context::Context;
use crate::tokens::{generated_at, unraw};

pub(super) struct Actions<'a> {
    pub(super) list: Vec<HandleAction<'a>>,
    /// For each transition, indexed by [`Transition::number`], the index of its action in `list`.
    numbers: Vec<usize>,
}

/// One action, such as sending `pay` to `seller`, that the role can take in one or more of its
/// states.
pub(super) struct HandleAction<'a> {
    /// This action's index in [`Actions::list`].
    pub(super) number: usize,
    /// The first transition that performs this action. `state` is the state that it starts from.
    pub(super) transition: &'a Transition,
    pub(super) state: &'a StateDef,
    /// The statuses that tell this action from another of the same state, if any.
    qualifier: Statuses,
    /// The name of the handle's method for this action. An incoming action has a method only if it
    /// is a receive that is the sole incoming option of some state.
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
                // Each `_` branch returns its own enum type, so two `_` branches never count as the
                // same action.
                let mixed = transition.answers.as_ref().map(|_| transition.number);
                let qualifier = qualifier(state, transition);
                let key = (without_statuses(action), qualifier, mixed);
                let number = *known.entry(key).or_insert(actions.list.len());
                if number == actions.list.len() {
                    let (method, each_method, variant) = (None, None, None);
                    let new = HandleAction {
                        number,
                        transition,
                        state,
                        qualifier,
                        method,
                        each_method,
                        variant,
                    };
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

    /// The incoming actions (receives, `_` and `gone`), each with its variant in `HandleMessage`.
    pub(super) fn incoming(&self) -> impl Iterator<Item = (&HandleAction<'a>, &Ident)> {
        self.list.iter().filter_map(|action| Some((action, action.variant.as_ref()?)))
    }
}

fn without_statuses(action: Action) -> Action {
    action.map(|peer| Peer::new(peer.role, peer.selector), |message| message)
}

fn qualifier(state: &StateDef, transition: &Transition) -> Statuses {
    let first = transition.merged_into.map_or(transition, |first| &state.transitions[first]);
    let among = first.action.peer().map_or(Statuses::NONE, |peer| peer.among);
    let is_namesake = |other: &Transition| {
        other.number != first.number
            && other.merged_into.is_none()
            && without_statuses(other.action) == without_statuses(first.action)
    };
    let is_needed =
        || matches!(first.action, Action::No(_)) || state.transitions.iter().any(is_namesake);
    if !among.is_empty() && is_needed() { among } else { Statuses::NONE }
}

struct Namer<'a> {
    context: &'a Context<'a>,
    /// Maps `(is incoming, label)` to the peers that the role receives that label from, or sends it
    /// to.
    peers: HashMap<(bool, &'a str), Vec<Peer>>,
    /// The number of actions that are `_` branches, taken when a family's members do not all send
    /// the same label.
    mixed_count: usize,
    taken: HashSet<String>,
}

impl<'a> Namer<'a> {
    fn new(context: &'a Context<'a>, actions: &[HandleAction<'_>]) -> Self {
        let mut peers = HashMap::<_, Vec<_>>::new();
        for action in actions.iter().map(|action| without_statuses(action.transition.action)) {
            if let Some((message, peer)) = action.message().zip(action.peer()) {
                let label = &*context.protocol.messages[message].label;
                let known = peers.entry((action.is_incoming(), label)).or_default();
                if !known.contains(&peer) {
                    known.push(peer);
                }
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
        let mut statuses = String::new();
        for status in action.qualifier.iter() {
            let family = transition.action.peer().expect("a family has the statuses").role.index();
            statuses += if statuses.is_empty() { "_if_" } else { "_or_" };
            statuses += &self.context.protocol.roles[family].statuses[usize::from(status.0)];
        }
        match transition.action {
            Action::Send(to, message) | Action::Try(to, message) => {
                let label = label(message);
                let peer = self.peer_words(false, label, to, peer_names);
                let name =
                    peer.map_or(format!("send_{label}"), |it| format!("send_{label}_to_{it}"));
                let prefix = if matches!(transition.action, Action::Try(..)) { "try_" } else { "" };
                let method = self.claim(format!("{prefix}{name}{statuses}"), span);
                if to.selector == Selector::All && transition.each_method.is_some() {
                    action.each_method = Some(self.claim(format!("{method}_each"), span));
                }
                action.method = Some(method);
            }
            Action::Receive(from, message) => {
                let label = label(message);
                let peer = self.peer_words(true, label, from, false).unwrap_or_default();
                let variant = upper_camel(&peer)
                    + &upper_camel(label)
                    + &upper_camel(statuses.trim_start_matches('_'));
                action.variant = Some(self.claim(variant, span));
                let peer = self.peer_words(true, label, from, peer_names);
                let name =
                    peer.map_or(format!("recv_{label}"), |it| format!("recv_{label}_from_{it}"));
                action.method = is_received_alone.then(|| self.claim(name, span));
            }
            Action::Mixed(_) => {
                let state = (self.mixed_count > 1).then(|| unraw(&action.state.name));
                action.variant = Some(self.claim(state.unwrap_or_default() + "Mixed", span));
            }
            Action::Gone(_) | Action::No(_) => {
                action.variant = Some(self.claim(unraw(&transition.variant), span))
            }
            Action::Timeout => action.method = Some(transition.method.clone()),
        }
    }

    /// The words that a method or variant name needs to identify `peer`, such as `worker` or
    /// `all_worker`. `None` if the label alone is unambiguous and `always` is false.
    fn peer_words(
        &self,
        is_incoming: bool,
        label: &str,
        peer: Peer,
        always: bool,
    ) -> Option<String> {
        let all = &self.peers[&(is_incoming, label)];
        let name = &self.context.protocol.roles[peer.role.index()].name;
        let has_other_selector =
            all.iter().any(|other| other.role == peer.role && other.selector != peer.selector);
        match peer.selector {
            selector if has_other_selector => Some(format!("{selector}_{name}")),
            _ => (always || all.len() > 1).then(|| name.clone()),
        }
    }

    /// Reserves the name `wanted`, adding a number if it is taken. For example, the label `x_to_b`
    /// and the label `x` sent to `b` can both want `send_x_to_b`.
    fn claim(&mut self, wanted: String, span: Span) -> Ident {
        let numbered = (2..).map(|number| format!("{wanted}{number}"));
        let mut names = std::iter::once(wanted.clone()).chain(numbered);
        let name =
            names.find(|name| self.taken.insert(name.clone())).expect("numbers never run out");
        Ident::new(&name, generated_at(span))
    }
}
