//! Links the roles of a buffered session within one process.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use super::ending::RoleId;
use super::endpoint::Endpoint;
use super::inbox::{Inbox, InboxState, Inlet};
use super::joining::JoinHandle;
use super::outlet::Outlet;
use super::peers::PeerTable;
use super::plan::{Protocol, RolePlan};
use super::sizes::{LocalSession, SizeError};
use crate::Config;
use crate::common::session_tag::SessionTag;
use crate::common::tables::Size;

/// The endpoints of a new session, to be taken role by role. Each method is given the number of a
/// role, and the function that makes its start state.
pub struct Endpoints {
    /// The endpoints that have not been taken yet, indexed by role and then by member.
    members: Vec<Vec<Endpoint>>,
    /// What is needed to add members to each `[..]` family, indexed by role. `None` for other
    /// roles.
    joiners: Vec<Option<JoinerState>>,
}

impl Protocol {
    /// Starts a session in this process. `chosen` has the size of each family whose size is a range,
    /// in the order of the roles.
    pub fn connect_sized(
        &'static self,
        chosen: &[usize],
        config: Config,
    ) -> Result<Endpoints, SizeError> {
        let (plan, tag) = (self.plan(), SessionTag::local());
        #[cfg(feature = "sim")]
        let config = tag.adjust(&plan.names, config);
        let capacity = plan.tables.capacity.nearest(config.capacity);
        Ok(Endpoints::new(Arc::new(LocalSession {
            plan,
            sizes: plan.sizes(chosen)?,
            capacity,
            tag,
        })))
    }

    /// Starts a session of a protocol that has no size to choose.
    pub fn connect(&'static self, config: Config) -> Endpoints {
        self.connect_sized(&[], config).expect("only a chosen size can be wrong")
    }
}

impl LocalSession {
    /// The way from one role to another, which ends at `inlet`.
    #[inline]
    #[cfg_attr(not(feature = "sim"), expect(unused_variables))]
    fn outlet(&self, from: RoleId, to: RoleId, inlet: Inlet) -> Outlet {
        #[cfg(feature = "sim")]
        if let Some(simulator) = self.tag.simulator.clone() {
            return Outlet::Local(
                inlet.simulated(simulator, [from, to].map(|it| self.identity(it))),
            );
        }
        Outlet::Local(inlet)
    }
}

impl Endpoints {
    fn new(session: Arc<LocalSession>) -> Self {
        let roles = &session.plan.roles;
        let members_of =
            |role: usize| (0..session.sizes[role]).map(move |index| RoleId { role, index });
        let new_inbox = |who| Arc::new(Inbox::new(InboxState::new(&session, who)));
        let inboxes: Vec<Vec<_>> =
            (0..roles.len()).map(|role| members_of(role).map(new_inbox).collect()).collect();
        let endpoint = |who: RoleId| {
            let peers = PeerTable::new(&session, who, |_, peer| {
                let host = &roles[peer.role];
                let slots = session.slots(host).nth(host.group_of(who.role));
                let slot = slots.expect("each group has slots").start + who.index;
                session.outlet(
                    who,
                    peer,
                    Inlet::new(inboxes[peer.role][peer.index].clone(), slot, 0),
                )
            });
            Endpoint::new(session.clone(), who, inboxes[who.role][who.index].clone(), peers)
        };
        let members: Vec<Vec<_>> =
            (0..roles.len()).map(|role| members_of(role).map(endpoint).collect()).collect();
        let shared = |family: &RolePlan| {
            assert!(family.groups.iter().all(|it| !it.joins), "no two `[..]` families talk");
            let join_handle =
                |(_, host): (_, RoleId)| members[host.role][host.index].join_handle(family.number);
            JoinerState {
                session: session.clone(),
                family: family.number,
                join_handles: session.peers(family).map(join_handle).collect(),
                next_index: AtomicUsize::new(0),
            }
        };
        let joins = |role: &RolePlan| role.table.size == Size::Joining;
        let joiners = roles.iter().map(|role| joins(role).then(|| shared(role))).collect();
        Self { members, joiners }
    }

    /// Takes the start state of a role that is not a family.
    pub fn role<Start>(&mut self, role: usize, start: fn(Endpoint) -> Start) -> Start {
        start(self.members[role].pop().expect("a plain role has one endpoint"))
    }

    /// Takes the start states of all members of a family, in order of index.
    pub fn family<Start>(&mut self, role: usize, start: fn(Endpoint) -> Start) -> Vec<Start> {
        std::mem::take(&mut self.members[role]).into_iter().map(start).collect()
    }

    /// Takes the `Joiner` that adds members to a `[..]` family.
    pub fn joiner<Start>(&mut self, role: usize, start: fn(Endpoint) -> Start) -> Joiner<Start> {
        let shared = self.joiners[role].take().expect("the family is a `[..]` one");
        Joiner { shared: Arc::new(shared), start }
    }
}

/// What the clones of a [`Joiner`] share.
struct JoinerState {
    session: Arc<LocalSession>,
    family: usize,
    /// One handle for each peer of the family, through which a new member links itself to that
    /// peer. They are in the order in which a member numbers its peers.
    join_handles: Vec<JoinHandle>,
    next_index: AtomicUsize,
}

impl JoinerState {
    fn join(&self) -> Endpoint {
        let who = RoleId { role: self.family, index: self.next_index.fetch_add(1, Relaxed) };
        let inbox = Arc::new(Inbox::new(InboxState::new(&self.session, who)));
        let peers = PeerTable::new(&self.session, who, |slot, host| {
            let mut to_host = Outlet::Closed;
            self.join_handles[slot].admit(who.index, |inlet| {
                to_host = self.session.outlet(who, host, inlet);
                self.session.outlet(host, who, Inlet::new(inbox.clone(), slot, 0))
            });
            to_host
        });
        Endpoint::new(self.session.clone(), who, inbox, peers)
    }
}

/// Adds members to a `[..]` family while its session runs.
///
/// It can be cloned and sent to other threads. The family is complete when the last clone is
/// dropped; until then its peers wait for more members.
///
/// ```
/// partita::session! {
///     mod tally;
///     ignore counter;
///     role voter[..] = counter!vote;
///     role counter = Count;
///     Count = voter[any]?vote . Count;
/// }
///
/// let tally::Endpoints { voter: voters, counter } = tally::connect();
/// voters.join().send_vote().wait()?;
/// drop(voters);
/// let (index, counter) = counter.recv_vote().wait()?;
/// assert_eq!(index, 0);
/// assert!(matches!(counter.recv_vote().wait(), Err(partita::Error::Finished { .. })));
/// # Ok::<(), partita::Error>(())
/// ```
#[must_use = "dropping the last `Joiner` of a family means that nobody else joins"]
pub struct Joiner<Start> {
    shared: Arc<JoinerState>,
    start: fn(Endpoint) -> Start,
}

impl<Start> Joiner<Start> {
    /// Adds a member, and gives its start state. Indices count up from 0, and none is used twice.
    ///
    /// It does not wait or fail. If a peer has left already, the member finds that out when it
    /// needs the peer.
    #[must_use = "dropping a state aborts its role"]
    pub fn join(&self) -> Start {
        (self.start)(self.shared.join())
    }
}

impl<Start> Clone for Joiner<Start> {
    fn clone(&self) -> Self {
        Self { shared: self.shared.clone(), start: self.start }
    }
}

impl<Start> fmt::Debug for Joiner<Start> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let JoinerState { session, family, .. } = &*self.shared;
        write!(f, "Joiner({})", session.plan.roles[*family].table.name)
    }
}
