//! Runs a second of a work queue with four workers and ten jobs, under `partita-sim` and under turmoil.
//!
//! The contenders take turns sample by sample, so a change in the machine's load falls on both. Every
//! run checks the sum of the outputs.

mod queue;
mod with_partita;
mod with_turmoil;

use std::time::Instant;

const WORKERS: usize = 4;
const SAMPLES: u64 = 9;

/// Runs a second. `simulate` is given the first seed and the number of runs, and returns in how many
/// of them a worker was lost.
fn sample(simulate: fn(u64, u64) -> u64, number: u64, runs: u64) -> f64 {
    let start = Instant::now();
    let troubled = simulate(number * runs, runs);
    let rate = runs as f64 / start.elapsed().as_secs_f64();
    assert!(troubled > 0 && troubled < runs, "some runs lose a worker, and some do not");
    rate
}

fn main() {
    let (mut partita, mut turmoil) = (Vec::new(), Vec::new());
    for number in 0..SAMPLES {
        partita.push(sample(with_partita::simulate, number, 2000));
        turmoil.push(sample(with_turmoil::simulate, number, 200));
    }
    let [partita, turmoil] = [partita, turmoil].map(|mut rates| {
        rates.sort_by(f64::total_cmp);
        rates[rates.len() / 2]
    });
    println!("| simulator | runs a second | ratio |\n|---|---|---|");
    println!("| partita-sim | {partita:.0} | {:.1} |", partita / turmoil);
    println!("| turmoil | {turmoil:.0} | 1.0 |");
}
