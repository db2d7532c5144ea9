//! Finds a global type for a session, or shows that there is none.
//!
//! The paper's algorithm lists all types and need not stop. Here the roles are first split into
//! independent groups, each solved apart (`group`) and joined with `||`. For a group, one good
//! schedule nearly always settles the matter (`greedy`). Where it does not, an exact but
//! exponential search does (`game`). None of this is trusted: every type that it finds goes through
//! the checker.

mod delay;
mod enumerate;
mod game;
mod greedy;
mod group;

use std::sync::Arc;

pub use enumerate::Typings;
use group::Group;

use crate::budget::{Budget, Meter, Undecided, cost};
use crate::explore::{Space, StateId};
use crate::global::GlobalType;
use crate::session::Session;
use crate::term::{GlobalHead, Graph, Head, Node, NodeId, RoleId, RoleSet, Step};
use crate::typing::Typing;

/// A bounded type for one group of roles.
#[derive(Clone)]
struct Solution {
    graph: Graph<GlobalHead>,
    root: NodeId,
    /// For each node, the state of the session there.
    states: Vec<StateId>,
    ignored: RoleSet,
}

impl Solution {
    /// The type `end`, which types any group if all its `roles` are ignored.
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

/// Answers questions about one session, each building on what the earlier ones found.
pub(crate) struct Inference<'a> {
    session: &'a Session,
    space: Space<'a>,
    /// The roles that can never act at all.
    stuck: RoleSet,
    groups: Vec<Group>,
    /// The position in `groups` of the group that last turned out to have no type.
    refused_by: Option<usize>,
}

impl<'a> Inference<'a> {
    pub fn new(session: &'a Session, meter: &mut Meter) -> Result<Self, Undecided> {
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

    /// A type that ignores only roles of `allowed`, if there is one. Its ignored set is then made
    /// minimal, unless that takes too long. Where there is a choice, it keeps ignoring the roles of
    /// `preferred` rather than others.
    pub fn within(
        &mut self,
        allowed: &RoleSet,
        preferred: &RoleSet,
        meter: &mut Meter,
    ) -> Result<Option<Inferred>, Undecided> {
        if !self.stuck.is_subset(allowed) {
            return Ok(None);
        }
        // A group whose roles may all be ignored has the type `end` even when the budget is gone,
        // so such groups are solved last.
        let mut order: Vec<_> = (0..self.groups.len()).collect();
        order.sort_by_key(|&index| self.groups[index].roles.is_subset(allowed));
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
            // If the budget runs out while shrinking, the solution so far is still a typing.
            let _ = self.groups[*index].shrink(&mut self.space, solution, preferred, meter);
        }
        Ok(Some(self.assemble(solved.iter().map(|(_, solution)| solution))))
    }

    /// One type for each minimal ignore set.
    pub fn minimal(&mut self, meter: &mut Meter) -> Result<Vec<Inferred>, Undecided> {
        let mut options = Vec::new();
        for group in &mut self.groups {
            options.push(group.minimal_solutions(&mut self.space, meter)?);
        }
        let count =
            options.iter().fold(1_usize, |count, options| count.saturating_mul(options.len()));
        let nodes: usize = options.iter().flatten().map(|solution| solution.graph.len()).sum();
        // Pay in advance for finishing each typing after the first: there may be exponentially many.
        meter.visits(
            (count - 1)
                .saturating_mul(nodes)
                .saturating_mul(self.space.role_count + cost::FINISH_TYPE_NODE),
        )?;
        let combination = |mut number: usize| {
            self.assemble(options.iter().map(|options| {
                let chosen = &options[number % options.len()];
                number /= options.len();
                chosen
            }))
        };
        Ok((0..count).map(combination).collect())
    }

    /// After [`within`](Self::within) has found no type: a role that had to be dropped although it
    /// is not in `allowed`, and the trace to where that happened.
    pub fn first_wrongly_dropped(&self, allowed: &RoleSet) -> Option<(RoleId, Vec<Step>)> {
        let at_once = self.stuck.minus(allowed).first().map(|role| (role, Vec::new()));
        at_once.or_else(|| {
            self.refused_by.and_then(|index| self.groups[index].first_wrongly_dropped())
        })
    }

    /// Joins one solution for each group into a type. A node is named after the equation that its
    /// sender or receiver is at, unless other roles run that equation too. A name such as
    /// `Participant` says what each of those roles does, and would mislead about the conversation.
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
    /// Runs the type through the checker, so that a fault in inference cannot become a wrong "accepted".
    pub fn is_confirmed(&self, session: &Session, budget: Budget) -> Result<bool, Undecided> {
        let (global, meter) = (&self.global_type, &mut session.meter(budget));
        let walk = crate::typing::Walk::new(&global.term, &global.names, session, meter)?;
        Ok(walk.departures.is_empty()
            && walk.ignored == self.ignored
            && global.term.unbounded(meter)?.is_empty())
    }

    fn into_typing(self, session: &Session, budget: Budget) -> Result<Typing, Undecided> {
        assert!(
            self.is_confirmed(session, budget)?,
            "bug in partita: the checker refuses the inferred type of\n{session}"
        );
        Ok(Typing { ignored: session.names().spell(&self.ignored), global_type: self.global_type })
    }
}

impl Session {
    /// A typing that ignores no more than `ignore`, or `None` if there is none.
    ///
    /// Its ignored set is minimal, unless that would take more than a third of the budget to establish.
    pub fn infer(
        &self,
        ignore: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<Option<Typing>, Undecided> {
        let (allowed, meter) = (self.names().role_set(ignore), &mut self.meter(budget));
        let inferred = Inference::new(self, meter)?.within(&allowed, &allowed, meter)?;
        inferred.map(|inferred| inferred.into_typing(self, budget)).transpose()
    }

    /// One typing for each minimal ignore set, in the order of those sets.
    pub fn minimal_typings(&self, budget: Budget) -> Result<Vec<Typing>, Undecided> {
        let meter = &mut self.meter(budget);
        let found = Inference::new(self, meter)?.minimal(meter)?;
        let mut typings = found
            .into_iter()
            .map(|inferred| inferred.into_typing(self, budget))
            .collect::<Result<Vec<_>, _>>()?;
        typings.sort_by(|one, other| one.ignored.cmp(&other.ignored));
        Ok(typings)
    }
}
