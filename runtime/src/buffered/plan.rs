//! Works out the inboxes of a buffered protocol from its tables, and what each option needs. This is
//! done once, and shared by all sessions.
//!
//! Two words recur in the runtime. A *group* is one of a role's peers: a single role, or a family
//! with all its members. A *lane* is a list, in the role's inbox, of the links that would give the
//! same thing next. Every group has one lane for each label that it sends to the role, one for
//! members that are gone, and one for members that have failed although they were not declared
//! unreliable.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use crate::common::packed::PackedTables;
use crate::common::tables::{Action, RoleTable, Selector, Size, Tables, Transition};

/// A buffered protocol. Each generated module has one in a `static`.
pub struct Protocol {
    tables: PackedTables,
    plan: OnceLock<Plan>,
}

impl Protocol {
    /// Makes a protocol from its generated tables.
    pub const fn new(tables: PackedTables) -> Self {
        Self { tables, plan: OnceLock::new() }
    }

    /// Makes a protocol from tables that were built at run time.
    pub fn of(tables: Tables) -> Self {
        Self { tables: PackedTables("", &[]), plan: Plan::new(tables).into() }
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self.tables.unpack()))
    }
}

pub(crate) struct Plan {
    pub(crate) roles: Vec<RolePlan>,
    pub(crate) tables: Tables,
    /// For each message, the index of the list (lane) in the receiver's inbox that holds links with
    /// this message next.
    pub(super) lanes: Vec<u32>,
}

pub(crate) struct RolePlan {
    pub(crate) number: usize,
    pub(crate) table: &'static RoleTable,
    /// The roles and families that this role talks to, sorted by role number.
    pub(crate) groups: Vec<GroupPlan>,
    pub(super) lane_count: u32,
    pub(super) states: Vec<StatePlan>,
    /// The details of each send, indexed by transition number. `None` for other transitions.
    pub(super) sends: Vec<Option<SendOption>>,
}

/// What a role needs to know about one of its peers, which may be a single role or a family.
pub(crate) struct GroupPlan {
    pub(crate) role: usize,
    /// Whether the role or this peer is unreliable. The protocol has then been checked to cope with
    /// their links breaking.
    pub(crate) may_break: bool,
    /// Whether the peer is a `[..]` family, whose members join while the session runs.
    pub(crate) joins: bool,
    /// Whether any state of the role has the option `gone FAMILY[any]` for this peer family.
    pub(super) reports_gone: bool,
    /// Whether any state of the role sends to this family's `[waiting]` members, so that the role
    /// must track which members await an answer.
    pub(super) tracks_waiting: bool,
    /// The index of the inbox list (lane) for this peer's members that are gone. The lane for
    /// failed members is next, and then one for each label.
    pub(super) gone_lane: u32,
}

#[derive(Default)]
pub(super) struct StatePlan {
    pub(super) incoming: Vec<IncomingOption>,
    pub(super) sends: Vec<SendOption>,
    /// The state after `timeout`.
    pub(super) timeout: Option<usize>,
}

/// An option that depends on a peer, so that the role may have to wait for it: a receive, a gather
/// or a `gone`.
pub(super) struct IncomingOption {
    pub(super) transition: usize,
    pub(super) group: usize,
    pub(super) wants: Wants,
    pub(super) next: usize,
}

/// What must be in the inbox for a receive or `gone` option to be taken. Each `u32` is the index of
/// a label's lane: the inbox's list of links that have that label next.
// `repr(u8)` gives the enum a separate tag, which is quicker to test than one packed into the
// `Vec`.
#[repr(u8)]
pub(super) enum Wants {
    /// A message with the given label, from a single role or from any member of a family.
    Message(u32),
    /// A message with the given label, from `[same]`, the member that was last picked.
    MessageFromSame(u32),
    /// A message with the given label from every member of the family.
    Gather(u32),
    /// The `_` branch of a gather: every member has sent one of the given labels or is gone, but
    /// they have not all sent the same label.
    Mixed(Vec<u32>),
    /// `gone FAMILY[any]`: some member is gone, and the role has not been told of it yet.
    GoneAny,
    /// `gone FAMILY[same]`: the member that was last picked is gone.
    GoneSame,
    /// `gone ROLE` or `gone FAMILY[all]`: the role, or every member, is gone. `after_reports` is
    /// set if the state also has `gone FAMILY[any]`, which must then be taken for each member
    /// first.
    GoneAll { after_reports: bool },
}

/// An option that sends.
#[derive(Clone, Copy)]
pub(super) struct SendOption {
    pub(super) group: usize,
    pub(super) selector: Selector,
    pub(super) message: u32,
    /// The index of the list (lane) in the receiver's inbox for links that have this message next.
    pub(super) lane: u32,
    pub(super) next: usize,
}

impl Plan {
    fn new(tables: Tables) -> Self {
        let roles = tables.roles;
        let mut plan = Self { roles: Vec::new(), tables, lanes: vec![0; tables.messages.len()] };
        let mut peers = vec![BTreeSet::new(); roles.len()];
        for (role, table) in roles.iter().enumerate() {
            for peer in table.transitions.iter().filter_map(|option| tables.peer_in(option.action))
            {
                peers[role].insert(peer);
                peers[peer].insert(role);
            }
        }
        for (role, peers) in peers.into_iter().enumerate() {
            plan.add_role(roles, role, peers);
        }
        // Add transitions only after all roles, because a send refers to a list in its receiver's
        // inbox, and `add_role` numbers those lists.
        for (role, table) in roles.iter().enumerate() {
            for transition in 0..table.transitions.len() {
                plan.add_transition(role, transition);
            }
        }
        plan
    }

    fn add_role(&mut self, roles: &'static [RoleTable], number: usize, peers: BTreeSet<usize>) {
        let table = &roles[number];
        let mut lane_count = 0;
        let group = |role: usize| {
            let gone_lane = lane_count;
            lane_count += 2;
            for (message, lane) in self.tables.messages.iter().zip(&mut self.lanes) {
                if (message.sender, message.receiver) == (role, number) {
                    *lane = lane_count;
                    lane_count += 1;
                }
            }
            GroupPlan {
                role,
                may_break: table.unreliable || roles[role].unreliable,
                joins: roles[role].size == Size::Joining,
                reports_gone: false,
                tracks_waiting: false,
                gone_lane,
            }
        };
        let groups = peers.into_iter().map(group).collect();
        let mentioned = table.transitions.iter().map(|it| it.from.max(it.next));
        let states = (0..=mentioned.fold(table.end, usize::max)).map(|_| StatePlan::default());
        let (states, sends) = (states.collect(), vec![None; table.transitions.len()]);
        self.roles.push(RolePlan { number, table, groups, lane_count, states, sends });
    }

    fn add_transition(&mut self, role: usize, transition: usize) {
        let table = self.roles[role].table;
        let Transition { from: state, action, next, .. } = table.transitions[transition];
        let Some(peer) = self.tables.peer_in(action) else {
            self.roles[role].states[state].timeout = Some(next);
            return;
        };
        let siblings = table.transitions[table.options(state)].iter().map(|other| other.action);
        let group = self.roles[role].group_of(peer);
        let wants = match action {
            Action::Send(message, selector) => {
                let (lane, message) = (self.lanes[message], message as u32);
                let send = SendOption { group, selector, message, lane, next };
                let role = &mut self.roles[role];
                role.groups[group].tracks_waiting |= selector == Selector::Waiting;
                role.sends[transition] = Some(send);
                return role.states[state].sends.push(send);
            }
            Action::Receive(message, Selector::Only | Selector::Any) => {
                Wants::Message(self.lanes[message])
            }
            Action::Receive(message, Selector::Same) => Wants::MessageFromSame(self.lanes[message]),
            Action::Receive(message, Selector::All) => Wants::Gather(self.lanes[message]),
            Action::Mixed(_) => {
                let lane = |sibling| {
                    let Action::Receive(message, _) = sibling else { return None };
                    (self.tables.messages[message].sender == peer).then(|| self.lanes[message])
                };
                Wants::Mixed(siblings.filter_map(lane).collect())
            }
            Action::Gone(_, Selector::Any) => Wants::GoneAny,
            Action::Gone(_, Selector::Same) => Wants::GoneSame,
            Action::Gone(_, Selector::Only | Selector::All) => Wants::GoneAll {
                after_reports: { siblings }.any(|it| it == Action::Gone(peer, Selector::Any)),
            },
            Action::Receive(_, Selector::Waiting) | Action::Gone(_, Selector::Waiting) => {
                unreachable!("only a send has `[waiting]`")
            }
            Action::Timeout => unreachable!("a timeout has no peer"),
            Action::Try(..) | Action::No(_) => unreachable!("no accepted protocol has these"),
        };
        let role = &mut self.roles[role];
        role.groups[group].reports_gone |= matches!(wants, Wants::GoneAny);
        role.states[state].incoming.push(IncomingOption { transition, group, wants, next });
    }
}

impl RolePlan {
    /// The position in [`Self::groups`] of the role with this number.
    pub(crate) fn group_of(&self, peer: usize) -> usize {
        let found = self.groups.binary_search_by_key(&peer, |group| group.role);
        found.expect("a role deals only with its peers")
    }
}

impl IncomingOption {
    /// Whether this option receives the label that `lane` stands for.
    pub(super) fn takes_from(&self, lane: u32) -> bool {
        matches!(self.wants, Wants::Message(it) | Wants::MessageFromSame(it) | Wants::Gather(it) if it == lane)
    }

    /// Whether this option needs every member of its peer family, as a gather does.
    #[inline]
    pub(super) fn needs_all(&self) -> bool {
        matches!(self.wants, Wants::Gather(_) | Wants::Mixed(_) | Wants::GoneAll { .. })
    }

    /// Whether this option uses `[same]`, and so concerns only the member that was last picked.
    pub(super) fn means_same(&self) -> bool {
        matches!(self.wants, Wants::MessageFromSame(_) | Wants::GoneSame)
    }
}
