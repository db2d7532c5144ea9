//! Works out the channels of a basic protocol from its tables. This is done once, and shared by all
//! sessions.

mod backlog;

use std::ops::Range;
use std::sync::OnceLock;

pub(crate) use backlog::SHORT_BACKLOG;

use crate::basic::channel::{SlotLayout, Tag};
use crate::basic::payloads::PayloadTypes;
#[cfg(feature = "names")]
use crate::common::names::Names;
use crate::common::packed::PackedTables;
use crate::common::tables::{Action, RoleTable, Tables, Transition};

/// A protocol's tables, and the plan that is made from them when it is first run. Each generated
/// module has one in a `static`.
pub struct BasicProtocol {
    tables: PackedTables,
    payloads: PayloadTypes,
    plan: OnceLock<ChannelPlan>,
}

impl BasicProtocol {
    /// Makes a protocol from its generated tables.
    pub const fn new(tables: PackedTables, payloads: PayloadTypes) -> Self {
        Self { tables, payloads, plan: OnceLock::new() }
    }

    /// Makes a protocol from tables that were built at run time.
    pub fn of(tables: Tables, payloads: PayloadTypes) -> Self {
        Self {
            plan: ChannelPlan::new(tables, "", payloads).into(),
            ..Self::new(PackedTables("", &[]), payloads)
        }
    }

    pub(crate) fn plan(&self) -> &ChannelPlan {
        self.plan
            .get_or_init(|| ChannelPlan::new(self.tables.unpack(), self.tables.0, self.payloads))
    }
}

pub(crate) struct ChannelPlan {
    pub(crate) tables: Tables,
    #[cfg(feature = "names")]
    pub(crate) names: Names,
    pub(crate) roles: Vec<RoleChannels>,
    pub(crate) links: Vec<LinkPlan>,

    /// The link that each message travels on, indexed by message.
    pub(crate) routes: &'static [MessageRoute],
}

/// Describes the channel that carries all messages from one role to another.
pub(crate) struct LinkPlan {
    pub(crate) sender: usize,
    pub(crate) receiver: usize,
    pub(crate) shape: SlotLayout,
    /// Whether the link is known never to hold more than [`SHORT_BACKLOG`] unread messages, so that
    /// a small buffer is enough.
    pub(crate) has_short_backlog: bool,
}

#[derive(Default)]
pub(crate) struct RoleChannels {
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
pub(crate) struct MessageRoute {
    pub(crate) tag: Tag,
    /// Indexes [`ChannelPlan::links`].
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
    pub(crate) route: &'static MessageRoute,
    pub(crate) sends: bool,
    /// The numbers of all the branches of the state that this branch belongs to.
    pub(crate) state: Range<usize>,
    /// The state that this branch leads to, as the number of that state's first branch. `None` for
    /// the end.
    pub(crate) next: Option<usize>,
}

impl ChannelPlan {
    /// `text` is that of the packed tables.
    #[cfg_attr(not(feature = "names"), expect(unused_variables))]
    fn new(tables: Tables, text: &'static str, payloads: PayloadTypes) -> Self {
        let Tables { roles, messages, .. } = tables;
        let payload = |message: usize| payloads.distinct[payloads.indices[message] as usize];
        let unwired = roles.iter().map(|_| RoleChannels::default()).collect();
        let mut plan = Self {
            tables,
            #[cfg(feature = "names")]
            names: Names::new(tables, text),
            roles: unwired,
            links: Vec::new(),
            routes: &[],
        };
        let mut routes = Vec::with_capacity(messages.len());
        for messages in messages.chunk_by(|a, b| (a.sender, a.receiver) == (b.sender, b.receiver)) {
            let (sender, receiver) = (messages[0].sender, messages[0].receiver);
            let may_deadlock = roles[sender].ignored && roles[receiver].ignored;
            let numbers = routes.len()..routes.len() + messages.len();
            for message in numbers.clone() {
                routes.push(MessageRoute {
                    tag: payload(message).tag(message),
                    link: plan.links.len(),
                    sender_port: plan.roles[sender].outgoing,
                    receiver_port: plan.roles[receiver].incoming,
                    may_deadlock,
                });
            }
            let shape = SlotLayout::new(numbers.map(payload));
            plan.links.push(LinkPlan { sender, receiver, shape, has_short_backlog: false });
            plan.roles[sender].outgoing += 1;
            plan.roles[receiver].incoming += 1;
            plan.roles[sender].may_deadlock |= may_deadlock;
            plan.roles[receiver].may_deadlock |= may_deadlock;
        }
        // Leaking is fine here: a plan is kept in a `static` until the program exits.
        plan.routes = routes.leak();
        for (index, role) in roles.iter().enumerate() {
            plan.roles[index].branches =
                role.transitions.iter().map(|it| plan.branch(role, it)).collect();
        }
        plan.find_short_backlogs();
        plan
    }

    fn branch(&self, role: &RoleTable, transition: &Transition) -> BranchPlan {
        let (Action::Send(message, _) | Action::Receive(message, _)) = transition.action else {
            unreachable!("a basic protocol only sends and receives")
        };
        BranchPlan {
            route: &self.routes[message],
            sends: matches!(transition.action, Action::Send(..)),
            state: role.options(transition.from),
            next: role.options(transition.next).next(),
        }
    }
}

impl LinkPlan {
    pub(crate) fn peer_of(&self, role: usize) -> usize {
        if role == self.sender { self.receiver } else { self.sender }
    }
}
