//! How long the macros' compiler takes for twenty calls of a part, and for the same written out.
//! Macros run unoptimised, so use `cargo bench -p partita-core --bench parts --profile dev`.

use std::time::Instant;

use partita_core::UsedPart;
use partita_core::{Call, Kind};
use proc_macro2::TokenStream;

const CALLS: usize = 20;
const RUNS: usize = 101;

/// In these, `#` stands for what sets a label apart, and `DONE` and `FAILED` for what follows.
const ASKER: &str = "b!#ask(Q) . { b?#answer(A) . b!#thanks . DONE,
    timeout . b!#cancel . b?{ #answer(A) . DONE, #cancelled . FAILED } }";
const ANSWERER: &str = "a?#ask(Q) . { a!#answer(A) . a?{ #thanks . DONE, #cancel . DONE },
    a?#cancel . a!#cancelled . FAILED }";

fn fill(share: &str, label: &str, done: &str, failed: &str) -> String {
    share.replace('#', label).replace("DONE", done).replace("FAILED", failed)
}

/// A chain of requests, which stops at the first that fails.
fn chain(step: impl Fn(usize, &str, &str) -> String, uses: &str) -> TokenStream {
    let mut text =
        format!("mod chain; {uses} role a = A0; role b = B0; A{CALLS} = end; B{CALLS} = end;");
    for call in 0..CALLS {
        for (name, share) in [("A", ASKER), ("B", ANSWERER)] {
            text +=
                &format!("{name}{call} = {};", step(call, share, &format!("{name}{}", call + 1)));
        }
    }
    text.parse().unwrap()
}

/// Parses and checks, as the macro does.
fn seconds(tokens: &TokenStream, part: Option<&TokenStream>) -> f64 {
    let start = Instant::now();
    let mut call = Call::parse(Kind::Session, tokens.clone());
    let found = part.map(|part| UsedPart::Found(Call::parse(Kind::Session, part.clone()).into()));
    call.set_parts(Vec::from_iter(found));
    let analysis = call.analyse(None);
    assert!(analysis.accepted(), "{:?}", analysis.diagnostics);
    start.elapsed().as_secs_f64()
}

fn main() {
    let [a, b] = [ASKER, ANSWERER].map(|share| fill(share, "", "end done", "end failed"));
    let part = format!("#[part] mod request<Q, A>; role a = {a}; role b = {b};").parse().unwrap();
    let uses = String::from_iter(
        (0..CALLS).map(|call| format!("use request<Q, A> as c{call} {{ a: a, b: b }};")),
    );
    let with_calls =
        chain(|call, _, next| format!("do c{call} {{ done . {next}, failed }}"), &uses);
    let by_hand = chain(|call, share, next| fill(share, &format!("c{call}_"), next, "end"), "");

    let mut least = [f64::MAX; 2];
    for _ in 0..RUNS {
        least = [
            least[0].min(seconds(&by_hand, None)),
            least[1].min(seconds(&with_calls, Some(&part))),
        ];
    }
    let [by_hand, with_calls] = least.map(|seconds| seconds * 1e3);
    println!(
        "written out: {by_hand:.2} ms\n{CALLS} calls: {with_calls:.2} ms, {:.2} times that",
        with_calls / by_hand
    );
}
