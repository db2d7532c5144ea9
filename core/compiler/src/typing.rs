//! Checks a session against a global type. Boundedness is checked apart, in `global/bounded.rs`.
//!
//! The type and the session are both finite graphs, so the paper's infinite derivation is a finite
//! graph too, over pairs of a node of the type and a state of the session. The walk starts at the
//! root and the first state. At `p -> q: {…}` it checks that `p` and `q` are ready for exactly that
//! (rule Comm), and goes on with each label. A role that is still active where the type no longer
//! mentions it is dropped (rule Weak), and so has to be ignored.
//!
//! An inferred type is checked here too, so this file must not rely on inference or exploration.

use partita_term::budget::{Meter, OutOfBudget};
use partita_term::{
    GlobalHead, Interner, Label, LocalHead, Names, Node, NodeId, RoleId, RoleSet, State, Step,
    Unfolded,
};

use crate::global::GlobalGraph;
use crate::session::Session;

/// The result of checking a session against a global type: every pair (node of the type, state of
/// the session) that is reached by stepping the two together.
pub(crate) struct Walk {
    /// The proof as a graph, with a node for each pair. Its roles and labels are numbered as in the
    /// session. A role is dropped on an edge if the type no longer mentions it there (rule Weak).
    pub unfolded: Unfolded,
    /// For each node of `unfolded`, the node of the global type and the state of the session there.
    pub pairs: Interner<(NodeId, State)>,
    /// The roles that still had work to do at a point where the type no longer mentions them. If
    /// there are no `departures`, this is the smallest set of roles that must be ignored.
    pub ignored: RoleSet,
    pub departures: Vec<Departure>,
}

/// A point at which the session does not do what the global type says.
pub(crate) struct Departure {
    pub pair: NodeId,
    /// The role at fault, numbered as in the type, since the session may have no such role.
    pub role: RoleId,
}

impl Walk {
    /// Checks `session` against the global type `term`. `names` are the type's roles and labels;
    /// the session may have different ones, and so number them differently.
    pub fn new(
        term: &GlobalGraph,
        names: &Names,
        session: &Session,
        meter: &mut Meter,
    ) -> Result<Self, OutOfBudget> {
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
                GlobalHead::End | GlobalHead::Parallel => {
                    walker.parallel(pair, node, &state, meter)?
                }
                GlobalHead::Route(_) => {
                    unreachable!("a buffered type is not part of the paper's calculus")
                }
                GlobalHead::Unknown => unreachable!("a type with errors is never checked"),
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
    /// The paper's rule Weak: stops tracking each role in `candidates` that has not ended but that
    /// the type no longer mentions from `node` on. Returns the id of the resulting (node, state)
    /// pair, which `edge` leads to.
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

    /// The paper's rule Comm: checks that the sender chooses among exactly the labels that the type
    /// has at `node`, and that the receiver accepts at least those labels.
    fn comm(
        &mut self,
        pair: NodeId,
        node: NodeId,
        state: &State,
        [from, to]: [RoleId; 2],
        meter: &mut Meter,
    ) -> Result<Node<GlobalHead>, OutOfBudget> {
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
            // Look for roles to drop only if the type may mention fewer roles after this message.
            let leaving =
                if term.prt.surely_same(node, next) { Vec::new() } else { after.active() };
            branches.push((label, self.weak(Some((pair, label)), next, after, &leaving)));
        }
        Ok(Node { head: GlobalHead::Comm(sender, receiver), branches })
    }

    /// Checks each part of a `||` against the roles of that part alone.
    fn parallel(
        &mut self,
        pair: NodeId,
        node: NodeId,
        state: &State,
        meter: &mut Meter,
    ) -> Result<Node<GlobalHead>, OutOfBudget> {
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

/// Translates between the numbers that a type and a session give to the same names. Both number
/// them alphabetically, so a translated list of labels stays sorted.
struct Dictionary {
    /// For each role of the type, the session's role of that name.
    roles: Vec<Option<RoleId>>,
    /// For each label of the type, the session's label of that name.
    labels: Vec<Option<Label>>,
    /// For each role of the session, the type's role of that name.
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
