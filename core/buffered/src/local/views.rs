//! Finds every view of every state that the session can reach.
//!
//! Each pair of roles that talk has one graph of views. The graphs depend on each other only through
//! the options that are *allowed* at each place: those for which some view has a ready neighbour.

use partita_term::budget::{Meter, cost};
use partita_term::{Interner, Label, RoleId};

use super::Obstacle;
use super::neighbours::{Appearance, HOPELESS, Neighbours, READY, UNSELECTED};
use super::places::{Place, Points};
use super::words::{Coarsened, Precision, Words, is_run};
use crate::model::{Action, Peer};
use crate::numbering::number;
use crate::outcome::{Concern, Suspicion};
use crate::queues::Queue;
use crate::rules::{Head, Memory};

/// Stands for leaving at a dead end, among a place's allowed options.
const LEAVE: usize = usize::MAX;

/// One role's half of a view.
#[derive(Clone, Copy)]
pub(super) struct Half {
    pub place: Place,
    memory: Memory,
    /// Whether the role's current send has yet to go to the other role.
    is_due: bool,
    /// The role's queue to the other.
    sent: Queue,
}

/// Two linked roles, with all that lies between them.
#[derive(Clone, Copy)]
pub(super) struct View {
    pub halves: [Half; 2],
    is_broken: bool,
}

pub(super) struct ViewNode {
    pub view: View,
    /// For each side, the numbers of the ways in which the other side may appear to it.
    pub neighbours: [Vec<usize>; 2],
    /// For each side, how many of its place's allowed options have been followed.
    followed: [usize; 2],
    pub edges: Vec<ViewEdge>,
}

/// One side of a view takes an option.
#[derive(Clone, Copy)]
pub(super) struct ViewEdge {
    pub from: usize,
    pub to: usize,
    pub side: usize,
    pub place: Place,
    pub option: usize,
    /// Whether the other side takes part.
    pub is_direct: bool,
    /// The message that enters or leaves a queue, as its sender's side and its symbol.
    pub message: Option<(usize, Label)>,
}

/// The graph of views of two roles.
pub(super) struct Pair {
    pub roles: [usize; 2],
    /// For each side, the index of the other role among its peers.
    pub slots: [usize; 2],
    /// What each side sends.
    words: [Words; 2],
    numbers: Interner<Box<[u32]>>,
    pub nodes: Vec<ViewNode>,
    /// How many views have had their failures followed.
    with_failures: usize,
}

pub(super) struct Views<'a> {
    pub points: &'a Points<'a>,
    pub neighbours: Neighbours<'a>,
    pub pairs: Vec<Pair>,
    /// For each place, its allowed options, in the order in which they were found.
    allowed: Vec<Vec<usize>>,
    /// A queue with fewer messages than this has room.
    capacity: u32,
}

/// Why the search of one pair stops.
enum Interruption {
    Coarsened,
    Obstacle(Obstacle),
}

impl<T: Into<Obstacle>> From<T> for Interruption {
    fn from(stop: T) -> Self {
        Self::Obstacle(stop.into())
    }
}

impl<'a> Views<'a> {
    pub fn new(points: &'a Points<'a>, capacity: u32, precision: Precision) -> Self {
        let mut pairs = Vec::new();
        for role in 0..points.nobody() {
            for &peer in points.peers[role].iter().filter(|&&peer| peer >= role) {
                pairs.push(Pair {
                    roles: [role, peer],
                    slots: [points.slot(role, peer), points.slot(peer, role)],
                    words: [Words::new(precision), Words::new(precision)],
                    numbers: Interner::default(),
                    nodes: Vec::new(),
                    with_failures: 0,
                });
            }
        }
        let allowed = vec![Vec::new(); points.all.len() * 2];
        Self { points, neighbours: Neighbours::new(points), pairs, allowed, capacity }
    }

    /// Finds all views. Stops if a move may drop a message that has to be read.
    pub fn explore(&mut self, meter: &mut Meter) -> Result<(), Obstacle> {
        // Failures come last only so that less work is lost when a class is formed.
        for with_failures in [false, true] {
            let mut has_grown = true;
            while std::mem::take(&mut has_grown) {
                for pair in 0..self.pairs.len() {
                    has_grown |= match self.extend(pair, with_failures, meter) {
                        Ok(has_grown) => has_grown,
                        Err(Interruption::Obstacle(stop)) => return Err(stop),
                        // What its views have allowed still stands: coarser words stand for more.
                        Err(Interruption::Coarsened) => {
                            let pair = &mut self.pairs[pair];
                            pair.numbers.clear();
                            pair.nodes.clear();
                            pair.with_failures = 0;
                            true
                        }
                    };
                }
            }
        }
        Ok(())
    }

    /// The first message on `side`'s queue that has to be read, if there may be one.
    pub fn owed(&self, pair: &Pair, view: &View, side: usize) -> Option<Label> {
        let Half { place, sent, .. } = view.halves[side];
        if sent.is_empty() || !self.must_be_read(place, view.halves[1 - side].place) {
            return None;
        }
        pair.words[side].find(sent, &|label| !self.points.model.is_droppable(label))
    }

    fn must_be_read(&self, sender: Place, receiver: Place) -> bool {
        self.points.is_promised(sender) && !receiver.has_failed()
    }

    /// Follows, in each view of a pair, what has been allowed since the last call. Returns whether
    /// there was anything to follow.
    fn extend(
        &mut self,
        pair: usize,
        with_failures: bool,
        meter: &mut Meter,
    ) -> Result<bool, Interruption> {
        let mut has_grown = self.pairs[pair].nodes.is_empty();
        if has_grown {
            let halves = self.pairs[pair].roles.map(|role| Half {
                place: Place::new(self.points.starts[role], false),
                memory: Memory::NEW,
                is_due: false,
                sent: Queue::EMPTY,
            });
            self.add(pair, View { halves, is_broken: false }, meter)?;
        }
        let mut from = 0;
        while from < self.pairs[pair].nodes.len() {
            meter.visits(1)?;
            for side in [0, 1] {
                loop {
                    let node = &mut self.pairs[pair].nodes[from];
                    let allowed = &self.allowed[node.view.halves[side].place.index()];
                    let Some(&option) = allowed.get(node.followed[side]) else { break };
                    node.followed[side] += 1;
                    has_grown = true;
                    self.follow(pair, from, side, option, meter)?;
                }
            }
            if with_failures && from == self.pairs[pair].with_failures {
                self.pairs[pair].with_failures += 1;
                has_grown = true;
                self.follow_failures(pair, self.pairs[pair].nodes[from].view, meter)?;
            }
            from += 1;
        }
        Ok(has_grown)
    }

    /// An unreliable role may fail at any time. A link with a failed end may break, and then lose
    /// what is unread in either direction.
    fn follow_failures(
        &mut self,
        pair: usize,
        view: View,
        meter: &mut Meter,
    ) -> Result<(), Obstacle> {
        let roles = self.pairs[pair].roles;
        let may_break = roles[1] != self.points.nobody()
            && (view.halves[0].place.has_failed() || view.halves[1].place.has_failed());
        for (side, role) in roles.into_iter().enumerate() {
            let mut after = view;
            let half = &mut after.halves[side];
            if view.is_broken && !half.sent.is_empty() {
                half.sent = Queue::EMPTY;
                self.add(pair, after, meter)?;
            }
            let mut after = view;
            let place = &mut after.halves[side].place;
            if !place.has_failed()
                && self.points.model.roles.get(role).is_some_and(|it| it.unreliable)
            {
                *place = Place::new(place.index() / 2, true);
                self.add(pair, after, meter)?;
            }
        }
        if may_break && !view.is_broken {
            self.add(pair, View { is_broken: true, ..view }, meter)?;
        }
        Ok(())
    }

    /// The number of a view. If it is new, also allows the options that it shows to be possible.
    fn add(&mut self, pair: usize, view: View, meter: &mut Meter) -> Result<usize, Obstacle> {
        meter.visits(cost::VIEW_EDGE)?;
        let Pair { slots, words, numbers, nodes, .. } = &mut self.pairs[pair];
        let [one, other] = view.halves;
        let flags = |half: Half| half.memory.pack() << 1 | half.is_due as u32;
        let flags = (flags(one) << 15 | flags(other)) << 1 | view.is_broken as u32;
        let id = number(numbers, &[one.place.0, other.place.0, one.sent.0, other.sent.0, flags]);
        if id < nodes.len() {
            return Ok(id);
        }
        let mut neighbours = [Vec::new(), Vec::new()];
        for (side, found) in neighbours.iter_mut().enumerate() {
            let (Half { place, memory, is_due, sent }, other) =
                (view.halves[side], view.halves[1 - side]);
            let is_closed = view.is_broken || self.points.at(other.place).has_left;
            let has_room = is_closed || words[side].is_shorter(sent, self.capacity);
            let heads = match words[1 - side].queues.head(other.sent) {
                Some(symbol) => {
                    words[1 - side].labels(&symbol).iter().map(|&it| Head::Message(it)).collect()
                }
                None => vec![if is_closed { Head::Gone } else { Head::Silent }],
            };
            for head in heads {
                for &is_full in if has_room { &[false][..] } else { &[false, true] } {
                    meter.visits(cost::VIEW_EDGE)?;
                    let slot = slots[side];
                    let appearance = Appearance { place, slot, memory, is_due, head, is_full };
                    let (neighbour, is_new) = self.neighbours.add(appearance);
                    found.push(neighbour);
                    if is_new {
                        self.neighbours.charge(place, meter)?;
                        allow(&self.neighbours, neighbour, &mut self.allowed[place.index()]);
                    }
                }
            }
        }
        nodes.push(ViewNode { view, neighbours, followed: [0; 2], edges: Vec::new() });
        Ok(id)
    }

    /// Lets one side of a view take an allowed option: with the other side if that is ready, and
    /// without it unless the option cannot pass it over.
    fn follow(
        &mut self,
        pair: usize,
        from: usize,
        side: usize,
        option: usize,
        meter: &mut Meter,
    ) -> Result<(), Interruption> {
        let node = &self.pairs[pair].nodes[from];
        let (view, mine, all) = (node.view, &node.neighbours[side], &self.neighbours.all);
        let place = view.halves[side].place;
        let point = self.points.at(place);
        meter.visits(1 + mine.len() / 2)?;
        if option == LEAVE {
            if mine.iter().any(|&id| all[id].alone <= HOPELESS) {
                let mut after = view;
                after.halves[side].place =
                    Place::new(self.points.ends[point.role], place.has_failed());
                self.arrive(pair, after, side, place, meter)?;
            }
            return Ok(());
        }
        let is_ready = mine.iter().any(|&id| all[id].for_option[option] == READY);
        let facts = &point.facts[self.pairs[pair].slots[side]];
        let may_pick_another = |peer: Peer| peer.selector.picks() && facts.may_select_several(peer);
        let may_pass_over = all[mine[0]].for_option[option] == UNSELECTED
            || point.options[option].action.peer().is_some_and(may_pick_another);
        for (is_direct, is_possible) in [(true, is_ready), (false, may_pass_over)] {
            if is_possible {
                let edge =
                    ViewEdge { from, to: from, side, place, option, is_direct, message: None };
                self.take(pair, view, edge, meter)?;
            }
        }
        Ok(())
    }

    /// Adds `edge` for each view that it can lead to.
    fn take(
        &mut self,
        pair: usize,
        mut view: View,
        mut edge: ViewEdge,
        meter: &mut Meter,
    ) -> Result<(), Interruption> {
        let ViewEdge { side, place, option, is_direct, .. } = edge;
        let (points, other) = (self.points, view.halves[1 - side]);
        let (point, slot) = (points.at(place), self.pairs[pair].slots[side]);
        let (branch, choice) = (&point.options[option], point.choices[point.choice_of[option]]);
        let (words, me) = (&mut self.pairs[pair].words, &mut view.halves[side]);
        // A broadcast delivers in any order, and moves on by a step in which nobody takes part.
        if !(point.is_sending && choice.needs_all && is_direct) {
            me.place = Place::new(point.targets[option], place.has_failed());
        }
        if matches!((choice.slot, branch.action.peer()), (Some(it), Some(peer)) if it == slot && peer.selector.picks())
        {
            me.memory.same = is_direct;
        }
        let mut read = None;
        if is_direct {
            let head = words[1 - side].queues.head(other.sent);
            me.is_due = matches!(branch.action, Action::Send(..));
            if !point.is_sending {
                me.memory = me.memory.after(branch, head.map_or(Head::Gone, Head::Message));
            }
            match branch.action {
                Action::Receive(..) | Action::Mixed(_) => read = head,
                Action::Try(_, label) if view.is_broken || points.at(other.place).has_left => {
                    if self.must_be_read(place, other.place) && !points.model.is_droppable(label) {
                        return Err(self.dropped(place, other.place, label).into());
                    }
                }
                Action::Try(_, label) => {
                    let pushed = words[side].push(me.sent, label);
                    let (word, symbol) = pushed.map_err(|Coarsened| Interruption::Coarsened)?;
                    (me.sent, edge.message) = (word, Some((side, symbol)));
                }
                Action::Send(..) | Action::Gone(_) | Action::No(_) | Action::Timeout => {}
            }
        }
        let mut outcomes = [Some(view), None];
        if let Some(symbol) = read {
            edge.message = Some((1 - side, symbol));
            let mut used_up = view;
            used_up.halves[1 - side].sent =
                self.pairs[pair].words[1 - side].queues.skip(other.sent, 1);
            outcomes = [Some(used_up), is_run(symbol).then_some(view)];
        }
        for outcome in outcomes {
            if let Some(after) = outcome
                && let Some(to) = self.arrive(pair, after, side, place, meter)?
            {
                self.pairs[pair].nodes[edge.from].edges.push(ViewEdge { to, ..edge });
            }
        }
        Ok(())
    }

    /// Adds the view in which `side` has just moved from `before`, after clearing what it no longer
    /// needs. `None` if the role's own text rules the view out.
    fn arrive(
        &mut self,
        pair: usize,
        mut view: View,
        side: usize,
        before: Place,
        meter: &mut Meter,
    ) -> Result<Option<usize>, Obstacle> {
        let point = self.points.at(view.halves[side].place);
        if point.has_left {
            if let Some(label) = self.owed(&self.pairs[pair], &view, 1 - side) {
                return Err(self.dropped(view.halves[1 - side].place, before, label));
            }
            (view.halves[side].memory, view.halves[1 - side].sent) = (Memory::NEW, Queue::EMPTY);
        }
        let (facts, memory) =
            (&point.facts[self.pairs[pair].slots[side]], &mut view.halves[side].memory);
        if !memory.reported && facts.unused_statuses >> memory.status.0 & 1 == 1 {
            return Ok(None);
        }
        memory.same &= facts.ahead.names;
        memory.waiting &= facts.ahead.answers;
        self.add(pair, view, meter).map(Some)
    }

    fn dropped(&self, sender: Place, receiver: Place, label: Label) -> Obstacle {
        let states = vec![self.points.state(sender), self.points.state(receiver)];
        let [from, to]: [RoleId; 2] = [states[0].0, states[1].0];
        Obstacle::Suspicion(Suspicion { concern: Concern::Dropped { from, to, label }, states })
    }
}

/// Adds to a place's `allowed` options those that a new `neighbour` makes possible.
fn allow(neighbours: &Neighbours, neighbour: usize, allowed: &mut Vec<usize>) {
    let neighbour = &neighbours.all[neighbour];
    let place = neighbour.appearance.place;
    for (option, &meaning) in neighbour.for_option.iter().enumerate() {
        if (meaning == READY || neighbours.is_free(place, option)) && !allowed.contains(&option) {
            allowed.push(option);
        }
    }
    if neighbour.alone <= HOPELESS
        && !allowed.contains(&LEAVE)
        && neighbours.when_stuck(place, &|_| false).is_some()
    {
        allowed.push(LEAVE);
    }
}
