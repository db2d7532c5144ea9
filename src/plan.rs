//! A protocol's tables rearranged for running it, once for all its sessions.

use std::ops::Range;

use crate::channel::{Shape, Tag};
use crate::protocol::{self, Message};

pub(crate) struct Plan {
    pub(crate) roles: Vec<Role>,
    pub(crate) links: Vec<Link>,
    pub(crate) messages: &'static [Message],
}

/// One direction between two roles that talk.
pub(crate) struct Link {
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    pub(crate) shape: Shape,
    /// Whether a wait on this link can be part of a deadlock, which takes both roles ignored.
    pub(crate) may_deadlock: bool,
    /// Its place among the sender's outgoing links.
    sender_port: usize,
    /// Its place among the receiver's incoming links.
    receiver_port: usize,
}

pub(crate) struct Role {
    pub(crate) name: &'static str,
    /// Those of all its states, state by state. A state is known by its first branch, so the start
    /// is 0, and a role that starts at its end has none.
    pub(crate) branches: Vec<Branch>,
    /// How many links it sends on.
    pub(crate) outgoing: usize,
    /// How many links it receives on.
    pub(crate) incoming: usize,
}

/// One label of one state. It has all that an operation needs, which so takes a single look-up.
pub(crate) struct Branch {
    /// A message has one tag, so tags are compared by address.
    pub(crate) tag: &'static Tag,
    pub(crate) sends: bool,
    /// Indexes [`Plan::links`].
    pub(crate) link: usize,
    /// The place of that link among the role's outgoing, or incoming, ones.
    pub(crate) port: usize,
    /// A copy of [`Link::may_deadlock`].
    pub(crate) may_deadlock: bool,
    /// The branches of its state.
    pub(crate) state: Range<usize>,
    /// The state that it leads to, or `None` for the end.
    pub(crate) next: Option<usize>,
}

impl Plan {
    pub(crate) fn new(roles: &[protocol::Role], messages: &'static [Message]) -> Self {
        let unwired = |role: &protocol::Role| Role {
            name: role.name,
            branches: Vec::new(),
            outgoing: 0,
            incoming: 0,
        };
        let mut plan =
            Self { roles: roles.iter().map(unwired).collect(), links: Vec::new(), messages };
        let mut link_of = Vec::with_capacity(messages.len());
        for messages in messages.chunk_by(|a, b| (a.sender, a.receiver) == (b.sender, b.receiver)) {
            let (sender, receiver) = (messages[0].sender, messages[0].receiver);
            link_of.extend(std::iter::repeat_n(plan.links.len(), messages.len()));
            plan.links.push(Link {
                sender,
                receiver,
                shape: Shape::new(messages.iter().map(|message| message.payload)),
                may_deadlock: roles[sender].ignored && roles[receiver].ignored,
                sender_port: plan.roles[sender].outgoing,
                receiver_port: plan.roles[receiver].incoming,
            });
            plan.roles[sender].outgoing += 1;
            plan.roles[receiver].incoming += 1;
        }
        let tags = messages.iter().enumerate().map(|(number, sent)| Tag::new(number, sent.payload));
        // A plan lasts as long as the program.
        let tags = Vec::from_iter(tags).leak();
        for (index, role) in roles.iter().enumerate() {
            plan.roles[index].branches = plan.branches(index, role.machine, &link_of, tags);
        }
        plan
    }

    /// `link_of` and `tags` are indexed by message.
    fn branches(
        &self,
        role: usize,
        mut machine: &[u32],
        link_of: &[usize],
        tags: &'static [Tag],
    ) -> Vec<Branch> {
        let (mut states, mut moves) = (Vec::new(), Vec::new());
        while let Some((&width, rest)) = machine.split_first() {
            let pairs;
            (pairs, machine) = rest.split_at(2 * width as usize);
            let (state, first) = (states.len(), moves.len());
            moves.extend(pairs.chunks(2).map(|pair| (state, pair[0] as usize, pair[1] as usize)));
            states.push(first..moves.len());
        }
        let branch = |(state, message, next): (usize, usize, usize)| {
            let link = &self.links[link_of[message]];
            let sends = link.sender == role;
            Branch {
                tag: &tags[message],
                sends,
                link: link_of[message],
                port: if sends { link.sender_port } else { link.receiver_port },
                may_deadlock: link.may_deadlock,
                state: states[state].clone(),
                next: states[next].clone().next(),
            }
        };
        moves.into_iter().map(branch).collect()
    }
}

impl Link {
    pub(crate) fn peer_of(&self, role: usize) -> usize {
        if role == self.sender { self.receiver } else { self.sender }
    }
}
