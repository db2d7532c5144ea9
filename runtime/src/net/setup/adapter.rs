//! What `partita-nats` needs from a [`Setup`] to route it. None of this is part of the public
//! interface: that crate depends on one exact version of this one.

use super::Setup;

#[doc(hidden)]
impl<Start> Setup<Start> {
    pub fn is_family(&self, role: &str) -> bool {
        let local = &self.draft.local;
        local.role_named(role).is_some_and(|role| local.is_family(role))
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
