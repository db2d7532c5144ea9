//! The processes of a `global!`, from its projection.

use super::processes::{Naming, Processes, WrittenEdge, WrittenNode};
use super::{MAX_STATES, ResolvedGlobal, too_many};
use crate::diagnostic::Report;
use crate::global::{ProjectedState, Projection, branch_label};
use crate::syntax::Name;
use crate::term::{Interner, Map, NodeId, RoleId};

impl<'a> Processes<'a> {
    /// `None` if there are too many states.
    pub fn projected(
        global: &ResolvedGlobal<'a>,
        projection: &Projection,
        errors: &mut Report,
    ) -> Option<Self> {
        let scope = &global.scope;
        if projection.states.len() > MAX_STATES {
            errors.add(|| too_many(MAX_STATES, "states", scope.syntax.equations[0].name.span()));
            return None;
        }
        // For each branch of the type, its position in its term and its tokens.
        let mut written = Map::default();
        for (node, choice) in (0..).map(NodeId).zip(&global.written) {
            let branches = choice.branches.iter().enumerate();
            written.extend(
                branches.map(|(position, &(label, branch))| ((node, label), (position, branch))),
            );
        }
        let node = |state: &ProjectedState| {
            let mut edges = Vec::with_capacity(state.options.len());
            for option in &state.options {
                let (position, branch) = written[&(option.source, branch_label(option.action))];
                let edge = WrittenEdge { action: option.action, next: option.next, branch };
                edges.push(((option.source_rank, option.source, position), edge));
            }
            edges.sort_by_key(|(order, _)| *order);
            let source = state.turns.first().or(state.options.first().map(|it| &it.source));
            WrittenNode {
                edges: edges.into_iter().map(|(_, edge)| edge).collect(),
                term: source.and_then(|source| global.written[source.index()].term),
            }
        };
        let mut names: Map<NodeId, Vec<&Name>> = Map::default();
        scope
            .named_nodes()
            .into_iter()
            .for_each(|(node, name)| names.entry(node).or_default().push(name));
        let equations = scope.names.all_roles().map(|role| state_names(projection, role, &names));
        let nodes = projection.states.iter().map(node).collect();
        Some(Self::new(nodes, projection.start.clone(), equations.collect()))
    }
}

/// The names that the equations of a global type give to the states of `role`.
///
/// An equation names the state in which the role acts at that equation. A state also gets one
/// alias, from the first equation that the others go through while the role waits in that state. An
/// equation at which the role may be in several states names none of them, unless one has no other
/// turn.
fn state_names<'a>(
    projection: &Projection,
    role: RoleId,
    names: &Map<NodeId, Vec<&'a Name>>,
) -> Vec<Naming<'a>> {
    let origin = |state: NodeId| &projection.states[state.index()];
    let mut states = Interner::from_iter([projection.start.at(role)]);
    let mut done = 0;
    while let Some(&state) = states.get_index(done) {
        states.extend(origin(state).options.iter().map(|option| option.next));
        done += 1;
    }
    // For each node of the type, the state that the role is in there; `None` if there are several.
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
        // The user did not choose such a name for this role, so it must not cause a collision.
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
