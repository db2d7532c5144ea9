//! Every role's process with its spelling: as written in a `session!`, or projected from a `global!`.

use super::{MAX_STATES, ResolvedGlobal, Scope, talks_to_itself, too_many};
use crate::diagnostic::Report;
use crate::global::Projection;
use crate::session::State;
use crate::syntax::{Action, Branch, Form, Name, Term};
use crate::term::{Graph, Label, LocalHead, Map, NodeId, RoleId, Set};

pub(crate) struct Processes<'a> {
    pub graph: Graph<LocalHead>,
    pub start: State,
    /// By node, its labels in written order.
    pub labels: Vec<Vec<(Label, &'a Branch)>>,
    /// By role, the equations that name its nodes, best name first.
    pub equations: Vec<Vec<Naming<'a>>>,
    actions: Vec<Option<&'a Action>>,
}

/// An equation that names a node.
#[derive(Clone, Copy)]
pub(crate) struct Naming<'a> {
    pub node: NodeId,
    pub name: &'a Name,
    /// The role only waits through this equation of a global type, so the name says little about it.
    pub only_as_alias: bool,
}

impl<'a> Processes<'a> {
    pub fn action(&self, node: NodeId) -> Option<&'a Action> {
        self.actions[node.index()]
    }

    /// Also returns, by role, the nodes that it can come to. `None` if there are too many.
    pub fn written(scope: &Scope<'a>, errors: &mut Report) -> Option<(Self, Vec<Vec<NodeId>>)> {
        let graph = scope.graph(LocalHead::Unknown, |form| match form {
            Form::Send(peer) => scope.role(peer).map(LocalHead::Send),
            Form::Receive(peer) => scope.role(peer).map(LocalHead::Receive),
            _ => None,
        });
        let mut bodies = vec![&Term::End; scope.names.roles.len()];
        for definition in scope.syntax.roles.iter().rev() {
            bodies[scope.role(&definition.name)?.index()] = &definition.body;
        }
        let (mut equations, mut reached, mut total) = (Vec::new(), Vec::new(), 0);
        let mut last_user = vec![None; scope.used.len()];
        for (role, &body) in scope.names.all_roles().zip(&bodies) {
            let (mut own_equations, mut nodes) = (Vec::new(), Vec::new());
            let (mut terms, mut done) = (vec![body], 0);
            while done < terms.len() {
                let term = terms[done];
                done += 1;
                if let Term::Action(index) = *term {
                    let node = scope.node(term);
                    check_peer(scope, role, &scope.syntax.actions[index], graph[node].head, errors);
                    nodes.push(node);
                    scope.labels[node.index()]
                        .iter()
                        .for_each(|(_, branch)| terms.push(&branch.next));
                } else if let Some(equation) = scope.referred_to(term)
                    && last_user[equation].replace(role) != Some(role)
                {
                    own_equations.push(equation);
                    terms.push(&scope.syntax.equations[equation].body);
                }
            }
            total += nodes.len().max(own_equations.len()).max(done / 4);
            if total > MAX_STATES {
                errors.add(|| too_many(MAX_STATES, "states", scope.role_spans[role.index()]));
                return None;
            }
            let naming = |(node, name)| Naming { node, name, only_as_alias: false };
            equations.push(scope.by_preference(own_equations).into_iter().map(naming).collect());
            reached.push(nodes);
        }
        let processes = Self {
            start: State::new(bodies.iter().map(|body| scope.node(body))),
            labels: scope.labels.clone(),
            actions: graph.ids().map(|node| scope.action(node)).collect(),
            graph,
            equations,
        };
        Some((processes, reached))
    }

    /// Stands in for a projection that could not be finished: every role starts in an unknown state.
    pub fn unknown(role_count: usize) -> Self {
        let mut graph = Graph::new();
        let start =
            State::new(vec![graph.add(crate::term::Node::leaf(LocalHead::Unknown)); role_count]);
        Self {
            graph,
            start,
            labels: vec![Vec::new(); 2],
            equations: vec![Vec::new(); role_count],
            actions: vec![None; 2],
        }
    }

    /// `None` if there are too many states.
    pub fn projected(
        conversation: &ResolvedGlobal<'a>,
        projection: &Projection,
        errors: &mut Report,
    ) -> Option<Self> {
        let scope = &conversation.scope;
        if projection.graph.len() > MAX_STATES {
            errors.add(|| too_many(MAX_STATES, "states", scope.syntax.equations[0].name.span()));
            return None;
        }
        let labels = |node: NodeId| {
            let mut seen = Set::default();
            let of_turns = projection.origins[node.index()]
                .turns
                .iter()
                .flat_map(|turn| &scope.labels[turn.index()]);
            of_turns.copied().filter(|(label, _)| seen.insert(*label)).collect()
        };
        let mut names: Map<NodeId, Vec<&Name>> = Map::default();
        scope
            .named_nodes()
            .into_iter()
            .for_each(|(node, name)| names.entry(node).or_default().push(name));
        Some(Self {
            graph: projection.graph.clone(),
            start: projection.start.clone(),
            labels: projection.graph.ids().map(labels).collect(),
            equations: scope
                .names
                .all_roles()
                .map(|role| state_names(projection, role, &names))
                .collect(),
            actions: projection
                .origins
                .iter()
                .map(|origin| scope.action(*origin.turns.first()?))
                .collect(),
        })
    }
}

fn check_peer(scope: &Scope, role: RoleId, action: &Action, head: LocalHead, errors: &mut Report) {
    match (&action.form, head) {
        (Form::Send(peer) | Form::Receive(peer), LocalHead::Unknown) => {
            scope.undeclared(peer, errors)
        }
        (_, LocalHead::Send(peer) | LocalHead::Receive(peer)) if peer.0 == role.0 => {
            errors.add_once(|| talks_to_itself(scope.names.role(role), action.place), action);
        }
        _ => {}
    }
}

/// An equation of a global type names the state that a role is in when the conversation is there.
/// It names the state where the role acts in it; and each state gets an alias from the first
/// equation that the role sits through in that state and no other.
fn state_names<'a>(
    projection: &Projection,
    role: RoleId,
    names: &Map<NodeId, Vec<&'a Name>>,
) -> Vec<Naming<'a>> {
    let mut states = projection.graph.reachable([projection.start.at(role)]);
    states.retain(|state| !state.is_end());
    let origin = |state: NodeId| &projection.origins[state.index()];
    let mut owners: Map<NodeId, Option<NodeId>> = Map::default();
    for &state in &states {
        for &node in origin(state).turns.iter().chain(&origin(state).passed) {
            let owner = owners.entry(node).or_insert(Some(state));
            *owner = owner.filter(|&owner| owner == state);
        }
    }
    let mut named = Vec::new();
    for &state in &states {
        let is_own = |node: &&NodeId| owners[*node] == Some(state);
        let turns = &origin(state).turns;
        let acts_in = turns
            .iter()
            .filter(|turn| turns.len() == 1 || is_own(turn))
            .filter_map(|turn| names.get(turn))
            .flatten();
        let sits_through =
            origin(state).passed.iter().filter(is_own).filter_map(|node| names.get(node)).flatten();
        // The role never asked for such a name, so it must not be what causes a collision.
        let is_safe = |name: &&&Name| {
            !matches!(name.text.as_str(), "Start" | "End") && !name.text.ends_with("Branch")
        };
        let naming = |only_as_alias| move |&name| Naming { node: state, name, only_as_alias };
        named.extend(acts_in.map(naming(false)));
        named.extend(sits_through.filter(is_safe).take(1).map(naming(true)));
    }
    named.sort_by_key(|naming| naming.only_as_alias);
    named
}
