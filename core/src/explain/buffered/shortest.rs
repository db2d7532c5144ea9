//! Finds the shortest run that goes wrong.
//!
//! The checker's own run is a real one, but it skips orders of moves and may wander through
//! unrelated roles. So the system is searched again, breadth first and with every move. Where that
//! takes too long, the checker's run is cut down to the moves that the fault depends on.

use std::collections::VecDeque;

use crate::budget::{Meter, Undecided};
use crate::buffered::fixed::{Graph, Stop};
use crate::buffered::model::Model;
use crate::buffered::outcome::{Failure, Fault, Member, Move};
use crate::buffered::system::{Outlook, State, System};
use crate::term::Set;

/// `None` if the search passes its share of the budget.
pub(super) fn shortest(model: &Model, known: &Failure, meter: &mut Meter) -> Option<Failure> {
    let system = System::new(model, &known.sizes, known.room(), meter).ok()?;
    match search(Graph::new(system), meter) {
        Err(Stop::Failure(failure)) => Some(failure),
        Ok(()) | Err(Stop::Budget(_)) => None,
    }
}

fn search(mut graph: Graph, meter: &mut Meter) -> Result<(), Stop> {
    let (mut outlook, mut level) = (Outlook::default(), 0..1);
    while !level.is_empty() {
        // A deadlock in this level has a shorter run than a faulty move out of it.
        let mut moves = Vec::new();
        for state in level.clone() {
            let steps = moves_without_breaks(&graph.system, &graph.states[state], &mut outlook);
            meter.visits(outlook.work)?;
            match &outlook.deadlocked(false)[..] {
                [] => moves.push(steps),
                group => return Err(graph.deadlock(state, group)),
            }
        }
        for (state, mut steps) in level.clone().zip(moves) {
            // Breaks come last, so that among equal runs the one with the latest break is found.
            for &to in &graph.system.members {
                if !graph.system.has_left(&graph.states[state], to) {
                    for from in graph.system.partners(to) {
                        meter.visits(1)?;
                        graph.system.breaks(&graph.states[state], from, to, &mut steps);
                    }
                }
            }
            steps.into_iter().try_for_each(|step| graph.follow(state, step, meter))?;
        }
        level = level.end..graph.states.len();
    }
    // A lock is shown where things have settled, since that is where its reason can be seen.
    let mut traps = graph.traps(0..graph.states.len(), meter)?;
    traps.sort_unstable_by_key(|trap| trap[0]);
    for trap in traps {
        if let Some(fault) = graph.stall(&trap, meter)? {
            return Err(Stop::Failure(graph.failure(trap[0], fault)));
        }
    }
    Ok(())
}

fn moves_without_breaks(system: &System, state: &State, outlook: &mut Outlook) -> Vec<Move> {
    system.look(state, outlook);
    let fitting = (0..system.members.len()).filter(|&member| !outlook.prospects[member].overflows);
    let moves = fitting.flat_map(|member| outlook.moves_of(member)).copied();
    moves.filter(|step| !matches!(step, Move::Break { .. })).collect()
}

/// Drops the moves that the fault does not depend on. Going backwards from the roles at fault, a
/// move is kept if its role matters, and then the peers that it dealt with matter too.
pub(super) fn trim(mut system: System, failure: Failure) -> Failure {
    let culprits = match &failure.fault {
        Fault::DeadEnd(who) => vec![*who],
        Fault::Dropped { from, to } => vec![*from, *to],
        Fault::Deadlock(group) => group.clone(),
        // That something can never happen may depend on any choice of any role.
        Fault::Locked(_) | Fault::Unread { .. } => return failure,
    };
    let mut state = system.start();
    let mut parties = Vec::new();
    for &step in &failure.run {
        parties.push(match step {
            Move::Take { who, branch, picked } => {
                let action =
                    system.model.branches(system.node(&state, who))[branch as usize].action;
                (vec![who], system.peers(&state, who, action, picked))
            }
            Move::Put { who } => {
                (vec![who], system.sending(&state, who).map(|(to, _)| to).into_iter().collect())
            }
            Move::Quit { who } => (vec![who], system.awaited(&state, who)),
            Move::Break { from, to, .. } => (vec![from, to], vec![from, to]),
        });
        system.apply(&mut state, step);
    }
    let mut matters = vec![false; system.members.len()];
    // The others of a deadlock are in it because of what their peers did not do, or did before.
    let awaited = culprits.iter().flat_map(|&it| system.awaited(&state, it));
    awaited.chain(culprits.iter().copied()).for_each(|it| matters[system.number(it)] = true);
    let mut kept = Vec::new();
    for (&step, (movers, peers)) in failure.run.iter().zip(parties).rev() {
        if movers.iter().any(|&mover| matters[system.number(mover)]) {
            peers.into_iter().for_each(|peer| matters[system.number(peer)] = true);
            kept.push(step);
        }
    }
    kept.reverse();
    Failure { run: kept, ..failure }
}

/// The shortest run from `start` back to it in which `busy` moves; empty if there is none.
pub(super) fn cycle(
    system: &mut System,
    start: &State,
    busy: Member,
    meter: &mut Meter,
) -> Result<Vec<Move>, Undecided> {
    // Each entry is a state, whether `busy` has moved on the way to it, and how it was reached.
    let mut reached = vec![(start.clone(), false, None)];
    let mut seen = Set::from_iter([(start.hash(), false)]);
    let (mut todo, mut outlook) = (VecDeque::from([0]), Outlook::default());
    while let Some(from) = todo.pop_front() {
        for step in moves_without_breaks(system, &reached[from].0, &mut outlook) {
            meter.visits(outlook.work)?;
            system.charge_for_a_state(meter)?;
            let mut state = reached[from].0.clone();
            system.apply(&mut state, step);
            let has_moved = reached[from].1 || step.mover() == Some(busy);
            if has_moved && state == *start {
                let back = std::iter::successors(Some((from, step)), |&(at, _)| reached[at].2);
                let mut run: Vec<_> = back.map(|(_, step)| step).collect();
                run.reverse();
                return Ok(run);
            }
            if seen.insert((state.hash(), has_moved)) {
                todo.push_back(reached.len());
                reached.push((state, has_moved, Some((from, step))));
            }
        }
    }
    Ok(Vec::new())
}
