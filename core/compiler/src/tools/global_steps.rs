//! The transition system of global types.
//!
//! A type can take its first communication (rule Ecomm). It can also take a later one early, if
//! that involves neither role of the first and is possible in every branch (rule Icomm). So a step
//! rebuilds the type from the root down to the nodes where the communication is, and leaves those
//! nodes out.

use std::collections::BTreeSet;
use std::sync::Arc;

use partita_term::{Communication, GlobalHead, Map, Node, NodeId, Step};

use crate::global::GlobalType;

impl GlobalType {
    /// Every communication that can happen next (by the paper's rules Ecomm and Icomm), with the
    /// type after it. Ordered by sender, receiver and label.
    pub fn transitions(&self) -> Vec<(Communication, GlobalType)> {
        let graph = &self.term.graph;
        let steps_at = |id| graph[id].labels().filter_map(move |label| graph[id].head.step(label));
        let candidates: BTreeSet<Step> = graph.ids().flat_map(steps_at).collect();
        let transition = |step| Some((self.names.communication(step), self.after(step)?));
        candidates.into_iter().filter_map(transition).collect()
    }

    /// The type after `communication`, or `None` if the paper's rules Ecomm and Icomm do not allow
    /// that communication. A `||` steps in one of its parts.
    ///
    /// The result need not be bounded even though `self` is: Icomm can take away the one action
    /// that a role had in some branches but not its later ones in others.
    pub fn step(&self, communication: &Communication) -> Option<GlobalType> {
        self.after(self.names.find_step(communication)?)
    }

    fn after(&self, step: Step) -> Option<GlobalType> {
        let old = &self.term.graph;
        let mut graph = old.clone();
        // What each node becomes after the step; `None` while its branches are still being
        // processed. Meeting such a node again means that some loop never reaches the
        // communication, so the step is not allowed.
        let mut stepped: Map<NodeId, Option<NodeId>> = Map::default();
        let mut stack = vec![(self.term.root, false)];
        while let Some((id, premises_done)) = stack.pop() {
            let node = &old[id];
            let is_premise = |next: NodeId| {
                node.head != GlobalHead::Parallel || self.term.prt.at(next).contains(step.sender)
            };
            if premises_done {
                let branch = |&(label, next)| {
                    Some((label, if is_premise(next) { stepped[&next]? } else { next }))
                };
                let branches = node.branches.iter().map(branch).collect::<Option<_>>()?;
                stepped.insert(id, Some(graph.add(Node { head: node.head, branches })));
            } else if let Some(&known) = stepped.get(&id) {
                known?;
            } else if node.head == GlobalHead::Comm(step.sender, step.receiver) {
                stepped.insert(id, Some(node.after(step.label)?));
            } else if node.head.involves(step.sender)
                || node.head.involves(step.receiver)
                || !self.term.prt.at(id).contains(step.sender)
            {
                return None;
            } else {
                stepped.insert(id, None);
                stack.push((id, true));
                stack.extend(
                    node.successors().filter(|&next| is_premise(next)).map(|next| (next, false)),
                );
            }
        }
        let root = stepped[&self.term.root]?;
        Some(GlobalType::new(Arc::clone(&self.names), graph, root, self.equations()))
    }
}
