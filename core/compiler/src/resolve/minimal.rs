//! Turns the graphs as written into the minimised ones that the analyses work on.

use std::sync::Arc;

use partita_term::{Names, NodeId};

use super::{Messages, Processes, ResolvedGlobal, Scope};
use crate::global::GlobalType;
use crate::session::Session;

impl Processes<'_> {
    /// Builds the minimised `Session`. Also returns the session's node for each node as written.
    pub fn session(&self, scope: &Scope, messages: &Messages) -> (Session, Vec<NodeId>) {
        let namings = self.equations.iter().flatten().filter(|naming| !naming.only_as_alias);
        let equations = namings.map(|naming| (naming.node, naming.name.text.as_str()));
        Session::new(names_with_payloads(scope, messages), &self.graph, &self.start, equations)
    }
}

impl ResolvedGlobal<'_> {
    /// Builds the minimised `GlobalType`. For a buffered protocol the result must not be exposed in
    /// the public API, whose methods do not support buffered features.
    pub fn global_type(&self) -> GlobalType {
        let Self { scope, term, messages, .. } = self;
        let root = scope.syntax.equations.first().map(|root| (term.root, &root.name));
        let equations = root
            .into_iter()
            .chain(scope.named_nodes())
            .map(|(node, name)| (node, name.text.as_str()));
        let names = names_with_payloads(scope, messages);
        GlobalType::new(names, term.graph.clone(), term.root, equations)
    }
}

fn names_with_payloads(scope: &Scope, messages: &Messages) -> Arc<Names> {
    Arc::new(Names { payloads: messages.payload_texts(), ..scope.names.clone() })
}
