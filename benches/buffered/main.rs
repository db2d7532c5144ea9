//! Buffered protocols, beside the same written by hand on bounded channels.
//!
//! The contenders in a case pass `u64` payloads, and each result is checked.

#[path = "../common/mod.rs"]
mod common;
mod pool;
mod races;
mod statuses;
mod streams;

use std::cell::Cell;

use common::{Executor, compare, sum_below};
use partita::Error;
use statuses::{Push, Step};

/// Partita's default, which the channels are given for each link that they stand for.
const CAPACITY: usize = 64;

/// Makes a benchmark of `run`, which is given its roles and hands them back with a count of messages.
fn repeatable<Roles: Send + 'static, Run>(
    executor: &Executor,
    roles: Roles,
    run: impl Fn(Roles, u64) -> Run,
) -> impl Fn(u64) -> u64
where
    Run: Future<Output = Result<(Roles, u64), Error>> + Send + 'static,
{
    let roles = Cell::new(Some(roles));
    move |rounds| {
        let (after, messages) = executor.finish(run(roles.take().unwrap(), rounds)).unwrap();
        roles.set(Some(after));
        messages
    }
}

fn on_executor(name: &str, on: &Executor) {
    compare!("{name}/stream", 50_000, {
        "partita": |items| streams::buffered(on, items),
        "a basic protocol": |items| streams::basic(on, items),
    });
    compare!("{name}/duplex", 20_000, {
        "partita": |items| streams::duplex(on, items),
        "tokio select!": |items| streams::duplex_by_hand(on, items),
    });
    for workers in [2, 64] {
        compare!("{name}/pool_of_{workers}", 50_000, {
            "partita": |jobs| pool::with_partita(on, workers, jobs),
            "tokio mpsc": |jobs| pool::with_tokio(on, workers, jobs),
            "flume": |jobs| pool::with_flume(on, workers, jobs),
            "kanal": |jobs| pool::with_kanal(on, workers, jobs),
        });
    }
    compare!("{name}/race_of_two", 20_000, {
        "partita": races::race_of_two(on),
        "one tokio mpsc": races::two_into_one_channel(on),
        "tokio select!": races::select_over_two(on),
    });
    for members in [10, 10_000] {
        compare!("{name}/any_of_{members}", 10_000, {
            "partita": races::from_any(on, members),
            "one tokio mpsc": races::members_into_one_channel(on, members),
        });
    }
    compare!("{name}/round_of_100", 100, {
        "partita": races::broadcast_and_gather(on, 100),
        "tokio mpsc": races::broadcast_and_gather_by_hand(on, 100),
    });
    for (case, push) in [("push_to_1000", Push::Waiting), ("try_push_to_1000", Push::Trying)] {
        compare!("{name}/{case}", 50, {
            "partita": statuses::push(on, 1_000, push),
            "tokio mpsc": statuses::push_by_hand(on, 1_000, push),
        });
    }
}

fn main() {
    common::print_header();
    Executor::all().iter().for_each(|(name, executor)| on_executor(name, executor));
    for workers in [2, 64] {
        compare!("threads/pool_of_{workers}", 50_000, {
            "partita": |jobs| pool::with_partita_on_threads(workers, jobs),
            "crossbeam": |jobs| pool::with_crossbeam(workers, jobs),
        });
    }
    for (name, step) in [("send", Step::Send), ("receive", Step::Receive), ("change", Step::Change)]
    {
        compare!("statuses/{name}", 20, {
            "100,000 members": statuses::step(100_000, step),
            "10 members": statuses::step(10, step),
        });
    }
}
