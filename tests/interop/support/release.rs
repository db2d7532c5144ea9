//! Builds a program against a released commit, which it takes out of git's history.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

/// Builds the binary whose source is the file `main`. `dependencies` are lines of a manifest, in
/// which the released repository is the folder `partita`.
pub fn build(commit: &str, main: &Path, dependencies: &str) -> PathBuf {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock();
    let name = format!("{}-{commit}", main.file_stem().unwrap().display());
    let releases = Path::new(env!("CARGO_TARGET_TMPDIR")).join("releases");
    let folder = releases.join(&name);
    std::fs::create_dir_all(&folder).unwrap();

    let mut root = Command::new("git");
    root.current_dir(env!("CARGO_MANIFEST_DIR")).args(["rev-parse", "--show-toplevel"]);
    let mut export = Command::new("git");
    export.current_dir(run(&mut root).trim());
    run(export.args(["archive", "--prefix=partita/", commit, "-o"]).arg(folder.join("source.tar")));
    run(Command::new("tar").current_dir(&folder).args(["-xf", "source.tar"]));

    let manifest = format!(
        r#"
        workspace = {{ exclude = ["partita"] }}
        package = {{ name = "{name}", edition = "2024" }}
        bin = [{{ name = "{name}", path = {main:?} }}]
        profile.dev.debug = false
        [dependencies]
        {dependencies}
        "#
    );
    std::fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    std::fs::copy(folder.join("partita/Cargo.lock"), folder.join("Cargo.lock")).unwrap();
    // All such programs share one target folder, so that common dependencies are built once.
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(&folder).env("CARGO_INCREMENTAL", "0");
    run(cargo.args(["build", "--target-dir", "../target"]));
    releases.join(format!("target/debug/{name}{}", std::env::consts::EXE_SUFFIX))
}

#[track_caller]
fn run(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(
        output.status.success(),
        "{command:?} failed; this test needs a clone with its history (`git fetch --unshallow`)\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}
