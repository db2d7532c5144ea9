//! Builds each role's process from the text of a `session!`.

use partita_syntax::diagnostic::Report;
use partita_syntax::parse::Term;
use partita_term::{NodeId, State};

use super::options::edges;
use super::processes::{Naming, Processes, WrittenNode};
use super::{MAX_STATES, Scope, too_many};

/// How many branches count as one state towards [`MAX_STATES`]. A branch is a method or a variant,
/// which costs rustc less than a state's struct does.
const BRANCHES_PER_STATE: usize = 4;

impl<'a> Processes<'a> {
    /// Builds the processes by walking each role's terms, and resolving each term when it is first
    /// reached. An unused equation is never resolved, so it may name roles that do not exist.
    ///
    /// Also returns the nodes that each role can reach. `None` if there are too many states.
    pub fn written(scope: &Scope<'a>, errors: &mut Report) -> Option<(Self, Vec<Vec<NodeId>>)> {
        let mut bodies = vec![&Term::End; scope.names.roles.len()];
        // If a role is defined twice, the first definition wins, hence the reverse order.
        for definition in scope.syntax.roles.iter().rev() {
            bodies[scope.role(&definition.name)?.index()] = &definition.body;
        }
        let mut nodes = vec![WrittenNode::default(); scope.unknown().index() + 1];
        let (mut equations, mut reached, mut total) = (Vec::new(), Vec::new(), 0);
        let mut last_user = vec![None; scope.used.len()];
        for (role, &body) in scope.names.all_roles().zip(&bodies) {
            let (mut own_equations, mut own_nodes) = (Vec::new(), Vec::new());
            let (mut terms, mut visited) = (vec![body], 0);
            while visited < terms.len() {
                let term = terms[visited];
                visited += 1;
                if let Term::Action(index) = *term {
                    let (node, action) = (scope.node(term), &scope.syntax.actions[index]);
                    if nodes[node.index()].term.is_none() {
                        let edges = edges(scope, node, action, errors);
                        nodes[node.index()] = WrittenNode { edges, term: Some(action) };
                    }
                    own_nodes.push(node);
                    terms.extend(action.terms());
                } else if let Some(equation) = scope.referred_to(term)
                    && last_user[equation].replace(role) != Some(role)
                {
                    own_equations.push(equation);
                    terms.push(&scope.syntax.equations[equation].body);
                }
            }
            total += own_nodes.len().max(own_equations.len()).max(visited / BRANCHES_PER_STATE);
            if total > MAX_STATES {
                errors.add(|| too_many(MAX_STATES, "states", scope.role_spans[role.index()]));
                return None;
            }
            let naming = |(node, name)| Naming { node, name, only_as_alias: false };
            equations.push(scope.by_preference(own_equations).into_iter().map(naming).collect());
            reached.push(own_nodes);
        }
        let start = State::new(bodies.iter().map(|body| scope.node(body)));
        let processes = Self::new(nodes, start, equations);
        // A call may pick a member, so a protocol with calls is checked once they are written out.
        if scope.syntax.composed_at.is_none() {
            processes.check_roles(scope, errors);
        }
        Some((processes, reached))
    }
}
