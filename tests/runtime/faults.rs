//! Each role of several protocols fails at each of its steps, in each way, at each capacity.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::Poll;

use partita::{Config, Error};

use crate::cast::{Cast, Fault, Name, Record, Stop, Token};
use crate::simulator::{Run, Task, poll_once, simulate};
use crate::{CONFIGS, within_deadline};

struct Protocol {
    start: fn(Config, &Cast) -> Vec<Task<'static>>,
    /// Each role, and how many steps it takes in a run without faults.
    steps: &'static [(Name, usize)],
    /// The role, if any, that never ends and is released with [`Error::Finished`].
    server: Option<Name>,
}

const PROTOCOLS: [Protocol; 4] = [
    Protocol { start: ring, steps: &[("a", 4), ("b", 4), ("c", 4)], server: None },
    Protocol { start: shop, steps: &[("buyer", 4), ("seller", 5), ("carrier", 1)], server: None },
    Protocol {
        start: lookup,
        steps: &[("client", 4), ("server", 7), ("log", 2)],
        server: Some("server"),
    },
    Protocol { start: commit, steps: &[("leader", 6), ("x", 3), ("y", 3)], server: None },
];

fn ring(config: Config, cast: &Cast) -> Vec<Task<'static>> {
    partita::global! {
        mod ring;
        G = a -> b: m(Token) . b -> c: m(Token) . c -> a: m(Token)
          . a -> c: m(Token) . c -> b: m(Token) . b -> a: m(Token);
    }
    let ring::Endpoints { a, b, c } = ring::connect_with(config);
    vec![
        cast.play("a", |mut me| async move {
            let a = me.send("b", |token| a.send_m(token)).await?;
            let a = me.recv("c", a.recv_m()).await?;
            let a = me.send("c", |token| a.send_m(token)).await?;
            me.recv("b", a.recv_m()).await
        }),
        cast.play("b", |mut me| async move {
            let b = me.recv("a", b.recv_m()).await?;
            let b = me.send("c", |token| b.send_m(token)).await?;
            let b = me.recv("c", b.recv_m()).await?;
            me.send("a", |token| b.send_m(token)).await
        }),
        cast.play("c", |mut me| async move {
            let c = me.recv("b", c.recv_m()).await?;
            let c = me.send("a", |token| c.send_m(token)).await?;
            let c = me.recv("a", c.recv_m()).await?;
            me.send("b", |token| c.send_m(token)).await
        }),
    ]
}

fn shop(config: Config, cast: &Cast) -> Vec<Task<'static>> {
    partita::session! {
        mod shop;
        ignore seller, carrier;
        role buyer = Browse;
        role seller = Serve;
        role carrier = seller?ship(Token);
        Browse = seller!{ add(Token) . Browse, pay(Token) };
        Serve = buyer?{ add(Token) . Serve, pay(Token) . carrier!ship(Token) };
    }
    let shop::Endpoints { mut buyer, mut seller, carrier } = shop::connect_with(config);
    vec![
        cast.play("buyer", |mut me| async move {
            for _ in 0..3 {
                buyer = me.send("seller", |token| buyer.send_add(token)).await?;
            }
            me.send("seller", |token| buyer.send_pay(token)).await
        }),
        cast.play("seller", |mut me| async move {
            let paid = loop {
                match me.branch("buyer", seller.recv()).await? {
                    shop::seller::ServeBranch::Add(token, next) => seller = me.got(token, next),
                    shop::seller::ServeBranch::Pay(token, next) => break me.got(token, next),
                }
            };
            me.send("carrier", |token| paid.send_ship(token)).await
        }),
        cast.play("carrier", |mut me| async move { me.recv("seller", carrier.recv_ship()).await }),
    ]
}

fn lookup(config: Config, cast: &Cast) -> Vec<Task<'static>> {
    partita::session! {
        mod lookup;
        ignore server;
        role client = server!ask(Token) . server?tell(Token) . server!ask(Token) . server?tell(Token);
        role server = Serve;
        role log = server?note(Token) . server?note(Token);
        Serve = client?ask(Token) . log!note(Token) . client!tell(Token) . Serve;
    }
    let lookup::Endpoints { client, mut server, log } = lookup::connect_with(config);
    vec![
        cast.play("client", |mut me| async move {
            let client = me.send("server", |token| client.send_ask(token)).await?;
            let client = me.recv("server", client.recv_tell()).await?;
            let client = me.send("server", |token| client.send_ask(token)).await?;
            me.recv("server", client.recv_tell()).await
        }),
        cast.play::<_, ()>("server", |mut me| async move {
            loop {
                let asked = me.recv("client", server.recv_ask()).await?;
                let noted = me.send("log", |token| asked.send_note(token)).await?;
                server = me.send("client", |token| noted.send_tell(token)).await?;
            }
        }),
        cast.play("log", |mut me| async move {
            let log = me.recv("server", log.recv_note()).await?;
            me.recv("server", log.recv_note()).await
        }),
    ]
}

fn commit(config: Config, cast: &Cast) -> Vec<Task<'static>> {
    partita::global! {
        mod commit;
        G = leader -> x: prepare(Token) . leader -> y: prepare(Token)
          . x -> leader: vote(Token) . y -> leader: vote(Token)
          . leader -> x: decide(Token) . leader -> y: decide(Token);
    }
    let commit::Endpoints { leader, x, y } = commit::connect_with(config);
    macro_rules! follower {
        ($role:ident) => {
            cast.play(stringify!($role), |mut me| async move {
                let s = me.recv("leader", $role.recv_prepare()).await?;
                let s = me.send("leader", |token| s.send_vote(token)).await?;
                me.recv("leader", s.recv_decide()).await
            })
        };
    }
    let leader = cast.play("leader", |mut me| async move {
        let s = me.send("x", |token| leader.send_prepare(token)).await?;
        let s = me.send("y", |token| s.send_prepare(token)).await?;
        let s = me.recv("x", s.recv_vote()).await?;
        let s = me.recv("y", s.recv_vote()).await?;
        let s = me.send("x", |token| s.send_decide(token)).await?;
        me.send("y", |token| s.send_decide(token)).await
    });
    vec![leader, follower!(x), follower!(y)]
}

fn check(protocol: &Protocol, record: &Record, (victim, step, fault): (Name, usize, Fault)) {
    assert_eq!(record.outcomes.len(), protocol.steps.len());
    let faulted = matches!(record.outcomes[victim], Err(Stop::Faulted));
    if fault != Fault::Cancel {
        assert_eq!(faulted, !protocol.steps.contains(&(victim, step)), "the steps are as listed");
    }
    for (&role, outcome) in &record.outcomes {
        let Err(Stop::Failed { error, peer, sending }) = outcome else { continue };
        assert_eq!((error.role(), error.peer()), (role, *peer));
        match error {
            Error::Finished { .. } => {
                assert!(protocol.server == Some(role) && record.outcomes[peer].is_ok());
            }
            Error::Aborted { .. } => assert!(faulted && record.outcomes[peer].is_err()),
            _ => panic!("{error}"),
        }
        if let (false, Some(traffic)) = (sending, record.traffic.get(&(peer, role))) {
            assert!(traffic.received.len() >= traffic.sends_completed, "a message was lost");
        }
    }
    for traffic in record.traffic.values() {
        assert!(traffic.received.iter().copied().eq(0..traffic.received.len()), "out of order");
        assert!(traffic.drops.iter().all(|&drops| drops == 1), "not dropped exactly once");
    }
}

fn every_fault(seeds: u64, run: impl Fn(u64, Vec<Task<'static>>)) {
    for (protocol, config) in
        PROTOCOLS.iter().flat_map(|protocol| CONFIGS.map(|config| (protocol, config)))
    {
        // The step after a role's last gives a run without a fault.
        let places = protocol
            .steps
            .iter()
            .flat_map(|&(role, steps)| (0..=steps).map(move |step| (role, step)));
        for (victim, step) in places {
            for (how, seed) in (0..seeds)
                .flat_map(|seed| [Fault::Drop, Fault::Panic, Fault::Cancel].map(|how| (how, seed)))
            {
                let cast = Cast { record: <_>::default(), fault: (victim, step, how), seed };
                let checked = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
                    run(seed, (protocol.start)(config, &cast));
                    check(protocol, &cast.record.lock().unwrap(), cast.fault);
                }));
                assert!(
                    checked.is_ok(),
                    "{config:?}, {:?}, seed {seed}: {:#?}",
                    cast.fault,
                    cast.record
                );
            }
        }
    }
}

#[test]
fn under_seeded_schedules() {
    every_fault(20, |seed, tasks| assert_eq!(simulate(seed, 10_000, tasks), Run::Finished));
}

#[test]
fn on_threads() {
    within_deadline(|| {
        every_fault(2, |_, tasks| {
            std::thread::scope(|scope| {
                for task in tasks {
                    scope.spawn(|| futures::executor::block_on(task));
                }
            });
        });
    });
}

partita::global! { mod call; G = client -> server: ask(std::sync::mpsc::Sender<()>) . server -> client: done; }

#[test]
fn unread_payloads_are_dropped_as_soon_as_their_receiver_leaves() {
    let call::Endpoints { client, server } = call::connect();
    let (reply, replies) = std::sync::mpsc::channel();
    let _client = client.send_ask(reply).wait().unwrap();
    drop(server);
    assert_eq!(replies.try_recv(), Err(std::sync::mpsc::TryRecvError::Disconnected));
}

#[test]
fn a_sleeping_thread_and_an_aborted_task_release_their_peers() {
    within_deadline(|| {
        let call::Endpoints { client, server } = call::connect();
        let server = std::thread::spawn(|| server.recv_ask().wait().map(drop).unwrap_err());
        let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
        let task = runtime.spawn(async {
            let _client = client;
            std::future::pending::<()>().await;
        });
        std::thread::sleep(std::time::Duration::from_millis(20));
        task.abort();
        assert!(runtime.block_on(task).unwrap_err().is_cancelled());
        let error = server.join().unwrap();
        assert_eq!(error.to_string(), "`server` cannot go on: `client` left before its end");
    });
}

/// Counts its drops, and panics in the first.
struct Bomb(Arc<AtomicUsize>);

impl Drop for Bomb {
    fn drop(&mut self) {
        assert!(self.0.fetch_add(1, Relaxed) > 0, "the first drop panics");
    }
}

partita::global! { mod bombs; G = source -> sink: bomb(Bomb) . G; }

#[test]
fn a_destructor_that_panics_runs_once_and_still_releases_the_sender() {
    let leave: fn(bombs::sink::G) = drop;
    let discard: fn(bombs::sink::G) = |sink| drop(poll_once(bombs::sink::stub(sink, 0)));
    // A role that leaves leaks the payload behind the one that panics. A stub drops it as it unwinds.
    for (read, expected) in [(leave, 1), (discard, 2)] {
        let bombs::Endpoints { source, sink } = bombs::connect_with(Config::new().capacity(5));
        let drops = Arc::new(AtomicUsize::new(0));
        let send = |source: bombs::source::G| poll_once(source.send_bomb(Bomb(drops.clone())));
        let Poll::Ready(Ok(source)) = send(source) else { panic!("there is room") };
        let Poll::Ready(Ok(source)) = send(source) else { panic!("there is room") };
        assert!(std::panic::catch_unwind(|| read(sink)).is_err());
        assert_eq!(drops.load(Relaxed), expected);
        assert!(matches!(send(source), Poll::Ready(Err(Error::Aborted { peer: "sink", .. }))));
        assert_eq!(drops.load(Relaxed), expected + 1);
    }
}
