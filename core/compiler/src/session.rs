//! The `Session` type: the processes of all roles together, and the steps that they can take.

use std::sync::Arc;

use partita_term::budget::{Budget, Meter};
use partita_term::{Graph, LocalHead, Map, Names, NodeId, RoleId, RolesBelow, State};

/// A multiparty session: several roles, each running its own process. The paper writes it
/// `p1[P1] ‖ … ‖ pn[Pn]`.
///
/// It parses from the items of a `session!` and prints as them. Two sessions are equal when the
/// roles that have not ended behave alike, however their processes are written. Payloads are not
/// compared.
#[derive(Clone)]
pub struct Session {
    pub(crate) program: Arc<Program>,
    pub(crate) state: State,
}

/// The part of a session that does not change as it runs, shared by all states of the session.
pub(crate) struct Program {
    pub names: Arc<Names>,
    /// The processes of all roles. The graph is minimised, so two states behave alike exactly when
    /// their node numbers are equal.
    pub graph: Graph<LocalHead>,
    /// For each node, the roles that the process there may still talk to.
    pub peers_below: RolesBelow,
    /// The equation name that the user gave to each node, for the nodes that have one.
    pub equations: Map<NodeId, String>,
}

impl Session {
    /// Builds a session by minimising the graph `written`. Also returns, for each node of
    /// `written`, its node in the minimised graph. `equations` are the user's names for nodes; if a
    /// node has two names, the first is kept.
    pub(crate) fn new<'a>(
        names: Arc<Names>,
        written: &Graph<LocalHead>,
        start: &State,
        equations: impl IntoIterator<Item = (NodeId, &'a str)>,
    ) -> (Self, Vec<NodeId>) {
        let minimal = written.minimise(&start.processes());
        let state = State::new(start.processes().iter().map(|node| minimal.moved[node.index()]));
        let mut named = Map::default();
        for (node, name) in equations {
            named.entry(minimal.moved[node.index()]).or_insert_with(|| name.to_owned());
        }
        named.remove(&NodeId::END);
        let peers_below = RolesBelow::new(&minimal.graph, names.roles.len());
        let program = Program { names, graph: minimal.graph, peers_below, equations: named };
        (Self { program: Arc::new(program), state }, minimal.moved)
    }

    /// For each node of the process graph, whether more than one role can reach that node.
    pub(crate) fn shared_nodes(&self) -> Vec<bool> {
        let mut first_user = vec![None; self.graph().len()];
        let mut is_shared = vec![false; self.graph().len()];
        for role in self.state.active() {
            let mut pending = vec![self.state.at(role)];
            // Each node's successors are pushed at most twice: when the first role reaches the
            // node, and when a second role does.
            while let Some(node) = pending.pop() {
                match first_user[node.index()] {
                    None => first_user[node.index()] = Some(role),
                    Some(user) if user == role || is_shared[node.index()] => continue,
                    Some(_) => is_shared[node.index()] = true,
                }
                pending.extend(self.graph()[node].successors());
            }
        }
        is_shared
    }

    #[cfg(feature = "tools")]
    pub(crate) fn in_state(&self, state: State) -> Self {
        Self { program: Arc::clone(&self.program), state }
    }

    pub(crate) fn names(&self) -> &Names {
        &self.program.names
    }

    pub(crate) fn graph(&self) -> &Graph<LocalHead> {
        &self.program.graph
    }

    pub(crate) fn role_count(&self) -> usize {
        self.state.role_count()
    }

    pub(crate) fn meter(&self, budget: Budget) -> Meter {
        budget.meter(self.state.role_count())
    }
}

impl Program {
    /// Whether `role`, from `state` onwards, may still send to or receive from `peer`.
    pub fn may_talk_to(&self, state: &State, role: RoleId, peer: RoleId) -> bool {
        self.peers_below.at(state.at(role)).contains(peer)
    }
}
