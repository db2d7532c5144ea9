//! What each member can do in a state, and whom it waits for.

use partita_term::Order;

use super::{Room, State, System};
use crate::model::{Action, ModelBranch, Peer, Selector};
use crate::outcome::{Member, Move};
use crate::rules::{self, Agreement, Head, Readiness};

/// What every member can do in one state, and whom it waits for. The vectors are reused from state
/// to state to avoid allocation.
#[derive(Default)]
pub struct EnabledMoves {
    /// Each member's ranges of `moves` and `needs`, indexed by the member's number.
    pub by_member: Vec<MemberMoves>,
    /// All possible moves, grouped by member. A member's own moves are followed by the possible
    /// breaks of the links that it waits on.
    pub moves: Vec<Move>,
    /// The numbers of the peers that each member waits for, grouped by member. Such a peer could
    /// enable an option, or change whether the member's dead end is a fault.
    pub needs: Vec<usize>,
    /// Splits `needs` by option: for each option that is not possible yet, where its peers end.
    waits: Vec<Wait>,
    /// The work done to compute these moves, to be charged to the budget.
    pub work: usize,
}

/// One member's part of an [`EnabledMoves`]: its ranges of `moves` and `needs`, and whether it is
/// stuck.
#[derive(Clone, Copy)]
pub struct MemberMoves {
    pub first_move: usize,
    pub moves_end: usize,
    pub first_need: usize,
    pub needs_end: usize,
    /// Whether one of the member's moves is a send that would exceed the [queue limit](Room::AtLeast).
    pub overflows: bool,
    stuck: Stuck,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stuck {
    /// The member can move, or has left.
    No,
    /// The member cannot move until another member does.
    Waiting,
    /// None of the member's options can ever be taken, although some of the peers that it waits for
    /// have not sent anything yet.
    GivingUp,
}

struct Wait {
    member: usize,
    needs_end: usize,
}

impl EnabledMoves {
    pub fn moves_of(&self, member: usize) -> &[Move] {
        let mine = &self.by_member[member];
        &self.moves[mine.first_move..mine.moves_end]
    }

    pub fn needs_of(&self, member: usize) -> &[usize] {
        let mine = &self.by_member[member];
        &self.needs[mine.first_need..mine.needs_end]
    }

    /// The deadlocked members: the largest set of stuck members in which every option of each waits
    /// for a member of the set. Members that are giving up count as stuck only
    /// if `with_those_giving_up` is set.
    ///
    /// It starts from the members that are not stuck, and frees in turn each member that has an
    /// option whose peers are all free. Whoever remains is deadlocked.
    pub fn deadlocked(&self, with_those_giving_up: bool) -> Vec<usize> {
        const NONE: usize = usize::MAX;
        let (by_member, needs, waits) = (&self.by_member[..], &self.needs[..], &self.waits[..]);
        if waits.is_empty() {
            return Vec::new();
        }
        // For each member, a linked list of the indices in `needs` at which it appears.
        let latest_mention = &mut vec![NONE; by_member.len()][..];
        let earlier_mention = &mut vec![NONE; needs.len()][..];
        let wait_of = &mut vec![0; needs.len()][..];
        let peers_not_free = &mut vec![0; waits.len()][..];
        let (mut wait, mut mention) = (0, 0);
        while mention < needs.len() {
            wait += (waits[wait].needs_end == mention) as usize;
            wait_of[mention] = wait;
            peers_not_free[wait] += 1;
            earlier_mention[mention] = latest_mention[needs[mention]];
            latest_mention[needs[mention]] = mention;
            mention += 1;
        }
        let is_free = &mut vec![false; by_member.len()][..];
        let freed = &mut vec![0; by_member.len()][..];
        let (mut count, mut member) = (0, 0);
        while member < by_member.len() {
            is_free[member] = match by_member[member].stuck {
                Stuck::No => true,
                Stuck::Waiting => false,
                Stuck::GivingUp => !with_those_giving_up,
            };
            freed[count] = member;
            count += is_free[member] as usize;
            member += 1;
        }
        let mut followed = 0;
        while followed < count && count < by_member.len() {
            let mut mention = latest_mention[freed[followed]];
            while mention != NONE {
                let wait = wait_of[mention];
                peers_not_free[wait] -= 1;
                if peers_not_free[wait] == 0 && !is_free[waits[wait].member] {
                    is_free[waits[wait].member] = true;
                    freed[count] = waits[wait].member;
                    count += 1;
                }
                mention = earlier_mention[mention];
            }
            followed += 1;
        }
        if count == by_member.len() {
            return Vec::new();
        }
        (0..by_member.len()).filter(|&member| !is_free[member]).collect()
    }

    /// Records that the peers just pushed to `needs` are what one option of the current member
    /// waits for.
    fn end_wait(&mut self) {
        self.waits.push(Wait { member: self.by_member.len(), needs_end: self.needs.len() });
    }
}

impl System<'_> {
    pub fn list_moves(&self, state: &State, enabled: &mut EnabledMoves) {
        enabled.by_member.clear();
        enabled.moves.clear();
        enabled.needs.clear();
        enabled.waits.clear();
        enabled.work = self.members.len();
        for &me in &self.members {
            let (first_move, first_need) = (enabled.moves.len(), enabled.needs.len());
            let (mut overflows, mut stuck) = (false, Stuck::No);
            if let Some((to, _)) = self.sending(state, me) {
                let is_full = self.is_full(state, me, to);
                if is_full && matches!(self.room, Room::Exactly(_)) {
                    stuck = Stuck::Waiting;
                    enabled.needs.push(self.number(to));
                    enabled.end_wait();
                    self.breaks(state, me, to, &mut enabled.moves);
                    self.breaks(state, to, me, &mut enabled.moves);
                } else {
                    overflows = is_full;
                    enabled.moves.push(Move::Put { who: me });
                }
            } else if !self.has_left(state, me) {
                stuck = self.list_options(state, me, enabled);
                overflows = self.has_try
                    && enabled.moves[first_move..].iter().any(|&step| self.overflows(state, step));
            }
            let (moves_end, needs_end) = (enabled.moves.len(), enabled.needs.len());
            let mine =
                MemberMoves { first_move, moves_end, first_need, needs_end, overflows, stuck };
            enabled.by_member.push(mine);
        }
    }

    /// Whether `step` would make a queue longer than [`Room::AtLeast`] lets a search go.
    pub fn overflows(&self, state: &State, step: Move) -> bool {
        matches!(self.room, Room::AtLeast(_))
            && self.delivery(state, step).is_some_and(|(from, to)| self.is_full(state, from, to))
    }

    /// The sender and the receiver, if `step` puts a message in a queue or drops it.
    pub fn delivery(&self, state: &State, step: Move) -> Option<(Member, Member)> {
        match step {
            Move::Put { who } => Some((who, self.sending(state, who)?.0)),
            Move::Take { who, branch, picked } => match self.options(state, who)[branch as usize]
                .action
            {
                action @ Action::Try(..) => Some((who, self.peers(state, who, action, picked)[0])),
                _ => None,
            },
            Move::Quit { .. } | Move::Break { .. } => None,
        }
    }

    fn list_options(&self, state: &State, me: Member, enabled: &mut EnabledMoves) -> Stuck {
        let (first_move, first_need) = (enabled.moves.len(), enabled.needs.len());
        let branches = self.options(state, me);
        let mut position = 0;
        while position < branches.len() {
            let (action, branch) = (branches[position].action, position as u32);
            match action.peer() {
                Some(Peer { role, selector: Selector::Plain, .. }) => {
                    let peers = [Member { role, index: 0 }];
                    self.weigh(state, (me, branch, None), branches, &peers, enabled);
                }
                Some(Peer { role, selector: Selector::Any | Selector::Waiting, .. }) => {
                    enabled.work += self.members_of(role).len();
                    for &peer in self.members_of(role) {
                        if self.selects(state, me, action, peer) {
                            let way = (me, branch, Some(peer.index));
                            self.weigh(state, way, branches, &[peer], enabled);
                        }
                    }
                }
                Some(Peer { role, selector: Selector::All | Selector::Same, .. }) => {
                    enabled.work += self.members_of(role).len();
                    let peers = self.peers(state, me, action, None);
                    self.weigh(state, (me, branch, None), branches, &peers, enabled);
                }
                None => self.weigh(state, (me, branch, None), branches, &[], enabled),
            }
            position += 1;
        }
        let mut stuck = if enabled.moves.len() == first_move { Stuck::Waiting } else { Stuck::No };
        if enabled.moves.len() == first_move && enabled.needs.len() == first_need {
            stuck = Stuck::No;
            enabled.moves.push(Move::Quit { who: me });
            // Whether the role may leave at this dead end can depend on a message that is yet to
            // come.
            for peer in self.awaited(state, me) {
                if matches!(self.sight(state, me, peer).1, Head::Silent) {
                    stuck = Stuck::GivingUp;
                    enabled.needs.push(self.number(peer));
                }
            }
            if stuck == Stuck::GivingUp {
                enabled.end_wait();
            }
        }
        if self.fragile[me.role.0 as usize] {
            let awaited = self.awaited(state, me);
            for &peer in &awaited {
                enabled.work += branches.len();
                self.breaks(state, peer, me, &mut enabled.moves);
            }
            // A break also lets a `try` go ahead that is waiting for room.
            if self.has_try {
                for peer in self.partners(me).filter(|it| !awaited.contains(it)) {
                    enabled.work += 1;
                    if self.waits_for_room(state, me, peer) {
                        self.breaks(state, peer, me, &mut enabled.moves);
                    }
                }
            }
        }
        stuck
    }

    /// Records one way to take an option: as a move if it is possible now, or as a wait if some
    /// peers must act first. Records nothing if it can never be taken.
    fn weigh(
        &self,
        state: &State,
        (me, branch, picked): (Member, u32, Option<u32>),
        options: &[ModelBranch],
        peers: &[Member],
        enabled: &mut EnabledMoves,
    ) {
        enabled.work += 1;
        let (action, first_need) = (options[branch as usize].action, enabled.needs.len());
        let (mut agreement, mut at) = (Agreement::NoPeers, 0);
        while at < peers.len() {
            let (memory, head) = self.sight(state, me, peers[at]);
            let is_full = matches!((action, self.room), (Action::Try(..), Room::Exactly(_)))
                && self.is_full(state, me, peers[at]);
            match rules::readiness(options, action, memory, head, is_full) {
                Readiness::Hopeless => return enabled.needs.truncate(first_need),
                Readiness::Awaited => enabled.needs.push(self.number(peers[at])),
                Readiness::Ready => {}
            }
            agreement = agreement.with(head);
            at += 1;
        }
        if enabled.needs.len() > first_need {
            enabled.end_wait();
        } else if agreement.allows(action) {
            enabled.moves.push(Move::Take { who: me, branch, picked });
        }
    }

    /// The peers that `me` waits for in its current node, by a receive or a `gone`, sorted by
    /// number.
    pub fn awaited(&self, state: &State, me: Member) -> Vec<Member> {
        let mut awaited = Vec::new();
        for branch in self.options(state, me) {
            if rules::listens(branch.action) {
                awaited.append(&mut self.peers(state, me, branch.action, None));
            }
        }
        awaited.order_by(|&peer| self.number(peer));
        awaited.dedup();
        awaited
    }

    /// Adds to `moves` the ways in which the link from `from` to `to` can break, losing unread
    /// messages.
    ///
    /// A receiver cannot tell that a link broke until it has read what arrived, so a break that
    /// loses fewer messages is the same as a later break. But a sender that waits for room is freed
    /// at once, and both ends may still read everything. So that case also gets a break that loses
    /// nothing.
    pub fn breaks(&self, state: &State, from: Member, to: Member, moves: &mut Vec<Move>) {
        let has_unread = !self.queue(state, from, to).is_empty();
        // If the link is already closed and holds no message, breaking it would only mark a role as
        // failed, which cannot cause a fault.
        if !has_unread && self.is_closed(state, from, to) {
            return;
        }
        let is_broken = self.is_broken(state, from, to);
        for blamed in [from, to] {
            if is_broken && self.has_failed(state, blamed) {
                return moves.push(Move::Break { from, to, blamed, loses: true });
            } else if !is_broken && self.model.role(blamed.role).unreliable {
                moves.push(Move::Break { from, to, blamed, loses: true });
                if has_unread && self.waits_for_room(state, to, from) {
                    moves.push(Move::Break { from, to, blamed, loses: false });
                }
            }
        }
    }

    /// Whether `me` has a send to `peer` that cannot go ahead because the buffer is full: one that it
    /// has committed to, or a `try`.
    pub fn waits_for_room(&self, state: &State, me: Member, peer: Member) -> bool {
        let is_tried = |option: &ModelBranch| {
            matches!(option.action, Action::Try(to, _) if to.role == peer.role)
                && self.selects(state, me, option.action, peer)
        };
        matches!(self.room, Room::Exactly(_))
            && match self.sending(state, me) {
                Some((to, _)) => to == peer,
                None => self.options(state, me).iter().any(is_tried),
            }
            && self.is_full(state, me, peer)
    }
}
