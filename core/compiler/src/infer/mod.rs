//! Finds a global type for a session, or shows that there is none.
//!
//! The paper's algorithm lists all types and need not stop. Here the roles are first split into
//! independent groups, which are solved separately (`group`) and joined with `||`. For one group,
//! trying a single well-chosen order of communications is nearly always enough (`greedy`). Where it
//! is not, an exact but exponential search decides (`game`). None of this is trusted: every type
//! that is found is then confirmed by the type checker.

mod delay;
mod game;
mod greedy;
mod group;

use std::sync::Arc;

use group::Group;
use partita_term::budget::{Budget, Meter, OutOfBudget};
use partita_term::{GlobalHead, Graph, Head, Node, NodeId, Order, RoleId, RoleSet, Step};

use crate::explore::{Space, StateId};
use crate::global::GlobalType;
use crate::session::Session;

/// A bounded global type found for one independent group of roles, with the roles that it ignores.
#[derive(Clone)]
struct Solution {
    graph: Graph<GlobalHead>,
    root: NodeId,
    /// For each node of `graph`, the state that the session is in at that node.
    states: Vec<StateId>,
    ignored: RoleSet,
}

impl Solution {
    /// The trivial solution: the type `end`, which fits any group if all its `roles` are ignored.
    fn ignoring(roles: RoleSet) -> Self {
        Self {
            graph: Graph::new(),
            root: NodeId::END,
            states: vec![StateId::ENDED],
            ignored: roles,
        }
    }
}

/// An inferred type with the roles that it ignores.
pub(crate) struct Inferred {
    pub global_type: GlobalType,
    pub ignored: RoleSet,
}

/// Infers global types for one session. It keeps its work, so that later queries can reuse it.
pub(crate) struct Inference<'a> {
    session: &'a Session,
    space: Space<'a>,
    /// The roles that are stuck from the very start, and so must be ignored by every type.
    stuck: RoleSet,
    groups: Vec<Group>,
    /// The position in `groups` of the group that last turned out to have no type.
    refused_by: Option<usize>,
}

impl<'a> Inference<'a> {
    pub fn new(session: &'a Session, meter: &mut Meter) -> Result<Self, OutOfBudget> {
        let mut space = Space::new(session);
        let (start, stuck) = space.enter(session.state.clone(), meter)?;
        let groups = space
            .groups(start)
            .into_iter()
            .map(|group| Group::new(space.state(group).clone()))
            .collect();
        Ok(Self {
            session,
            stuck: RoleSet::of(space.role_count, stuck),
            space,
            groups,
            refused_by: None,
        })
    }

    /// Finds a global type that ignores only roles in `allowed`, if there is one. The set of
    /// ignored roles is then made minimal, unless that takes too long. Where there is a choice,
    /// roles in `preferred` stay ignored rather than other roles.
    pub fn within(
        &mut self,
        allowed: &RoleSet,
        preferred: &RoleSet,
        meter: &mut Meter,
    ) -> Result<Option<Inferred>, OutOfBudget> {
        if !self.stuck.is_subset(allowed) {
            return Ok(None);
        }
        // A group whose roles may all be ignored has the type `end` even when the budget is gone,
        // so such groups are solved last.
        let mut order: Vec<_> = (0..self.groups.len()).collect();
        order.order_by(|&index| self.groups[index].roles.is_subset(allowed));
        let mut solved = Vec::new();
        for index in order {
            let group = &mut self.groups[index];
            match group.solve(&mut self.space, allowed, meter) {
                Ok(Some(solution)) => solved.push((index, solution)),
                Ok(None) => {
                    self.refused_by = Some(index);
                    return Ok(None);
                }
                Err(_) if group.roles.is_subset(allowed) => {
                    solved.push((index, Solution::ignoring(group.roles.clone())))
                }
                Err(undecided) => return Err(undecided),
            }
        }
        meter.keep_a_third();
        for (index, solution) in &mut solved {
            // Running out of budget while reducing the ignored roles is harmless: `solution` stays
            // valid.
            let _ = self.groups[*index].shrink(&mut self.space, solution, preferred, meter);
        }
        Ok(Some(self.assemble(solved.iter().map(|(_, solution)| solution))))
    }

    /// One global type for each minimal set of roles that must be ignored.
    #[cfg(feature = "tools")]
    pub fn minimal(&mut self, meter: &mut Meter) -> Result<Vec<Inferred>, OutOfBudget> {
        let mut options = Vec::new();
        for group in &mut self.groups {
            options.push(group.minimal_solutions(&mut self.space, meter)?);
        }
        let count =
            options.iter().fold(1_usize, |count, options| count.saturating_mul(options.len()));
        let nodes: usize = options.iter().flatten().map(|solution| solution.graph.len()).sum();
        // There may be exponentially many combinations of the groups' solutions, so charge the
        // budget for all but the first before building any.
        meter.visits((count - 1).saturating_mul(nodes).saturating_mul(
            self.space.role_count + partita_term::budget::cost::FINISH_TYPE_NODE,
        ))?;
        let combination = |mut number: usize| {
            self.assemble(options.iter().map(|options| {
                let chosen = &options[number % options.len()];
                number /= options.len();
                chosen
            }))
        };
        Ok((0..count).map(combination).collect())
    }

    /// Explains why [`within`](Self::within) found no type. Returns a role that would have to be
    /// ignored although it is not in `allowed`, and the messages that lead to the problem.
    pub fn first_wrongly_dropped(&self, allowed: &RoleSet) -> Option<(RoleId, Vec<Step>)> {
        let at_once = self.stuck.minus(allowed).first().map(|role| (role, Vec::new()));
        at_once.or_else(|| {
            self.refused_by.and_then(|index| self.groups[index].first_wrongly_dropped())
        })
    }

    /// Joins the solutions, one for each group of roles, into one global type with `||`.
    ///
    /// A node is named after the equation that its sender or receiver is at, unless several roles
    /// share that equation. A shared name such as `Participant` describes what each of those roles
    /// does, and would be a misleading name for the conversation.
    fn assemble<'s>(&self, solutions: impl Iterator<Item = &'s Solution>) -> Inferred {
        let (mut graph, mut ignored) = (Graph::new(), self.stuck.clone());
        let (mut parts, mut equations) = (Vec::new(), Vec::new());
        let program = &self.session.program;
        let is_shared = self.session.shared_nodes();
        for solution in solutions {
            let offset = graph.len() as u32 - 1;
            parts.push(graph.graft(&solution.graph, solution.root));
            ignored.unite(&solution.ignored);
            for id in solution.graph.ids().filter(|_| !program.equations.is_empty()) {
                let state = self.space.state(solution.states[id.index()]);
                let equation = |role: RoleId| {
                    program
                        .equations
                        .get(&state.at(role))
                        .filter(|_| !is_shared[state.at(role).index()])
                };
                let name = solution.graph[id].head.roles().into_iter().flatten().find_map(equation);
                equations.extend(name.map(|name| (NodeId(id.0 + offset), name.as_str())));
            }
        }
        let root = if let [only] = parts[..] { only } else { graph.add(Node::parallel(parts)) };
        Inferred {
            global_type: GlobalType::new(Arc::clone(&program.names), graph, root, equations),
            ignored,
        }
    }
}

impl Inferred {
    /// Whether the type checker confirms this inferred type. This keeps a bug in inference from
    /// getting a wrong protocol accepted.
    pub fn is_confirmed(&self, session: &Session, budget: Budget) -> Result<bool, OutOfBudget> {
        let (global, meter) = (&self.global_type, &mut session.meter(budget));
        let walk = crate::typing::Walk::new(&global.term, &global.names, session, meter)?;
        Ok(walk.departures.is_empty()
            && walk.ignored == self.ignored
            && global.term.unbounded(meter)?.is_empty())
    }
}
