//! Converts a resolved call into the input that each later pass needs.

use partita_buffered::model::{Declared, Model, ModelBranch, SizeRange};
use partita_syntax::parse::{Family, PayloadType};
use partita_term::NodeId;
use partita_term::budget::Meter;

use super::resolved::ResolvedCall;
use crate::decide::{BufferedQuestion, Question};
use crate::follow::Given;
use crate::naming;
use crate::resolve::{ResolvedGlobal, WrittenEdge};
use crate::session::Session;

impl ResolvedCall<'_> {
    /// Builds the input of the buffered checker. Its nodes are those of `processes`, with their
    /// options in the same order. So option `i` of node `n` in a run was written at
    /// `processes.edges(n)[i].branch`.
    ///
    /// The call must be [analysable](Self::is_analysable).
    pub fn model(&self) -> Model {
        let (scope, processes) = (self.scope(), &self.processes);
        let declared = scope.names.all_roles().map(|role| Declared {
            start: processes.start.at(role),
            size: scope.families[role.index()].map(range),
            ignored: self.ignore.contains(role),
            unreliable: self.unreliable.contains(role),
        });
        let branch =
            |&WrittenEdge { action, becomes, next, .. }| ModelBranch { action, becomes, next };
        let pinned = self.header.attributes.buffered.and_then(|buffered| buffered.capacity);
        Model {
            roles: declared.collect(),
            nodes: processes
                .nodes
                .iter()
                .map(|node| node.edges.iter().map(branch).collect())
                .collect(),
            pinned: pinned.map(|capacity| capacity as u32),
            droppable: self.droppable.clone(),
        }
    }

    pub fn question<'s>(&'s self, session: &'s Session) -> Question<'s> {
        Question {
            session,
            given: self.given().map(|given| (&given.term, &given.scope.names)),
            ignore: &self.ignore,
            model_check: self.header.attributes.model_check,
            budget: self.header.attributes.budget,
        }
    }

    pub fn buffered_question(&self) -> BufferedQuestion<'_> {
        let given = self.given().map(|ResolvedGlobal { term, scope, .. }| Given {
            graph: term,
            names: &scope.names,
            sizes: scope.families.iter().map(|family| family.map(range)).collect(),
        });
        BufferedQuestion { model: self.model(), names: &self.scope().names, given }
    }

    /// A new meter that holds this call's whole budget.
    pub fn meter(&self) -> Meter {
        self.header.attributes.budget.meter(self.scope().names.roles.len())
    }

    /// Merges equivalent states. Returns the `Session` (`None` for a buffered protocol), and a
    /// class number for each node as written, which is the same for nodes that behave alike.
    pub fn minimise(&self) -> (Option<Session>, Vec<NodeId>) {
        if self.method().is_buffered() {
            return (None, self.processes.classes(self.scope()));
        }
        let (session, class_of) = self.processes.session(self.scope(), self.messages());
        (Some(session), class_of)
    }

    pub fn naming_input<'s>(&'s self, class_of: &'s [NodeId]) -> naming::Input<'s> {
        naming::Input {
            header: self.header,
            method: self.method(),
            scope: self.scope(),
            processes: &self.processes,
            class_of,
            messages: self.messages(),
            ignored: &self.ignore,
            unreliable: &self.unreliable,
            droppable: &self.droppable,
            links: None,
        }
    }

    /// The payload types of each message in the global type that `mod NAME: PATH;` refers to.
    pub fn named_payloads(&self) -> Vec<Vec<PayloadType>> {
        let messages = self.named().into_iter().flat_map(|named| named.messages.iter());
        messages.map(|message| message.payload().to_vec()).collect()
    }
}

/// A family's smallest and largest size. The casts are safe, as the parser keeps sizes far below
/// `u32::MAX`.
fn range(Family { size, .. }: Family) -> SizeRange {
    SizeRange { least: size.min() as u32, most: size.max().map(|most| most as u32) }
}
