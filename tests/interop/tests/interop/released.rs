//! This commit against the released ones, one for each wire format. `.ci/run` runs these.

use std::path::{Path, PathBuf};
use std::process::Stdio;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::{on_tokio, release};

const FORMAT_1: &str = "edbb3f6";
const FORMAT_2: &str = "aca41d8";
const PEER: &str = env!("CARGO_BIN_EXE_peer");
const POOL: &str = env!("CARGO_BIN_EXE_pool");

fn released(commit: &str, file: &str) -> PathBuf {
    let dependencies = r#"
        partita = { path = "partita", features = ["net"] }
        serde = { version = "1", features = ["derive"] }"#;
    release::build(commit, &Path::new(env!("CARGO_MANIFEST_DIR")).join(file), dependencies)
}

/// Runs one session, and gives what the program that dials and the one that listens say of it.
fn run([dialler, listener]: [&Path; 2], roles: [&str; 2], plan: &str) -> [String; 2] {
    let start = |program, arguments: &[&str]| {
        let mut command = tokio::process::Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        command.spawn().unwrap()
    };
    on_tokio(async {
        let mut listener = start(listener, &[roles[1]]);
        let mut listener_says = BufReader::new(listener.stdout.take().unwrap()).lines();
        let address = listener_says.next_line().await.unwrap().unwrap();
        let dialler = start(dialler, &[roles[0], &address, plan]);
        let heard = listener_says.next_line().await.unwrap().unwrap();
        let said = dialler.wait_with_output().await.unwrap().stdout;
        [String::from_utf8(said).unwrap().trim().to_owned(), heard]
    })
}

fn session(programs: [&Path; 2], plan: &str) -> [String; 2] {
    run(programs, ["depositor", "keeper"], plan)
}

fn either_way_round<'a>(current: &'a str, released: &'a Path) -> [[&'a Path; 2]; 2] {
    [[current.as_ref(), released], [released, current.as_ref()]]
}

#[test]
#[ignore = "needs the git history"]
fn a_session_and_an_abort_are_understood_either_way_round() {
    for commit in [FORMAT_1, FORMAT_2] {
        for programs in either_way_round(PEER, &released(commit, "src/peer.rs")) {
            assert_eq!(session(programs, "whole"), ["receipt for 2000", "kept 2000"]);
            assert_eq!(session(programs, "abort"), ["aborted", "depositor aborted"]);
        }
    }
}

#[test]
#[ignore = "needs the git history"]
fn a_payload_is_sent_only_to_a_release_that_would_not_misread_it() {
    for programs in either_way_round(PEER, &released(FORMAT_2, "src/peer.rs")) {
        assert_eq!(session(programs, "sparse"), ["receipt for 2000", "kept 2000"]);
    }
    let [refusal, kept] = session([PEER.as_ref(), &released(FORMAT_1, "src/peer.rs")], "sparse");
    assert!(refusal.starts_with("InvalidInput") && refusal.contains("field `limit`"), "{refusal}");
    assert!(!kept.starts_with("kept"), "{kept}");
}

#[test]
#[ignore = "needs the git history"]
fn a_member_joins_streams_and_crashes_either_way_round() {
    for programs in either_way_round(POOL, &released(FORMAT_2, "src/pool.rs")) {
        assert_eq!(run(programs, ["worker", "boss"], "whole"), ["stopped", "2 jobs, 60000 chunks"]);
        assert_eq!(run(programs, ["worker", "boss"], "crash"), ["", "1 jobs, 0 chunks"]);
    }
}

#[test]
fn this_commit_runs_the_same_programs_with_itself() {
    assert_eq!(session([PEER.as_ref(); 2], "sparse"), ["receipt for 2000", "kept 2000"]);
    let outcome = run([POOL.as_ref(); 2], ["worker", "boss"], "whole");
    assert_eq!(outcome, ["stopped", "2 jobs, 60000 chunks"]);
}
