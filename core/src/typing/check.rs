//! Checks a session against a global type, boundedness aside, by walking their pairs.

use crate::budget::{Meter, Undecided};
use crate::global::GlobalGraph;
use crate::session::{Session, State};
use crate::term::{
    GlobalHead, Interner, Label, LocalHead, Names, Node, NodeId, RoleId, RoleSet, Step, Unfolded,
};

/// The pairs (node of the type, state of the session) that rules Comm and Weak reach.
pub(crate) struct Walk {
    /// A node for each pair, in the session's indices; what is dropped there is dropped by Weak.
    pub unfolded: Unfolded,
    pub pairs: Interner<(NodeId, State)>,
    /// The least ignored set, if there is no departure.
    pub ignored: RoleSet,
    pub departures: Vec<Departure>,
}

/// A pair where rule Comm does not apply.
pub(crate) struct Departure {
    pub pair: NodeId,
    /// The role at fault, in the type's indices: the session may not have it.
    pub role: RoleId,
}

impl Walk {
    /// `names` are the type's, and need not be the session's.
    pub fn new(
        term: &GlobalGraph,
        names: &Names,
        session: &Session,
        meter: &mut Meter,
    ) -> Result<Self, Undecided> {
        let role_count = session.role_count();
        let mut walker = Walker {
            term,
            session,
            dictionary: Dictionary::new(names, session.names()),
            walk: Walk {
                unfolded: Unfolded::new(),
                pairs: Interner::from_iter([(NodeId::END, session.state.only([]))]),
                ignored: RoleSet::none(role_count),
                departures: Vec::new(),
            },
        };
        let everyone = session.state.active();
        let root = walker.weak(None, term.root, session.state.clone(), &everyone);
        walker.walk.unfolded.root = root;
        while let Some((node, state)) =
            walker.walk.pairs.get_index(walker.walk.unfolded.graph.len()).cloned()
        {
            let pair = NodeId(walker.walk.unfolded.graph.len() as u32);
            let premises = match term.graph[node].head {
                GlobalHead::Comm(sender, receiver) => {
                    walker.comm(pair, node, &state, [sender, receiver], meter)?
                }
                _ => walker.parallel(pair, node, &state, meter)?,
            };
            walker.walk.unfolded.graph.add(premises);
        }
        Ok(walker.walk)
    }
}

struct Walker<'a> {
    term: &'a GlobalGraph,
    session: &'a Session,
    dictionary: Dictionary,
    walk: Walk,
}

impl Walker<'_> {
    /// Rule Weak: drops those of `candidates` that are active but not in `prt(node)`.
    fn weak(
        &mut self,
        edge: Option<(NodeId, Label)>,
        node: NodeId,
        mut state: State,
        candidates: &[RoleId],
    ) -> NodeId {
        let prt = self.term.prt.at(node);
        let absent = |&role: &RoleId| {
            state.is_active(role)
                && !self.dictionary.in_type[role.index()].is_some_and(|role| prt.contains(role))
        };
        let dropped: Vec<_> = candidates.iter().copied().filter(absent).collect();
        for &role in &dropped {
            state.drop_role(role);
            self.walk.ignored.insert(role);
        }
        self.walk.unfolded.record_drops(edge, dropped);
        self.pair(edge, node, state)
    }

    fn pair(&mut self, edge: Option<(NodeId, Label)>, node: NodeId, state: State) -> NodeId {
        let (index, new) = self.walk.pairs.insert_full((node, state));
        if new {
            self.walk.unfolded.reached_by.push(edge);
        }
        NodeId(index as u32)
    }

    /// Rule Comm: the sender has exactly the type's labels, and the receiver at least those.
    fn comm(
        &mut self,
        pair: NodeId,
        node: NodeId,
        state: &State,
        [from, to]: [RoleId; 2],
        meter: &mut Meter,
    ) -> Result<Node<GlobalHead>, Undecided> {
        let (graph, term) = (self.session.graph(), self.term);
        let mut depart = |role| {
            self.walk.departures.push(Departure { pair, role });
            Ok(Node::leaf(GlobalHead::Unknown))
        };
        let Some(sender) = self.dictionary.roles[from.index()] else { return depart(from) };
        let Some(receiver) = self.dictionary.roles[to.index()] else { return depart(to) };
        let output = &graph[state.at(sender)];
        let expected =
            term.graph[node].labels().map(|label| self.dictionary.labels[label.0 as usize]);
        if output.head != LocalHead::Send(receiver) || !expected.eq(output.labels().map(Some)) {
            return depart(from);
        }
        if graph.receiver_of(state, sender).is_none() {
            return depart(to);
        }
        let mut branches = Vec::with_capacity(output.branches.len());
        for (label, next) in output.labels().zip(term.graph[node].successors()) {
            meter.state()?;
            let after = graph.after(state, &[Step { sender, receiver, label }]);
            let leaving =
                if term.prt.surely_same(node, next) { Vec::new() } else { after.active() };
            branches.push((label, self.weak(Some((pair, label)), next, after, &leaving)));
        }
        Ok(Node { head: GlobalHead::Comm(sender, receiver), branches })
    }

    fn parallel(
        &mut self,
        pair: NodeId,
        node: NodeId,
        state: &State,
        meter: &mut Meter,
    ) -> Result<Node<GlobalHead>, Undecided> {
        let mut parts = Vec::new();
        for &(label, part) in &self.term.graph[node].branches {
            meter.state()?;
            let roles = self
                .term
                .prt
                .at(part)
                .iter()
                .filter_map(|role| self.dictionary.roles[role.index()]);
            let own = state.only(roles);
            parts.push(self.pair(Some((pair, label)), part, own));
        }
        Ok(Node::parallel(parts))
    }
}

/// Translates between the indices of a type and those of a session. Both are alphabetical, so a
/// translated list of labels stays sorted.
struct Dictionary {
    roles: Vec<Option<RoleId>>,
    labels: Vec<Option<Label>>,
    in_type: Vec<Option<RoleId>>,
}

impl Dictionary {
    fn new(of_type: &Names, of_session: &Names) -> Self {
        let labels = if of_type.labels == of_session.labels {
            (0..of_type.labels.len() as u32).map(|label| Some(Label(label))).collect()
        } else {
            of_type.labels.iter().map(|name| of_session.find_label(name)).collect()
        };
        Self {
            roles: of_type.roles.iter().map(|name| of_session.find_role(name)).collect(),
            labels,
            in_type: of_session.roles.iter().map(|name| of_type.find_role(name)).collect(),
        }
    }
}
