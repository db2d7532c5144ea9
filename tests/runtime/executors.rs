//! The same roles on tokio, on smol, on futures' executor, on threads, and on all at once.

use std::thread;

use partita::Error;

use crate::{CONFIGS, within_deadline};

partita::global! {
    mod ring;
    Round = a -> b: {
        add(u32) . b -> c: add(u32) . c -> d: add(u32) . d -> a: add(u32) . Round,
        stop . b -> c: stop . c -> d: stop,
    };
}

/// Each of the three other roles adds one per round.
async fn lead(mut a: ring::a::Start, rounds: u32) -> Result<u32, Error> {
    let mut total = 0;
    for _ in 0..rounds {
        (total, a) = a.send_add(total).await?.recv_add().await?;
    }
    a.send_stop().await?;
    Ok(total)
}

macro_rules! relay {
    ($role:ident, $($complete:tt)*) => {{
        let mut s = $role;
        loop {
            match s.recv().$($complete)*? {
                ring::$role::RoundBranch::Add(total, next) => s = next.send_add(total + 1).$($complete)*?,
                ring::$role::RoundBranch::Stop(next) => break next,
            }
        }
    }};
}

async fn second(b: ring::b::Start) -> Result<(), Error> {
    relay!(b, await).send_stop().await.map(drop)
}

async fn third(c: ring::c::Start) -> Result<(), Error> {
    relay!(c, await).send_stop().await.map(drop)
}

async fn fourth(d: ring::d::Start) -> Result<(), Error> {
    relay!(d, await);
    Ok(())
}

fn fourth_on_a_thread(d: ring::d::Start) -> Result<(), Error> {
    relay!(d, wait());
    Ok(())
}

const ROUNDS: u32 = 500;

fn at_each_capacity(run: fn(ring::Endpoints) -> Result<u32, Error>) {
    for config in CONFIGS {
        assert_eq!(within_deadline(move || run(ring::connect_with(config))).unwrap(), 3 * ROUNDS);
    }
}

fn tokio_workers() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_multi_thread().worker_threads(2).build().unwrap()
}

async fn as_tokio_tasks(session: ring::Endpoints, rounds: u32) -> Result<u32, Error> {
    let ring::Endpoints { a, b, c, d } = session;
    let others = [tokio::spawn(second(b)), tokio::spawn(third(c)), tokio::spawn(fourth(d))];
    let total = lead(a, rounds).await?;
    for other in others {
        other.await.unwrap()?;
    }
    Ok(total)
}

#[test]
fn on_tokio() {
    at_each_capacity(|session| tokio_workers().block_on(as_tokio_tasks(session, ROUNDS)));
}

#[test]
fn on_smol() {
    at_each_capacity(|ring::Endpoints { a, b, c, d }| {
        let others = [smol::spawn(second(b)), smol::spawn(third(c)), smol::spawn(fourth(d))];
        let total = smol::block_on(lead(a, ROUNDS));
        others.into_iter().try_for_each(smol::block_on).and(total)
    });
}

#[test]
fn joined_in_one_future() {
    at_each_capacity(|ring::Endpoints { a, b, c, d }| {
        let all = futures::future::try_join4(lead(a, ROUNDS), second(b), third(c), fourth(d));
        futures::executor::block_on(all).map(|(total, ..)| total)
    });
}

#[test]
fn on_threads() {
    at_each_capacity(|ring::Endpoints { mut a, b, c, d }| {
        let others = [
            thread::spawn(move || relay!(b, wait()).send_stop().wait().map(drop)),
            thread::spawn(move || relay!(c, wait()).send_stop().wait().map(drop)),
            thread::spawn(move || fourth_on_a_thread(d)),
        ];
        let mut total = 0;
        for _ in 0..ROUNDS {
            (total, a) = a.send_add(total).wait()?.recv_add().wait()?;
        }
        a.send_stop().wait()?;
        others.into_iter().try_for_each(|other| other.join().unwrap()).map(|()| total)
    });
}

#[test]
fn each_role_on_something_else() {
    at_each_capacity(|ring::Endpoints { a, b, c, d }| {
        let tokio = tokio_workers();
        let (b, c, d) = (
            tokio.spawn(second(b)),
            smol::spawn(third(c)),
            thread::spawn(|| fourth_on_a_thread(d)),
        );
        let total = futures::executor::block_on(lead(a, ROUNDS));
        tokio.block_on(b).unwrap().and(smol::block_on(c)).and(d.join().unwrap()).and(total)
    });
}

#[test]
fn ten_thousand_sessions_at_once() {
    const SESSIONS: usize = 10_000;
    let totals = within_deadline(|| {
        let tokio = tokio_workers();
        // No leader starts until every session's other roles have been spawned.
        let leaders: Vec<_> = (0..SESSIONS)
            .map(|_| {
                let ring::Endpoints { a, b, c, d } = ring::connect();
                (a, [tokio.spawn(second(b)), tokio.spawn(third(c)), tokio.spawn(fourth(d))])
            })
            .collect();
        let (leaders, others): (Vec<_>, Vec<_>) =
            leaders.into_iter().map(|(a, others)| (tokio.spawn(lead(a, 3)), others)).unzip();
        others.into_iter().flatten().for_each(|other| tokio.block_on(other).unwrap().unwrap());
        leaders
            .into_iter()
            .map(|leader| tokio.block_on(leader).unwrap().unwrap())
            .collect::<Vec<_>>()
    });
    assert_eq!(totals, [9; SESSIONS]);
}
