//! Times the check of buffered protocols, from text to verdict, with the error if there is one.
//!
//! Cargo builds a user's macros unoptimised, so run it that way:
//! `cargo bench -p partita-core --profile dev --bench buffered [-- FILE.rs ...]`
//!
//! With files, it times each `session!` in them instead of its own protocols.

#[path = "../tests/buffered/local/everyday.rs"]
mod everyday;
#[allow(dead_code, reason = "it also serves the other benchmark")]
#[path = "../tests/analysis/support/families.rs"]
mod families;
#[path = "../tests/buffered/sizes/protocols.rs"]
mod for_every_size;

use std::time::Instant;

use partita_core::{Call, Kind};
use proc_macro2::{TokenStream, TokenTree};

const RUNS: usize = 3;

/// One protocol for each way that the check can end.
const SMALL: &[(&str, &str)] = &[
    (
        "hedged read",
        "unreliable near, far; ignore near, far; role near = Copy; role far = Copy; Copy = app?get . app!value;
         role app = near!get . far!get . { near?value, far?value, gone near . { far?value, gone far } };",
    ),
    ("no gone option", "unreliable bank; role shop = bank!charge . bank?paid; role bank = shop?charge . shop!paid;"),
    ("late answer", "role app = db!find . { db?found, timeout }; role db = app?find . app!found;"),
    (
        "flood",
        "role a = A; role b = B; A = { b!{ x . A, y . A }, b?{ x . A, y . A } }; B = { a!{ x . B, y . B }, a?{ x . B, y . B } };",
    ),
    (
        "two taps, two drains",
        "role hot = Pour; role cold = Pour; Pour = left!drop . right!drop . Pour;
         role left = Drain; role right = Drain; Drain = { hot?drop . Drain, cold?drop . Drain };",
    ),
];

/// A name, and the inside of a `session!`.
type Case = (String, TokenStream);

fn own_cases() -> Vec<Case> {
    let case =
        |name: String, items: &str| (name, format!("#[buffered] mod m; {items}").parse().unwrap());
    let growing: [(_, families::Family, _); 7] = [
        ("ring", families::ring, 200),
        ("broken_ring", families::broken_ring, 200),
        ("pipeline", families::pipeline, 100),
        ("chain", families::chain, 1000),
        ("workers", families::workers, 50),
        ("servers", families::servers, 50),
        ("commit", families::commit, 10),
    ];
    let growing =
        growing.map(|(name, family, n)| case(format!("{name} {n}"), &family(n).join("\n")));
    let small = SMALL.iter().map(|(name, items)| case(name.to_string(), items));
    let with_families = with_families().map(|(name, items)| case(name, &items));
    let everyday = everyday::RIGHT
        .iter()
        .chain(everyday::WRONG)
        .map(|(name, items)| case(name.to_string(), items));
    small.chain(growing).chain(with_families).chain(everyday).collect()
}

/// Protocols that are proved for every size, and some that are wrong only for many members.
fn with_families() -> impl Iterator<Item = (String, String)> {
    use for_every_size::{STORE, THRESHOLD_SIGNING, WORK_QUEUE, many_requests, one_guest_too_many};
    let named = [
        ("work queue", WORK_QUEUE.to_owned()),
        ("work queue of 100", WORK_QUEUE.replace("[1..]", "[100]")),
        ("store", STORE.to_owned()),
        ("threshold signing", THRESHOLD_SIGNING.to_owned()),
        ("40 kinds of request", many_requests(40)),
        ("right for 19, wrong for 20", one_guest_too_many(20, "1..")),
        ("wrong for 100", one_guest_too_many(3, "100")),
    ];
    let small = for_every_size::SMALL.iter().zip(1..);
    let small = small.map(|(items, number)| (format!("small family {number}"), items.to_string()));
    named.into_iter().map(|(name, items)| (name.to_owned(), items)).chain(small)
}

fn cases_in(path: &str) -> Vec<Case> {
    let text = std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{path}: {error}"));
    let tokens = Vec::from_iter(
        text.parse::<TokenStream>().unwrap_or_else(|error| panic!("{path}: {error}")),
    );
    let bodies = tokens.windows(3).filter_map(|window| match window {
        [TokenTree::Ident(name), TokenTree::Punct(_), TokenTree::Group(body)]
            if name == "session" =>
        {
            Some(body.stream())
        }
        _ => None,
    });
    let name = |body: &TokenStream| {
        Call::parse(Kind::Session, body.clone()).name().unwrap_or("?").to_owned()
    };
    bodies.map(|body| (name(&body), body)).collect()
}

/// The verdict, and the median time.
fn measure(body: &TokenStream) -> (String, f64) {
    let mut runs = [(); RUNS].map(|()| {
        let start = Instant::now();
        let analysis = Call::parse(Kind::Session, body.clone()).analyse(None);
        let seconds = start.elapsed().as_secs_f64();
        match analysis.diagnostics.iter().find(|it| it.is_error()) {
            Some(error) => (error.code.to_string(), seconds),
            None => (format!("accepted from capacity {}", analysis.min_capacity), seconds),
        }
    });
    runs.sort_by(|one, other| one.1.total_cmp(&other.1));
    runs[RUNS / 2].clone()
}

fn main() {
    let paths = Vec::from_iter(std::env::args().skip(1).filter(|it| !it.starts_with('-')));
    let cases = if paths.is_empty() {
        own_cases()
    } else {
        paths.iter().flat_map(|it| cases_in(it)).collect()
    };
    println!("| protocol | verdict | time |\n|---|---|---|");
    let mut slowest = (0.0, "");
    for (name, body) in &cases {
        let (verdict, seconds) = measure(body);
        println!("| {name} | {verdict} | {:.1} ms |", seconds * 1e3);
        if seconds > slowest.0 {
            slowest = (seconds, name);
        }
    }
    println!("\nThe slowest of {} is {}, at {:.3} s.", cases.len(), slowest.1, slowest.0);
}
