//! From a resolved call to the buffered checker's input.

use super::resolved::ResolvedCall;
use crate::buffered::model::{Branch, Declared, Model, SizeRange};
use crate::resolve::WrittenEdge;
use crate::syntax::Family;

impl ResolvedCall<'_> {
    /// The nodes are those of `processes`, as written and with their options in the same order. So
    /// option `i` of node `n` in a run was written at `processes.edges(n)[i].branch`.
    ///
    /// The call must be [analysable](Self::is_analysable).
    pub fn model(&self) -> Model {
        let (scope, processes) = (self.scope(), &self.processes);
        // The parser keeps sizes and capacities far below `u32::MAX`.
        let range = |Family { size, .. }| SizeRange {
            least: size.min() as u32,
            most: size.max().map(|most| most as u32),
        };
        let declared = scope.names.all_roles().map(|role| Declared {
            start: processes.start.at(role),
            size: scope.families[role.index()].map(range),
            ignored: self.ignore.contains(role),
            unreliable: self.unreliable.contains(role),
        });
        let branch = |&WrittenEdge { action, next, .. }| Branch { action, next };
        let pinned = self.header.buffered.and_then(|buffered| buffered.capacity);
        Model {
            roles: declared.collect(),
            nodes: processes
                .nodes
                .iter()
                .map(|node| node.edges.iter().map(branch).collect())
                .collect(),
            pinned: pinned.map(|capacity| capacity as u32),
        }
    }
}
