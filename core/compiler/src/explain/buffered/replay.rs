//! Replays a run, and records the details that an error message may need, such as who sent what.

use partita_buffered::model::{Action, Model, ModelBranch};
use partita_buffered::outcome::{Member, Move};
use partita_buffered::system::{EnabledMoves, State, System};
use partita_syntax::diagnostic::Event;
use partita_term::{Communication, Label, Names, NodeId, Order};

/// Identifies one branch of one node, so that its source tokens can be looked up.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Site {
    pub node: NodeId,
    pub branch: usize,
}

/// A message, and the branch that sent it.
#[derive(Clone, Copy)]
pub(super) struct Sent {
    pub from: Member,
    pub to: Member,
    pub label: Label,
    pub site: Site,
}

/// Records where a role left the session because none of its options could ever be taken.
#[derive(Clone, Copy)]
pub(super) struct Quit {
    pub node: NodeId,
    /// A peer that the role was waiting for at `node`, and that was [cut off or gave
    /// up](Replay::lost_peer).
    pub lost: Option<Member>,
}

/// What has happened to one member so far.
#[derive(Clone, Default)]
pub(super) struct History {
    pub last_taken: Option<Site>,
    pub quit: Option<Quit>,
    /// The messages to the member that it has not read, oldest first.
    unread: Vec<Sent>,
}

pub(super) struct Replay<'a> {
    pub system: System<'a>,
    pub state: State,
    pub events: Vec<Event>,
    /// Each timeout that fired: the member, its `timeout` branch, and the index in `events`.
    pub timeouts: Vec<(Member, Site, usize)>,
    /// The messages that the last move dropped.
    pub dropped: Vec<Sent>,
    /// The last member, if any, that sent a message after it was marked as failed.
    pub failed_role_went_on: Option<Member>,
    /// For each member, by its number in `system`.
    histories: Vec<History>,
    names: &'a Names,
}

impl<'a> Replay<'a> {
    pub fn new(system: System<'a>, names: &'a Names) -> Self {
        Self {
            state: system.start(),
            histories: vec![History::default(); system.members.len()],
            system,
            events: Vec::new(),
            timeouts: Vec::new(),
            dropped: Vec::new(),
            failed_role_went_on: None,
            names,
        }
    }

    pub fn model(&self) -> &'a Model {
        self.system.model
    }

    pub fn branch(&self, site: Site) -> ModelBranch {
        self.model().branches(site.node)[site.branch]
    }

    pub fn node(&self, member: Member) -> NodeId {
        self.system.node(&self.state, member)
    }

    pub fn history(&self, member: Member) -> &History {
        &self.histories[self.system.number(member)]
    }

    fn history_mut(&mut self, member: Member) -> &mut History {
        &mut self.histories[self.system.number(member)]
    }

    pub fn has_left(&self, member: Member) -> bool {
        self.system.has_left(&self.state, member)
    }

    pub fn is_sending(&self, member: Member) -> bool {
        self.system.sending(&self.state, member).is_some()
    }

    /// The peers that `member` is waiting to hear from. Empty if it is in the middle of a send.
    pub fn awaited(&self, member: Member) -> Vec<Member> {
        if self.is_sending(member) { Vec::new() } else { self.system.awaited(&self.state, member) }
    }

    /// The first unread message on a link.
    pub fn head(&self, from: Member, to: Member) -> Option<Sent> {
        self.history(to).unread.iter().find(|it| it.from == from).copied()
    }

    /// The first unread message on a link that is not droppable.
    pub fn first_owed(&self, from: Member, to: Member) -> Option<Sent> {
        let is_owed = |it: &&Sent| it.from == from && !self.model().is_droppable(it.label);
        self.history(to).unread.iter().find(is_owed).copied()
    }

    /// The peers that have no room for a send that `me` has begun, or for one of its `try`s.
    pub fn without_room(&self, me: Member) -> Vec<Member> {
        let (system, state) = (&self.system, &self.state);
        match system.sending(state, me) {
            Some((to, _)) => vec![to],
            None => {
                system.partners(me).filter(|&it| system.waits_for_room(state, me, it)).collect()
            }
        }
    }

    /// The sends that the members of a deadlock have begun and cannot finish.
    pub fn blocked_sends(&self, members: &[Member]) -> Vec<Site> {
        let sending = members.iter().filter(|&&it| self.is_sending(it));
        sending.filter_map(|&it| self.history(it).last_taken).collect()
    }

    /// The [statuses](partita_syntax::diagnostic::BufferedRun::statuses) that the roles keep now.
    pub fn statuses(&self) -> Vec<(String, Vec<(String, String)>)> {
        let (system, model, mut all) = (&self.system, self.model(), Vec::new());
        for role in self.names.all_roles() {
            let mut is_given_one = vec![false; model.roles.len()];
            for node in model.reachable(model.role(role).start) {
                for branch in model.branches(node) {
                    if let (Some(peer), Some(_)) = (branch.action.peer(), branch.becomes) {
                        is_given_one[peer.role.index()] = true;
                    }
                }
            }
            for &me in system.members_of(role) {
                let mut kept = Vec::new();
                for peer in system.partners(me) {
                    if is_given_one[peer.role.index()]
                        && peer != me
                        && let Some(status) = system.status(&self.state, me, peer)
                    {
                        kept.push((
                            self.name(peer),
                            self.names.status(peer.role, status).to_owned(),
                        ));
                    }
                }
                if !kept.is_empty() && !self.has_left(me) {
                    all.push((self.name(me), kept));
                }
            }
        }
        all
    }

    /// A peer that `me` waits for in vain, because their link broke, or because the peer lost
    /// another link and gave up.
    pub fn lost_peer(&self, me: Member) -> Option<Member> {
        let (system, state) = (&self.system, &self.state);
        system.awaited(state, me).into_iter().find(|&peer| {
            let gave_up = system.has_failed(state, peer) && self.history(peer).quit.is_some();
            self.head(peer, me).is_none() && (system.is_broken(state, peer, me) || gave_up)
        })
    }

    /// The members that have not left, and can neither take an option nor go on with a send.
    pub fn stuck(&self) -> Vec<Member> {
        let mut enabled = EnabledMoves::default();
        self.system.list_moves(&self.state, &mut enabled);
        let is_own = |step: &Move| matches!(step, Move::Take { .. } | Move::Put { .. });
        let can_move = |member| enabled.moves_of(self.system.number(member)).iter().any(is_own);
        let members = self.system.members.iter().copied();
        members.filter(|&it| !self.has_left(it) && !can_move(it)).collect()
    }

    /// The member's name for display: `worker[2]` for a family member, or just the name of a plain
    /// role.
    pub fn name(&self, member: Member) -> String {
        let role = self.names.role(member.role);
        match self.model().role(member.role).size {
            Some(_) => format!("{role}[{}]", member.index),
            None => role.to_owned(),
        }
    }

    /// The unread messages in all buffers, ordered by link.
    pub fn unread(&self) -> Vec<Communication> {
        let mut unread = Vec::new();
        self.histories.iter().for_each(|history| unread.extend_from_slice(&history.unread));
        unread.order_by(|it| (it.from, it.to));
        self.spell(&unread)
    }

    pub fn play(&mut self, run: &[Move]) {
        // Starting a send is invisible to other roles. So it is shown as an event only if no
        // delivery follows, or if the sender stays blocked until a link breaks.
        let (mut will_put, mut is_put_later) =
            (vec![false; self.histories.len()], vec![false; run.len()]);
        for (at, step) in run.iter().enumerate().rev() {
            match *step {
                Move::Put { who } => will_put[self.system.number(who)] = true,
                Move::Break { to, loses: false, .. } => will_put[self.system.number(to)] = false,
                Move::Take { who, .. } => is_put_later[at] = will_put[self.system.number(who)],
                Move::Break { .. } | Move::Quit { .. } => {}
            }
        }
        for (at, &step) in run.iter().enumerate() {
            self.dropped.clear();
            match step {
                Move::Take { who, branch, picked } => {
                    let site = Site { node: self.node(who), branch: branch as usize };
                    self.take(who, site, picked, is_put_later[at]);
                }
                Move::Put { who } => self.put(who),
                Move::Quit { who } => {
                    self.history_mut(who).quit =
                        Some(Quit { node: self.node(who), lost: self.lost_peer(who) });
                }
                Move::Break { from, to, blamed, loses } => {
                    let unread = &mut self.history_mut(to).unread;
                    let lost = Vec::from_iter(unread.extract_if(.., |it| loses && it.from == from));
                    self.events.push(Event::break_link(
                        self.name(from),
                        self.name(to),
                        self.name(blamed),
                        lost.iter().map(|it| self.names.label(it.label).to_owned()).collect(),
                    ));
                }
            }
            self.system.apply(&mut self.state, step);
            let Some(who) = step.mover() else { continue };
            if self.has_left(who) {
                let mut unread = std::mem::take(&mut self.history_mut(who).unread);
                unread.order_by(|it| it.from);
                let (role, at_dead_end) = (self.name(who), matches!(step, Move::Quit { .. }));
                self.events.push(Event::leave(role, at_dead_end, self.spell(&unread)));
                self.dropped.extend(unread);
            }
        }
    }

    fn take(&mut self, who: Member, site: Site, picked: Option<u32>, is_put_later: bool) {
        self.history_mut(who).last_taken = Some(site);
        let (action, role) = (self.branch(site).action, self.name(who));
        let peers = self.system.peers(&self.state, who, action, picked);
        let event = match action {
            Action::Send(..) if is_put_later && !peers.is_empty() => return,
            Action::Try(_, label) => return self.deliver(who, peers[0], label),
            Action::Send(_, label) => {
                let label = self.names.label(label).to_owned();
                Event::choose(role, label, self.names_of(&peers), self.new_status(site))
            }
            Action::Receive(..) | Action::Mixed(_) => {
                let (mut heard, mut gone) = (Vec::new(), Vec::new());
                for peer in peers {
                    let unread = &mut self.history_mut(who).unread;
                    match unread.iter().position(|it| it.from == peer) {
                        Some(head) => heard.push(unread.remove(head)),
                        None => gone.push(peer),
                    }
                }
                Event::receive(
                    role,
                    self.spell(&heard),
                    self.names_of(&gone),
                    self.new_status(site),
                )
            }
            Action::No(_) => Event::no(role, self.names.option(action)),
            Action::Gone(_) => Event::gone(role, self.names.option(action), self.names_of(&peers)),
            Action::Timeout => {
                self.timeouts.push((who, site, self.events.len()));
                Event::timeout(role)
            }
        };
        self.events.push(event);
    }

    fn put(&mut self, from: Member) {
        let (to, label) =
            self.system.sending(&self.state, from).expect("it has committed to a send");
        self.deliver(from, to, label);
    }

    fn deliver(&mut self, from: Member, to: Member, label: Label) {
        let site = self.history(from).last_taken.expect("it has taken the send");
        let sent = Sent { from, to, label, site };
        let dropped = self.system.is_closed(&self.state, to, from);
        if dropped {
            self.dropped.push(sent);
        } else {
            self.history_mut(to).unread.push(sent);
        }
        if self.system.has_failed(&self.state, from) {
            self.failed_role_went_on = Some(from);
        }
        let (message, is_try) =
            (self.spell(&[sent]).remove(0), matches!(self.branch(site).action, Action::Try(..)));
        self.events.push(Event::send(message, dropped, is_try, self.new_status(site)));
    }

    /// The name of the status that a branch gives.
    fn new_status(&self, site: Site) -> Option<String> {
        let branch = self.branch(site);
        Some(self.names.status(branch.action.peer()?.role, branch.becomes?).to_owned())
    }

    fn names_of(&self, members: &[Member]) -> Vec<String> {
        members.iter().map(|&member| self.name(member)).collect()
    }

    fn spell(&self, messages: &[Sent]) -> Vec<Communication> {
        let spell = |sent: &Sent| Communication {
            sender: self.name(sent.from),
            receiver: self.name(sent.to),
            label: self.names.label(sent.label).to_owned(),
        };
        messages.iter().map(spell).collect()
    }
}
