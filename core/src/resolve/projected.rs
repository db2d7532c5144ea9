//! The processes of a `global!`, from its projection.

use super::processes::{Naming, Processes, WrittenEdge, WrittenNode};
use super::{MAX_STATES, ResolvedGlobal, too_many};
use crate::diagnostic::Report;
use crate::global::{ProjectedOption, ProjectedState, Projection, branch_label};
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
        let node = |state: &ProjectedState| {
            let first = state.turns.first().or(state.options.first().map(|it| &it.source));
            let term = first.and_then(|first| global.written[first.index()].term);
            WrittenNode { edges: edges(global, state), term }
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

/// The options of a state in written order: those of its nearest turn first.
fn edges<'a>(global: &ResolvedGlobal<'a>, state: &ProjectedState) -> Vec<WrittenEdge<'a>> {
    let edge = |option: &ProjectedOption, branch| WrittenEdge {
        action: option.action,
        next: option.next,
        branch,
    };
    // Most states are one message, and need no lookup.
    if let [option] = &*state.options
        && let [(_, branch)] = *global.written[option.source.index()].branches
    {
        return vec![edge(option, branch)];
    }
    let by_branch: Map<_, _> =
        state.options.iter().map(|it| ((it.source, branch_label(it.action)), it)).collect();
    let of_turns = state.turns.iter().flat_map(|&turn| global.term.communications(turn));
    let sources = Interner::from_iter(of_turns.chain(state.options.iter().map(|it| it.source)));
    let mut edges = Vec::with_capacity(state.options.len());
    for source in sources {
        for &(label, branch) in &global.written[source.index()].branches {
            edges.extend(by_branch.get(&(source, label)).map(|option| edge(option, branch)));
        }
    }
    edges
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
    let states = projection.own_states[role.index()].clone().map(|state| NodeId(state as u32));
    // For each node of the type, the state that the role is in there; `None` if there are several.
    let mut owners: Map<NodeId, Option<NodeId>> = Map::default();
    for state in states.clone() {
        for &node in origin(state).turns.iter().chain(&origin(state).passed) {
            let owner = owners.entry(node).or_insert(Some(state));
            *owner = owner.filter(|&owner| owner == state);
        }
    }
    let mut named = Vec::new();
    for state in states {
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
