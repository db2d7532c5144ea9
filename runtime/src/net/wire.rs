//! The entry point that generated code calls to turn a basic protocol's tables into a [`Setup`].

use std::future::poll_fn;
use std::sync::Arc;

use futures_util::FutureExt;

use super::basic::BasicRole;
use super::party::{MessageOutline, Outline, Party, RoleOutline, Size};
use super::payload::Codec;
use super::setup::{Formed, Setup, Started};
use crate::basic::endpoint::BasicEndpoint;
use crate::basic::plan::BasicProtocol;

/// The extra data that `#[wire]` generates so that a basic (not buffered) protocol can run over a
/// network.
#[derive(Clone, Copy)]
pub struct Wire {
    protocol: &'static BasicProtocol,
    fingerprint: u64,
    /// The payload encoder and decoder of each message, indexed by message number.
    codecs: &'static [Codec],
}

impl Wire {
    /// `codecs` has one entry for each message of `protocol`.
    pub const fn new(
        protocol: &'static BasicProtocol,
        fingerprint: u64,
        codecs: &'static [Codec],
    ) -> Self {
        Self { protocol, fingerprint, codecs }
    }

    /// Creates the network set-up for role number `role`. `start` wraps the connected endpoint in
    /// the role's first state.
    pub fn setup<Start: 'static>(
        &self,
        role: usize,
        start: fn(BasicEndpoint) -> Start,
    ) -> Setup<Start> {
        let plan = self.protocol.plan();
        let roles = plan.tables.roles.iter().map(|role| RoleOutline {
            name: role.name,
            size: Size::One,
            ignored: role.ignored,
            unreliable: false,
            watched: Vec::new(),
        });
        let messages = plan.tables.messages.iter().zip(self.codecs).map(|(message, codec)| {
            let (sender, receiver) = (message.sender, message.receiver);
            MessageOutline { sender, receiver, label: message.label, codec }
        });
        let outline = Outline {
            fingerprint: self.fingerprint,
            roles: roles.collect(),
            messages: messages.collect(),
            buffered: false,
            min_capacity: 1,
        };
        let launch = move |formed: Formed| {
            let remote = BasicRole::new(formed.lines, plan.tables.messages.len());
            let mut endpoint = BasicEndpoint::remote(plan, role, Box::new(remote));
            async move {
                poll_fn(|context| endpoint.poll_started(context.waker())).await;
                Box::new(move || start(endpoint)) as Started<Start>
            }
            .boxed()
        };
        Setup::new(Party::new(outline, role), Arc::new(launch))
    }
}
