//! Works out which moves a role can make now, and which peers its other options are waiting for, in
//! a state that counts family members instead of naming them.
//!
//! The answer depends on which situations its peers are in, and never on how many are in each. So
//! a move that is found here exists in every real state that the counted one stands for.

use partita_term::{Label, RoleId};

use super::abstraction::{Mesh, Unproved};
use super::moves::{GroupMove, GroupMoves};
use super::positions::Positions;
use super::queues::Queues;
use super::state::{AbstractState, Local};
use crate::model::{Action, ModelBranch, Peer, Selector};

/// A summary of the first unread message from each of several peers.
#[derive(Default)]
struct Heads {
    /// The label of the first message found. `differ` says whether another peer's label differs.
    label: Option<Label>,
    differ: bool,
    /// Whether some peer has left or been cut off, with no message left to read.
    gone: bool,
    /// The peers that have no message waiting, but can still send one.
    silent: Positions,
}

/// Works out the possible moves of one role, `me`, in one state.
pub(super) struct MoveFinder<'a> {
    state: &'a AbstractState<'a>,
    queues: &'a Queues,
    me: usize,
    branches: &'a [ModelBranch],
}

impl<'a> MoveFinder<'a> {
    pub fn new(state: &'a AbstractState<'a>, queues: &'a Queues, me: usize) -> Self {
        Self { state, queues, me, branches: state.abstraction.model.branches(state.local(me).node) }
    }

    pub fn enabled(&self) -> Result<GroupMoves, Unproved> {
        let (local, mut found) = (self.state.local(self.me), GroupMoves::default());
        if local.left {
            return Ok(found);
        }
        let awaited = match local.unsent {
            Some(_) => self.wait_for_room(&mut found),
            None => self.weigh_options(&mut found)?,
        };
        for peer in awaited {
            self.add_breaks(peer, &mut found);
        }
        Ok(found)
    }

    /// Handles a role that is in the middle of a send: adds the delivery to `found` if the buffer
    /// has room. Returns the receiver if the buffer is still full, and otherwise the empty set.
    fn wait_for_room(&self, found: &mut GroupMoves) -> Positions {
        let Self { state, queues, me, .. } = *self;
        let peer = (0..state.groups.len())
            .find(|&peer| state.are_tied(me, peer) && state.side(me, peer).addressed)
            .expect("an unsent message has a receiver");
        if state.must_wait_for_room(queues, me, peer) {
            found.later.push(Positions::only(peer));
            return Positions::only(peer);
        }
        found.sure.push(GroupMove::Put(peer));
        Positions::NONE
    }

    /// Sorts each of the role's options into `found`, as possible now or later. Returns the peers
    /// that its receives and `gone` options wait for.
    fn weigh_options(&self, found: &mut GroupMoves) -> Result<Positions, Unproved> {
        let mut awaited = Positions::NONE;
        found.served = self.served();
        for &branch in self.branches {
            let Some(peer) = branch.action.peer() else {
                found.sure.push(GroupMove::Take(branch, Positions::NONE));
                continue;
            };
            let peers = self.candidates(branch.action, peer);
            if !matches!(branch.action, Action::Send(..)) {
                awaited.add_all(peers);
            }
            if peer.selector.picks() {
                for picked in peers {
                    self.weigh(branch, Positions::only(picked), found);
                }
            } else if self.is_lossy_gather(branch.action, peer.role) {
                self.weigh_lossy(branch, peers, found)?;
            } else {
                self.weigh(branch, peers, found);
            }
        }
        if !found.can_move() && found.later.is_empty() {
            found.sure.push(GroupMove::Quit(awaited));
            // Whether the role may leave at this dead end can depend on a message that is yet to
            // come.
            let silent = self.heads(awaited).silent;
            found.later.extend((!silent.is_empty()).then_some(silent));
            let mut peers = self.branches.iter().filter_map(|branch| branch.action.peer());
            found.is_stranded = peers.any(|peer| matches!(peer.selector, Selector::All));
        }
        Ok(awaited)
    }

    /// The family members that are about to send this role a request, where the role accepts every
    /// request that they could choose. Sending and reading are then merged into one move.
    ///
    /// If members chose their requests early, the graph would need a state for each set of pending
    /// request labels. No other role can see the choice, so it can safely be delayed.
    fn served(&self) -> Positions {
        let Self { state, me, .. } = *self;
        let mut served = Positions::NONE;
        for member in state.individuals..state.tied_below(me) {
            if !state.is_requesting(member)
                || state.is_closed(member, me)
                || self.head(member).is_some()
            {
                continue;
            }
            let Local { role, node, .. } = state.local(member);
            let from_any = Peer::new(role, Selector::Any);
            let is_offered = |request: &ModelBranch| {
                let Action::Send(_, label) = request.action else { return false };
                self.branches.iter().any(|branch| branch.action == Action::Receive(from_any, label))
            };
            if state.abstraction.model.branches(node).iter().all(is_offered) {
                served.add(member);
            }
        }
        served
    }

    /// The peers that an option involves, or for `[any]` and `[waiting]` the peers it can pick
    /// from.
    fn candidates(&self, action: Action, Peer { role, selector, .. }: Peer) -> Positions {
        let Self { state, queues, me, .. } = *self;
        let skips_the_reported = match action {
            Action::Receive(..) | Action::Mixed(_) => matches!(selector, Selector::All),
            Action::Gone(_) => matches!(selector, Selector::Any),
            Action::Send(..) | Action::Timeout | Action::Try(..) | Action::No(_) => false,
        };
        let mut found = Positions::NONE;
        for (peer, group) in state.groups.iter().enumerate() {
            if group.local.role.0 != role.0 || peer == me && !group.may_be_several() {
                continue;
            }
            let fits = match selector {
                Selector::Same => state.side(me, peer).named,
                Selector::Waiting => state.side(me, peer).waiting,
                Selector::Plain | Selector::All | Selector::Any => {
                    !(skips_the_reported && state.has_noticed(queues, me, peer))
                }
            };
            if fits {
                found.add(peer);
            }
        }
        found
    }

    /// Records an option in `found` as possible now, or as waiting for some peers. An option that
    /// can never be taken is left out.
    fn weigh(&self, branch: ModelBranch, peers: Positions, found: &mut GroupMoves) {
        if peers.meets(found.served) && !matches!(branch.action, Action::Send(..)) {
            return self.weigh_served(branch, peers.first(), found);
        }
        let heads = match branch.action {
            Action::Send(..) | Action::Timeout | Action::Try(..) | Action::No(_) => {
                Heads::default()
            }
            Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => self.heads(peers),
        };
        let possible = match branch.action {
            Action::Send(..) | Action::Timeout | Action::Try(..) | Action::No(_) => true,
            Action::Receive(_, label) => {
                let agree = !heads.differ && heads.label.is_none_or(|head| head.0 == label.0);
                agree && !heads.gone && !peers.is_empty()
            }
            Action::Mixed(_) => {
                let agree = heads.label.is_some() && !heads.differ && !heads.gone;
                let unanimous = agree && heads.silent.is_empty();
                !unanimous && self.offers_every_head(peers)
            }
            Action::Gone(peer) => heads.label.is_none() && !self.must_report_first(peer, peers),
        };
        if possible && heads.silent.is_empty() {
            found.sure.push(GroupMove::Take(branch, peers));
        } else if possible {
            found.later.push(heads.silent);
        }
    }

    /// Adds a combined send-and-read move for each request of `member` that `receive` accepts. The
    /// member is treated as having already sent its request, so a `gone` option gets no move.
    fn weigh_served(&self, receive: ModelBranch, member: usize, found: &mut GroupMoves) {
        let Action::Receive(_, label) = receive.action else { return };
        for &request in self.state.abstraction.model.branches(self.state.local(member).node) {
            if matches!(request.action, Action::Send(_, sent) if sent.0 == label.0) {
                found.sure.push(GroupMove::Serve { member, request, receive });
            }
        }
    }

    /// Whether a `gone w[all]` option must wait. In a state that also has `gone w[any]`, it waits
    /// until that option has reported each member's departure.
    fn must_report_first(&self, Peer { role, selector, .. }: Peer, members: Positions) -> bool {
        let reports = Action::Gone(Peer::new(role, Selector::Any));
        matches!(selector, Selector::All)
            && self.branches.iter().any(|branch| branch.action == reports)
            && members.into_iter().any(|it| !self.state.has_noticed(self.queues, self.me, it))
    }

    fn is_lossy_gather(&self, action: Action, family: RoleId) -> bool {
        matches!(self.state.abstraction.meshes[family.index()], Mesh::Lossy)
            && self.state.local(self.me).role == family
            && !matches!(action, Action::Send(..))
    }

    /// Records the ways in which a receive from `[all]` of the role's own unreliable family can
    /// end. Any member may have been cut off, now or in an earlier round. So the receive may take
    /// `_`, or any label that some member has sent, without waiting for the rest.
    fn weigh_lossy(
        &self,
        branch: ModelBranch,
        peers: Positions,
        found: &mut GroupMoves,
    ) -> Result<(), Unproved> {
        let heads = self.heads(peers);
        // Every such receive has a `_` branch, so testing there checks the labels once for all
        // branches.
        if matches!(branch.action, Action::Mixed(_)) && !self.offers_every_head(peers) {
            return Err(Unproved::Fault);
        }
        if let Action::Receive(_, label) = branch.action
            && !peers.into_iter().any(|peer| self.head(peer) == Some(label))
        {
            return Ok(());
        }
        if heads.silent.is_empty() {
            found.one_of.push(GroupMove::Take(branch, peers));
        } else {
            found.on_failure.push(GroupMove::Take(branch, peers));
            found.later.push(heads.silent);
        }
        Ok(())
    }

    fn add_breaks(&self, peer: usize, found: &mut GroupMoves) {
        let Self { state, me, .. } = *self;
        // If the link is already closed and holds no message, breaking it would only mark a role as
        // failed, which cannot cause a fault.
        if !state.are_tied(me, peer) || state.is_closed(peer, me) && self.head(peer).is_none() {
            return;
        }
        let broken = state.side(me, peer).broken;
        for blamed in [peer, me] {
            let end = state.local(blamed);
            if state.abstraction.model.role(end.role).unreliable && (end.failed || !broken) {
                found.on_failure.push(GroupMove::Break { peer, blamed });
                if broken {
                    return;
                }
            }
        }
    }

    /// Whether the role may leave, without that being a fault, when none of its options can ever be
    /// taken. It may if it has failed, or if it is ignored and no message from the `awaited` peers
    /// is unexpected or disagrees with another.
    pub fn is_excused(&self, awaited: Positions) -> bool {
        let mut senders = awaited
            .filter(|&peer| self.head(peer).is_some())
            .map(|peer| self.state.local(peer).role);
        let one_sender = senders.next().is_none_or(|first| senders.all(|role| role == first));
        let heads = self.heads(awaited);
        self.state.local(self.me).failed
            || self.state.is_ignored(self.me)
                && one_sender
                && !heads.differ
                && self.offers_every_head(awaited)
    }

    fn head(&self, peer: usize) -> Option<Label> {
        self.queues.head(self.state.queue(self.queues, peer, self.me))
    }

    fn heads(&self, peers: Positions) -> Heads {
        let mut heads = Heads::default();
        for peer in peers {
            match self.head(peer) {
                Some(label) => {
                    heads.differ |= heads.label.get_or_insert(label).0 != label.0;
                }
                None if self.state.is_closed(peer, self.me) => heads.gone = true,
                None => heads.silent.add(peer),
            }
        }
        heads
    }

    fn offers_every_head(&self, mut peers: Positions) -> bool {
        peers.all(|peer| {
            self.head(peer).is_none_or(|it| self.offers(self.state.local(peer).role, it))
        })
    }

    fn offers(&self, sender: RoleId, label: Label) -> bool {
        self.branches.iter().any(|branch| {
            matches!(branch.action, Action::Receive(from, it) if from.role.0 == sender.0 && it.0 == label.0)
        })
    }
}
