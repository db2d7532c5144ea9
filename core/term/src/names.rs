//! Maps the numbers of roles and labels back to their names.

use std::fmt;

use super::{Action, Label, Peer, RoleId, RoleSet, Status, Step};

/// One message sent from one role to another, written `p λ q` in the paper.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Communication {
    /// The role that sends.
    pub sender: String,
    /// The role that receives.
    pub receiver: String,
    /// The message's label, such as `pay`.
    pub label: String,
}

impl fmt::Display for Communication {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} -> {}: {}", self.sender, self.receiver, self.label)
    }
}

/// The names that a protocol's role and label numbers stand for. Both lists are sorted, so that no
/// result depends on the order in which the items were written.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub roles: Vec<String>,
    pub labels: Vec<String>,
    /// For each role, the statuses that its members can have; none if it is not a family.
    pub statuses: Vec<Vec<String>>,
    /// The payload of each message that has one, as text such as `(u32, String)`. Sorted.
    pub payloads: Vec<(Step, String)>,
}

impl Names {
    pub fn role(&self, role: RoleId) -> &str {
        &self.roles[role.index()]
    }

    pub fn label(&self, label: Label) -> &str {
        if label.0 == Label::MIXED.0 { "_" } else { &self.labels[label.0 as usize] }
    }

    pub fn status(&self, family: RoleId, status: Status) -> &str {
        &self.statuses[family.index()][status.0 as usize]
    }

    /// The peer as it is written, such as `w[any idle]`.
    pub fn peer(&self, peer: Peer) -> String {
        peer.spell(self.role(peer.role), &self.statuses[peer.role.index()])
    }

    /// An option as it is written, such as `p!hello`, without its payload and what follows that.
    pub fn option(&self, action: Action) -> String {
        match action {
            Action::Send(to, label) => format!("{}!{}", self.peer(to), self.label(label)),
            Action::Try(to, label) => format!("try {}!{}", self.peer(to), self.label(label)),
            Action::Receive(from, label) => format!("{}?{}", self.peer(from), self.label(label)),
            Action::Mixed(from) => format!("{}?_", self.peer(from)),
            Action::Gone(peer) => format!("gone {}", self.peer(peer)),
            Action::No(Peer { role, among, .. }) => {
                format!("no {}[{}]", self.role(role), among.spell(&self.statuses[role.index()]))
            }
            Action::Timeout => "timeout".to_owned(),
        }
    }

    pub fn payload(&self, step: Step) -> &str {
        self.payloads.binary_search_by_key(&step, |it| it.0).map_or("", |at| &self.payloads[at].1)
    }

    pub fn find_role(&self, name: &str) -> Option<RoleId> {
        position(&self.roles, name).map(RoleId)
    }

    pub fn find_label(&self, name: &str) -> Option<Label> {
        position(&self.labels, name).map(Label)
    }

    pub fn find_step(&self, communication: &Communication) -> Option<Step> {
        Some(Step {
            sender: self.find_role(&communication.sender)?,
            receiver: self.find_role(&communication.receiver)?,
            label: self.find_label(&communication.label)?,
        })
    }

    pub fn all_roles(&self) -> impl Iterator<Item = RoleId> + use<> {
        (0..self.roles.len() as u32).map(RoleId)
    }

    /// The roles with these names. A name that no role has is skipped.
    pub fn role_set(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> RoleSet {
        let roles = names.into_iter().filter_map(|name| self.find_role(name.as_ref()));
        RoleSet::of(self.roles.len(), roles)
    }

    pub fn spell<C: FromIterator<String>>(&self, roles: &RoleSet) -> C {
        roles.iter().map(|role| self.role(role).to_owned()).collect()
    }

    pub fn communication(&self, step: Step) -> Communication {
        Communication {
            sender: self.role(step.sender).to_owned(),
            receiver: self.role(step.receiver).to_owned(),
            label: self.label(step.label).to_owned(),
        }
    }

    pub fn trace(&self, steps: &[Step]) -> Vec<Communication> {
        steps.iter().map(|&step| self.communication(step)).collect()
    }
}

fn position(sorted: &[String], name: &str) -> Option<u32> {
    sorted.binary_search_by(|other| other.as_str().cmp(name)).ok().map(|at| at as u32)
}

/// Whether generated code may give `name` to a type of its own, so that an equation with this name
/// might not compile.
pub fn may_be_generated(name: &str) -> bool {
    matches!(name, "Start" | "End") || name.ends_with("Branch")
}
