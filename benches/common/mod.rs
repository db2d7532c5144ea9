//! Times the contenders of a case in turns, so that a machine whose speed drifts treats them alike.
//!
//! Arguments pick the contenders for which `case/contender` contains one of them.

mod executor;

use std::hint::black_box;
use std::time::{Duration, Instant};

pub use executor::Executor;

/// How many times each contender is timed, after one run to warm up.
const TURNS: usize = 31;

/// What a run gives: how many messages it passed, and their time if that is not the whole run's.
pub struct Sample(pub u64, pub Option<Duration>);

impl From<u64> for Sample {
    fn from(messages: u64) -> Self {
        Self(messages, None)
    }
}

pub struct Contender<'a> {
    name: &'static str,
    /// Runs the given number of rounds.
    run: Box<dyn FnMut(u64) -> Sample + 'a>,
    nanoseconds: Vec<f64>,
}

impl<'a> Contender<'a> {
    /// Sets the contender up, unless the arguments leave it out.
    pub fn new<Run: FnMut(u64) -> Outcome + 'a, Outcome: Into<Sample>>(
        case: &str,
        name: &'static str,
        set_up: impl FnOnce() -> Run,
    ) -> Option<Self> {
        let mut filters = std::env::args().skip(1).filter(|word| !word.starts_with('-')).peekable();
        let is_picked =
            filters.peek().is_none() || filters.any(|it| format!("{case}/{name}").contains(&it));
        let mut run = is_picked.then(set_up)?;
        Some(Self {
            name,
            run: Box::new(move |rounds| run(rounds).into()),
            nanoseconds: Vec::new(),
        })
    }
}

pub fn print_header() {
    println!("| case | contender | median ns each | the first ÷ this |\n|---|---|--:|--:|");
}

pub fn print_rows(case: &str, rounds: u64, mut contenders: Vec<Contender<'_>>) {
    for turn in 0..=TURNS {
        for Contender { run, nanoseconds, .. } in &mut contenders {
            let start = Instant::now();
            let Sample(messages, time) = run(black_box(rounds));
            let each = time.unwrap_or(start.elapsed()).as_nanos() as f64 / messages as f64;
            nanoseconds.extend((turn > 0).then_some(each));
        }
    }
    let mut first = None;
    for Contender { name, mut nanoseconds, .. } in contenders {
        nanoseconds.sort_by(f64::total_cmp);
        let median = nanoseconds[TURNS / 2];
        let ratio = first.map_or(String::new(), |first: f64| format!("{:.2}", first / median));
        println!("| {case} | {name} | {median:.1} | {ratio} |");
        first.get_or_insert(median);
    }
}

/// Prints the rows of one case, given its name as for `format!`, the rounds in a run, and its contenders.
macro_rules! compare {
    ($case:literal, $rounds:expr, { $($(#[$condition:meta])* $name:literal: $run:expr,)* }) => {{
        let case = format!($case);
        let contenders = [$($(#[$condition])* $crate::common::Contender::new(&case, $name, || $run)),*];
        $crate::common::print_rows(&case, $rounds, contenders.into_iter().flatten().collect());
    }};
}
pub(crate) use compare;

/// What the consumer of a stream of `0..items` must have added up.
pub fn sum_below(items: u64) -> u64 {
    items * (items - 1) / 2
}
