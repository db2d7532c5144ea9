//! This commit against the released one, which speaks only wire format 1.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

use tokio::io::{AsyncBufReadExt, BufReader};

use crate::{kept_folder, on_tokio, prepare};

const RELEASED_COMMIT: &str = "edbb3f6";
const HERE: &str = env!("CARGO_MANIFEST_DIR");

static CURRENT: LazyLock<PathBuf> = LazyLock::new(|| env!("CARGO_BIN_EXE_peer").into());
static RELEASED: LazyLock<PathBuf> = LazyLock::new(build_against_release);

/// Takes the released commit out of git's history, and builds `peer.rs` against it.
fn build_against_release() -> PathBuf {
    let folder = kept_folder(&format!("release-{RELEASED_COMMIT}"));
    let (archive, source) = (folder.join("source.tar"), Path::new(HERE).join("src/peer.rs"));
    let mut export = Command::new("git");
    export.current_dir(Path::new(HERE).join("../.."));
    export.args(["archive", "--prefix=partita/", RELEASED_COMMIT, "--output"]).arg(&archive);
    prepare(&mut export, "git, and a clone with its history (`git fetch --unshallow`)");
    prepare(Command::new("tar").current_dir(&folder).args(["-xf", "source.tar"]), "tar");

    let manifest = format!(
        r#"
        workspace = {{ exclude = ["partita"] }}
        package = {{ name = "peer", edition = "2024" }}
        bin = [{{ name = "peer", path = {source:?} }}]
        profile.dev.debug = false
        dependencies.partita = {{ path = "partita", features = ["net"] }}
        dependencies.serde = {{ version = "1", features = ["derive"] }}
        "#
    );
    std::fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(folder.join("partita/Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    let mut build = Command::new(env!("CARGO"));
    prepare(build.current_dir(&folder).args(["build", "--target-dir", "target"]), "cargo");
    folder.join(format!("target/debug/peer{}", std::env::consts::EXE_SUFFIX))
}

/// Runs one session, and gives what the depositor and the keeper say of it.
fn session(depositor: &Path, keeper: &Path, plan: &str) -> [String; 2] {
    let start = |program, arguments: &[&str]| {
        let mut command = tokio::process::Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).kill_on_drop(true);
        command.spawn().unwrap()
    };
    on_tokio(async {
        let mut keeper = start(keeper, &["keeper"]);
        let mut keeper_says = BufReader::new(keeper.stdout.take().unwrap()).lines();
        let address = keeper_says.next_line().await.unwrap().unwrap();
        let depositor = start(depositor, &["depositor", &address, plan]);
        let kept = keeper_says.next_line().await.unwrap().unwrap();
        let deposited = depositor.wait_with_output().await.unwrap().stdout;
        [String::from_utf8(deposited).unwrap().trim().to_owned(), kept]
    })
}

#[test]
fn a_session_runs_either_way_round() {
    for (depositor, keeper) in [(&*CURRENT, &*RELEASED), (&*RELEASED, &*CURRENT)] {
        assert_eq!(session(depositor, keeper, "whole"), ["receipt for 2000", "kept 2000"]);
    }
}

#[test]
fn an_abort_is_understood_either_way_round() {
    for (depositor, keeper) in [(&*CURRENT, &*RELEASED), (&*RELEASED, &*CURRENT)] {
        assert_eq!(session(depositor, keeper, "abort"), ["aborted", "depositor aborted"]);
    }
}

#[test]
fn what_the_released_peer_would_misread_is_not_sent_to_it() {
    assert_eq!(session(&CURRENT, &CURRENT, "sparse"), ["receipt for 2000", "kept 2000"]);
    let [refusal, kept] = session(&CURRENT, &RELEASED, "sparse");
    assert!(refusal.starts_with("InvalidInput") && refusal.contains("field `limit`"), "{refusal}");
    assert!(!kept.starts_with("kept"), "{kept}");
}
