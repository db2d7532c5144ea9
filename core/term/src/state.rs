//! The state of a running session, and how a message changes it (the paper's rule Comm-T).

use crate::{Graph, Label, LocalHead, NodeId, RoleId, RoleSet, Step};

/// For each role, the node that its process is at. They are bare numbers rather than [`NodeId`]s,
/// so that a state is hashed and compared as one run of bytes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State(Vec<u32>);

impl State {
    pub fn new(processes: impl IntoIterator<Item = NodeId>) -> Self {
        Self(processes.into_iter().map(|node| node.0).collect())
    }

    pub fn role_count(&self) -> usize {
        self.0.len()
    }

    pub fn at(&self, role: RoleId) -> NodeId {
        NodeId(self.0[role.0 as usize])
    }

    pub fn set(&mut self, role: RoleId, process: NodeId) {
        self.0[role.0 as usize] = process.0;
    }

    /// Stops tracking `role`, which from then on looks as if it had ended. This is what the paper's
    /// typing rule Weak does.
    pub fn drop_role(&mut self, role: RoleId) {
        self.set(role, NodeId::END);
    }

    pub fn is_active(&self, role: RoleId) -> bool {
        self.0[role.0 as usize] != 0
    }

    pub fn processes(&self) -> Vec<NodeId> {
        self.0.iter().copied().map(NodeId).collect()
    }

    /// The roles that have neither ended nor been dropped.
    pub fn active(&self) -> Vec<RoleId> {
        let mut roles = Vec::new();
        let mut rest = self.0.as_slice();
        let mut role = 0;
        // In an unoptimised build, as macros are, a slice pattern is faster than an iterator chain.
        while let [process, others @ ..] = rest {
            if *process != 0 {
                roles.push(RoleId(role));
            }
            (rest, role) = (others, role + 1);
        }
        roles
    }

    pub fn active_set(&self) -> RoleSet {
        RoleSet::of(self.role_count(), self.active())
    }

    /// A copy of this state in which every role except `roles` is marked as ended.
    pub fn only(&self, roles: impl IntoIterator<Item = RoleId>) -> Self {
        let mut part = Self(vec![0; self.role_count()]);
        roles.into_iter().for_each(|role| part.set(role, self.at(role)));
        part
    }
}

impl Graph<LocalHead> {
    /// The role that `role` is waiting to send to or receive from, unless it has ended.
    pub fn top_partner(&self, state: &State, role: RoleId) -> Option<RoleId> {
        self[state.at(role)].head.peer()
    }

    /// The role that `sender` can send to right now, if any. This is the premise of rule Comm-T:
    /// `sender` is at `q!{I}`, `q` is at `sender?{J}`, and every label of `I` is in `J`.
    pub fn receiver_of(&self, state: &State, sender: RoleId) -> Option<RoleId> {
        let output = &self[state.at(sender)];
        let LocalHead::Send(receiver) = output.head else { return None };
        let input = &self[state.at(receiver)];
        let listens = matches!(input.head, LocalHead::Receive(from) if from.0 == sender.0);
        (listens && output.labels().all(|label| input.after(label).is_some())).then_some(receiver)
    }

    /// The (sender, receiver) pairs that can exchange a message in `state`.
    pub fn enabled(&self, state: &State) -> Vec<(RoleId, RoleId)> {
        let pair = |sender| Some((sender, self.receiver_of(state, sender)?));
        state.active().into_iter().filter_map(pair).collect()
    }

    /// The labels that `sender` chooses from.
    pub fn choices(&self, state: &State, sender: RoleId) -> impl Iterator<Item = Label> + use<'_> {
        self[state.at(sender)].labels()
    }

    /// Advances the sender and the receiver past the message `step`, which must be possible in
    /// `state`. This is the conclusion of the paper's rule Comm-T.
    pub fn advance(&self, state: &mut State, step: Step) {
        for role in [step.sender, step.receiver] {
            let next = self[state.at(role)].after(step.label);
            state.set(role, next.expect("a step is taken only where both roles have its label"));
        }
    }

    pub fn after(&self, state: &State, steps: &[Step]) -> State {
        let mut next = state.clone();
        steps.iter().for_each(|&step| self.advance(&mut next, step));
        next
    }
}
