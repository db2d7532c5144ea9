//! Counts the words in files, in parallel: a feed, a pool of workers and a sink, on plain threads.
//!
//! ```text
//! cargo run --example word_count -- docs/*.md
//! ```
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::path::PathBuf;
use std::process::ExitCode;
use std::{fs, io, thread};

use partita::{Config, Error, Tried};
use pool::sink::DrainBranch;
use pool::worker::WorkBranch;

partita::session! {
    mod pool;

    // `try` sends only to a worker that has room, so one large file does not hold up the rest.
    role feed = Feed;
    Feed = { try worker[any]!file(PathBuf) . Feed, worker[all]!stop };

    // It is proved for every number of workers, from one up.
    role worker[1..] = Work;
    Work = feed?{ file(PathBuf) . sink!words(PathBuf, io::Result<usize>) . Work, stop };

    // `gone worker[all]` comes once every worker has ended, and all that they sent has been read.
    role sink = Drain;
    Drain = { worker[any]?words(PathBuf, io::Result<usize>) . Drain, gone worker[all] };
}

fn feed(mut s: pool::feed::Feed, paths: Vec<PathBuf>) -> Result<pool::feed::End, Error> {
    for mut path in paths {
        s = loop {
            let Some(worker) = s.any_with_room() else {
                s.ready().wait()?;
                continue;
            };
            match s.try_send_file(worker, path)? {
                Tried::Sent(next) => break next,
                Tried::Full(unsent, same) => (path, s) = (unsent, same),
            }
        };
    }
    s.send_stop().wait()
}

fn work(mut s: pool::worker::Work) -> Result<(), Error> {
    while let WorkBranch::File(path, busy) = s.recv().wait()? {
        let words = fs::read_to_string(&path).map(|text| text.split_whitespace().count());
        s = busy.send_words(path, words).wait()?;
    }
    Ok(())
}

/// Calls `report` for each file, as soon as it has been counted.
fn count_words(
    paths: Vec<PathBuf>,
    workers: usize,
    mut report: impl FnMut(PathBuf, io::Result<usize>),
) -> Result<(), Box<dyn std::error::Error>> {
    // With the least capacity, at most one file waits behind each worker's current one.
    let session = pool::connect_with(pool::Sizes { worker: workers }, Config::new().capacity(1))?;
    // If one of these threads fails or panics, the sink gets an error.
    thread::spawn(|| feed(session.feed, paths));
    for s in session.worker {
        thread::spawn(|| work(s));
    }
    let mut s = session.sink;
    while let DrainBranch::Words(_worker, path, words, next) = s.recv().wait()? {
        report(path, words);
        s = next;
    }
    Ok(())
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let paths = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let (mut total, mut exit) = (0, ExitCode::SUCCESS);
    count_words(paths, thread::available_parallelism()?.get(), |path, words| match words {
        Ok(words) => {
            println!("{words:8} {}", path.display());
            total += words;
        }
        Err(error) => {
            eprintln!("{}: {error}", path.display());
            exit = ExitCode::FAILURE;
        }
    })?;
    println!("{total:8} in all");
    Ok(exit)
}

#[test]
fn each_file_is_reported_once_even_one_that_cannot_be_read() {
    watchdog::within_deadline(|| {
        let folder = std::env::temp_dir().join(format!("word-count-{}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        let mut expected = vec![(folder.join("missing"), None)];
        for words in 0..50 {
            let path = folder.join(words.to_string());
            fs::write(&path, " word\n".repeat(words)).unwrap();
            expected.push((path, Some(words)));
        }
        expected.sort();
        for workers in [1, 3, 64] {
            let paths = expected.iter().map(|(path, _)| path.clone()).collect();
            let mut reported = Vec::new();
            count_words(paths, workers, |path, words| reported.push((path, words.ok()))).unwrap();
            reported.sort();
            assert_eq!(reported, expected);
        }
        fs::remove_dir_all(folder).unwrap();
    });
}
