//! Time per message, and per `connect()`, beside other libraries. Ends with a table of ratios.
//!
//! The contenders in a case run the same protocol with `u64` payloads, and each result is checked.

mod channels;
mod executor;
mod races;
mod with_mpstthree;
mod with_partita;
mod with_rumpsteak;

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{Criterion, SamplingMode};

use channels::{RingBuffer, TokioUnbounded};
use executor::Executor;

/// How many times each contender runs for the table.
const TURNS: usize = 31;

/// Runs the given number of rounds, and returns how many messages that took.
type Run<'a> = &'a dyn Fn(u64) -> u64;

struct Table {
    criterion: Criterion,
    rows: Vec<String>,
}

impl Table {
    /// Has criterion measure the contenders that its filter selects, and then runs those again in
    /// turns for the table, so that a machine whose speed drifts treats them alike.
    fn compare(&mut self, case: &str, rounds: u64, contenders: &[(&str, Run<'_>)]) {
        let mut group = self.criterion.benchmark_group(case);
        group.sampling_mode(SamplingMode::Flat);
        let mut selected = Vec::new();
        for &(name, run) in contenders {
            let mut ran = false;
            group.bench_function(name, |bencher| {
                ran = true;
                bencher.iter(|| run(black_box(rounds)));
            });
            selected.extend(ran.then_some((name, run, Vec::new())));
        }
        for _ in 0..TURNS {
            for (_, run, samples) in &mut selected {
                let start = Instant::now();
                let messages = run(black_box(rounds));
                samples.push(start.elapsed().as_nanos() as f64 / messages as f64);
            }
        }
        let mut partita = None;
        for (name, _, mut samples) in selected {
            samples.sort_by(f64::total_cmp);
            let median = samples[TURNS / 2];
            let ratio = partita.map_or(String::new(), |ours: f64| format!("{:.2}", ours / median));
            self.rows.push(format!("| {case} | {name} | {median:.1} | {ratio} |"));
            partita = partita.or((name == "partita").then_some(median));
        }
    }

    fn on_executor(&mut self, name: &str, executor: &Executor) {
        macro_rules! compare {
            ($($protocol:ident: $rounds:expr),*) => {$(
                self.compare(&format!("{name}/{}", stringify!($protocol)), $rounds, &[
                    ("partita", &|rounds| with_partita::$protocol(executor, rounds)),
                    ("rumpsteak", &|rounds| with_rumpsteak::$protocol(executor, rounds)),
                    ("tokio mpsc", &|rounds| channels::$protocol::<TokioUnbounded>(executor, rounds)),
                    ("rtrb", &|rounds| channels::$protocol::<RingBuffer>(executor, rounds)),
                ]);
            )*};
        }
        compare!(ping_pong: 20_000, ring: 20_000, stream: 100_000);
    }

    fn buffered(&mut self, name: &str, executor: &Executor) {
        self.compare(
            &format!("buffered/{name}/race_of_two"),
            20_000,
            &[
                ("partita", &races::race_of_two(executor)),
                ("one tokio mpsc", &races::two_into_one_channel(executor)),
                ("tokio select!", &races::select_over_two(executor)),
            ],
        );
        for members in [10, 10_000] {
            self.compare(
                &format!("buffered/{name}/any_of_{members}"),
                10_000,
                &[
                    ("partita", &races::from_any(executor, members)),
                    ("one tokio mpsc", &races::members_into_one_channel(executor, members)),
                ],
            );
        }
        self.compare(
            &format!("buffered/{name}/round_of_100"),
            100,
            &[
                ("partita", &races::broadcast_and_gather(executor, 100)),
                ("tokio mpsc", &races::broadcast_and_gather_by_hand(executor, 100)),
            ],
        );
    }

    fn on_threads(&mut self) {
        self.compare(
            "threads/ping_pong",
            5_000,
            &[
                ("partita", &with_partita::ping_pong_on_threads),
                ("mpstthree", &with_mpstthree::ping_pong::run),
                ("std mpsc", &channels::ping_pong_on_threads),
            ],
        );
        self.compare(
            "threads/ring",
            3_000,
            &[
                ("partita", &with_partita::ring_on_threads),
                ("mpstthree", &with_mpstthree::ring::run),
                ("std mpsc", &channels::ring_on_threads),
            ],
        );
        self.compare(
            "threads/stream",
            100_000,
            &[
                ("partita", &with_partita::stream_on_threads),
                ("std mpsc", &channels::stream_on_threads),
            ],
        );
    }

    fn connecting(&mut self) {
        self.compare(
            "connect/two_roles",
            1_000,
            &[
                ("partita", &|times| repeat(times, with_partita::ping_pong::connect)),
                ("rumpsteak", &|times| repeat(times, with_rumpsteak::ping_pong::Both::default)),
            ],
        );
        self.compare(
            "connect/round_trip_and_drop",
            1_000,
            &[
                ("partita", &|times| repeat(times, with_partita::short_session)),
                ("rumpsteak", &|times| repeat(times, with_rumpsteak::short_session::run)),
            ],
        );
        self.compare(
            "connect/three_roles",
            1_000,
            &[
                ("partita", &|times| repeat(times, with_partita::ring::connect)),
                ("rumpsteak", &|times| repeat(times, with_rumpsteak::ring::All::default)),
            ],
        );
    }
}

fn repeat<T>(times: u64, make: fn() -> T) -> u64 {
    (0..times).for_each(|_| drop(black_box(make())));
    times
}

/// What the consumer of a stream of `0..items` must have added up.
fn sum_below(items: u64) -> u64 {
    items * (items - 1) / 2
}

fn main() {
    let criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .nresamples(2_000)
        .sample_size(10)
        .configure_from_args();
    let mut table = Table { criterion, rows: Vec::new() };
    table.on_executor("current_thread", &Executor::current_thread());
    table.on_executor("two_workers", &Executor::two_workers());
    table.buffered("current_thread", &Executor::current_thread());
    table.buffered("two_workers", &Executor::two_workers());
    table.on_threads();
    table.connecting();
    println!("| case | library | median ns each | partita ÷ this |\n|---|---|--:|--:|");
    table.rows.iter().for_each(|row| println!("{row}"));
}
