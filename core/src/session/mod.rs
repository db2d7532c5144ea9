//! The `Session` type: the processes of all roles together, and the steps that they can take.

mod print;
mod state;

use std::collections::BTreeSet;
use std::sync::Arc;

pub(crate) use state::State;

use crate::budget::{Budget, Meter};
use crate::term::{
    Communication, Graph, LocalHead, Map, Names, NodeId, RoleId, RolesBelow, Set, Step,
};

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

    /// The roles that have not ended; `prt(M)` in the paper.
    pub fn participants(&self) -> BTreeSet<String> {
        self.names().spell(&self.state.active_set())
    }

    /// Every communication that can happen now (the paper's rule Comm-T), with the session after
    /// it. Ordered by sender and label.
    pub fn transitions(&self) -> Vec<(Communication, Session)> {
        let mut found = Vec::new();
        for (sender, receiver) in self.graph().enabled(&self.state) {
            for label in self.graph().choices(&self.state, sender) {
                let step = Step { sender, receiver, label };
                found.push((self.names().communication(step), self.after(step)));
            }
        }
        found
    }

    /// The session after `communication`, or `None` if that communication cannot happen now (by the
    /// paper's rule Comm-T).
    pub fn step(&self, communication: &Communication) -> Option<Session> {
        let step = self.names().find_step(communication)?;
        let enabled = self.graph().receiver_of(&self.state, step.sender) == Some(step.receiver);
        let chosen = self.graph()[self.state.at(step.sender)].after(step.label).is_some();
        (enabled && chosen).then(|| self.after(step))
    }

    /// The peer that `role` is waiting to send to or receive from; `tp(M, p)` in the paper. `None`
    /// if `role` has ended.
    pub fn top_partner(&self, role: &str) -> Option<&str> {
        let partner = self.graph().top_partner(&self.state, self.names().find_role(role)?)?;
        Some(self.names().role(partner))
    }

    fn after(&self, step: Step) -> Self {
        self.in_state(self.graph().after(&self.state, &[step]))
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

    /// Whether the node is a send (rather than a receive), and its peer's name. `None` for `end`.
    fn spelled_head(&self, node: NodeId) -> Option<(bool, &str)> {
        let head = self.graph[node].head;
        Some((matches!(head, LocalHead::Send(_)), self.names.role(head.peer()?)))
    }
}

impl PartialEq for Session {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.program, &other.program) {
            return self.state == other.state;
        }
        if self.participants() != other.participants() {
            return false;
        }
        let (ours, theirs) = (&*self.program, &*other.program);
        let processes = |session: &Self| -> Vec<_> {
            session.state.active().into_iter().map(|role| session.state.at(role)).collect()
        };
        let mut pending: Vec<_> = processes(self).into_iter().zip(processes(other)).collect();
        let mut seen = Set::default();
        while let Some((left, right)) = pending.pop() {
            if !seen.insert((left, right)) {
                continue;
            }
            let left_labels = ours.graph[left].labels().map(|label| ours.names.label(label));
            let right_labels = theirs.graph[right].labels().map(|label| theirs.names.label(label));
            if ours.spelled_head(left) != theirs.spelled_head(right)
                || !left_labels.eq(right_labels)
            {
                return false;
            }
            pending.extend(ours.graph[left].successors().zip(theirs.graph[right].successors()));
        }
        true
    }
}

impl Eq for Session {}
