//! Builds each role's process for a `global!`, from the projection of its global type.

use partita_syntax::diagnostic::Report;
use partita_syntax::parse::Name;
use partita_term::{Interner, Map, NodeId, Order, RoleId, may_be_generated};

use super::processes::{Naming, Processes, WrittenEdge, WrittenNode};
use super::{MAX_STATES, ResolvedGlobal, too_many};
use crate::global::{ProjectedOption, ProjectedState, Projection, branch_label};

impl<'a> Processes<'a> {
    /// Converts a projection into processes. `None`, with an error, if it has too many states.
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
        let mut names = vec![Vec::new(); global.term.graph.len()];
        for (node, name) in scope.named_nodes() {
            names[node.index()].push(name);
        }
        let equations = scope.names.all_roles().map(|role| state_names(projection, role, &names));
        let nodes = projection.states.iter().map(node).collect();
        Some(Self::new(nodes, projection.start.clone(), equations.collect()))
    }
}

/// The edges of a projected state, in written order. If the state stands for several nodes of the
/// global type, the options of the nearest node come first.
fn edges<'a>(global: &ResolvedGlobal<'a>, state: &ProjectedState) -> Vec<WrittenEdge<'a>> {
    let edge = |option: &ProjectedOption, branch| WrittenEdge {
        action: option.action,
        becomes: None,
        next: option.next,
        branch,
    };
    // Most states have a single message, and can skip building the lookup table below.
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
/// alias, from the first equation that the other roles go through while the role waits in that
/// state. If the role may be in several states at an equation, the equation names only a state that
/// can act nowhere else.
fn state_names<'a>(
    projection: &Projection,
    role: RoleId,
    names: &[Vec<&'a Name>],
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
            .flat_map(|turn| &names[turn.index()]);
        let sits_through =
            origin(state).passed.iter().filter(is_own).flat_map(|node| &names[node.index()]);
        // The user did not choose these aliases for this role, so skip any that would collide with
        // a generated name rather than report an error.
        let is_safe = |name: &&&Name| !may_be_generated(&name.text);
        let naming = |only_as_alias| move |&name| Naming { node: state, name, only_as_alias };
        named.extend(acts_in.map(naming(false)));
        named.extend(sits_through.filter(is_safe).take(1).map(naming(true)));
    }
    named.order_by(|naming| naming.only_as_alias);
    named
}
