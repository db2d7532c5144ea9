//! Decides typability exactly, as a game. It is exponential, and so the last resort.
//!
//! A position is a state of the session. We pick an enabled communication, the opponent picks its
//! label, and then we may drop its sender or receiver if they are ignored. We win if every role
//! ends, is dropped or acts infinitely often. A winning strategy, unfolded, is a bounded type, and
//! every type gives such a strategy.
//!
//! This is a generalised Büchi game. To solve it, start by calling every position winning. For each
//! role in turn, keep only the positions from which we can force that role to act without leaving
//! the winning ones (its *attractor*). Repeat until nothing changes. The strategy then serves the
//! roles one after another, each by its attractor.

use super::Solution;
use crate::budget::{Meter, Undecided};
use crate::explore::{Schedule, Shape, Space, StateId};
use crate::session::State;
use crate::term::{GlobalHead, Interner, Label, Node, NodeId, RoleId, RoleSet, Step};

/// Indexes [`Arena::positions`].
type Position = usize;

/// All positions and moves of the game.
struct Arena {
    positions: Interner<StateId>,
    moves: Vec<Move>,
    /// For each position, the ways into it: the index of a move, and the index of one of its
    /// outcomes.
    led_to_by: Vec<Vec<(usize, usize)>>,
    /// Positions, outcomes and answers together, which is what one attractor costs.
    size: usize,
}

/// A communication, or the split of a position into groups that must all be won.
struct Move {
    from: Position,
    head: GlobalHead,
    /// For each label that the opponent may pick, the positions that we can answer with, those that
    /// drop fewest roles first.
    outcomes: Vec<(Label, Vec<Position>)>,
}

/// For one role and each position: `None` if we cannot force the role to act from there. Otherwise
/// a rank and the move to play, which makes the role act or leads to a lower rank. Where the role
/// is not active, there is no move.
type Attractor = Vec<Option<(usize, Option<usize>)>>;

/// A type that ignores only roles of `allowed`, if there is one.
pub(super) fn solve(
    space: &mut Space,
    start: &State,
    allowed: &RoleSet,
    meter: &mut Meter,
) -> Result<Option<Solution>, Undecided> {
    let starts = starts(space, start, allowed, meter)?;
    let start_count = starts.len();
    let arena = Arena::new(space, starts, allowed, meter)?;
    let roles = start.active();
    let mut winning = vec![true; arena.positions.len()];
    let mut attractors: Vec<Attractor> = vec![Vec::new(); space.role_count];
    let mut stable = false;
    while !stable {
        stable = true;
        for &role in &roles {
            meter.visits(arena.size)?;
            let attractor = arena.attractor(space, role, &winning);
            for (wins, served) in winning.iter_mut().zip(&attractor) {
                stable &= !*wins || served.is_some();
                *wins = served.is_some();
            }
            attractors[role.index()] = attractor;
        }
    }
    let most_roles =
        |&position: &Position| usize::MAX - space.active_count(arena.positions[position]);
    let Some(first) = (0..start_count).filter(|&position| winning[position]).min_by_key(most_roles)
    else {
        return Ok(None);
    };
    arena.strategy(space, first, &attractors, meter).map(Some)
}

/// The positions that the game may start in, since any ignored roles may be dropped before the
/// first move. A start is left out if it plainly locks a role that may not be ignored.
fn starts(
    space: &mut Space,
    start: &State,
    allowed: &RoleSet,
    meter: &mut Meter,
) -> Result<Interner<StateId>, Undecided> {
    let within = |roles: &[RoleId]| roles.iter().all(|&role| allowed.contains(role));
    let mut dispensable = Vec::new();
    for role in start.active().into_iter().filter(|&role| allowed.contains(role)) {
        let mut without = start.clone();
        without.drop_role(role);
        if Schedule::new(without)
            .unfold(space, meter)?
            .unfolded
            .drops()
            .all(|(_, locked)| within(locked))
        {
            dispensable.push(role);
        }
    }
    let mut starts = Interner::default();
    let (first, stuck) = space.enter(start.clone(), meter)?;
    starts.extend(within(&stuck).then_some(first));
    let mut done = 0;
    while let Some(&id) = starts.get_index(done) {
        done += 1;
        for &role in &dispensable {
            let mut without = space.state(id).clone();
            without.drop_role(role);
            let (next, stuck) = space.enter(without, meter)?;
            starts.extend(within(&stuck).then_some(next));
        }
    }
    Ok(starts)
}

impl Arena {
    fn new(
        space: &mut Space,
        positions: Interner<StateId>,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<Self, Undecided> {
        let mut arena = Self { positions, moves: Vec::new(), led_to_by: Vec::new(), size: 0 };
        let mut from = 0;
        while let Some(&state) = arena.positions.get_index(from) {
            if let Shape::Groups(groups) = space.shape(state) {
                let outcome =
                    |(label, &group)| (Label(label), vec![arena.positions.insert_full(group).0]);
                let outcomes = (0..).zip(groups).map(outcome).collect();
                arena.moves.push(Move { from, head: GlobalHead::Parallel, outcomes });
            } else {
                arena.add_communications(space, from, allowed, meter)?;
            }
            from += 1;
        }
        arena.led_to_by = vec![Vec::new(); arena.positions.len()];
        arena.size = arena.positions.len();
        for (index, play) in arena.moves.iter().enumerate() {
            for (outcome, (_, answers)) in play.outcomes.iter().enumerate() {
                answers.iter().for_each(|&answer| arena.led_to_by[answer].push((index, outcome)));
                arena.size += 1 + answers.len();
            }
        }
        Ok(arena)
    }

    /// Adds a move for each communication worth trying at the position `from`.
    fn add_communications(
        &mut self,
        space: &mut Space,
        from: Position,
        allowed: &RoleSet,
        meter: &mut Meter,
    ) -> Result<(), Undecided> {
        let graph = &space.program.graph;
        let state = self.positions[from];
        let mut enabled = graph.enabled(space.state(state));
        let may_drop = |&(sender, receiver): &(RoleId, RoleId)| {
            allowed.contains(sender) || allowed.contains(receiver)
        };
        enabled.sort_by_key(may_drop);
        for (index, pair @ &(sender, receiver)) in enabled.iter().enumerate() {
            let mut outcomes = Vec::new();
            for label in graph.choices(space.state(state), sender) {
                let mut answers = Vec::new();
                for drop in [&[][..], &[sender], &[receiver], &[sender, receiver]] {
                    if drop.iter().all(|&role| allowed.contains(role)) {
                        // A stuck role that is kept never acts again, so that answer loses.
                        let (next, stuck) =
                            space.step(state, Step { sender, receiver, label }, drop, meter)?;
                        answers
                            .extend(stuck.is_empty().then(|| self.positions.insert_full(next).0));
                    }
                }
                outcomes.push((label, answers));
            }
            // If neither role of a communication may be ignored, firing it first never hurts
            // (Subject Reduction), so no other move is needed here. The exception is a move that
            // may close a cycle, since always taking it could put the others off for ever.
            let goes_forward =
                outcomes.iter().all(|(_, answers)| answers.iter().all(|&answer| answer > from));
            self.moves.push(Move { from, head: GlobalHead::Comm(sender, receiver), outcomes });
            if index == 0 && !may_drop(pair) && goes_forward {
                break;
            }
        }
        Ok(())
    }

    /// Works back from the positions where `role` is not active or can act at once. A move joins
    /// once each of its outcomes has an answer that is already in the attractor.
    fn attractor(&self, space: &Space, role: RoleId, winning: &[bool]) -> Attractor {
        let mut served: Attractor = vec![None; winning.len()];
        let mut found = Vec::new();
        let mut serve = |found: &mut Vec<Position>, position: Position, by| {
            if winning[position] && served[position].is_none() {
                served[position] = Some((found.len(), by));
                found.push(position);
            }
        };
        for (position, &state) in self.positions.iter().enumerate() {
            if !space.state(state).is_active(role) {
                serve(&mut found, position, None);
            }
        }
        let mut first_outcome = Vec::with_capacity(self.moves.len());
        let mut outcome_count = 0;
        for (index, play) in self.moves.iter().enumerate() {
            first_outcome.push(outcome_count);
            outcome_count += play.outcomes.len();
            if play.head.involves(role)
                && play
                    .outcomes
                    .iter()
                    .all(|(_, answers)| answers.iter().any(|&answer| winning[answer]))
            {
                serve(&mut found, play.from, Some(index));
            }
        }
        let mut answered = vec![false; outcome_count];
        let mut unanswered: Vec<_> = self.moves.iter().map(|play| play.outcomes.len()).collect();
        let mut done = 0;
        while let Some(&position) = found.get(done) {
            done += 1;
            for &(index, outcome) in &self.led_to_by[position] {
                if !std::mem::replace(&mut answered[first_outcome[index] + outcome], true) {
                    unanswered[index] -= 1;
                    if unanswered[index] == 0 {
                        serve(&mut found, self.moves[index].from, Some(index));
                    }
                }
            }
        }
        served
    }

    /// Unfolds the winning strategy from `first` into a type. A node is a position and the role
    /// that is being served there; once that role acts, the next is served. The caller must add the
    /// roles dropped before `first` to the ignored set.
    fn strategy(
        &self,
        space: &Space,
        first: Position,
        attractors: &[Attractor],
        meter: &mut Meter,
    ) -> Result<Solution, Undecided> {
        let mut nodes: Interner<Option<(Position, RoleId)>> = Interner::from_iter([None]);
        let node = |nodes: &mut Interner<_>, position: Position, from_role: u32| {
            let active = space.state(self.positions[position]).active();
            let turn = active.iter().find(|role| role.0 >= from_role).or(active.first());
            NodeId(nodes.insert_full(turn.map(|&role| (position, role))).0 as u32)
        };
        let mut solution = Solution::ignoring(RoleSet::none(space.role_count));
        solution.root = node(&mut nodes, first, 0);
        while let Some(&Some((position, role))) = nodes.get_index(solution.graph.len()) {
            let served = &attractors[role.index()];
            let Some((rank, Some(index))) = served[position] else {
                unreachable!("each active role can be served from a winning position")
            };
            let Move { head, outcomes, .. } = &self.moves[index];
            let state = space.state(self.positions[position]);
            let acts = head.involves(role);
            let mut branches = Vec::new();
            for (label, answers) in outcomes {
                meter.state()?;
                let good = |&&answer: &&Position| {
                    served[answer].is_some_and(|(closer, _)| acts || closer < rank)
                };
                let &answer =
                    answers.iter().find(good).expect("a winning move answers every label");
                branches.push((*label, node(&mut nodes, answer, role.0 + u32::from(acts))));
                if let Some(step) = head.step(*label) {
                    let (undropped, next) = (
                        space.program.graph.after(state, &[step]),
                        space.state(self.positions[answer]),
                    );
                    for actor in [step.sender, step.receiver] {
                        if undropped.is_active(actor) && !next.is_active(actor) {
                            solution.ignored.insert(actor);
                        }
                    }
                }
            }
            solution.graph.add(Node { head: *head, branches });
            solution.states.push(self.positions[position]);
        }
        Ok(solution)
    }
}
