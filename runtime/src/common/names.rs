//! The names by which trace events, `inspect` and the simulator refer to a protocol's parts.

use super::tables::Tables;
use crate::Participant;

/// What stands for a name if the tables were built without any.
const UNNAMED: &str = "?";

/// A protocol's tables, with the names that running it does not need.
pub struct Names {
    /// The tables.
    pub tables: Tables,
    /// The name of the protocol's module.
    pub protocol: &'static str,
    /// For each role, the names of its states and then those of its members' statuses.
    roles: Vec<[Vec<&'static str>; 2]>,
}

impl Names {
    /// `text` is that of the `PackedTables`. After a `;` it has the protocol's name, and after each
    /// further `;` one role's states, a comma, and its statuses.
    pub(crate) fn new(tables: Tables, text: &'static str) -> Self {
        let mut sections = text.split(';').skip(1);
        let protocol = sections.next().unwrap_or(UNNAMED);
        let mut roles = Vec::new();
        for (states, statuses) in sections.filter_map(|role| role.split_once(',')) {
            roles.push([states, statuses].map(|names| names.split(' ').collect()));
        }
        Self { tables, protocol, roles }
    }

    /// The name of the type of a role's state.
    pub fn state(&self, role: usize, state: usize) -> &'static str {
        self.roles.get(role).map_or(UNNAMED, |[states, _]| states[state])
    }

    /// The name of a status that the members of `family` can have.
    #[cfg(feature = "inspect")]
    pub fn status(&self, family: usize, status: usize) -> &'static str {
        self.roles.get(family).map_or(UNNAMED, |[_, statuses]| statuses[status])
    }
}

/// One role, or one member of a family, of one session.
#[derive(Clone, Copy)]
pub struct RoleIdentity {
    /// The protocol.
    pub names: &'static Names,
    /// The session's number.
    pub session: u128,
    /// The role's number in the protocol.
    pub role: usize,
    /// The member's index; 0 for a plain role.
    pub index: usize,
}

impl RoleIdentity {
    /// The role's name and index.
    pub fn participant(&self) -> Participant {
        self.names.tables.participant(self.role, self.index)
    }
}
