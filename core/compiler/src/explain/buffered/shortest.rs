//! Finds the shortest run that goes wrong.
//!
//! The checker's own run is a real one, but it skips orders of moves and may wander through
//! unrelated roles. So the system is searched again, breadth first and with every move. Where that
//! takes too long, the checker's run is cut down to the moves that the fault depends on.

use std::collections::VecDeque;

use partita_buffered::fixed::{Graph, Stop};
use partita_buffered::model::Model;
use partita_buffered::outcome::{Failure, Fault, Member, Move};
use partita_buffered::system::{EnabledMoves, State, System};
use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{Order, Set};

/// The shortest failing run at the same family sizes and capacity as `known`. `None` if the search
/// finds none within its budget.
pub(super) fn shortest(model: &Model, known: &Failure, meter: &mut Meter) -> Option<Failure> {
    let system = System::new(model, &known.sizes, known.room(), meter).ok()?;
    match search(Graph::new(system), meter) {
        Err(Stop::Failure(failure)) => Some(failure),
        Ok(()) | Err(Stop::Budget(_)) => None,
    }
}

fn search(mut graph: Graph, meter: &mut Meter) -> Result<(), Stop> {
    let (mut enabled, mut level) = (EnabledMoves::default(), 0..1);
    while !level.is_empty() {
        // Check the whole level for deadlocks first: a faulty move from it would give a run one
        // step longer.
        let mut moves = Vec::new();
        for state in level.clone() {
            let steps = moves_without_breaks(&graph.system, &graph.states[state], &mut enabled);
            meter.visits(enabled.work)?;
            match &enabled.deadlocked(false)[..] {
                [] => moves.push(steps),
                group => return Err(graph.deadlock(state, group)),
            }
        }
        for (state, mut steps) in level.clone().zip(moves) {
            // Link breaks are tried last, so that among equally short runs the one with the latest
            // break wins.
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
    // A role that can never act again is shown in the run's final loop or state, where the reason
    // is easiest to see.
    let mut components = graph.bottom_components(0..graph.states.len(), meter)?;
    components.order_by(|component| component[0]);
    for component in components {
        if let Some(fault) = graph.stall(&component, meter)? {
            return Err(Stop::Failure(graph.failure(component[0], fault)));
        }
    }
    Ok(())
}

fn moves_without_breaks(system: &System, state: &State, enabled: &mut EnabledMoves) -> Vec<Move> {
    system.list_moves(state, enabled);
    let moves = enabled.moves.iter().copied();
    moves.filter(|&step| step.mover().is_some() && !system.overflows(state, step)).collect()
}

/// Shortens a failing run by dropping the moves that the fault does not depend on. The roles in the
/// fault are relevant. Going backwards, each move of a relevant role is kept, and makes the peers
/// that it involves relevant too.
pub(super) fn trim(mut system: System, failure: Failure) -> Failure {
    let culprits = match &failure.fault {
        Fault::DeadEnd(who) => vec![*who],
        Fault::Dropped { from, to } => vec![*from, *to],
        Fault::Deadlock(group) => group.clone(),
        // A lack of progress may depend on any choice of any role, so no move can be dropped.
        Fault::Locked(_) | Fault::Unread { .. } => return failure,
    };
    let mut state = system.start();
    let mut involved = Vec::new();
    for &step in &failure.run {
        involved.push(match step {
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
    // The peers that the roles in the fault wait for are relevant too: their earlier moves are why
    // the awaited message never comes.
    let awaited = culprits.iter().flat_map(|&it| system.awaited(&state, it));
    awaited.chain(culprits.iter().copied()).for_each(|it| matters[system.number(it)] = true);
    let mut kept = Vec::new();
    for (&step, (movers, peers)) in failure.run.iter().zip(involved).rev() {
        if movers.iter().any(|&mover| matters[system.number(mover)]) {
            peers.into_iter().for_each(|peer| matters[system.number(peer)] = true);
            kept.push(step);
        }
    }
    kept.reverse();
    Failure { run: kept, ..failure }
}

/// The shortest sequence of moves that leads from `start` back to `start` and includes a move by
/// the member `busy`. Empty if there is none.
pub(super) fn cycle(
    system: &mut System,
    start: &State,
    busy: Member,
    meter: &mut Meter,
) -> Result<Vec<Move>, OutOfBudget> {
    // Each entry is a state, whether `busy` has moved on the way to it, and how it was reached.
    let mut reached = vec![(start.clone(), false, None)];
    let mut seen = Set::from_iter([(start.hash(), false)]);
    let (mut todo, mut enabled) = (VecDeque::from([0]), EnabledMoves::default());
    while let Some(from) = todo.pop_front() {
        for step in moves_without_breaks(system, &reached[from].0, &mut enabled) {
            meter.visits(enabled.work)?;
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
