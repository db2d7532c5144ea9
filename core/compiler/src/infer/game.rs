//! Decides exactly whether a session has a global type, by solving a two-player game. This takes
//! exponential time, so it is the last resort.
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

use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{
    GlobalHead, Interner, Label, Node, NodeId, Order, RoleId, RoleSet, State, Step,
};

use super::Solution;
use crate::explore::{Schedule, Shape, Space, StateId};

/// Indexes [`Arena::positions`].
type Position = usize;

/// All positions and moves of the game.
struct Arena {
    positions: Interner<StateId>,
    moves: Vec<GameMove>,
    /// For each position, the moves that can lead to it, as an index into `moves` and an index into
    /// that move's `outcomes`.
    led_to_by: Vec<Vec<(usize, usize)>>,
    /// The total number of positions, outcomes and answers, which is charged to the budget for each
    /// call of `attractor`.
    size: usize,
}

/// One of our moves in the game: performing a communication, or splitting the roles into
/// independent groups that must all be won.
struct GameMove {
    from: Position,
    head: GlobalHead,
    /// For each label that the opponent may pick, the positions that we can choose to go on from.
    /// They differ in which roles are dropped, and those that drop the fewest come first.
    outcomes: Vec<(Label, Vec<Position>)>,
}

/// How to force one role to act, indexed by game position. An entry is `None` if the role cannot be
/// forced to act from there. Otherwise it is a rank and the move to play, which makes the role act
/// or leads to a position of lower rank. There is no move where the role is no longer active.
type Attractor = Vec<Option<(usize, Option<usize>)>>;

/// Solves the game from `start`. Returns a global type that ignores only roles in `allowed`, if
/// there is one.
pub(super) fn solve(
    space: &mut Space,
    start: &State,
    allowed: &RoleSet,
    meter: &mut Meter,
) -> Result<Option<Solution>, OutOfBudget> {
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

/// The positions that the game may start in. There can be several, since roles in `allowed` may be
/// dropped before the first move. A start is skipped if it clearly leaves a role outside `allowed`
/// waiting for ever.
fn starts(
    space: &mut Space,
    start: &State,
    allowed: &RoleSet,
    meter: &mut Meter,
) -> Result<Interner<StateId>, OutOfBudget> {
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
    ) -> Result<Self, OutOfBudget> {
        let mut arena = Self { positions, moves: Vec::new(), led_to_by: Vec::new(), size: 0 };
        let mut from = 0;
        while let Some(&state) = arena.positions.get_index(from) {
            if let Shape::Groups(groups) = space.shape(state) {
                let outcome =
                    |(label, &group)| (Label(label), vec![arena.positions.insert_full(group).0]);
                let outcomes = (0..).zip(groups).map(outcome).collect();
                arena.moves.push(GameMove { from, head: GlobalHead::Parallel, outcomes });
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
    ) -> Result<(), OutOfBudget> {
        let graph = &space.program.graph;
        let state = self.positions[from];
        let mut enabled = graph.enabled(space.state(state));
        let may_drop = |&(sender, receiver): &(RoleId, RoleId)| {
            allowed.contains(sender) || allowed.contains(receiver)
        };
        enabled.order_by(may_drop);
        for (index, pair @ &(sender, receiver)) in enabled.iter().enumerate() {
            let mut outcomes = Vec::new();
            for label in graph.choices(space.state(state), sender) {
                let mut answers = Vec::new();
                for drop in [&[][..], &[sender], &[receiver], &[sender, receiver]] {
                    if drop.iter().all(|&role| allowed.contains(role)) {
                        // A role that is stuck but not dropped never acts again, so a position with
                        // such a role is lost and is left out.
                        let (next, stuck) =
                            space.step(state, Step { sender, receiver, label }, drop, meter)?;
                        answers
                            .extend(stuck.is_empty().then(|| self.positions.insert_full(next).0));
                    }
                }
                outcomes.push((label, answers));
            }
            // If neither role of a communication may be ignored, performing that communication
            // first never hurts (the paper's Subject Reduction), so no other move is needed here.
            // The exception is a move that may close a cycle, since always taking it could postpone
            // the other communications for ever.
            let goes_forward =
                outcomes.iter().all(|(_, answers)| answers.iter().all(|&answer| answer > from));
            self.moves.push(GameMove { from, head: GlobalHead::Comm(sender, receiver), outcomes });
            if index == 0 && !may_drop(pair) && goes_forward {
                break;
            }
        }
        Ok(())
    }

    /// Finds the `winning` positions from which we can force `role` to act. It works backwards from
    /// the positions where the role is not active or can act at once. A move is added once, for
    /// every label that the opponent may pick, it can lead to a position that is already found.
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

    /// Turns the winning strategy from the position `first` into a global type. The roles are made
    /// to act in rotation, so each node of the type stands for a position and the role whose turn
    /// it is. The caller must add the roles dropped before `first` to the ignored set.
    fn strategy(
        &self,
        space: &Space,
        first: Position,
        attractors: &[Attractor],
        meter: &mut Meter,
    ) -> Result<Solution, OutOfBudget> {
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
            let GameMove { head, outcomes, .. } = &self.moves[index];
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
