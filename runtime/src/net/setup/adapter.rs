//! What `partita-nats` and the tests need from a [`Setup`]. None of this is part of the public
//! interface: they depend on one exact version of this crate.

use super::Setup;
use crate::net::background::Clock;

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

    /// Runs the role's connections on the tokio runtime that connects it, and by that runtime's
    /// clock,
    /// which a test can pause. The role must stay within that runtime.
    pub fn on_runtime_clock(mut self) -> Self {
        self.draft.local.settings.clock = Clock::Runtime;
        self
    }

    /// Makes `connect` and `serve` fail with the message `mistake`, as they do for any other wrong
    /// setting.
    pub fn refuse(mut self, mistake: impl Into<String>) -> Self {
        self.draft.mistake = Some(mistake.into());
        self
    }
}
