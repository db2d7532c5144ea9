//! A protocol's tables rearranged for running it, once for all its sessions.
//!
//! Two words recur in the runtime. A role's *groups* are the roles that it talks to, each with all
//! its members. Its *lanes* sort its links by what each has to offer next: every group has one lane
//! for each label that it sends to the role, one for members that are gone, and one for members
//! that have failed although they were not declared unreliable.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use super::tables::{Action, Capacity, MessageTable, RoleTable, Selector, Size, Transition};

/// A buffered protocol. Each generated module has one in a `static`.
pub struct Protocol {
    pub(crate) roles: &'static [RoleTable],
    pub(crate) messages: &'static [MessageTable],
    pub(crate) capacity: Capacity,
    plan: OnceLock<Plan>,
}

impl Protocol {
    /// Gathers the tables.
    pub const fn new(
        roles: &'static [RoleTable],
        messages: &'static [MessageTable],
        capacity: Capacity,
    ) -> Self {
        Self { roles, messages, capacity, plan: OnceLock::new() }
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self))
    }
}

pub(crate) struct Plan {
    pub(crate) roles: Vec<RolePlan>,
    pub(crate) messages: &'static [MessageTable],
    pub(crate) capacity: Capacity,
    /// For each message, its lane in the receiver's inbox.
    pub(super) lanes: Vec<u32>,
}

pub(crate) struct RolePlan {
    pub(crate) number: usize,
    pub(crate) table: &'static RoleTable,
    /// Sorted by role.
    pub(crate) groups: Vec<GroupPlan>,
    pub(super) lane_count: u32,
    pub(super) states: Vec<StatePlan>,
    /// Indexed by transition; `None` for those that are not sends.
    pub(super) sends: Vec<Option<Outgoing>>,
}

/// One role as a peer of another.
pub(crate) struct GroupPlan {
    pub(crate) role: usize,
    /// Whether either of the two is unreliable, so that the proof allows for their links breaking.
    pub(crate) may_break: bool,
    /// Whether its members join while the session runs.
    pub(crate) joins: bool,
    /// Whether some state has `gone` with `[any]` for it.
    pub(super) reports_gone: bool,
    /// Whether some state sends to its `[waiting]` members.
    pub(super) tracks_waiting: bool,
    /// The first of its lanes. The one for failed members is next, and then come the labels.
    pub(super) gone_lane: u32,
}

#[derive(Default)]
pub(super) struct StatePlan {
    pub(super) incoming: Vec<Incoming>,
    pub(super) sends: Vec<Outgoing>,
    /// The state after `timeout`.
    pub(super) timeout: Option<usize>,
}

/// An option that the role has to wait for.
pub(super) struct Incoming {
    pub(super) transition: usize,
    pub(super) group: usize,
    pub(super) wants: Wants,
    pub(super) next: usize,
}

/// What an incoming option needs of its group.
// A plain tag is quicker to test than one that is packed into the `Vec`.
#[repr(u8)]
pub(super) enum Wants {
    /// The label of this lane, from a plain role or from any member.
    Message(u32),
    /// The label of this lane, from the member that was last picked.
    MessageFromSame(u32),
    /// The label of this lane, from every member.
    Gather(u32),
    /// From each member the label of one of these lanes, or its going, but not one label from all.
    Mixed(Vec<u32>),
    /// A member that is gone and has not been reported.
    GoneAny,
    /// That the member last picked is gone.
    GoneSame,
    /// That a plain role or every member is gone. If the state also has `GoneAny`, each member must
    /// have been reported by that first.
    GoneAll { after_reports: bool },
}

/// An option that sends.
#[derive(Clone, Copy)]
pub(super) struct Outgoing {
    pub(super) group: usize,
    pub(super) selector: Selector,
    pub(super) message: u32,
    /// The message's lane in the receiver's inbox.
    pub(super) lane: u32,
    pub(super) next: usize,
}

impl Plan {
    fn new(protocol: &Protocol) -> Self {
        let Protocol { roles, messages, capacity, .. } = *protocol;
        let mut plan =
            Self { roles: Vec::new(), messages, capacity, lanes: vec![0; messages.len()] };
        let mut peers = vec![BTreeSet::new(); roles.len()];
        for (role, table) in roles.iter().enumerate() {
            for peer in table.transitions.iter().filter_map(|option| plan.peer_in(option.1)) {
                peers[role].insert(peer);
                peers[peer].insert(role);
            }
        }
        for (role, peers) in peers.into_iter().enumerate() {
            plan.add_role(roles, role, peers);
        }
        // A send needs its lane in the receiver, so all roles must be there before any state is.
        for (role, table) in roles.iter().enumerate() {
            for transition in 0..table.transitions.len() {
                plan.add_transition(role, transition);
            }
        }
        plan
    }

    fn peer_in(&self, action: Action) -> Option<usize> {
        match action {
            Action::Send(message, _) => Some(self.messages[message].receiver),
            Action::Receive(message, _) => Some(self.messages[message].sender),
            Action::Mixed(role) | Action::Gone(role, _) => Some(role),
            Action::Timeout => None,
        }
    }

    fn add_role(&mut self, roles: &'static [RoleTable], number: usize, peers: BTreeSet<usize>) {
        let table = &roles[number];
        let mut lane_count = 0;
        let group = |role: usize| {
            let gone_lane = lane_count;
            lane_count += 2;
            for (message, lane) in self.messages.iter().zip(&mut self.lanes) {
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
        let mentioned = table.transitions.iter().map(|&Transition(from, _, next)| from.max(next));
        let states = (0..=mentioned.fold(table.end, usize::max)).map(|_| StatePlan::default());
        let (states, sends) = (states.collect(), vec![None; table.transitions.len()]);
        self.roles.push(RolePlan { number, table, groups, lane_count, states, sends });
    }

    fn add_transition(&mut self, role: usize, transition: usize) {
        let transitions = self.roles[role].table.transitions;
        let Transition(state, action, next) = transitions[transition];
        let Some(peer) = self.peer_in(action) else {
            self.roles[role].states[state].timeout = Some(next);
            return;
        };
        let siblings = transitions.iter().filter(|other| other.0 == state).map(|other| other.1);
        let group = self.roles[role].group_of(peer);
        let wants = match action {
            Action::Send(message, selector) => {
                let (lane, message) = (self.lanes[message], message as u32);
                let send = Outgoing { group, selector, message, lane, next };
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
                    (self.messages[message].sender == peer).then(|| self.lanes[message])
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
        };
        let role = &mut self.roles[role];
        role.groups[group].reports_gone |= matches!(wants, Wants::GoneAny);
        role.states[state].incoming.push(Incoming { transition, group, wants, next });
    }
}

impl RolePlan {
    /// The position in [`Self::groups`] of the role with this number.
    pub(crate) fn group_of(&self, peer: usize) -> usize {
        let found = self.groups.binary_search_by_key(&peer, |group| group.role);
        found.expect("a role deals only with its peers")
    }
}

impl Incoming {
    /// Whether it receives the label of this lane.
    pub(super) fn takes_from(&self, lane: u32) -> bool {
        matches!(self.wants, Wants::Message(it) | Wants::MessageFromSame(it) | Wants::Gather(it) if it == lane)
    }

    /// Whether it involves every member of its group.
    #[inline]
    pub(super) fn needs_all(&self) -> bool {
        matches!(self.wants, Wants::Gather(_) | Wants::Mixed(_) | Wants::GoneAll { .. })
    }

    /// Whether it is about the member that was last picked, and not about its whole group.
    pub(super) fn means_same(&self) -> bool {
        matches!(self.wants, Wants::MessageFromSame(_) | Wants::GoneSame)
    }
}
