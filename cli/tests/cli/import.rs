//! `import`, construct by construct.

use partita_core::GlobalType;

use crate::support::{Folder, Outcome, bodies, run};

pub const AUCTION: &str = include_str!("fixtures/auction.scr");

fn import(body: &str) -> Outcome {
    run("import", format!("global protocol P(role A, role B, role C) {{\n{body}\n}}"))
}

pub fn types(output: &str) -> Vec<GlobalType> {
    bodies(output).iter().map(|body| body.parse().unwrap()).collect()
}

#[test]
fn a_whole_file() {
    let outcome = run("import", AUCTION).exits(0);
    let auction = "G = House -> Ann: lot . House -> Bob: lot . Anns;
        Anns = Ann -> House: { bid . House -> Bob: outbid . Bobs, pass . House -> Bob: Receipt . Done };
        Bobs = Bob -> House: { bid . House -> Ann: outbid . Anns, pass . House -> Ann: Receipt . Done };
        Done = House -> Ann: m200 . House -> Bob: m200;";
    let ticker = "G = Feed -> Screen: { msg . G, stop . Feed -> Screen: msg_2 };";
    assert_eq!(types(&outcome.out), [auction.parse().unwrap(), ticker.parse().unwrap()]);
    assert_eq!(outcome.err.matches("warning").count(), 3);
    assert!(!outcome.out.contains("ignore") && !outcome.out.contains("model_check"));
    outcome
        .prints("pub type Price = i32;")
        .prints("pub type Photo = Vec<u8>;")
        .prints("pub struct Lot;")
        .prints("lot(Lot, Photo)")
        .prints("Receipt(Receipt)")
        .prints("msg_2(String, Uuid)")
        .reports("this pragma is left out")
        .reports("this refinement is left out")
        .reports("this annotation is left out");
}

#[test]
fn constructs() {
    for (body, expected) in [
        ("", "end"),
        (
            "x from A to B; do() from B to C; or() from C to A;",
            "A -> B: x . B -> C: do . C -> A: or",
        ),
        (
            "choice at A { x() from A to B; } or { } y() from A to B;",
            "A -> B: { x . A -> B: y, y }",
        ),
        (
            "choice at A { x() from A to B; } or { choice at A { y() from A to B; } or { z() from A to B; } }",
            "A -> B: { x, y, z }",
        ),
        (
            "choice at A { x() from A to B; } or { rec X { y() from A to B; continue X; } }",
            "A -> B: { x, y . Y }; Y = A -> B: y . Y",
        ),
        (
            "rec X { x() from A to B; rec X { y() from A to B; continue X; } }",
            "A -> B: x . Y; Y = A -> B: y . Y",
        ),
        ("rec X [n<A>: int = 0] { x() from A to B; continue X [n + 1]; }", "A -> B: x . G"),
        ("hi(()) from A to B;", "A -> B: hi"),
        ("x() from A to B; y() from B to C", "A -> B: x . B -> C: y"),
        (
            "rec X { choice at A { x() from A to B; } or { x() from A to B; } continue X; }",
            "A -> B: x . G",
        ),
        ("x() from A to B; do P(B, C, A);", "A -> B: x . B -> C: x . C -> A: x . G"),
        (
            "1() from A to B; m1() from A to B; x'() from A to B; _() from A to B;",
            "A -> B: m1_2 . A -> B: m1 . A -> B: x_prime . A -> B: m_",
        ),
    ] {
        assert_eq!(
            types(&import(body).exits(0).out),
            [format!("G = {expected};").parse().unwrap()],
            "{body}"
        );
    }
}

#[test]
fn roles_do_not_wait_for_a_loop_that_leaves_them_out() {
    let forever = "rec L { tick() from A to B; continue L; }";
    let stoppable =
        "rec L { choice at A { tick() from A to B; continue L; } or { stop() from A to B; } }";
    let import = |body: &str| {
        run("import", format!("protocol P(role A, role B, role C, role D) {{ {body} }}"))
    };
    for (body, expected) in [
        (format!("{forever} pay() from C to D;"), "(L || C -> D: pay); L = A -> B: tick . L"),
        (
            format!("{stoppable} pay() from C to D; bye() from B to A;"),
            "(L || C -> D: pay); L = A -> B: { tick . L, stop . B -> A: bye }",
        ),
        (
            format!("hi() from A to C; rec X {{ pay() from C to D; {stoppable} continue X; }}"),
            "A -> C: hi . C -> D: pay . (L || X); L = A -> B: { tick . L, stop . L }; X = C -> D: pay . X",
        ),
        (
            format!("choice at A {{ {forever} }} or {{ no() from A to B; }} pay() from C to D;"),
            "A -> B: { tick . (L || Pay), no . Pay }; L = A -> B: tick . L; Pay = C -> D: pay",
        ),
        (
            "par { x() from A to B; } and { y() from C to D; }".to_owned(),
            "(A -> B: x || C -> D: y)",
        ),
        (
            "par { x() from A to B; } and { y() from C to D; } z() from B to C;".to_owned(),
            "A -> B: x . C -> D: y . B -> C: z",
        ),
    ] {
        let Outcome { out, err, .. } = import(&body).exits(0);
        assert_eq!(types(&out), [format!("G = {expected};").parse().unwrap()], "{out}");
        assert_eq!(err, "");
        run("check", out).exits(0);
    }
    for in_front in [forever, stoppable] {
        import(&format!("{in_front} pay() from C to D; paid() from D to A;"))
            .exits(1)
            .reports("can happen while an earlier loop goes on");
    }
}

#[test]
fn a_choice_may_have_several_first_receivers() {
    let body = "rec X { choice at A { x() from A to B; x() from B to C; continue X; }
        or { x(int) from A to C; y() from C to B; } or { z() from A to B; z() from B to C; } }";
    let output = import(body).exits(0).out;
    let expected = "
    P = {
        A -> B: {
            x . B -> C: x . P,
            z . B -> C: z,
        },
        A -> C: x(i64) . C -> B: y,
    };
";
    assert!(output.contains(expected), "{output}");
    let safe = import(
        "choice at A { x() from A to B; x() from B to C; } or { y() from A to C; y() from C to B; }",
    );
    run("check", safe.exits(0).out).exits(0);
}

#[test]
fn a_second_payload_gets_a_label_of_its_own() {
    let body =
        "x(int) from A to B; x(string) from A to B; x_2() from A to C; x(integer) from A to B;
        x(str) from A to B; x(()) from B to A;";
    let outcome = import(body).exits(0).reports("has two payloads").reports("renamed to `x_3`");
    let expected = "P = A -> B: x(i64) . A -> B: x_3(String) . A -> C: x_2 . A -> B: x(i64)
        . A -> B: x_3(String) . B -> A: x(());";
    assert_eq!(
        types(&outcome.out)[0].to_string(),
        expected.parse::<GlobalType>().unwrap().to_string()
    );
}

#[test]
fn names_that_rust_or_the_macro_reserves_are_changed() {
    let source = "protocol Type(role self, role end, role 1, role Endpoints, role ignore, role __x) {
        x(Result) from self to end; rec End { x() from end to 1; rec MainBranch { x() from 1 to Endpoints;
        rec Start { x() from ignore to Endpoints, __x; } } } }";
    let output = run("import", source)
        .exits(0)
        .prints("pub mod type_2;")
        .prints("self_ -> end: x(Result2)")
        .out;
    run("check", output).exits(0);
}

#[test]
fn what_cannot_be_expressed_is_a_located_error() {
    for (body, column, message) in [
        (
            "choice at A { x() from A to B; } or { x() from A to B; y() from A to B; }",
            1,
            "the same label",
        ),
        (
            "choice at A { x() from A to B; } or { y() from B to A; }",
            1,
            "`A` chooses, but a branch starts with `B`",
        ),
        ("choice at A { x() from A to B; } or { x(int) from A to B; }", 1, "the same label"),
        ("choice at A { x() from A to B; } or { }", 1, "has no message"),
        ("rec X { x() from A to B; continue X; y() from A to B; }", 26, "not in tail position"),
        (
            "rec X { rec Y { x() from A to B; continue X; } y() from A to B; }",
            34,
            "not in tail position",
        ),
        ("x() from A to B; do P(B, A, C); y() from A to B;", 18, "not in tail position"),
        ("rec X { continue X; }", 1, "without any message"),
        ("rec X { choice at A { continue X; } or { x() from A to B; } }", 9, "without any message"),
        ("rec X { x() from A to B; continue X; } y() from C to A;", 40, "`C` waits for a role"),
        ("x() from A to B within [0;1 using a;", 29, "expected `]`"),
        (
            "choice at A { l() from A to B; m(int) from B to C; } or { r() from A to B; m(bool) from B to C; }",
            76,
            "`C` cannot tell which of two payloads",
        ),
        ("x(Q@A) from A to B;", 3, "delegation"),
        ("connect A to B;", 1, "`connect` cannot be imported"),
        ("x() connect A to B;", 5, "`connect` cannot be imported"),
        ("A calls Q(A, B);", 3, "`calls` cannot be imported"),
        ("par { x() from A to B; } and { y() from C to B; }", 1, "`par` cannot be imported"),
        ("x() from A to D;", 15, "no role `D`"),
        ("x() from A to B, A;", 18, "sends to itself"),
        ("continue X;", 10, "not inside a `rec X`"),
        ("do Q(A);", 4, "no protocol `Q`"),
        ("do P(A, B);", 1, "wrong number of roles"),
        ("do P(A, B, A);", 12, "in this list twice"),
        ("x() from A to B y() from B to A;", 17, "expected `,` or `;`"),
        ("x(n: int{n > 0) from A to B;", 28, "expected `}`"),
        ("(* x() from A to B;", 1, "never closed"),
    ] {
        let outcome =
            import(body).exits(1).reports(message).reports(&format!("<stdin>:2:{column}\n"));
        assert_eq!(outcome.out, "");
    }
}

#[test]
fn what_is_dropped_gets_a_warning() {
    import("rec X { x() from A to B; continue X; } y() from A to B;")
        .exits(0)
        .reports("the role `C` is left out")
        .reports("this message is left out");
    import(&"x() from A to B, C; @'n'\n".repeat(30)).exits(0).reports("10 more");
}

#[test]
fn a_bad_protocol_does_not_hide_a_good_one() {
    let source =
        "protocol Bad(role A) { do Bad(A); } protocol Good(role A, role B) { x() from A to B; }";
    run("import", source).exits(1).prints("pub mod good;");
    run("import", "aux protocol P(role A) {}").exits(1).reports("no protocol to import");
    run("import", "type <rust> \"u8); evil(\" from \"\" as T; protocol P(role A, role B) { x(T) from A to B; }")
        .exits(1)
        .reports("not a Rust type");
}

#[test]
fn continuations_are_shared_and_expansion_is_limited() {
    let choices =
        "choice at A { x() from A to B; } or { y() from A to B; z() from B to C; }\n".repeat(500);
    assert_eq!(import(&choices).exits(0).out.matches(" z").count(), 500);

    let level = |n| {
        format!("aux protocol Q{n}(role A, role B) {{ do Q{0}(A, B); do Q{0}(B, A); }}\n", n + 1)
    };
    let doubling = (0..60).map(level).collect::<String>()
        + "aux protocol Q60(role A, role B) { x() from A to B; } protocol P(role A, role B) { do Q0(A, B); }";
    run("import", doubling).exits(1).reports("more than 100000 steps");
    import(&"rec X {".repeat(10_000)).exits(1).reports("may nest 128 deep");
}

#[test]
fn damaged_files_give_a_result_or_an_error() {
    let mut random = fastrand::Rng::with_seed(7);
    let damage = |number| {
        let mut words: Vec<_> =
            AUCTION.split_inclusive(|letter: char| !letter.is_alphanumeric()).collect();
        let (one, other) = (random.usize(..words.len()), random.usize(..words.len()));
        match number % 4 {
            0 => drop(words.remove(one)),
            1 => words.swap(one, other),
            2 => words.insert(one, words[other]),
            _ => words.truncate(one),
        }
        (format!("{number}.scr"), words.concat())
    };
    let files: Vec<_> = (0..400).map(damage).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (name.as_str(), text)).collect();
    let outcome = Folder::with(&files).run("import .").exits(1);
    assert!(types(&outcome.out).len() > 100);
}

#[test]
fn the_manual_shows_the_real_output() {
    let page = include_str!("../../../docs/scribble.md");
    let blocks = |language| page.split(language).skip(1).map(|it| it.split_once("```").unwrap().0);
    let imported = blocks("```scribble\n").map(|source| run("import", source).exits(0).out);
    assert_eq!(Vec::from_iter(imported), Vec::from_iter(blocks("```rust\n")));
}
