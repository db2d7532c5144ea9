//! Sessions over TCP on loopback sockets that the test opens, with a connection for every link.
//!
//! When a message arrives is up to the system here, so there is no model to compare with, and a
//! hang is a long time in which no role is woken.

use std::cell::RefCell;
use std::future::poll_fn;
use std::net::TcpListener;
use std::task::Poll;
use std::time::Duration;

use fastrand::Rng;
use futures::future::join_all;
use partita::__private::Codec;
use partita::__private::buffered::{Capacity, Endpoint, Size, Wire};
use partita::net::Session;
use tokio::task::yield_now;
use tokio::time::timeout;

use crate::case::{Case, Who};
use crate::corpus::runs;
use crate::driver::play;
use crate::ledger::Stamp;
use crate::scheduler::{Scheduler, Task, pause};
use crate::world::World;
use crate::{FAULTS, OPTIONS, STATUSES, STREAMS, assert_covered};

const HANG: Duration = Duration::from_secs(120);
const NEVER: Duration = Duration::from_secs(3600);
const MOST_STEPS: usize = 200;

#[test]
fn the_promise_holds_over_loopback() {
    let coverage = RefCell::default();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for (case, seed) in runs(2).filter(|(case, _)| suits_a_network(case)) {
        let (mut world, mut random) = World::new(case, seed, &coverage);
        world.has_stubs = random.u8(..8) == 0;
        runtime.block_on(run(&world, seed, random));
    }
    assert_covered(
        &coverage.take(),
        &[OPTIONS, STREAMS, STATUSES, FAULTS, &["stub", "join", "ran to its end"]],
        1,
    );
}

/// A network has no fixed capacity, and lets a `[..]` family talk to one plain role only.
fn suits_a_network(case: &Case) -> bool {
    let has_one_host = |family| match Vec::from_iter(case.peers(family))[..] {
        [host] => case.roles[host].size == Size::One,
        _ => false,
    };
    let mut joining = (0..case.roles.len()).filter(|&role| case.roles[role].size == Size::Joining);
    matches!(case.capacity, Capacity::AtLeast(_)) && joining.all(has_one_host)
}

async fn run(world: &World<'_>, seed: u64, mut random: Rng) {
    let connected = timeout(HANG, connect(world, seed)).await.expect("the set-up hangs");
    let mut tasks = Vec::<Task<'_>>::new();
    for (role, endpoint, session) in connected {
        tasks.push(Box::pin(play(world, role, endpoint, random.fork())));
        let turns = random.usize(..12);
        tasks.push(Box::pin(async move {
            pause(turns).await;
            session.stop_joining();
        }));
    }
    let mut scheduler = Scheduler::new(random, tasks);
    for _ in 0..MOST_STEPS {
        let step = poll_fn(|context| {
            scheduler.alarm.register(context.waker());
            if scheduler.is_finished() || scheduler.step() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        });
        timeout(HANG, step).await.expect("the session hangs: no role has been woken");
        if scheduler.is_finished() {
            world.cover("ran to its end");
            break;
        }
        // The connections are served by tasks of the same runtime.
        yield_now().await;
    }
    world.ledger.borrow().audit();
}

/// Each role dials the peers that come before it, and each member of a `[..]` family its host.
async fn connect(world: &World<'_>, identity: u64) -> Vec<(usize, Endpoint, Session)> {
    let (case, sizes) = (world.case, &world.sizes);
    let joins = |role: usize| case.roles[role].size == Size::Joining;
    let codecs = Vec::from_iter(case.messages.iter().map(|_| Codec::new::<Stamp>()));
    let wire = Wire::new(case.protocol, 1, codecs.leak());
    let members =
        (0..sizes.len()).flat_map(|role| (0..sizes[role]).map(move |index| Who { role, index }));
    let listeners =
        Vec::from_iter(members.map(|who| (who, TcpListener::bind("127.0.0.1:0").unwrap())));
    let addresses =
        Vec::from_iter(listeners.iter().map(|(who, it)| (who.role, it.local_addr().unwrap())));
    let connecting = listeners.into_iter().map(|(Who { role, index }, listener)| {
        let mut setup = wire.setup(role, |endpoint| endpoint).session(identity.into());
        setup = setup.connect_timeout(NEVER).peer_timeout(NEVER);
        // Half of the sessions have the least room that a link can have.
        if identity.is_multiple_of(2) {
            setup = setup.receive_buffer(1);
        }
        for (table, &size) in case.roles.iter().zip(sizes) {
            if let Size::Chosen(..) = table.size {
                setup = setup.size(table.name, size);
            }
        }
        if let Size::Exactly(_) | Size::Chosen(..) = case.roles[role].size {
            setup = setup.member(index);
        }
        let dials = |&peer: &usize| joins(role) || (!joins(peer) && peer <= role);
        for peer in case.peers(role).filter(dials) {
            let mut addresses = addresses.iter().filter(|it| it.0 == peer).map(|it| it.1);
            setup = match case.roles[peer].size {
                Size::One => setup.dial(case.roles[peer].name, addresses.next().unwrap()),
                _ => setup.dial_members(case.roles[peer].name, addresses),
            };
        }
        if case.peers(role).any(|peer| peer == role || !dials(&peer)) {
            setup = setup.listen(listener);
        }
        async move {
            let (endpoint, session) = setup.connect().with_session().await.unwrap();
            (role, endpoint, session)
        }
    });
    let connected = join_all(connecting).await;
    connected.iter().filter(|it| joins(it.0)).for_each(|_| world.cover("join"));
    connected
}
