//! The commands on protocols beyond the paper's calculus. Their skeletons are in `skeleton`.

use crate::support::{SHOP, run};

const EVERY_KIND: &str = include_str!("fixtures/buffered.rs");
const STREAMS: &str = include_str!("fixtures/streams.rs");

const BOTH_SEND_TWICE: &str = "session! { #[buffered] mod s;
    role a = b!x . b!x . b?y . b?y; role b = a!y . a!y . a?x . a?x; }";
const ROUTED: &str = "global! { mod g;
    G = { a -> b: x(u8) . b -> c: x, a -> c: y . c -> b: y }; }";

#[test]
fn check_says_which_buffers_the_proof_covers() {
    let pinned = BOTH_SEND_TWICE.replace("buffered", "buffered(3)");
    run("check", BOTH_SEND_TWICE)
        .exits(0)
        .prints("s: accepted, ignoring no role, with buffers of 2 or more");
    run("check", pinned).exits(0).prints("with buffers of exactly 3");
    run("check", EVERY_KIND).exits(0);
    run("check", STREAMS).exits(0);
}

#[test]
fn check_tells_undecided_from_rejected_and_gives_neither_a_capacity() {
    let undecided = BOTH_SEND_TWICE.replace("mod s", "#[budget(1)] mod s");
    assert!(
        !run("check", undecided.clone()).exits(1).prints("s: undecided").out.contains("rejected")
    );
    // The proof succeeds here, and the error is about a name.
    let rejected = "session! { #[buffered] mod s; role a = b!x; role b = a?{ x, X }; }";
    run("check", rejected).exits(1).prints("s: rejected");
    for source in [&undecided, rejected] {
        run("check --json", source).exits(1).prints(r#""min_capacity":0"#);
    }
}

#[test]
fn pictures_show_try_statuses_and_droppable_labels() {
    run("draw -p jobs", STREAMS)
        .exits(0)
        .prints("worker[any busy] ! cancel° as cancelling")
        .prints("try boss ! done(u64)")
        .prints("° droppable, so need not be read");
    run("draw -p in_turn --role host", STREAMS).exits(0).prints("no guest[new]");
    run("draw -p in_turn --run", STREAMS)
        .exits(0)
        .prints("marks guest#91;0#93; seen")
        .prints("takes no guest");
    let wrong =
        "session! { mod s; role a = { try w[any]!x as busy . w[any busy]?y }; role w[1] = a?x; }";
    run("draw --counterexample", wrong)
        .exits(1)
        .prints("sent with try")
        .prints("w#91;0#93; is busy");
}

#[test]
fn a_label_that_is_never_sent_gets_a_note_and_no_warning() {
    let source = "session! { mod s; role a = b!x; role b = a?{ x, timeout }; }";
    let outcome = run("check", source).exits(0).reports("note[P0504]").reports("`timeout`");
    assert!(!outcome.err.contains("warning"), "{}", outcome.err);
}

#[test]
fn infer_and_explain_say_that_a_protocol_is_beyond_them() {
    run("explain", BOTH_SEND_TWICE).exits(0).prints("beyond the paper's calculus");
    run("explain", ROUTED).exits(0).prints("beyond the paper's calculus");
    run("infer", format!("{BOTH_SEND_TWICE}{SHOP}"))
        .exits(1)
        .reports("P0119")
        .reports("beyond the paper's calculus")
        .prints("mod shop_type;");
}

#[test]
fn a_projection_is_accepted_against_its_own_global_type() {
    let rounds = "global! { mod g<T: Clone + Send + 'static>; role w[2..];
        /// One round.
        G = boss -> w[all]: {
            /// Some work.
            task(input: T) . w[all] -> boss: { ok . G, bad . G, _ . boss -> w[all]: stop },
            stop,
        }; }";
    for (global, heading) in [(ROUTED, "mod g;"), (rounds, "mod g<T: Clone + Send + 'static>;")] {
        let session = run("project", global).exits(0).out;
        run("check", session.clone()).exits(0);
        let arguments = if heading.contains('<') { "<T>" } else { "" };
        let named = heading.replace("mod g", "mod s").replace(';', &format!(": g{arguments};"));
        run("check", format!("{global}{}", session.replace(heading, &named))).exits(0);
    }
    run("project", ROUTED).prints("{ b!x(u8), c!y }").prints("{ a?x(u8) . c!x, c?y }");
    run("project", rounds)
        .prints("role w[2..] = ")
        .prints("/// Some work.\n        task(input: T) . w[all]?{")
        .prints("/// One round.\n    G = w[all]!{");
}

#[test]
fn a_machine_shows_every_kind_of_option() {
    run("draw -p queue --role boss", EVERY_KIND)
        .exits(0)
        .prints("worker[any]† ? done(u8, String)")
        .prints("worker[waiting]† ! job(u32)")
        .prints(r#"n0 -> n1 [label="  gone worker[all]†  "]"#)
        .prints("† unreliable, so may crash or be cut off: worker");
    run("draw -p deadline --role client", EVERY_KIND).exits(0).prints(r#"[label="  timeout  "]"#);
    run("draw -p vote --role chair", EVERY_KIND).exits(0).prints("voter[all] ? anything else");
}

#[test]
fn a_session_without_a_global_type_is_drawn_as_all_its_roles() {
    run("draw -p queue", EVERY_KIND)
        .exits(0)
        .prints(r#"label="boss";"#)
        .prints(r#"label="worker[1..]†";"#)
        .prints("start2 -> n2;");
    let mermaid = run("draw -p queue --format mermaid", EVERY_KIND).exits(0).out;
    assert_eq!(mermaid.matches("subgraph").count(), 2);
    run("draw", "session! { #[buffered] mod s; role a = Nope; }")
        .exits(1)
        .reports("no roles to draw");
}

#[test]
fn a_global_type_shows_whom_each_branch_goes_to() {
    run("draw", ROUTED)
        .exits(0)
        .prints(r#"n0 [label="a → b or c"]"#)
        .prints("to b: x(u8)")
        .prints("to c: y");
    run("draw", "global! { mod g; role w[2..]; G = boss -> w[all]: go; }")
        .exits(0)
        .prints("boss → w[all]")
        .prints("The global type of g, with w[2..]");
}

#[test]
fn a_failing_run_shows_the_link_that_broke() {
    let source =
        "session! { mod s; unreliable b; role a = b!ask . b?answer; role b = a?ask . a!answer; }";
    run("draw --counterexample", source)
        .exits(1)
        .prints("as b†")
        .prints("rect rgba(255, 150, 0, 0.3)\n    Note over r0,r1: b crashes or is cut off")
        .prints("has no option for this case");
}

#[test]
fn a_failing_run_shows_the_timeout_and_the_late_answer() {
    let source = "session! { mod s; role a = b!ask . { b?answer(u8), timeout }; role b = a?ask . a!answer(u8); }";
    run("draw --counterexample", source)
        .exits(1)
        .prints("Note over r0: times out")
        .prints("r0: answer(u8)")
        .prints("never reads a message");
}

#[test]
fn a_failing_run_shows_what_is_in_the_buffers() {
    run("draw --counterexample", BOTH_SEND_TWICE.replace("buffered", "buffered(1)"))
        .exits(1)
        .prints("each buffer holds 1 message")
        .prints("r0-->>r1: x")
        .prints("Note over r1: unread in the full buffer<br>from a#58; x")
        .prints("is deadlocked");
}

#[test]
fn a_failing_run_has_a_column_for_each_member() {
    let source = "session! { mod s; role host = guest[any]?hi; role guest[1..] = host!hi; }";
    run("draw --counterexample", source)
        .exits(1)
        .prints("guest has 2")
        .prints("as guest#91;0#93;")
        .prints("as guest#91;1#93;");
}

#[test]
fn a_random_run_with_buffers_depends_only_on_the_seed() {
    let sample = |seed| {
        run(&format!("draw -p queue --run --steps 8 --seed {seed}"), EVERY_KIND).exits(0).out
    };
    let samples: Vec<_> = (0..12).map(sample).collect();
    assert_eq!(samples[1], sample(1));
    for sample in &samples {
        assert!(
            sample.lines().filter(|line| line.starts_with("    r") && line.contains(": ")).count()
                <= 8
        );
    }
    for event in ["job(u32)", "crashes or is cut", "and so on"] {
        assert!(
            samples.iter().any(|sample| sample.replace("<br>", " ").contains(event)),
            "no run has `{event}`"
        );
    }
    let whole = run("draw --run", ROUTED).exits(0).out;
    assert_eq!((whole.matches(">>").count(), whole.matches(": ends").count()), (2, 3), "{whole}");
}
