//! The processes of a `global!`, from its projection.

use super::processes::{Naming, Processes, WrittenEdge, WrittenNode};
use super::{MAX_STATES, ResolvedGlobal, too_many};
use crate::diagnostic::Report;
use crate::global::Projection;
use crate::syntax::Name;
use crate::term::{Action, LocalHead, Map, NodeId, Peer, RoleId, Selector, Set};

impl<'a> Processes<'a> {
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
        let node = |id: NodeId| {
            let (projected, turns) = (&projection.graph[id], &projection.origins[id.index()].turns);
            let mut seen = Set::default();
            let spellings = turns.iter().flat_map(|turn| &scope.labels[turn.index()]);
            let edges = spellings.filter(|(label, _)| seen.insert(*label)).filter_map(
                |&(label, branch)| {
                    let plain = |role| Peer { role, selector: Selector::Plain };
                    let action = match projected.head {
                        LocalHead::Send(peer) => Action::Send(plain(peer), label),
                        LocalHead::Receive(peer) => Action::Receive(plain(peer), label),
                        LocalHead::End | LocalHead::Unknown => return None,
                    };
                    Some(WrittenEdge { action, next: projected.after(label)?, branch })
                },
            );
            WrittenNode {
                edges: edges.collect(),
                term: turns.first().and_then(|&turn| scope.action(turn)),
            }
        };
        let mut names: Map<NodeId, Vec<&Name>> = Map::default();
        scope
            .named_nodes()
            .into_iter()
            .for_each(|(node, name)| names.entry(node).or_default().push(name));
        let equations = scope.names.all_roles().map(|role| state_names(projection, role, &names));
        let nodes = projection.graph.ids().map(node).collect();
        Some(Self::new(nodes, projection.start.clone(), equations.collect()))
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
