//! A protocol's tables rearranged for running it, once for all its sessions.

use crate::channel::{Shape, Tag};
use crate::protocol;

pub(crate) struct Plan {
    pub(crate) roles: Vec<Role>,
    pub(crate) links: Vec<Link>,
    pub(crate) messages: &'static [protocol::Message],
}

/// One direction between two roles that talk.
pub(crate) struct Link {
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    /// The number, in the whole protocol, of the message with tag 0.
    pub(crate) first_message: u32,
    pub(crate) shape: Shape,
    /// Whether a wait on this link can be part of a deadlock, which takes both roles ignored.
    pub(crate) may_deadlock: bool,
}

pub(crate) struct Role {
    pub(crate) name: &'static str,
    /// The start comes first.
    pub(crate) states: Vec<State>,
    /// How many links it sends on.
    pub(crate) outgoing: usize,
    /// How many links it receives on.
    pub(crate) incoming: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    Send,
    Receive,
    End,
}

pub(crate) struct State {
    pub(crate) action: Action,
    /// Indexes [`Plan::links`].
    pub(crate) link: usize,
    /// The place of that link among the role's outgoing, or incoming, ones.
    pub(crate) port: usize,
    /// A copy of [`Link::may_deadlock`], to hand when an operation has to wait.
    pub(crate) may_deadlock: bool,
    pub(crate) branches: Box<[Branch]>,
}

#[derive(Clone, Copy)]
pub(crate) struct Branch {
    pub(crate) tag: Tag,
    /// Indexes [`Role::states`].
    pub(crate) next: u32,
}

/// Where a link is plugged in.
#[derive(Clone, Copy)]
struct Wiring {
    link: usize,
    sender_port: usize,
    receiver_port: usize,
}

impl Plan {
    pub(crate) fn new(roles: &[protocol::Role], messages: &'static [protocol::Message]) -> Self {
        let unwired = |role: &protocol::Role| Role {
            name: role.name,
            states: Vec::new(),
            outgoing: 0,
            incoming: 0,
        };
        let mut plan =
            Self { roles: roles.iter().map(unwired).collect(), links: Vec::new(), messages };
        let mut wirings = Vec::with_capacity(messages.len());
        for messages in messages.chunk_by(|a, b| (a.sender, a.receiver) == (b.sender, b.receiver)) {
            let (sender, receiver) = (messages[0].sender, messages[0].receiver);
            let wiring = Wiring {
                link: plan.links.len(),
                sender_port: plan.roles[sender].outgoing,
                receiver_port: plan.roles[receiver].incoming,
            };
            let first_message = wirings.len() as u32;
            wirings.extend(std::iter::repeat_n(wiring, messages.len()));
            plan.roles[sender].outgoing += 1;
            plan.roles[receiver].incoming += 1;
            plan.links.push(Link {
                sender,
                receiver,
                first_message,
                shape: Shape::new(messages.iter().map(|message| message.payload)),
                may_deadlock: roles[sender].ignored && roles[receiver].ignored,
            });
        }
        for (index, role) in roles.iter().enumerate() {
            let mut machine = role.machine;
            while let Some((&width, rest)) = machine.split_first() {
                let (branches, rest) = rest.split_at(2 * width as usize);
                let state = plan.state(index, branches, &wirings);
                plan.roles[index].states.push(state);
                machine = rest;
            }
        }
        plan
    }

    /// `branches` alternates messages and next states, and `wirings` is indexed by message.
    fn state(&self, role: usize, branches: &[u32], wirings: &[Wiring]) -> State {
        let Some(wiring) = branches.first().map(|&message| wirings[message as usize]) else {
            let branches = Box::default();
            return State { action: Action::End, link: 0, port: 0, may_deadlock: false, branches };
        };
        let link = &self.links[wiring.link];
        let (action, port) = if link.sender == role {
            (Action::Send, wiring.sender_port)
        } else {
            (Action::Receive, wiring.receiver_port)
        };
        let branch = |pair: &[u32]| Branch { tag: pair[0] - link.first_message, next: pair[1] };
        let branches = branches.chunks(2).map(branch).collect();
        State { action, link: wiring.link, port, may_deadlock: link.may_deadlock, branches }
    }
}

impl Link {
    pub(crate) fn peer_of(&self, role: usize) -> usize {
        if role == self.sender { self.receiver } else { self.sender }
    }
}
