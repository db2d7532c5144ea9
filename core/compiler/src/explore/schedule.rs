//! One order of communications, and the graph that it gives.
//!
//! By default a state always fires the communication that [`Space`] ranks first, so the graph has
//! one node for each state. That can be unfair: a loop may go round for ever while another
//! communication stays enabled. The cure is a queue of senders that must go first, which a sender
//! joins at chosen states. A node is then a state together with a queue, so the graph grows only
//! where fairness needs it to.

use partita_term::budget::{Meter, OutOfBudget, cost};
use partita_term::{Edge, GlobalHead, Interner, Map, Node, NodeId, RoleId, State, Step, Unfolded};

use super::{Shape, Space, StateId};

/// Decides which communication happens next when several are possible. By default it is the one
/// that `Space` ranks first; this struct holds the exceptions.
pub(crate) struct Schedule {
    start: State,
    /// For each state, the senders that are queued to go first whenever the session reaches it.
    enqueued_at: Map<StateId, Vec<RoleId>>,
    /// The roles to stop tracking after a given message in a given state. The key `None` means at
    /// the start of the session.
    leave_out: Map<Option<(StateId, Step)>, Vec<RoleId>>,
}

/// The graph of all executions that follow one `Schedule`. A role is dropped (no longer tracked) on
/// the first edge after which it can never act again.
pub(crate) struct Unfolding {
    pub unfolded: Unfolded,
    /// For each node: the state, and the queue of senders that must go first.
    nodes: Interner<(StateId, Vec<RoleId>)>,
}

impl Unfolding {
    pub fn state(&self, node: NodeId) -> StateId {
        self.nodes[node.index()].0
    }
}

impl Schedule {
    pub fn new(start: State) -> Self {
        Self { start, enqueued_at: Map::default(), leave_out: Map::default() }
    }

    /// Queues `sender` to go before other senders whenever the session reaches `state`.
    pub fn enqueue_at(&mut self, state: StateId, sender: RoleId) {
        push_new(self.enqueued_at.entry(state).or_default(), sender);
    }

    /// Makes later unfoldings stop tracking `role` after the message on `edge`, which that role
    /// sends or receives. If `edge` is `None`, the role is left out from the start.
    pub fn leave_out(&mut self, unfolding: &Unfolding, edge: Edge, role: RoleId) {
        let key = edge.and_then(|(node, label)| {
            Some((unfolding.state(node), unfolding.unfolded.graph[node].head.step(label)?))
        });
        push_new(self.leave_out.entry(key).or_default(), role);
    }

    fn left_out(&self, key: Option<(StateId, Step)>) -> &[RoleId] {
        self.leave_out.get(&key).map_or(&[], Vec::as_slice)
    }

    /// The initial state, without the roles that this schedule leaves out from the start.
    pub fn start(&self) -> State {
        let mut start = self.start.clone();
        self.left_out(None).iter().for_each(|&role| start.drop_role(role));
        start
    }

    /// Builds the graph of this schedule breadth first. In each state it takes the one scheduled
    /// communication, and follows every label that the sender may choose.
    pub fn unfold(&self, space: &mut Space, meter: &mut Meter) -> Result<Unfolding, OutOfBudget> {
        let mut unfolding = Unfolding {
            unfolded: Unfolded::new(),
            nodes: Interner::from_iter([(StateId::ENDED, Vec::new())]),
        };
        let (start, stuck) = space.enter(self.start(), meter)?;
        unfolding.unfolded.record_drops(None, [self.left_out(None), &stuck].concat());
        unfolding.unfolded.root = self.node(&mut unfolding, space, None, start, &[]);
        while let Some((state, queue)) =
            unfolding.nodes.get_index(unfolding.unfolded.graph.len()).cloned()
        {
            let id = NodeId(unfolding.unfolded.graph.len() as u32);
            let mut node = Node::leaf(GlobalHead::End);
            match space.shape(state) {
                Shape::Ended => {}
                Shape::Groups(groups) => {
                    meter.visits(groups.len() * (cost::UNFOLD_NODE + queue.len()))?;
                    node = Node::parallel(groups.iter().map(|_| NodeId::END));
                    for ((label, part), &group) in node.branches.iter_mut().zip(groups) {
                        *part = self.node(&mut unfolding, space, Some((id, *label)), group, &queue);
                    }
                }
                Shape::Ready(best) => {
                    meter.visits(cost::scan(queue.len() * queue.len()))?;
                    let (&sender, queue) = queue.split_first().unwrap_or((best, &[]));
                    let output = &space.program.graph[space.state(state).at(sender)];
                    let receiver = output.head.peer().expect("a scheduled sender has not ended");
                    node.head = GlobalHead::Comm(sender, receiver);
                    for label in output.labels() {
                        let step = Step { sender, receiver, label };
                        let left_out = self.left_out(Some((state, step)));
                        let (next, mut dropped) = space.step(state, step, left_out, meter)?;
                        dropped.extend_from_slice(left_out);
                        unfolding.unfolded.record_drops(Some((id, label)), dropped);
                        node.branches.push((
                            label,
                            self.node(&mut unfolding, space, Some((id, label)), next, queue),
                        ));
                    }
                }
            }
            unfolding.unfolded.graph.add(node);
        }
        Ok(unfolding)
    }

    /// Finds or creates the node for reaching `state` by `edge`, while the senders in `queue` are
    /// still waiting to go first.
    fn node(
        &self,
        unfolding: &mut Unfolding,
        space: &Space,
        edge: Edge,
        state: StateId,
        queue: &[RoleId],
    ) -> NodeId {
        let mut queue = queue.to_vec();
        queue.retain(|&sender| space.state(state).is_active(sender));
        for &sender in self.enqueued_at.get(&state).map_or(&[][..], Vec::as_slice) {
            push_new(&mut queue, sender);
        }
        let (index, new) = unfolding.nodes.insert_full((state, queue));
        if new {
            unfolding.unfolded.reached_by.push(edge);
        }
        NodeId(index as u32)
    }
}

fn push_new(roles: &mut Vec<RoleId>, role: RoleId) {
    if !roles.contains(&role) {
        roles.push(role);
    }
}
