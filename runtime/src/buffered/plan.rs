//! Works out the inboxes of a buffered protocol from its tables, and what each option needs. This
//! is done once, and shared by all sessions.
//!
//! Three words recur in the runtime:
//!
//! - A *group* is one of a role's peers: a single role, or a family with all its members.
//! - A *class* is the members of a group that have one status. Without statuses a group is one class.
//! - A *lane* is a list, in the role's inbox, of the links of one class that would give the same
//!   thing next. Each class has a lane for [`GONE`], one for [`FAILED`], and one for each label.

use std::ops::Range;
use std::sync::OnceLock;

#[cfg(feature = "names")]
use crate::common::names::Names;
use crate::common::packed::PackedTables;
use crate::common::tables::{Action, RoleTable, Selector, Size, Tables, Transition};

/// The lane, counted within its class, of the members that are gone.
pub(super) const GONE: u32 = 0;
/// The lane of the members that have failed although they were not declared unreliable.
pub(super) const FAILED: u32 = 1;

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
        Self { tables: PackedTables("", &[]), plan: Plan::new(tables, "").into() }
    }

    pub(crate) fn plan(&self) -> &Plan {
        self.plan.get_or_init(|| Plan::new(self.tables.unpack(), self.tables.0))
    }
}

pub(crate) struct Plan {
    pub(crate) roles: Vec<RolePlan>,
    pub(crate) tables: Tables,
    #[cfg(feature = "names")]
    pub(super) names: Names,
    /// For each message, its lane in the receiver's inbox, counted within the sender's class.
    pub(super) lanes: Vec<u32>,
}

pub(crate) struct RolePlan {
    pub(crate) number: usize,
    pub(crate) table: &'static RoleTable,
    /// The roles and families that this role talks to, sorted by role number.
    pub(crate) groups: Vec<GroupPlan>,
    pub(super) classes: Vec<ClassPlan>,
    pub(super) lane_count: u32,
    pub(super) states: Vec<StatePlan>,
    /// The details of each send, indexed by transition number. `None` for other transitions.
    pub(super) sends: Vec<Option<SendOption>>,
    /// The distinct options that can be taken again and again, as they consume nothing.
    pub(super) repeatable: Vec<(Action, &'static [usize])>,
}

/// What a role needs to know about one of its peers, which may be a single role or a family.
pub(crate) struct GroupPlan {
    pub(crate) role: usize,
    /// Whether the role or this peer is unreliable. The protocol has then been checked to cope with
    /// their links breaking.
    pub(crate) may_break: bool,
    /// Whether the peer is a `[..]` family, whose members join while the session runs.
    pub(crate) joins: bool,
    /// Whether any state of the role sends to this family's `[waiting]` members, so that the role
    /// must track which members await an answer.
    pub(super) tracks_waiting: bool,
    /// Whether any state has a `try` that picks a member, so that the role must track who has room.
    pub(super) tracks_room: bool,
    pub(super) has_statuses: bool,
    /// The group's classes in the order of their statuses, so the first is `new`.
    pub(super) classes: Range<u32>,
}

pub(super) struct ClassPlan {
    pub(super) group: usize,
    /// Where the class's lanes begin among all those of the inbox.
    pub(super) first_lane: u32,
    /// Whether a member that is gone can be forgotten without being reported. That is so in a `[..]`
    /// family, unless some option would notice the difference.
    pub(super) forgets_gone: bool,
}

#[derive(Default)]
pub(super) struct StatePlan {
    pub(super) incoming: Vec<IncomingOption>,
    /// The sends, with or without `try`.
    pub(super) sends: Vec<SendOption>,
    pub(super) has_try: bool,
    pub(super) first_transition: usize,
    /// The state after `timeout`.
    pub(super) timeout: Option<usize>,
}

/// The members of one group that an option may involve.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    pub(super) group: usize,
    pub(super) classes: &'static [u32],
    /// Whether statuses were written. If not, it also covers members that were reported gone.
    pub(super) by_status: bool,
}

/// An option that `recv` takes: a receive, a gather, a `gone` or a `no`. One with `[any]` is split
/// into one for each class, so that each has a single lane to look at.
pub(super) struct IncomingOption {
    pub(super) transition: usize,
    pub(super) from: Selection,
    pub(super) wants: Wants,
    /// The class into which `as` moves the members involved.
    pub(super) becomes: Option<u32>,
    /// The option's position in [`RolePlan::repeatable`], if it is there.
    pub(super) repeatable: Option<usize>,
    /// See [`Transition::entry`].
    pub(super) entry: Option<u32>,
    pub(super) next: usize,
}

/// What must be in the inbox for an incoming option to be taken. Lanes are counted within a class.
// `repr(u8)` gives the enum a separate tag, which is quicker to test than one packed into a `Vec`.
#[repr(u8)]
pub(super) enum Wants {
    /// A message from a single role, or from any member of one class. `in_inbox` is the position of
    /// `lane` among all the lanes of the inbox.
    Message { lane: u32, in_inbox: u32 },
    /// A message from `[same]`, the member that was last picked.
    MessageFromSame(u32),
    /// The same label from every selected member.
    Gather(u32),
    /// The `_` branch of a gather: every member has sent one of the given labels or is gone, but
    /// they have not all sent the same label.
    Mixed(Vec<u32>),
    /// `gone FAMILY[any]`: some member is gone, and the role has not been told of it yet.
    GoneAny,
    /// `gone FAMILY[same]`: the member that was last picked is gone.
    GoneSame,
    /// `gone ROLE` or `gone FAMILY[all]`: the role, or every selected member, is gone. The state's
    /// `gone FAMILY[any]` must first be taken for each member of the classes `reported_first`.
    GoneAll { reported_first: Vec<u32> },
    /// `no`: no member is selected.
    Nobody,
}

/// An option that sends.
#[derive(Clone, Copy)]
pub(super) struct SendOption {
    pub(super) to: Selection,
    pub(super) selector: Selector,
    pub(super) is_try: bool,
    pub(super) message: u32,
    /// The message's entry in [`Plan::lanes`].
    pub(super) lane: u32,
    /// The class into which `as` moves the receivers.
    pub(super) becomes: Option<u32>,
    pub(super) next: usize,
}

impl Plan {
    /// `text` is that of the packed tables.
    #[cfg_attr(not(feature = "names"), expect(unused_variables))]
    fn new(tables: Tables, text: &'static str) -> Self {
        let mut plan = Self {
            roles: Vec::new(),
            tables,
            #[cfg(feature = "names")]
            names: Names::new(tables, text),
            lanes: vec![0; tables.messages.len()],
        };
        (0..tables.roles.len()).for_each(|role| plan.add_role(role));
        // A send refers to a lane of its receiver, so all roles come before any transition.
        for role in &mut plan.roles {
            for transition in 0..role.table.transitions.len() {
                role.add_transition(transition, &tables, &plan.lanes);
            }
            role.keep_gone_members_that_change_status();
        }
        plan
    }

    fn add_role(&mut self, number: usize) {
        let (tables, table) = (self.tables, &self.tables.roles[number]);
        let (mut groups, mut classes, mut lane_count) = (Vec::new(), Vec::new(), 0);
        for role in tables.peers_of(number) {
            let mut lanes_per_class = FAILED + 1;
            for (message, lane) in tables.messages.iter().zip(&mut self.lanes) {
                if (message.sender, message.receiver) == (role, number) {
                    *lane = lanes_per_class;
                    lanes_per_class += 1;
                }
            }
            let mut last_status = None;
            for it in table.transitions.iter().filter(|it| tables.peer_in(it.action) == Some(role))
            {
                last_status = last_status.max(it.becomes).max(it.among.iter().max().copied());
            }
            let (first, joins) = (classes.len() as u32, tables.roles[role].size == Size::Joining);
            for _ in 0..=last_status.unwrap_or(0) {
                let group = groups.len();
                classes.push(ClassPlan { group, first_lane: lane_count, forgets_gone: joins });
                lane_count += lanes_per_class;
            }
            groups.push(GroupPlan {
                role,
                may_break: table.unreliable || tables.roles[role].unreliable,
                joins,
                tracks_waiting: false,
                tracks_room: false,
                has_statuses: last_status.is_some(),
                classes: first..classes.len() as u32,
            });
        }
        let mentioned = table.transitions.iter().map(|it| it.from.max(it.next));
        let states = (0..=mentioned.fold(table.end, usize::max)).map(|_| StatePlan::default());
        let (states, sends) = (states.collect(), vec![None; table.transitions.len()]);
        let repeatable = Vec::new();
        self.roles.push(RolePlan {
            number,
            table,
            groups,
            classes,
            lane_count,
            states,
            sends,
            repeatable,
        });
    }
}

impl RolePlan {
    /// The position in [`Self::groups`] of the role with this number.
    pub(crate) fn group_of(&self, peer: usize) -> usize {
        let found = self.groups.binary_search_by_key(&peer, |group| group.role);
        found.expect("a role deals only with its peers")
    }

    fn add_transition(&mut self, transition: usize, tables: &Tables, lanes: &[u32]) {
        let table = self.table;
        let Transition { from: state, action, next, among, becomes, entry } =
            table.transitions[transition];
        self.states[state].first_transition = table.options(state).start;
        let Some(peer) = tables.peer_in(action) else {
            self.states[state].timeout = Some(next);
            return;
        };
        let group = self.group_of(peer);
        let selection = self.selection(group, among);
        let becomes = becomes.map(|status| self.groups[group].classes.start + status as u32);
        if notices_gone_members(action) {
            selection.classes.iter().for_each(|&it| self.classes[it as usize].forgets_gone = false);
        }
        if let Action::Send(message, selector) | Action::Try(message, selector) = action {
            let (is_try, lane, message) =
                (matches!(action, Action::Try(..)), lanes[message], message as u32);
            let send = SendOption { to: selection, selector, is_try, message, lane, becomes, next };
            self.groups[group].tracks_waiting |= selector == Selector::Waiting;
            self.groups[group].tracks_room |= is_try && send.picks();
            self.sends[transition] = Some(send);
            self.states[state].has_try |= is_try;
            return self.states[state].sends.push(send);
        }
        let siblings = table.transitions[table.options(state)].iter();
        let siblings = siblings.filter(|it| tables.peer_in(it.action) == Some(peer));
        let repeatable = self.number_if_repeatable(action, among);
        let is_split =
            matches!(action, Action::Receive(_, Selector::Any) | Action::Gone(_, Selector::Any));
        for classes in selection.classes.chunks(if is_split { 1 } else { usize::MAX }) {
            let wants = match action {
                Action::Receive(message, Selector::Same) => Wants::MessageFromSame(lanes[message]),
                Action::Receive(message, Selector::All) => Wants::Gather(lanes[message]),
                Action::Receive(message, _) => {
                    let lane = lanes[message];
                    Wants::Message {
                        lane,
                        in_inbox: self.classes[classes[0] as usize].first_lane + lane,
                    }
                }
                Action::Mixed(_) => {
                    let lane = |sibling: &Transition| match sibling.action {
                        Action::Receive(message, _) => Some(lanes[message]),
                        _ => None,
                    };
                    Wants::Mixed(siblings.clone().filter_map(lane).collect())
                }
                Action::Gone(_, Selector::Any) => Wants::GoneAny,
                Action::Gone(_, Selector::Same) => Wants::GoneSame,
                Action::Gone(..) => {
                    let mut reported_first = Vec::new();
                    for it in
                        siblings.clone().filter(|it| it.action == Action::Gone(peer, Selector::Any))
                    {
                        reported_first.extend_from_slice(self.selection(group, it.among).classes);
                    }
                    reported_first.retain(|class| classes.contains(class));
                    Wants::GoneAll { reported_first }
                }
                Action::No(_) => Wants::Nobody,
                Action::Send(..) | Action::Try(..) | Action::Timeout => unreachable!("added above"),
            };
            let from = Selection { classes, ..selection };
            self.states[state].incoming.push(IncomingOption {
                transition,
                from,
                wants,
                becomes,
                repeatable,
                entry: entry.map(|state| state as u32),
                next,
            });
        }
    }

    /// This leaks the list of classes, which is fine as a plan is kept until the program exits.
    fn selection(&self, group: usize, among: &[usize]) -> Selection {
        let all = &self.groups[group].classes;
        let is_selected =
            |class: &u32| among.is_empty() || among.contains(&((class - all.start) as usize));
        let classes = Vec::from_iter(all.clone().filter(is_selected)).leak();
        Selection { group, classes, by_status: !among.is_empty() }
    }

    fn number_if_repeatable(&mut self, action: Action, among: &'static [usize]) -> Option<usize> {
        if matches!(action, Action::Receive(..) | Action::Gone(_, Selector::Any)) {
            return None;
        }
        if !self.repeatable.contains(&(action, among)) {
            self.repeatable.push((action, among));
        }
        self.repeatable.iter().position(|it| *it == (action, among))
    }

    /// A send to `[all]` with `as` moves gone members too, perhaps to a class where they matter.
    fn keep_gone_members_that_change_status(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for send in self.sends.iter().flatten().filter(|send| send.selector == Selector::All) {
                if send.becomes.is_some_and(|class| !self.classes[class as usize].forgets_gone) {
                    for &class in send.to.classes {
                        has_changed |=
                            std::mem::take(&mut self.classes[class as usize].forgets_gone);
                    }
                }
            }
        }
    }
}

/// Whether `action` could tell a member that is gone from one that never existed.
fn notices_gone_members(action: Action) -> bool {
    use Selector::{All, Any};
    matches!(
        action,
        Action::Send(_, Any)
            | Action::Try(_, Any)
            | Action::Gone(_, Any)
            | Action::Receive(_, All)
            | Action::Mixed(_)
            | Action::No(_)
    )
}

impl SendOption {
    /// Whether the program names the receiver by its index.
    #[inline]
    pub(super) fn picks(&self) -> bool {
        matches!(self.selector, Selector::Any | Selector::Waiting)
    }
}

impl IncomingOption {
    /// The lane of the label that this option receives.
    pub(super) fn lane(&self) -> Option<u32> {
        match self.wants {
            Wants::Message { lane, .. } | Wants::MessageFromSame(lane) | Wants::Gather(lane) => {
                Some(lane)
            }
            _ => None,
        }
    }

    /// Whether no selected member may be silent for this option to be taken, as in a gather.
    #[inline]
    pub(super) fn needs_all(&self) -> bool {
        matches!(
            self.wants,
            Wants::Gather(_) | Wants::Mixed(_) | Wants::GoneAll { .. } | Wants::Nobody
        )
    }

    /// Whether this option uses `[same]`, and so concerns only the member that was last picked.
    pub(super) fn means_same(&self) -> bool {
        matches!(self.wants, Wants::MessageFromSame(_) | Wants::GoneSame)
    }
}
