//! Protocols that each turn on one rule of the checker, and ones that test its limits.

use partita_core::internal::Analysis;
use partita_core::{Code, Kind};

use crate::THREE_AGREE;
use crate::oracle::judge::{Answer, Reach, judge};
use crate::oracle::protocol::Protocol;
use crate::support::{call, families, within_deadline};

fn answer(items: &str, pinned: Option<usize>) -> Answer {
    judge(&Protocol { pinned, ..Protocol::parse(items) }, Reach { members: 3, states: 20_000 })
}

fn accepted_from(capacity: usize) -> Answer {
    Answer::Accepted { capacity, confirmed: true }
}

fn analyse(items: &str) -> Analysis {
    call(Kind::Session, &format!("#[buffered] mod m; {items}")).analyse(None)
}

fn codes(items: &str) -> Vec<Code> {
    analyse(items).diagnostics.iter().map(|it| it.code).collect()
}

/// Two roles that each send `count` messages before they read any.
fn crossing(count: usize) -> String {
    let side = |peer| {
        [vec![format!("{peer}!x"); count], vec![format!("{peer}?x"); count]].concat().join(" . ")
    };
    format!("role a = {}; role b = {};", side("b"), side("a"))
}

#[test]
fn the_least_capacity_is_what_the_protocol_needs() {
    for count in [1, 2, 4, 5, 12] {
        assert_eq!(answer(&crossing(count), None), accepted_from(count));
    }
}

#[test]
fn a_pinned_capacity_is_judged_by_itself() {
    assert_eq!(answer(&crossing(3), Some(2)), Answer::Rejected(Code::FullBuffers));
    assert_eq!(answer(&crossing(3), Some(3)), accepted_from(3));
}

#[test]
fn a_break_that_frees_a_sender_may_lose_nothing() {
    // `d` is only surprised if `a` gets past its full buffer, and then `a` and `b` both read on.
    let items = "unreliable b;
        role a = b!x . b!y . d!sent . { b?m . d!got, gone b . d!lost };
        role b = a!m . d?go . a?x . d!got . a?y;
        role d = {
            a?sent . b!go . { b?got . a?lost, gone b . a?{ got, lost } },
            timeout . b!go . a?sent . { b?got . a?{ got, lost }, gone b . a?{ got, lost } },
        };";
    assert!(matches!(answer(items, Some(1)), Answer::Rejected(_)));
    assert_eq!(answer(&items.replace("a?lost", "a?{ got, lost }"), Some(1)), accepted_from(1));
}

#[test]
fn long_queues_at_many_sizes_share_one_budget() {
    // Each size is right with room for 12. Running out of budget must not make one look wrong.
    for size in ["1..=40", "1.."] {
        let items =
            format!("#[budget(50000)] mod m; {} {THREE_AGREE} role w[{size}] = end;", crossing(12));
        let analysis = call(Kind::Session, &items).analyse(None);
        assert_eq!(
            Vec::from_iter(analysis.diagnostics.iter().map(|it| it.code)),
            [Code::Undecided]
        );
    }
}

#[test]
fn a_protocol_that_is_right_at_each_capacity_tried_is_still_not_accepted() {
    let taps = "role hot = Pour; role cold = Pour; Pour = left!drop . right!drop . Pour;
        role left = Drain; role right = Drain; Drain = { hot?drop . Drain, cold?drop . Drain, gone hot };";
    assert_eq!(answer(taps, None), accepted_from(1));
    assert_eq!(answer(taps, Some(2)), accepted_from(2));
    let taps = &format!("{taps} {THREE_AGREE}");
    assert_eq!(answer(taps, None), Answer::Undecided);
    assert!(matches!(answer(taps, Some(2)), Answer::Accepted { capacity: 2, .. }));
}

#[test]
fn a_fault_that_needs_a_long_queue_is_found() {
    // `c` can only be overtaken once `a` has got three messages past `b`.
    let items = "role a = b!x . b!x . b!x . c!second;
        role b = c?go . a?x . a?x . a?x;
        role c = { a?second . b?never, timeout . b!go . a?second };";
    assert_eq!(answer(items, Some(2)), accepted_from(2));
    assert_eq!(answer(items, None), Answer::Rejected(Code::Deadlock));
}

#[test]
fn a_race_is_played_both_ways() {
    // Only the slower sender winning goes wrong, so the reader must wait for that one too.
    for (fast, slow) in [("a", "z"), ("z", "a")] {
        let items = format!(
            "role {fast} = m!x; role {slow} = n!ping . n?pong . m!x; role n = {slow}?ping . {slow}!pong;
             role m = {{ {fast}?x . {slow}?x, {slow}?x }};"
        );
        assert_eq!(answer(&items, None), Answer::Rejected(Code::UnreadMessage));
    }
}

#[test]
fn a_busy_pair_hides_nobody() {
    let busy = "role a = A; A = b!x . b?y . A; role b = B; B = a?x . a!y . B;";
    let wrong = format!("{busy} ignore p, q; role p = q!{{ x, y }}; role q = p?x;");
    assert_eq!(answer(&wrong, None), Answer::Rejected(Code::UnexpectedMessage));
    let right = format!("{busy} role p = q!{{ x, y }}; role q = p?{{ x, y }};");
    assert_eq!(answer(&right, None), accepted_from(1));
    // Here `a` never leaves, so nothing but a break can move the other two.
    let after_a_break = "unreliable a; ignore a, b, p, q; role a = A; A = b!x . A;
        role b = B; B = a?x . B; role p = { gone a . q?x }; role q = p?x;";
    assert_eq!(answer(after_a_break, None), Answer::Rejected(Code::Deadlock));
}

#[test]
fn a_deadlock_counts_even_if_a_dead_end_would_free_it() {
    // The member that gets `stay` deadlocks with `boss`, until the other one leaves.
    let items = "ignore boss, w; role boss = w[all]?x;
        role dealer = w[any]?hi . w[same]!leave . w[any]?hi . w[same]!stay;
        role w[2] = dealer!hi . dealer?{ leave, stay . boss?y };";
    for pinned in [None, Some(1)] {
        assert_eq!(answer(items, pinned), Answer::Rejected(Code::Deadlock));
    }
    // If the one always leaves before the other waits, there never is a deadlock.
    let ordered = "ignore boss, w; role boss = w[all]?x;
        role dealer = w[any]?hi . w[same]!leave . { gone w[same] . w[any]?hi . w[same]!stay };
        role w[2] = dealer!hi . dealer?{ leave, stay . boss?y };";
    assert_eq!(answer(ordered, None), accepted_from(1));
}

#[test]
fn large_protocols_are_within_the_default_budget() {
    within_deadline(|| {
        for items in [families::ring(200), families::pipeline(100), families::workers(50)] {
            let analysis = analyse(&items.join("\n"));
            assert_eq!((analysis.accepted(), analysis.min_capacity), (true, 1));
        }
        assert_eq!(codes(&families::broken_ring(200).join("\n")), [Code::DeadEnd]);
    });
}

#[test]
fn independent_loops_add_up_and_do_not_multiply() {
    let pair = |k| {
        format!(
            "role a{k} = A{k}; A{k} = b{k}!x . b{k}?y . A{k}; role b{k} = B{k}; B{k} = a{k}?x . a{k}!y . B{k};"
        )
    };
    within_deadline(move || assert!(analyse(&(0..30).map(pair).collect::<String>()).accepted()));
}

#[test]
fn too_much_work_is_undecided() {
    within_deadline(|| {
        let coins = families::coins(200).join("\n");
        let ring = families::ring(20).join("\n");
        for (attributes, items) in
            [("#[buffered]", &coins), ("#[buffered(2)]", &coins), ("#[buffered]", &ring)]
        {
            let analysis =
                call(Kind::Session, &format!("#[budget(100)] {attributes} mod m; {items}"))
                    .analyse(None);
            assert_eq!(analysis.diagnostics[0].code, Code::Undecided);
            assert!(analysis.diagnostics[0].helps[0].message.contains("#[budget(1000)]"));
        }
    });
}

#[test]
fn warnings_are_given_as_for_the_default_check() {
    let pair = "role a = b!x . b?x; role b = a!x . a?x;";
    assert_eq!(codes(&format!("ignore a; {pair}")), [Code::NeedlessIgnore]);
    assert_eq!(codes(&format!("{pair} Spare = a!x;")), [Code::UnusedEquation]);
    assert_eq!(codes("ignore a, b; role a = b!x . b?y; role b = end;")[0], Code::AllIgnored);
    let server =
        analyse("ignore s, c; role c = s!x; role d = s!x; role s = S; S = { c?x . S, d?x . S };");
    assert_eq!(server.ignored, ["s"]);
}
