//! Runs a role of a buffered protocol over the network.
//!
//! The role uses the same inbox and logic as it does within one process, so it can wait for any
//! number of peers at once. It has one `PeerConnection` to each peer. For each, a task moves
//! incoming messages to the inbox, and the role sends through an `OutgoingLink`. Connections end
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
use outgoing::OutgoingLink;

use super::background;
use super::local_role::{LocalRole, Who};
use super::session::Session;
use super::setup::{Formed, Joiners, Setup, Started};
use super::wire::WireProtocol;
use crate::buffered::endpoint::Endpoint;
use crate::buffered::plan::{Plan, Protocol};
use crate::buffered::remote::RemoteJoinHandle;
use crate::common::tables::Size;

impl WireProtocol<Protocol> {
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
        Setup::new(LocalRole::new(self, plan.tables, Some(plan), role), Arc::new(launch))
    }
}

fn start_role(plan: &'static Plan, role: usize, formed: Formed) -> Endpoint {
    let Formed { connections, parameters, session, joiners } = formed;
    let size = |(role, size): (usize, &Option<usize>)| {
        size.unwrap_or(usize::from(plan.roles[role].table.size == Size::One))
    };
    let sizes: Vec<_> = parameters.sizes.iter().enumerate().map(size).collect();
    let mut connections: BTreeMap<_, _> =
        connections.into_iter().map(|connected| (to_runtime(connected.peer), connected)).collect();
    let me = to_runtime(Who { role, member: parameters.member });
    let (endpoint, join_handles) =
        Endpoint::remote(plan, me, session.id(), &sizes, 1, |peer, inlet| {
            Some(OutgoingLink::start(connections.remove(&peer)?, inlet, None))
        });
    if let Some(joiners) = joiners {
        background::current().spawn(admit_members(joiners, join_handles, session));
    }
    endpoint
}

/// Adds newly connected members to the role's `[..]` families, until the program calls
/// `stop_joining`, the role leaves or the listener closes. Dropping `join_handles` then tells the
/// role that no more members will join.
async fn admit_members(
    mut joiners: Joiners,
    join_handles: Vec<RemoteJoinHandle>,
    session: Session,
) {
    let join_handles = Arc::new(join_handles);
    let role_left = poll_fn(|context| join_handles[0].poll_abandoned(context.waker()));
    let stopped = pin!(session.joining_stopped());
    let mut over = select(role_left, stopped);
    while let Either::Right((Some((connected, admission)), _)) =
        select(&mut over, pin!(joiners.next())).await
    {
        let join_handles = join_handles.clone();
        // A reliable member may not leave early. So it joins with its first frame, which it sends once
        // its program has the `Start`: until then its `connect()` can be cancelled.
        let connection =
            (!connected.local.may_break(connected.peer.role)).then(|| connected.connection.clone());
        let admit = move || {
            let member = to_runtime(connected.peer);
            let handle = join_handles.iter().find(|handle| handle.family == member.role);
            let link = |inlet| OutgoingLink::start(connected, inlet, Some(admission));
            handle.expect("each `[..]` family has a join handle").admit(member.index, link);
        };
        match connection {
            None => admit(),
            Some(connection) => drop(tokio::spawn(async move {
                if poll_fn(|context| connection.poll_first_frame(context.waker())).await {
                    admit();
                }
            })),
        }
    }
}
