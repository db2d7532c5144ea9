//! Basic protocols: time per message, and per `connect()`, beside other libraries.
//!
//! The contenders in a case run the same protocol with `u64` payloads, and each result is checked.

mod channels;
#[path = "../common/mod.rs"]
mod common;
#[path = "../common/short_session.rs"]
mod short_session;
#[cfg(feature = "mpstthree")]
mod with_mpstthree;
mod with_partita;
mod with_rumpsteak;

use std::hint::black_box;

use channels::{RingBuffer, TokioUnbounded};
use common::{Executor, compare, sum_below};

fn on_executor(name: &str, on: &Executor) {
    macro_rules! protocols {
        ($($protocol:ident: $rounds:expr),*) => {$(
            let (name, protocol) = (name, stringify!($protocol));
            compare!("{name}/{protocol}", $rounds, {
                "partita": |rounds| with_partita::$protocol(on, rounds),
                "rumpsteak": |rounds| with_rumpsteak::$protocol(on, rounds),
                "tokio mpsc": |rounds| channels::$protocol::<TokioUnbounded>(on, rounds),
                "rtrb": |rounds| channels::$protocol::<RingBuffer>(on, rounds),
            });
        )*};
    }
    protocols!(ping_pong: 20_000, ring: 20_000, stream: 100_000);
}

fn on_threads() {
    compare!("threads/ping_pong", 5_000, {
        "partita": with_partita::ping_pong_on_threads,
        #[cfg(feature = "mpstthree")]
        "mpstthree": with_mpstthree::ping_pong::run,
        "std mpsc": channels::ping_pong_on_threads,
    });
    compare!("threads/ring", 3_000, {
        "partita": with_partita::ring_on_threads,
        #[cfg(feature = "mpstthree")]
        "mpstthree": with_mpstthree::ring::run,
        "std mpsc": channels::ring_on_threads,
    });
    compare!("threads/stream", 100_000, {
        "partita": with_partita::stream_on_threads,
        "std mpsc": channels::stream_on_threads,
    });
}

fn connecting() {
    compare!("connect/two_roles", 1_000, {
        "partita": repeat(with_partita::ping_pong::connect),
        "rumpsteak": repeat(with_rumpsteak::ping_pong::Both::default),
    });
    compare!("connect/round_trip_and_drop", 1_000, {
        "partita": repeat(short_session::with_partita),
        "rumpsteak": repeat(short_session::with_rumpsteak),
    });
    compare!("connect/three_roles", 1_000, {
        "partita": repeat(with_partita::ring::connect),
        "rumpsteak": repeat(with_rumpsteak::ring::All::default),
    });
}

fn repeat<T>(make: fn() -> T) -> impl Fn(u64) -> u64 {
    move |times| {
        (0..times).for_each(|_| drop(black_box(make())));
        times
    }
}

fn main() {
    common::print_header();
    Executor::all().iter().for_each(|(name, executor)| on_executor(name, executor));
    on_threads();
    connecting();
}
