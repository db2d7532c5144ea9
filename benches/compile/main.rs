//! Compile times beside other libraries, from small crates written to a scratch folder.
//!
//! Arguments pick the cases whose names contain them.

mod sources;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

const PARTITA: &str = concat!("partita = { path = '", env!("CARGO_MANIFEST_DIR"), "/..' }");
const DIALECTIC: &str = "dialectic = '=0.4.1'\ndialectic-tokio-mpsc = '=0.1.0'";
const RUMPSTEAK: &str = "rumpsteak = '=0.1.0'";

/// A crate with one source file.
struct Scratch {
    root: PathBuf,
    source: String,
}

impl Scratch {
    fn new(name: &str, dependencies: &str, source: String) -> Self {
        let root = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(root.join("src")).unwrap();
        let manifest = format!(
            "[package]\nname = '{name}'\nedition = '2024'\n[workspace]\n[dependencies]\n{dependencies}\n"
        );
        fs::write(root.join("Cargo.toml"), manifest).unwrap();
        let scratch = Self { root, source };
        scratch.write_source();
        scratch.cargo("fetch", &scratch.root);
        scratch
    }

    fn write_source(&self) {
        fs::write(self.root.join("src/main.rs"), &self.source).unwrap();
    }

    /// Returns the seconds it took.
    fn cargo(&self, command: &str, target: &Path) -> f64 {
        let start = Instant::now();
        let status = Command::new(env!("CARGO"))
            .args([command, "--quiet"])
            .current_dir(&self.root)
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_TARGET_DIR", target)
            .status();
        assert!(status.unwrap().success(), "cargo {command} failed in {}", self.root.display());
        start.elapsed().as_secs_f64()
    }

    /// Checks the crate itself, its dependencies having been built.
    fn check(&self) -> f64 {
        let target = self.root.with_file_name("checked");
        self.cargo("check", &target);
        self.write_source();
        self.cargo("check", &target)
    }

    fn cold_build(&self) -> f64 {
        let target = self.root.join("target");
        if target.exists() {
            fs::remove_dir_all(&target).unwrap();
        }
        self.cargo("build", &target)
    }
}

/// Prints the median of each contender, taking turns between them.
fn compare(
    case: &str,
    runs: usize,
    measure: fn(&Scratch) -> f64,
    contenders: &[(&str, &str, String)],
) {
    let filters: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if !filters.is_empty() && !filters.iter().any(|filter| case.contains(filter)) {
        return;
    }
    let scratch = |(name, dependencies, source): &(&str, &str, String)| {
        (Scratch::new(&format!("{case}_{name}"), dependencies, source.clone()), Vec::new())
    };
    let mut crates: Vec<_> = contenders.iter().map(scratch).collect();
    for _ in 0..runs {
        crates.iter_mut().for_each(|(scratch, times)| times.push(measure(scratch)));
    }
    let mut first = None;
    for ((name, ..), (_, times)) in contenders.iter().zip(&mut crates) {
        times.sort_by(f64::total_cmp);
        let median = times[runs / 2];
        let ratio = first.map_or(String::new(), |first: f64| format!("{:.2}", first / median));
        println!("| {case} | {name} | {median:.2} | {ratio} |");
        first.get_or_insert(median);
    }
}

fn main() {
    println!("| case | library | median seconds | partita ÷ this |\n|---|---|--:|--:|");
    let with_roles = |protocol: String| protocol + &sources::partita_roles(100);
    let dialectic = ("dialectic_100", DIALECTIC, sources::dialectic_chain(100));
    compare(
        "check_100_messages_with_roles",
        9,
        Scratch::check,
        &[
            ("partita", PARTITA, with_roles(sources::partita_chain(100))),
            dialectic.clone(),
            ("bare_structs", "", with_roles(sources::bare_chain(100, "Box<u8>"))),
            ("bare_structs_without_drop", "", with_roles(sources::bare_chain(100, "u8"))),
        ],
    );
    for (case, protocol) in [
        ("check_1000_messages", sources::partita_chain(1000)),
        ("check_1000_messages_global", sources::partita_global_chain(1000)),
        ("check_ring_of_100", sources::partita_ring(100)),
    ] {
        // dialectic is only a yardstick here, of how fast the machine is at the moment.
        let alone = ("partita", PARTITA, protocol + "fn main() {}");
        compare(case, 5, Scratch::check, &[alone, dialectic.clone()]);
    }
    compare(
        "cold_build",
        3,
        Scratch::cold_build,
        &[
            ("partita", PARTITA, sources::PARTITA_HELLO.into()),
            ("rumpsteak", RUMPSTEAK, sources::RUMPSTEAK_HELLO.into()),
        ],
    );
}
