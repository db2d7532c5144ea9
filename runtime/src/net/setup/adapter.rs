//! What `partita-nats` needs from a [`Setup`] to route it. None of this is part of the public
//! interface: that crate depends on one exact version of this one.

use super::Setup;
use crate::net::party::Size;

#[doc(hidden)]
impl<Start> Setup<Start> {
    pub fn is_family(&self, role: &str) -> bool {
        let party = &self.draft.party;
        party.role_named(role).is_some_and(|role| party.size_of(role) != Size::One)
    }

    pub fn given_session(&self) -> Option<u128> {
        self.draft.session
    }

    pub fn given_member(&self) -> Option<usize> {
        self.draft.member
    }

    /// Makes `connect` and `serve` fail with the message `mistake`, as they do for any other wrong
    /// setting.
    pub fn refuse(mut self, mistake: impl Into<String>) -> Self {
        self.draft.mistake = Some(mistake.into());
        self
    }
}
