//! A seed gives the same run again.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::process::Command;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use partita_sim::{Sim, Simulation};
use tokio::time::Instant;

use crate::planted::{lead, queue, work};
use crate::{assert_says, simulate};

/// What one of the tests below prints when it is run alone, in a process of its own.
fn output_of(test: &str, variables: &[(&str, &str)]) -> String {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command
        .args(["--exact", test, "--include-ignored", "--nocapture"])
        .envs(variables.iter().copied());
    let output = watchdog::within_deadline(move || command.output().unwrap());
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

#[test]
#[ignore = "another test runs it"]
fn print_each_run() {
    partita::global! { mod ping; G = a -> b: ping . b -> a: pong; }
    partita_sim::check(|sim| async move {
        let (start, seen) = (Instant::now(), Arc::new(Mutex::new(DefaultHasher::new())));
        let (session, other) =
            (queue::connect(queue::Sizes { worker: sim.pick(2..=4) }).unwrap(), ping::connect());
        let hasher = seen.clone();
        let see = move |what: String| (what, start.elapsed()).hash(&mut *hasher.lock().unwrap());
        let mut tasks = vec![];
        for worker in session.worker {
            let see = see.clone();
            tasks.push(tokio::spawn(async move {
                see(format!("{} {:?}", worker.index(), work(worker).await))
            }));
        }
        let basic = async {
            see(format!("{:?}", tokio::join!(ping::a::stub(other.a, 0), ping::b::stub(other.b, 0))))
        };
        tokio::join!(basic, async { see(format!("{:?}", lead(session.boss, 8, 9).await)) });
        for task in tasks {
            task.await.unwrap();
        }
        println!("digest {:x}", seen.lock().unwrap().finish());
    });
}

#[test]
fn a_thousand_seeds_give_the_same_runs_in_two_processes() {
    let runs = |variables| {
        let output = output_of("replay::print_each_run", variables);
        Vec::from_iter(
            output.lines().filter_map(|line| Some(line.split_once("digest ")?.1.to_owned())),
        )
    };
    let first = runs(&[]);
    assert_eq!((first.len(), &first), (1000, &runs(&[])));
    assert!(BTreeSet::from_iter(&first).len() > 700, "the seeds give different runs");
    assert_eq!(runs(&[("PARTITA_SEED", "417")]), [&*first[417]]);
    assert_eq!(runs(&[("PARTITA_RUNS", "3")]), first[..3]);
    let refusal = output_of("replay::print_each_run", &[("PARTITA_SEED", "x1")]);
    assert!(refusal.contains("PARTITA_SEED must be a whole number, but is \"x1\""), "{refusal}");
}

async fn loses_a_job(sim: Sim) {
    let session = queue::connect(queue::Sizes { worker: sim.pick(1..=3) }).unwrap();
    session.worker.into_iter().for_each(|worker| drop(tokio::spawn(work(worker))));
    assert!(lead(session.boss, 3, 1).await.unwrap().is_none_or(|outputs| outputs.len() == 3));
}

#[test]
fn a_failure_s_seed_gives_the_same_shrunk_run() {
    let failure = simulate(Simulation::new().seed(5000), loses_a_job).unwrap_err();
    assert_eq!(failure.seed(), 5000 + failure.runs() - 1);
    let again = simulate(Simulation::new().seed(failure.seed()).runs(1), loses_a_job).unwrap_err();
    let [text, same] =
        [&failure, &again].map(|it| it.to_string().split_once("failed").unwrap().1.to_owned());
    assert_eq!(text, same);
    assert_says(&failure, &[&format!("PARTITA_SEED={} cargo test", failure.seed())]);
    assert!(!text.contains("different run"));
}

#[test]
fn a_replay_that_differs_says_so() {
    static CALLS: AtomicU32 = AtomicU32::new(0);
    let failure =
        simulate(Simulation::new(), |_| async { assert_ne!(CALLS.fetch_add(1, Relaxed), 3) });
    assert_says(
        &failure.unwrap_err(),
        &["run 4 failed", "a different run", "`select!`", "`HashMap`", "`std::time`"],
    );
}
