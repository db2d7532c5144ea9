//! The meaning of an imported global type: which messages it allows next.

use std::collections::BTreeSet;

use partita_core::internal::{GlobalBranch, GlobalDefNode};
use partita_core::{Call, Kind};

/// The nodes of the type in the body of a `global!`, the root first.
pub fn nodes(text: &str) -> Vec<GlobalDefNode> {
    Call::parse(Kind::Global, text.parse().unwrap()).written_global().unwrap().nodes()
}

#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub sender: String,
    pub receiver: String,
    pub label: String,
}

impl Message {
    pub fn involves(&self, role: &str) -> bool {
        self.sender == role || self.receiver == role
    }

    /// Whether the two messages share a role.
    pub fn meets(&self, other: &Self) -> bool {
        self.involves(&other.sender) || self.involves(&other.receiver)
    }
}

/// What is left of a global type after some of its messages were sent.
#[derive(Clone)]
pub enum Term {
    /// All of the type from this node on.
    Node(usize),
    Choice(Vec<(Message, Term)>),
    Parallel(Vec<Term>),
}

/// The nodes of a global type, the root first.
pub struct Type(Vec<Term>);

impl Type {
    pub fn parse(text: &str) -> Self {
        let term = |node| match node {
            GlobalDefNode::End => Term::Parallel(Vec::new()),
            GlobalDefNode::Parallel(parts) => {
                Term::Parallel(parts.into_iter().map(Term::Node).collect())
            }
            GlobalDefNode::Choice { sender, branches } => {
                let branch = |GlobalBranch { receiver, message: label, next }| {
                    (Message { sender: sender.clone(), receiver, label }, Term::Node(next))
                };
                Term::Choice(branches.into_iter().map(branch).collect())
            }
        };
        Self(nodes(text).into_iter().map(term).collect())
    }

    pub fn roles(&self, term: &Term) -> BTreeSet<String> {
        let (mut roles, mut pending, mut seen) = (BTreeSet::new(), vec![term], BTreeSet::new());
        while let Some(term) = pending.pop() {
            match term {
                Term::Node(node) => pending.extend(seen.insert(node).then(|| &self.0[*node])),
                Term::Parallel(parts) => pending.extend(parts),
                Term::Choice(branches) => {
                    for (message, next) in branches {
                        roles.extend([message.sender.clone(), message.receiver.clone()]);
                        pending.push(next);
                    }
                }
            }
        }
        roles
    }

    /// The messages that are written first.
    pub fn first(&self, term: &Term) -> Vec<Message> {
        match term {
            Term::Node(node) => self.first(&self.0[*node]),
            Term::Parallel(parts) => parts.iter().flat_map(|part| self.first(part)).collect(),
            Term::Choice(branches) => branches.iter().map(|(message, _)| message.clone()).collect(),
        }
    }

    /// What is left after a message, if it can be sent now. It may pass a choice among other roles
    /// only if every branch has it, and so it can never pass a loop.
    pub fn after(&self, term: &Term, sent: &Message) -> Option<Term> {
        self.after_passing(term, sent, &[])
    }

    fn after_passing(&self, term: &Term, sent: &Message, passed: &[usize]) -> Option<Term> {
        match term {
            Term::Node(node) if passed.contains(node) => None,
            Term::Node(node) => {
                self.after_passing(&self.0[*node], sent, &[passed, &[*node]].concat())
            }
            Term::Parallel(parts) => parts.iter().enumerate().find_map(|(position, part)| {
                let mut parts = parts.clone();
                parts[position] = self.after_passing(part, sent, passed)?;
                Some(Term::Parallel(parts))
            }),
            Term::Choice(branches) if branches.iter().any(|(message, _)| message.meets(sent)) => {
                branches.iter().find(|(message, _)| message == sent).map(|(_, next)| next.clone())
            }
            Term::Choice(branches) => {
                let pass = |(message, next): &(Message, Term)| {
                    Some((message.clone(), self.after_passing(next, sent, passed)?))
                };
                branches.iter().map(pass).collect::<Option<_>>().map(Term::Choice)
            }
        }
    }
}
