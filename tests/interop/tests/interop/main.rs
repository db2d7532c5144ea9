//! Partita's network against other transports, another language and the released commits. All
//! traffic is on loopback sockets that the tests open.

mod cases;
mod python;
mod quic;
#[path = "../../support/release.rs"]
mod release;
mod released;
mod websocket;

use std::path::{Path, PathBuf};
use std::process::Command;

/// Runs a test that would hang if it failed.
fn on_tokio<T>(test: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().unwrap();
    runtime.block_on(watchdog::before_deadline(test))
}

/// A folder in the build directory, for what a test fetches or builds and the next run can keep.
fn kept_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Runs a step of a test's preparation. `needs` says what the machine must have for it.
#[track_caller]
fn prepare(command: &mut Command, needs: &str) {
    match command.output() {
        Ok(output) if output.status.success() => {}
        Ok(output) => {
            let complaint = String::from_utf8_lossy(&output.stderr);
            panic!("this test needs {needs}; {command:?} failed:\n{complaint}")
        }
        Err(error) => panic!("this test needs {needs}; {command:?} did not start: {error}"),
    }
}
