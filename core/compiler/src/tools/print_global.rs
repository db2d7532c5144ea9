//! Prints global types in `global!` syntax.

use std::fmt;

use partita_term::{Equations, GlobalHead, Graph, Label, NodeId, Notation};

use crate::global::GlobalType;

impl Notation for GlobalType {
    type Head = GlobalHead;

    fn graph(&self) -> &Graph<GlobalHead> {
        &self.term.graph
    }

    fn head(&self, node: NodeId) -> Option<String> {
        let GlobalHead::Comm(sender, receiver) = self.term.graph[node].head else { return None };
        Some(format!("{} -> {}: ", self.names.role(sender), self.names.role(receiver)))
    }

    fn message(&self, node: NodeId, label: Label) -> String {
        let payload =
            self.term.graph[node].head.step(label).map_or("", |step| self.names.payload(step));
        self.names.label(label).to_owned() + payload
    }

    fn suggested_name(&self, node: NodeId) -> Option<&str> {
        self.equations.get(&node).map(String::as_str)
    }
}

impl fmt::Display for GlobalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        Equations::default().write(&mut text, self, self.term.root, "G");
        f.write_str(text.trim_end())
    }
}

impl fmt::Debug for GlobalType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
