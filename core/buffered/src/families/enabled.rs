//! Works out which moves a role can make now, and which peers its other options are waiting for, in
//! a state that counts family members instead of naming them.
//!
//! The answer depends on which situations its peers are in, and never on how many are in each. So
//! a move that is found here exists in every real state that the counted one stands for.

use partita_term::RoleId;

use super::abstraction::{Mesh, Unproved};
use super::moves::{GroupMove, GroupMoves};
use super::positions::Positions;
use super::state::{AbstractState, Local};
use crate::model::{Action, ModelBranch, Peer, Selector};
use crate::queues::Queues;
use crate::rules::{self, Agreement, Head, Memory, Readiness};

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
            if rules::listens(branch.action) {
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
            let silent = self.silent(awaited);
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
            if !state.is_requesting(member) || !matches!(self.head(member), Head::Silent) {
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
        let (groups, mut found, mut peer) = (&self.state.groups[..], Positions::NONE, 0);
        while peer < groups.len() {
            if groups[peer].local.role.0 == role.0
                && (peer != self.me || groups[peer].may_be_several())
                && (matches!(selector, Selector::Plain)
                    || rules::selects(action, self.memory(peer)))
            {
                found.add(peer);
            }
            peer += 1;
        }
        found
    }

    /// Records an option in `found` as possible now, or as waiting for some peers. An option that
    /// can never be taken is left out.
    fn weigh(&self, branch: ModelBranch, peers: Positions, found: &mut GroupMoves) {
        if matches!(branch.action, Action::Send(..)) {
            return found.sure.push(GroupMove::Take(branch, peers));
        } else if peers.meets(found.served) {
            return self.weigh_served(branch, peers.first(), found);
        }
        let (mut awaited, mut agreement) = (Positions::NONE, Agreement::NoPeers);
        for peer in peers {
            let head = self.head(peer);
            match rules::readiness(self.branches, branch.action, self.memory(peer), head, false) {
                Readiness::Hopeless => return,
                Readiness::Awaited => awaited.add(peer),
                Readiness::Ready => {}
            }
            agreement = agreement.with(head);
        }
        if !awaited.is_empty() {
            found.later.push(awaited);
        } else if agreement.allows(branch.action) {
            found.sure.push(GroupMove::Take(branch, peers));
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
        let mut is_possible = matches!(branch.action, Action::Mixed(_));
        for peer in peers {
            let head = self.head(peer);
            match (
                rules::readiness(self.branches, branch.action, self.memory(peer), head, false),
                branch.action,
            ) {
                // Every such receive has a `_` branch, so this checks the labels for all branches.
                (Readiness::Hopeless, Action::Mixed(_)) => return Err(Unproved::Fault),
                (Readiness::Ready, _) => is_possible = true,
                (Readiness::Hopeless | Readiness::Awaited, _) => {}
            }
        }
        let silent = self.silent(peers);
        if is_possible && silent.is_empty() {
            found.one_of.push(GroupMove::Take(branch, peers));
        } else if is_possible {
            found.on_failure.push(GroupMove::Take(branch, peers));
            found.later.push(silent);
        }
        Ok(())
    }

    fn add_breaks(&self, peer: usize, found: &mut GroupMoves) {
        let Self { state, me, .. } = *self;
        // If the link is already closed and holds no message, breaking it would only mark a role as
        // failed, which cannot cause a fault.
        if !state.are_tied(me, peer) || matches!(self.head(peer), Head::Gone) {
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
        let sight = |peer| (self.state.local(peer).role, self.memory(peer), self.head(peer));
        self.state.local(self.me).failed
            || self.state.is_ignored(self.me)
                && !rules::is_surprised(self.branches, &Vec::from_iter(awaited.map(sight)))
    }

    #[inline(always)]
    fn head(&self, peer: usize) -> Head {
        self.state.head(self.queues, self.me, peer)
    }

    #[inline(always)]
    fn memory(&self, peer: usize) -> Memory {
        self.state.memory(self.queues, self.me, peer)
    }

    /// Those of `peers` that have no message waiting, but can still send one.
    fn silent(&self, peers: Positions) -> Positions {
        let mut silent = Positions::NONE;
        peers.filter(|&it| matches!(self.head(it), Head::Silent)).for_each(|it| silent.add(it));
        silent
    }
}
