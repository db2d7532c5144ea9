//! Converts a basic protocol's generated tables into the form that the runtime uses. This is done
//! once, and shared by all sessions.

mod backlog;

use std::ops::Range;
use std::sync::OnceLock;

pub(crate) use backlog::SHORT_BACKLOG;

use crate::basic::channel::{Shape, Tag};
use crate::basic::tables::{MessageEntry, Messages, RoleTable};

/// A protocol's tables, and the plan that is made from them when it is first run. Each generated
/// module has one in a `static`.
pub struct Protocol {
    roles: &'static [RoleTable],
    messages: Messages,
    plan: OnceLock<Plan>,
}

impl Protocol {
    /// Makes a protocol from its generated tables.
    pub const fn new(roles: &'static [RoleTable], messages: Messages) -> Self {
        Self { roles, messages, plan: OnceLock::new() }
    }

    #[cfg(feature = "net")]
    pub(crate) fn roles(&self) -> &'static [RoleTable] {
        self.roles
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self.roles, self.messages.unpack()))
    }
}

pub(crate) struct Plan {
    pub(crate) roles: Vec<RolePlan>,
    pub(crate) links: Vec<Link>,
    pub(crate) messages: &'static [MessageEntry],
    /// The link that each message travels on, indexed like `messages`.
    pub(crate) routes: &'static [Route],
}

/// Describes the channel that carries all messages from one role to another.
pub(crate) struct Link {
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    pub(crate) shape: Shape,
    /// Whether the link is known never to hold more than [`SHORT_BACKLOG`] unread messages, so that
    /// a small buffer is enough.
    pub(crate) has_short_backlog: bool,
}

pub(crate) struct RolePlan {
    pub(crate) name: &'static str,
    /// The branches of all the role's states, in the order in which the macro numbers them. The
    /// runtime identifies a state by the number of its first branch, so the start state is 0. A
    /// role that starts at its end has no branches.
    pub(crate) branches: Vec<BranchPlan>,
    /// How many links the role sends on.
    pub(crate) outgoing: usize,
    /// How many links the role receives on.
    pub(crate) incoming: usize,
    /// Whether the role has a link on which a wait can be part of a deadlock.
    pub(crate) may_deadlock: bool,
}

/// Which link carries one message, and where its sender and receiver find that link.
pub(crate) struct Route {
    pub(crate) tag: Tag,
    /// Indexes [`Plan::links`].
    pub(crate) link: usize,
    /// The index of the message's link among the sender's outgoing links.
    pub(crate) sender_port: usize,
    /// The index of the message's link among the receiver's incoming links.
    pub(crate) receiver_port: usize,
    /// Whether a wait for this message can be part of a deadlock. That needs both roles to be
    /// ignored, since the proof rules it out for any other.
    pub(crate) may_deadlock: bool,
}

/// One step that a state offers: sending or receiving one label.
pub(crate) struct BranchPlan {
    pub(crate) route: &'static Route,
    pub(crate) sends: bool,
    /// The numbers of all the branches of the state that this branch belongs to.
    pub(crate) state: Range<usize>,
    /// The state that this branch leads to, as the number of that state's first branch. `None` for
    /// the end.
    pub(crate) next: Option<usize>,
}

impl Plan {
    fn new(roles: &[RoleTable], messages: Vec<MessageEntry>) -> Self {
        // Leaking is fine here: a plan is made once, and kept in a `static` until the program
        // exits.
        let messages = &*messages.leak();
        let unwired = |role: &RoleTable| RolePlan {
            name: role.name,
            branches: Vec::new(),
            outgoing: 0,
            incoming: 0,
            may_deadlock: false,
        };
        let mut plan = Self {
            roles: roles.iter().map(unwired).collect(),
            links: Vec::new(),
            messages,
            routes: &[],
        };
        let mut routes = Vec::with_capacity(messages.len());
        for messages in messages.chunk_by(|a, b| (a.sender, a.receiver) == (b.sender, b.receiver)) {
            let (sender, receiver) = (messages[0].sender, messages[0].receiver);
            let may_deadlock = roles[sender].ignored && roles[receiver].ignored;
            for message in messages {
                routes.push(Route {
                    tag: message.payload.tag(routes.len()),
                    link: plan.links.len(),
                    sender_port: plan.roles[sender].outgoing,
                    receiver_port: plan.roles[receiver].incoming,
                    may_deadlock,
                });
            }
            let shape = Shape::new(messages.iter().map(|message| message.payload));
            plan.links.push(Link { sender, receiver, shape, has_short_backlog: false });
            plan.roles[sender].outgoing += 1;
            plan.roles[receiver].incoming += 1;
            plan.roles[sender].may_deadlock |= may_deadlock;
            plan.roles[receiver].may_deadlock |= may_deadlock;
        }
        plan.routes = routes.leak();
        for (index, role) in roles.iter().enumerate() {
            plan.roles[index].branches = plan.branches(index, role.machine);
        }
        plan.find_short_backlogs();
        plan
    }

    /// Unpacks the flat form of [`RoleTable::machine`].
    fn branches(&self, role: usize, mut machine: &[u32]) -> Vec<BranchPlan> {
        let (mut states, mut moves) = (Vec::new(), Vec::new());
        while let Some((&width, rest)) = machine.split_first() {
            let pairs;
            (pairs, machine) = rest.split_at(2 * width as usize);
            let (state, first) = (states.len(), moves.len());
            moves.extend(pairs.chunks(2).map(|pair| (state, pair[0] as usize, pair[1] as usize)));
            states.push(first..moves.len());
        }
        let branch = |(state, message, next): (usize, usize, usize)| BranchPlan {
            route: &self.routes[message],
            sends: self.messages[message].sender == role,
            state: states[state].clone(),
            next: states[next].clone().next(),
        };
        moves.into_iter().map(branch).collect()
    }
}

impl Link {
    pub(crate) fn peer_of(&self, role: usize) -> usize {
        if role == self.sender { self.receiver } else { self.sender }
    }
}
