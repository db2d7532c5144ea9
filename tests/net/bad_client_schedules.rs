//! Thousands of seeded runs of a server, with good clients beside one that stalls, floods, quits, or
//! sends any label at any step.
//!
//! Whatever that one does, the others finish, the server's code sees only what the protocol allows,
//! every place is given back, and memory stays within the limits.

use std::collections::BTreeSet;
use std::time::Duration;

use fastrand::Rng;
use futures::future::join_all;
use partita::Error;
use tokio::time::{sleep, timeout};

use crate::allocations::peak_from_now;
use crate::in_memory::{Address, Foreign, SECOND, run_paused};
use crate::raw::report;
use crate::within_deadline;

partita::session! {
    #[wire]
    mod desk;
    unreliable client;
    role client[..] = Use;
    role server = Serve;
    Use = server!{ note(String) . Use, ask(u8) . server?answer(String) . server!thanks . Use, bye };
    Serve = {
        client[any]?{ note(String) . Serve, ask(u8) . client[same]!answer(String) . Thanks, bye . Serve },
        gone client[any] . Serve,
        gone client[all],
    };
    Thanks = { client[same]?thanks . Serve, gone client[same] . Serve };
}

const ASK: &[u8] = &[0, 0x18, 100];
const BYE: &[u8] = &[1, 0xf6];
const NOTE: &[u8] = &[2, 0x60];
const THANKS: &[u8] = &[3, 0xf6];

const PLACES: usize = 2;
const BUFFER: usize = 1024;
const MAX_MESSAGE: usize = 1024;
const MILLISECOND: Duration = Duration::from_millis(1);
/// In KiB. Each link may hold twice its buffer and one message, and 256 decoded messages. The rest
/// is for both ends of the links themselves, as the clients share the server's thread.
const MEMORY: isize = 160;

/// Gives the number of members that have come and gone.
async fn serve(mut s: desk::server::Start) -> Result<usize, Error> {
    use desk::server::ServeBranch::{AllClientGone, Ask, Bye, ClientGone, Note};
    use desk::server::ThanksBranch::{SameClientGone, Thanks};
    let (mut done, mut gone, mut notes) = (BTreeSet::new(), 0, 0);
    loop {
        s = match s.recv().await? {
            Note(index, ..) | Ask(index, ..) | Bye(index, _) if done.contains(&index) => {
                panic!("a message came after `bye`")
            }
            Note(.., s) => {
                // It is slow at first, so that a flood builds up.
                notes += 1;
                if notes < 8 {
                    sleep(10 * MILLISECOND).await;
                }
                s
            }
            Ask(_, size, s) => {
                let mut s = s.send_answer("x".repeat(size.into())).await?;
                if timeout(SECOND, s.ready()).await.is_err() {
                    s.give_up();
                }
                let (Thanks(s) | SameClientGone(s)) = s.recv().await?;
                s
            }
            Bye(index, s) => {
                done.insert(index);
                s
            }
            ClientGone(_, s) => {
                gone += 1;
                s
            }
            AllClientGone(_) => return Ok(gone),
        }
    }
}

async fn behave(address: &Address, mut random: Rng) -> Result<(), Error> {
    sleep(random.u32(..30) * MILLISECOND).await;
    let mut s = address.dialled_by(desk::client::net(), "server").connect().await.unwrap();
    for _ in 0..random.u8(1..3) {
        sleep(random.u32(..20) * MILLISECOND).await;
        if random.bool() {
            s = s.send_note("hello".into()).await?;
        }
        let size: u8 = random.u8(..);
        let (answer, next) = s.send_ask(size).await?.recv_answer().await?;
        assert_eq!(answer.len(), usize::from(size));
        s = next.send_thanks().await?;
    }
    s.send_bye().await.map(drop)
}

/// Takes random steps, and gives the connection back if it has not hung up.
async fn misbehave(address: &Address, hello: &[u8], mut random: Rng) -> Option<Foreign> {
    sleep(random.u32(..30) * MILLISECOND).await;
    let mut client = Foreign::join(address, hello).await;
    for _ in 0..random.u8(..6) {
        let step = async {
            match random.u8(..16) {
                // It keeps to the protocol, but never makes room for the answers.
                0..6 => {
                    client.send(7, ASK).await;
                    sleep(25 * MILLISECOND).await;
                    client.send(7, THANKS).await;
                }
                6..10 => _ = client.send(7, random.choice([ASK, BYE, NOTE, THANKS]).unwrap()).await,
                10 if random.u8(..3) == 0 => {
                    let long = [&[2, 0x78, 200][..], &[b'x'; 200]].concat();
                    let flood = [(7, NOTE), (7, &long), (7, &long), (7, &[]), (6, &[]), (6, &long)];
                    let (kind, body) = random.choice(flood).unwrap();
                    let flooding = async {
                        for _ in 0..1100 {
                            if !client.send(kind, body).await {
                                break;
                            }
                        }
                    };
                    let _ = timeout(30 * MILLISECOND, flooding).await;
                }
                11 => _ = timeout(2 * SECOND, client.stall()).await,
                12 => _ = client.send(random.u8(..10), &report(random.u64(..3), 0)).await,
                13 => _ = client.send(7, &[random.u8(..5), random.u8(..)]).await,
                14 => _ = client.write(&random.u32(..1 << 17).to_be_bytes()).await,
                _ => sleep(random.u32(..50) * MILLISECOND).await,
            }
        };
        // The server may have stopped reading.
        let _ = timeout(3 * SECOND, step).await;
    }
    random.bool().then_some(client)
}

async fn run(seed: u64) {
    let mut random = Rng::with_seed(seed);
    let limits = desk::client::net().receive_buffer(random.choice([1, 150, 1 << 20]).unwrap());
    let limits = limits.max_frame(random.choice([16, 1 << 20, 1 << 20, 1 << 20]).unwrap());
    let hello = Foreign::hello_of(limits, "server").await;

    let peak = peak_from_now();
    let server = desk::server::net().max_members(PLACES).send_timeout(SECOND);
    let server = server.receive_buffer(BUFFER).max_frame(MAX_MESSAGE).peer_timeout(4 * SECOND);
    let (server, address) = Address::of(server);
    let (s, session) = server.connect().with_session().await.unwrap();
    let serving = tokio::spawn(serve(s));
    let good = join_all([(); PLACES].map(|()| behave(&address, random.fork())));
    let (good, _silent) = tokio::join!(good, misbehave(&address, &hello, random));
    good.into_iter().for_each(Result::unwrap);

    let all_at_once = [(); PLACES].map(|()| Foreign::join(&address, &hello));
    let mut all_at_once = all_at_once.into_iter();
    let mut first = all_at_once.next().unwrap().await;
    tokio::select! {
        () = first.stall() => panic!("a client that has done nothing was dropped"),
        rest = timeout(10 * SECOND, join_all(all_at_once)) => drop(rest.expect("a place is lost")),
    }
    drop(first);
    session.stop_joining();
    assert_eq!(serving.await.unwrap().unwrap(), 2 * PLACES + 1);
    assert!(peak() <= MEMORY, "{} KiB", peak());

    sleep(70 * SECOND).await;
    assert_eq!(tokio::runtime::Handle::current().metrics().num_alive_tasks(), 0);
}

fn run_every_other(first: u64) {
    within_deadline(move || {
        for seed in (first..2000 * u64::from(watchdog::effort())).step_by(2) {
            let outcome = std::panic::catch_unwind(|| run_paused(run(seed)));
            assert!(outcome.is_ok(), "with the seed {seed}");
        }
    });
}

#[test]
fn even_seeds() {
    run_every_other(0);
}

#[test]
fn odd_seeds() {
    run_every_other(1);
}
