//! Times the analysis of growing protocols, from text to printed type, at a size and at a tenth of it.
//!
//! Cargo builds a user's macros unoptimised, so run it that way:
//! `cargo bench -p partita-core --profile dev [FAMILY]`

#[path = "../tests/analysis/support/families.rs"]
mod families;

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use families::Family;
use partita_core::{Call, Code, Kind};

const RUNS: usize = 5;

struct Case {
    name: &'static str,
    family: Family,
    size: usize,
    /// The error of `check`, if any, and of `check` under `#[model_check]`.
    errors: [Option<Code>; 2],
    /// The size of the only minimal ignore set; `None` if inference should give up.
    ignored: Option<fn(usize) -> usize>,
}

const fn typable(name: &'static str, family: Family, size: usize) -> Case {
    Case { name, family, size, errors: [None; 2], ignored: Some(|_| 0) }
}

const CASES: [Case; 9] = [
    typable("chain", families::chain, 10_000),
    typable("ring", families::ring, 200),
    Case {
        errors: [Some(Code::PeerEnded); 2],
        ignored: Some(|n| n),
        ..typable("broken_ring", families::broken_ring, 200)
    },
    typable("pipeline", families::pipeline, 100),
    typable("workers", families::workers, 100),
    typable("commit", families::commit, 50),
    Case { ignored: Some(|n| n), ..typable("servers", families::servers, 100) },
    Case {
        errors: [Some(Code::Starvation), None],
        ignored: Some(|n| n + 1),
        ..typable("fork_join", families::fork_join, 100)
    },
    Case {
        errors: [Some(Code::Undecided); 2],
        ignored: None,
        ..typable("coins", families::coins, 200)
    },
];

const MODES: [&str; 3] = ["check", "model_check", "infer"];

fn analyse(case: &Case, mode: usize, size: usize, text: &str) {
    let call = Call::parse(Kind::Session, text.parse().unwrap());
    if let Some(&expected) = case.errors.get(mode) {
        let compiled = call.compile(None);
        assert_eq!(
            Vec::from_iter(compiled.diagnostics.iter().map(|error| error.code)),
            Vec::from_iter(expected)
        );
        black_box(compiled.global_type.map(|global_type| global_type.to_string()));
    } else {
        let typings = call.session().unwrap().minimal_typings(call.budget()).ok();
        let sizes = typings
            .as_ref()
            .map(|typings| Vec::from_iter(typings.iter().map(|typing| typing.ignored.len())));
        assert_eq!(sizes, case.ignored.map(|ignored| vec![ignored(size)]));
        black_box(typings.map(|typings| typings[0].global_type.to_string()));
    }
}

fn median_seconds(case: &Case, mode: usize, size: usize) -> f64 {
    let text = format!(
        "{} mod m; {}",
        if mode == 1 { "#[model_check]" } else { "" },
        (case.family)(size).join("\n")
    );
    let time = |_| {
        let start = Instant::now();
        analyse(case, mode, size, &text);
        start.elapsed().as_secs_f64()
    };
    let mut times: Vec<_> = (0..if case.ignored.is_some() { RUNS } else { 1 }).map(time).collect();
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

/// Linux only.
fn peak_mebibytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    Some(line.split_whitespace().nth(1)?.parse::<u64>().ok()?.div_ceil(1024))
}

fn print_row(case: &Case) {
    print!("| {} {} |", case.name, case.size);
    for mode in 0..MODES.len() {
        let (small, large) =
            (median_seconds(case, mode, case.size / 10), median_seconds(case, mode, case.size));
        print!(" {large:.2} s ({:.0}×) |", large / small);
    }
    println!(" {} |", peak_mebibytes().map_or("?".to_owned(), |peak| format!("{peak} MiB")));
}

fn main() {
    if let Some(case) =
        CASES.iter().find(|case| std::env::args().any(|argument| argument == case.name))
    {
        return print_row(case);
    }
    println!(
        "In brackets: the time over that at a tenth of the size. Linear is 10×, quadratic 100×.\n"
    );
    println!("| protocol | {} | peak memory |\n|---|---|---|---|---|", MODES.join(" | "));
    for case in &CASES {
        // A process each, so that the peak is that family's own.
        assert!(
            Command::new(std::env::current_exe().unwrap())
                .arg(case.name)
                .status()
                .unwrap()
                .success()
        );
    }
}
