//! Works out what a role can do in a counted state, and whom it needs for the rest.
//!
//! The answer depends on which situations its peers are in, and never on how many are in each. So
//! a move that is found here exists in every real state that the counted one stands for.

use super::cast::{Mesh, Unproved};
use super::positions::Positions;
use super::prospects::{Move, Prospects};
use super::queues::Queues;
use super::scene::{Local, Scene};
use crate::buffered::model::{Action, ModelBranch, Peer, Selector};
use crate::term::{Label, RoleId};

/// The heads of the queues from some peers.
#[derive(Default)]
struct Heads {
    /// The first that was found.
    label: Option<Label>,
    differ: bool,
    /// Whether a peer is gone, with nothing left to read.
    gone: bool,
    /// The peers that have sent nothing yet, and still can.
    silent: Positions,
}

/// Looks at the options of one role.
pub(super) struct Outlook<'a> {
    scene: &'a Scene<'a>,
    queues: &'a Queues,
    me: usize,
    branches: &'a [ModelBranch],
}

impl<'a> Outlook<'a> {
    pub fn new(scene: &'a Scene<'a>, queues: &'a Queues, me: usize) -> Self {
        Self { scene, queues, me, branches: scene.cast.model.branches(scene.local(me).node) }
    }

    pub fn prospects(&self) -> Result<Prospects, Unproved> {
        let (local, mut found) = (self.scene.local(self.me), Prospects::default());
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

    /// Returns the receiver, if it is still waited for.
    fn wait_for_room(&self, found: &mut Prospects) -> Positions {
        let Self { scene, queues, me, .. } = *self;
        let peer = (0..scene.groups.len())
            .find(|&peer| scene.are_tied(me, peer) && scene.side(me, peer).addressed)
            .expect("an unsent message has a receiver");
        if scene.must_wait_for_room(queues, me, peer) {
            found.later.push(Positions::only(peer));
            return Positions::only(peer);
        }
        found.sure.push(Move::Put(peer));
        Positions::NONE
    }

    /// Returns the peers that some option waits for.
    fn weigh_options(&self, found: &mut Prospects) -> Result<Positions, Unproved> {
        let mut awaited = Positions::NONE;
        found.served = self.served();
        for &branch in self.branches {
            let Some(peer) = branch.action.peer() else {
                found.sure.push(Move::Take(branch, Positions::NONE));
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
            found.sure.push(Move::Quit(awaited));
            // Whether the dead end is excused can depend on a message that has yet to come.
            let silent = self.heads(awaited).silent;
            found.later.extend((!silent.is_empty()).then_some(silent));
            let mut peers = self.branches.iter().filter_map(|branch| branch.action.peer());
            found.is_stranded = peers.any(|peer| matches!(peer.selector, Selector::All));
        }
        Ok(awaited)
    }

    /// The members whose next request the role is sure to be able to read, whichever it is.
    ///
    /// If they chose as soon as they could, there would be a situation for each kind of request,
    /// and a state for each set of those. But nobody else can see the choice, so it can wait.
    fn served(&self) -> Positions {
        let Self { scene, me, .. } = *self;
        let mut served = Positions::NONE;
        for member in scene.individuals..scene.tied_below(me) {
            if !scene.is_requesting(member)
                || scene.is_closed(member, me)
                || self.head(member).is_some()
            {
                continue;
            }
            let Local { role, node, .. } = scene.local(member);
            let from_any = Peer { role, selector: Selector::Any };
            let is_offered = |request: &ModelBranch| {
                let Action::Send(_, label) = request.action else { return false };
                self.branches.iter().any(|branch| branch.action == Action::Receive(from_any, label))
            };
            if scene.cast.model.branches(node).iter().all(is_offered) {
                served.add(member);
            }
        }
        served
    }

    /// The peers that an option involves, or that it can pick from.
    fn candidates(&self, action: Action, Peer { role, selector }: Peer) -> Positions {
        let Self { scene, queues, me, .. } = *self;
        let skips_the_reported = match action {
            Action::Receive(..) | Action::Mixed(_) => matches!(selector, Selector::All),
            Action::Gone(_) => matches!(selector, Selector::Any),
            Action::Send(..) | Action::Timeout => false,
        };
        let mut found = Positions::NONE;
        for (peer, group) in scene.groups.iter().enumerate() {
            if group.local.role.0 != role.0 || peer == me && !group.may_be_several() {
                continue;
            }
            let fits = match selector {
                Selector::Same => scene.side(me, peer).named,
                Selector::Waiting => scene.side(me, peer).waiting,
                Selector::Plain | Selector::All | Selector::Any => {
                    !(skips_the_reported && scene.has_noticed(queues, me, peer))
                }
            };
            if fits {
                found.add(peer);
            }
        }
        found
    }

    /// Files an option under what can be done now, or later, or leaves it out if it never can.
    fn weigh(&self, branch: ModelBranch, peers: Positions, found: &mut Prospects) {
        if peers.meets(found.served) && !matches!(branch.action, Action::Send(..)) {
            return self.weigh_served(branch, peers.first(), found);
        }
        let heads = match branch.action {
            Action::Send(..) | Action::Timeout => Heads::default(),
            Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) => self.heads(peers),
        };
        let possible = match branch.action {
            Action::Send(..) | Action::Timeout => true,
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
            found.sure.push(Move::Take(branch, peers));
        } else if possible {
            found.later.push(heads.silent);
        }
    }

    /// A member that is served is as good as one that has sent a request, so it cannot be gone.
    fn weigh_served(&self, receive: ModelBranch, member: usize, found: &mut Prospects) {
        let Action::Receive(_, label) = receive.action else { return };
        for &request in self.scene.cast.model.branches(self.scene.local(member).node) {
            if matches!(request.action, Action::Send(_, sent) if sent.0 == label.0) {
                found.sure.push(Move::Serve { member, request, receive });
            }
        }
    }

    /// Beside `gone w[any]`, `gone w[all]` waits until every member's going has been reported.
    fn must_report_first(&self, Peer { role, selector }: Peer, members: Positions) -> bool {
        let reports = Action::Gone(Peer { role, selector: Selector::Any });
        matches!(selector, Selector::All)
            && self.branches.iter().any(|branch| branch.action == reports)
            && members.into_iter().any(|it| !self.scene.has_noticed(self.queues, self.me, it))
    }

    fn is_lossy_gather(&self, action: Action, family: RoleId) -> bool {
        matches!(self.scene.cast.meshes[family.index()], Mesh::Lossy)
            && self.scene.local(self.me).role == family
            && !matches!(action, Action::Send(..))
    }

    /// Any of the members may have been cut off from this one, now or in an earlier round. So the
    /// gather may end in `_`, or in any label that one of them has sent, and need not wait.
    fn weigh_lossy(
        &self,
        branch: ModelBranch,
        peers: Positions,
        found: &mut Prospects,
    ) -> Result<(), Unproved> {
        let heads = self.heads(peers);
        // Every such gather has a `_`, so this is asked once for all its options.
        if matches!(branch.action, Action::Mixed(_)) && !self.offers_every_head(peers) {
            return Err(Unproved::Fault);
        }
        if let Action::Receive(_, label) = branch.action
            && !peers.into_iter().any(|peer| self.head(peer) == Some(label))
        {
            return Ok(());
        }
        if heads.silent.is_empty() {
            found.either.push(Move::Take(branch, peers));
        } else {
            found.mishaps.push(Move::Take(branch, peers));
            found.later.push(heads.silent);
        }
        Ok(())
    }

    fn add_breaks(&self, peer: usize, found: &mut Prospects) {
        let Self { scene, me, .. } = *self;
        // With nothing left to lose, a break would only excuse someone.
        if !scene.are_tied(me, peer) || scene.is_closed(peer, me) && self.head(peer).is_none() {
            return;
        }
        let broken = scene.side(me, peer).broken;
        for blamed in [peer, me] {
            let end = scene.local(blamed);
            if scene.cast.model.role(end.role).unreliable && (end.failed || !broken) {
                found.mishaps.push(Move::Break { peer, blamed });
                if broken {
                    return;
                }
            }
        }
    }

    /// Whether the role may leave at a dead end where it waited for these peers.
    pub fn is_excused(&self, awaited: Positions) -> bool {
        let mut senders = awaited
            .filter(|&peer| self.head(peer).is_some())
            .map(|peer| self.scene.local(peer).role);
        let one_sender = senders.next().is_none_or(|first| senders.all(|role| role == first));
        let heads = self.heads(awaited);
        self.scene.local(self.me).failed
            || self.scene.is_ignored(self.me)
                && one_sender
                && !heads.differ
                && self.offers_every_head(awaited)
    }

    fn head(&self, peer: usize) -> Option<Label> {
        self.queues.head(self.scene.queue(self.queues, peer, self.me))
    }

    fn heads(&self, peers: Positions) -> Heads {
        let mut heads = Heads::default();
        for peer in peers {
            match self.head(peer) {
                Some(label) => {
                    heads.differ |= heads.label.get_or_insert(label).0 != label.0;
                }
                None if self.scene.is_closed(peer, self.me) => heads.gone = true,
                None => heads.silent.add(peer),
            }
        }
        heads
    }

    fn offers_every_head(&self, mut peers: Positions) -> bool {
        peers.all(|peer| {
            self.head(peer).is_none_or(|it| self.offers(self.scene.local(peer).role, it))
        })
    }

    fn offers(&self, sender: RoleId, label: Label) -> bool {
        self.branches.iter().any(|branch| {
            matches!(branch.action, Action::Receive(from, it) if from.role.0 == sender.0 && it.0 == label.0)
        })
    }
}
