//! A protocol that the checker has accepted, with the tables that the macro would write for it.

use partita::__private::buffered::{
    Action, Capacity, MessageTable, Protocol, RoleTable, Selector, Size, Tables, Transition,
};
use partita::Participant;
use partita_core::internal::{self, Method, RoleDef, StateKind};
use partita_core::{Call, Kind};

/// A plain role or one member of a family. A plain role's index is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Who {
    pub role: usize,
    pub index: usize,
}

pub struct Case {
    pub text: String,
    pub protocol: &'static Protocol,
    pub roles: &'static [RoleTable],
    pub messages: &'static [MessageTable],
    pub capacity: Capacity,
}

impl Case {
    /// `None` unless the checker accepts `text`, which is the inside of a `session!`.
    pub fn accepted(text: String) -> Option<Self> {
        let analysis = Call::parse(Kind::Session, text.parse().unwrap()).analyse(None);
        if !analysis.accepted() {
            return None;
        }
        let protocol = analysis.protocol.unwrap();
        let message = |it: &internal::MessageDef| MessageTable {
            sender: it.sender,
            receiver: it.receiver,
            label: it.label.clone().leak(),
            droppable: it.droppable,
        };
        let messages = &*Vec::from_iter(protocol.messages.iter().map(message)).leak();
        let roles = &*Vec::from_iter(protocol.roles.iter().map(role_table)).leak();
        let capacity = match protocol.method {
            Method::Buffered { pinned_capacity: Some(pinned) } => Capacity::Exactly(pinned),
            Method::Buffered { pinned_capacity: None } => Capacity::AtLeast(analysis.min_capacity),
            Method::Typing | Method::ModelCheck => panic!("not buffered: {text}"),
        };
        let protocol = Box::leak(Box::new(Protocol::of(Tables { roles, messages, capacity })));
        Some(Self { text, protocol, roles, messages, capacity })
    }

    /// The options of a state, each with its number.
    pub fn options(&self, role: usize, state: usize) -> impl Iterator<Item = (usize, Transition)> {
        self.roles[role]
            .transitions
            .iter()
            .copied()
            .enumerate()
            .filter(move |(_, it)| it.from == state)
    }

    /// Whether `role` keeps statuses for `family`.
    pub fn has_statuses(&self, role: usize, family: usize) -> bool {
        let mut options = self.roles[role]
            .transitions
            .iter()
            .filter(|it| !it.among.is_empty() || it.becomes.is_some());
        options.any(|it| self.peer_in(it.action).unwrap().0 == family)
    }

    /// The role that `action` involves, and which of its members.
    pub fn peer_in(&self, action: Action) -> Option<(usize, Selector)> {
        match action {
            Action::Send(message, selector) | Action::Try(message, selector) => {
                Some((self.messages[message].receiver, selector))
            }
            Action::Receive(message, selector) => Some((self.messages[message].sender, selector)),
            Action::Mixed(family) | Action::No(family) => Some((family, Selector::All)),
            Action::Gone(role, selector) => Some((role, selector)),
            Action::Timeout => None,
        }
    }

    /// Whether some state of `role` names `peer`.
    pub fn addresses(&self, role: usize, peer: usize) -> bool {
        let mut peers =
            self.roles[role].transitions.iter().filter_map(|it| self.peer_in(it.action));
        peers.any(|(named, _)| named == peer)
    }

    /// The roles that `role` has links to.
    pub fn peers(&self, role: usize) -> impl Iterator<Item = usize> {
        let is_linked =
            move |&peer: &usize| self.addresses(role, peer) || self.addresses(peer, role);
        (0..self.roles.len()).filter(is_linked)
    }

    pub fn who(&self, name: &str, index: Option<usize>) -> Who {
        let role = self.roles.iter().position(|role| role.name == name).unwrap();
        Who { role, index: index.unwrap_or(0) }
    }

    pub fn all_named(&self, participants: Vec<Participant>) -> Vec<Who> {
        participants.into_iter().map(|it| self.who(it.name(), it.index())).collect()
    }
}

/// Whether a role has to wait for `action`, rather than choose it.
pub fn is_incoming(action: Action) -> bool {
    match action {
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(..) | Action::No(_) => true,
        Action::Send(..) | Action::Try(..) | Action::Timeout => false,
    }
}

fn role_table(role: &RoleDef) -> RoleTable {
    let transitions = role.states.iter().enumerate().flat_map(|(from, state)| {
        state.transitions.iter().map(move |it| Transition {
            from,
            action: action(it.action),
            next: it.next,
            among: Vec::from_iter(
                it.action.peer().iter().flat_map(|peer| peer.among.iter()).map(|it| it.0.into()),
            )
            .leak(),
            becomes: it.becomes.map(|status| status.0.into()),
            entry: None,
        })
    });
    RoleTable {
        name: role.name.clone().leak(),
        ignored: role.ignored,
        unreliable: role.unreliable,
        size: match role.family.map(|family| family.size) {
            None => Size::One,
            Some(internal::Size::Exactly(size)) => Size::Exactly(size),
            Some(internal::Size::AtLeast(least)) => Size::Chosen(least, None),
            Some(internal::Size::Between(least, most)) => Size::Chosen(least, Some(most)),
            Some(internal::Size::Joining) => Size::Joining,
        },
        end: role.states.iter().position(|state| state.kind == StateKind::End).unwrap(),
        transitions: Vec::from_iter(transitions).leak(),
    }
}

fn action(action: internal::Action) -> Action {
    let selector = |peer: internal::Peer| match peer.selector {
        internal::Selector::Plain => Selector::Only,
        internal::Selector::All => Selector::All,
        internal::Selector::Any => Selector::Any,
        internal::Selector::Same => Selector::Same,
        internal::Selector::Waiting => Selector::Waiting,
    };
    match action {
        internal::Action::Send(to, message) => Action::Send(message, selector(to)),
        internal::Action::Receive(from, message) => Action::Receive(message, selector(from)),
        internal::Action::Mixed(from) => Action::Mixed(from.role.index()),
        internal::Action::Gone(peer) => Action::Gone(peer.role.index(), selector(peer)),
        internal::Action::Timeout => Action::Timeout,
        internal::Action::Try(to, message) => Action::Try(message, selector(to)),
        internal::Action::No(peer) => Action::No(peer.role.index()),
    }
}
