//! Runs a role of a buffered protocol over the network.
//!
//! The role uses the same inbox and logic as it does within one process, so it can wait for any
//! number of peers at once. It has one `Line` (a connection) to each peer. For each line, a task
//! moves incoming messages to the inbox, and the role sends through a `LineToPeer`. Lines end
//! independently: the role's endpoint is told how each one ended, and decides whether that peer
//! counts as `gone` or as failed.

mod incoming;
mod outgoing;

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::{Either, select};
use incoming::to_runtime;
use outgoing::LineToPeer;

use super::background;
use super::party::{MessageOutline, Outline, Party, RoleOutline, Size, Who};
use super::payload::Codec;
use super::session::Session;
use super::setup::{Formed, Joiners, Setup, Started};
use crate::buffered::endpoint::Endpoint;
use crate::buffered::plan::{Plan, Protocol};
use crate::buffered::remote::RemoteJoinHandle;
use crate::common::tables;

/// The extra data that `#[wire]` generates so that a buffered protocol can run over a network. Each
/// role's `net()` makes one.
#[derive(Clone, Copy)]
pub struct BufferedWire {
    protocol: &'static Protocol,
    fingerprint: u64,
    /// The payload encoder and decoder of each message, indexed by message number.
    codecs: &'static [Codec],
}

impl BufferedWire {
    /// `codecs` has one entry for each message of `protocol`.
    pub const fn new(
        protocol: &'static Protocol,
        fingerprint: u64,
        codecs: &'static [Codec],
    ) -> Self {
        Self { protocol, fingerprint, codecs }
    }

    /// Creates the network set-up for role number `role`. `start` wraps the connected endpoint in
    /// the role's first state.
    pub fn setup<Start: 'static>(&self, role: usize, start: fn(Endpoint) -> Start) -> Setup<Start> {
        let plan = self.protocol.plan();
        let launch = move |formed| {
            let mut endpoint = start_role(plan, role, formed);
            async move {
                // A role normally says goodbye to its peers in its last operation. A role with no
                // operations at all must do so here.
                let _ = poll_fn(|context| endpoint.poll_settle(Some(context.waker()))).await;
                Box::new(move || start(endpoint)) as Started<Start>
            }
            .boxed()
        };
        Setup::new(Party::new(self.outline(plan), role), Arc::new(launch))
    }

    fn outline(&self, plan: &Plan) -> Outline {
        let roles = plan.roles.iter().map(|role| {
            let tables::RoleTable { name, ignored, unreliable, .. } = *role.table;
            let size = match role.table.size {
                tables::Size::One => Size::One,
                tables::Size::Exactly(size) => Size::Range { min: size, max: size },
                tables::Size::Chosen(min, max) => Size::Range {
                    min,
                    max: max.unwrap_or(usize::MAX).min(plan.limit_on_members(role)),
                },
                tables::Size::Joining => Size::Open,
            };
            let watched = role.table.transitions.iter().filter_map(|transition| {
                let tables::Action::Gone(peer, _) = transition.action else { return None };
                Some(peer)
            });
            RoleOutline { name, size, ignored, unreliable, watched: watched.collect() }
        });
        let messages = plan.tables.messages.iter().zip(self.codecs).map(|(message, codec)| {
            let tables::MessageTable { sender, receiver, label, .. } = *message;
            MessageOutline { sender, receiver, label, codec }
        });
        Outline {
            fingerprint: self.fingerprint,
            roles: roles.collect(),
            messages: messages.collect(),
            buffered: true,
            min_capacity: plan.tables.capacity.nearest(1),
        }
    }
}

fn start_role(plan: &'static Plan, role: usize, formed: Formed) -> Endpoint {
    let Formed { lines, terms, session, joiners } = formed;
    let size = |(role, size): (usize, &Option<usize>)| {
        size.unwrap_or(usize::from(plan.roles[role].table.size == tables::Size::One))
    };
    let sizes: Vec<_> = terms.sizes.iter().enumerate().map(size).collect();
    let mut lines: BTreeMap<_, _> =
        lines.into_iter().map(|line| (to_runtime(line.channel.peer), line)).collect();
    let me = to_runtime(Who { role, member: terms.member });
    let (endpoint, join_handles) = Endpoint::remote(plan, me, &sizes, 1, |peer, inlet| {
        let line = lines.remove(&peer).expect("the set-up has connected every peer");
        Box::new(LineToPeer::new(line, inlet, None))
    });
    if let Some(joiners) = joiners {
        background::current().spawn(admit_members(joiners, join_handles, session));
    }
    endpoint
}

/// Adds newly connected members to the role's `[..]` families, until the program calls
/// `stop_joining`, the role leaves or the listener closes. Dropping `join_handles` then tells the role
/// that no more members will join.
async fn admit_members(
    mut joiners: Joiners,
    join_handles: Vec<RemoteJoinHandle>,
    session: Session,
) {
    let role_left = poll_fn(|context| join_handles[0].poll_abandoned(context.waker()));
    let stopped = pin!(session.joining_stopped());
    let mut over = select(role_left, stopped);
    while let Either::Right((Some((line, admission)), _)) =
        select(&mut over, pin!(joiners.next())).await
    {
        let member = to_runtime(line.channel.peer);
        let join_handle = join_handles.iter().find(|join_handle| join_handle.family == member.role);
        join_handle
            .expect("each `[..]` family has a join_handle")
            .admit(member.index, |inlet| Box::new(LineToPeer::new(line, inlet, Some(admission))));
    }
}
