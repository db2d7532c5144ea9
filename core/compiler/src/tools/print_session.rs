//! Prints sessions in `session!` syntax.

use std::fmt;

use partita_syntax::idents::upper_camel;
use partita_term::{Equations, Graph, Label, LocalHead, NodeId, Notation, RoleId, Step};

use crate::session::{Program, Session};

/// A program's processes as one role runs them. Printing needs the role, because a payload belongs
/// to a sender, a receiver and a label, and a process names only its peer.
pub(crate) struct AsRole<'a>(&'a Program, RoleId);

impl Program {
    /// Whether the node is a send (rather than a receive), and its peer's name. `None` for `end`.
    pub fn spelled_head(&self, node: NodeId) -> Option<(bool, &str)> {
        let head = self.graph[node].head;
        Some((matches!(head, LocalHead::Send(_)), self.names.role(head.peer()?)))
    }

    pub fn as_role(&self, role: RoleId) -> AsRole<'_> {
        AsRole(self, role)
    }
}

impl Notation for AsRole<'_> {
    type Head = LocalHead;

    fn graph(&self) -> &Graph<LocalHead> {
        &self.0.graph
    }

    fn head(&self, node: NodeId) -> Option<String> {
        let (sends, peer) = self.0.spelled_head(node)?;
        Some(format!("{peer}{}", if sends { '!' } else { '?' }))
    }

    fn message(&self, node: NodeId, label: Label) -> String {
        let Self(program, role) = *self;
        let (sender, receiver) = match program.graph[node].head {
            LocalHead::Send(peer) => (role, peer),
            LocalHead::Receive(peer) => (peer, role),
            LocalHead::End | LocalHead::Unknown => return program.names.label(label).to_owned(),
        };
        program.names.label(label).to_owned()
            + program.names.payload(Step { sender, receiver, label })
    }

    fn suggested_name(&self, node: NodeId) -> Option<&str> {
        self.0.equations.get(&node).map(String::as_str)
    }

    fn qualified(&self, name: &str) -> Option<String> {
        Some(upper_camel(self.0.names.role(self.1)) + name)
    }
}

impl fmt::Display for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut equations = Equations::default();
        let (mut roles, mut bodies) = (String::new(), String::new());
        for role in self.names().all_roles() {
            let name = self.names().role(role);
            let process = if self.state.is_active(role) {
                let stem = upper_camel(name) + "Role";
                equations.write(
                    &mut bodies,
                    &self.program.as_role(role),
                    self.state.at(role),
                    &stem,
                )
            } else {
                "end".to_owned()
            };
            roles += &format!("role {name} = {process};\n");
        }
        f.write_str(format!("{roles}\n{bodies}").trim_end())
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
