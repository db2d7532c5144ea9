//! What a role can ask about the members of a family. Each `family` is the family's role number.

use super::Endpoint;
use crate::buffered::peers::{Members, Waiting};

impl Endpoint {
    /// The members from which the role has received a message, and to which it has not sent one
    /// since. A send to `[waiting]` must pick one of them.
    pub fn waiting(&self, family: usize) -> Waiting<'_> {
        self.0.peers.waiting(self.0.role.group_of(family))
    }

    /// The members that the role has not seen as `gone`.
    pub fn present(&self, family: usize) -> Members<'_> {
        self.0.peers.present_members(self.0.role.group_of(family))
    }

    /// The number of the status of the member with this index, if it has one.
    pub fn status(&self, family: usize, index: usize) -> Option<usize> {
        let (peers, group) = (&self.0.peers, self.0.role.group_of(family));
        let class = peers.class_of(peers.slot_of(group, index)?)?;
        Some((class - self.0.role.groups[group].classes.start) as usize)
    }

    /// The members that have the status with this number.
    pub fn members(&self, family: usize, status: usize) -> Members<'_> {
        let mut classes = self.0.role.groups[self.0.role.group_of(family)].classes.clone();
        self.0.peers.members_of_class(classes.nth(status).expect("the role has this status"))
    }

    /// A member that a `try` of the current state can pick and that has room, each in its turn.
    pub fn any_with_room(&mut self, family: usize) -> Option<usize> {
        let machine = &mut *self.0;
        let (sends, group) = (&machine.state_plan().sends, machine.role.group_of(family));
        let slot = machine.peers.find_room(sends, group, None)?;
        machine.peers.expect_room(slot);
        Some(machine.peers.entries[slot].index)
    }
}
