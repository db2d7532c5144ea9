//! Written cases: everyday protocols, and those whose verdict turns on how much room there is.

use partita_buffered::outcome::Method;
use partita_core::internal::Analysis;
use partita_core::{Code, Kind};

use super::everyday::{RIGHT, WRONG};
use super::proved_by;
use crate::THREE_AGREE;
use crate::oracle::judge::{Reach, confirm};
use crate::oracle::plain::{Fault, Plain, Verdict};
use crate::oracle::protocol::Protocol;
use crate::oracle::replay::replay;
use crate::support::{call, within_deadline};

fn check(items: &str) -> Analysis {
    call(Kind::Session, &format!("#[buffered] mod m; {items}")).analyse(None)
}

fn min_capacity(items: &str) -> usize {
    let analysis = check(items);
    assert!(analysis.accepted(), "{:?}\n{items}", analysis.diagnostics);
    analysis.min_capacity
}

fn rejection(items: &str) -> Code {
    let analysis = check(items);
    let error = analysis.diagnostics.first().filter(|it| it.is_error());
    let error = error.unwrap_or_else(|| panic!("accepted: {items}"));
    replay(
        &Protocol::parse(items),
        error.witness.as_ref().unwrap_or_else(|| panic!("{error:?}\n{items}")),
    );
    error.code
}

fn times(count: usize, action: &str) -> String {
    vec![action; count].join(" . ")
}

#[test]
fn everyday_protocols_are_accepted() {
    within_deadline(|| {
        for (name, items) in RIGHT {
            assert_eq!(min_capacity(items), 1, "{name}");
            confirm(&Protocol::parse(items), 1, Reach { members: 1, states: 300 });
        }
    });
}

#[test]
fn everyday_mistakes_are_rejected_with_a_run() {
    within_deadline(|| WRONG.iter().for_each(|(_, items)| _ = rejection(items)));
}

#[test]
fn a_protocol_that_counts_on_a_read_making_room_is_not_accepted() {
    let items =
        "role ann = Ann; Ann = { try bob!card . bob?card . bob!card . Ann, bob?card . Ann };
        role bob = Bob; Bob = { try ann!card . ann?card . ann!card . Bob, ann?card . Bob };";
    let protocol = Protocol::parse(items);
    for capacity in 1..=3 {
        assert_eq!(Plain::new(&protocol, capacity, &[1, 1]).verdict(5_000), Verdict::Right);
    }
    let shrinking = Plain::new(&protocol, 2, &[1, 1]).shrinking_to(1);
    assert_eq!(shrinking.verdict(5_000), Verdict::Wrong(Fault::Jam));
    assert_eq!(check(items).diagnostics[0].code, Code::Undecided);
}

#[test]
fn a_protocol_that_only_needs_more_room_is_accepted() {
    within_deadline(|| {
        // `doubler` turns each of five ticks into two messages, and `late` reads none until the end.
        let doubled = format!(
            "role clock = {} . doubler!stop; role doubler = D; D = clock?{{ tick . late!x . late!x . D, stop . relay!go }};
             role relay = doubler?go . late!go; role late = relay?go . {};",
            times(5, "doubler!tick"),
            times(10, "doubler?x"),
        );
        assert_eq!(min_capacity(&doubled), 10);
        let side = |peer| {
            format!("{} . {}", times(100, &format!("{peer}!x")), times(100, &format!("{peer}?x")))
        };
        assert_eq!(min_capacity(&format!("role a = {}; role b = {};", side("b"), side("a"))), 100);
    });
}

#[test]
fn a_client_may_run_far_ahead_of_replies_of_several_kinds() {
    within_deadline(|| {
        let reads = (0..16)
            .map(|k| format!("R{k} = db?{{ hit . R{0}, miss . R{0}, error . R{0} }};", k + 1));
        let items = format!(
            "role app = {} . R0; {} R16 = db!bye; role db = S; S = app?{{ get . app!{{ hit . S, miss . S, error . S }}, bye }};",
            times(16, "db!get"),
            String::from_iter(reads)
        );
        assert!((8..=16).contains(&min_capacity(&items)));
    });
}

#[test]
fn a_fault_among_too_many_states_is_found_along_a_random_run() {
    within_deadline(|| {
        let items = "unreliable site; role lead = site[all]?{ commit, _ };
            role site[6..] = site[all]!vote . site[all]?{ vote . lead!commit, _ . lead!panic };";
        let analysis =
            call(Kind::Session, &format!("#[budget(40000)] mod m; {items}")).analyse(None);
        replay(&Protocol::parse(items), analysis.diagnostics[0].witness.as_ref().unwrap());
    });
}

#[test]
fn the_local_proof_does_not_lower_a_capacity_that_a_global_one_finds() {
    // Room for one is enough. But the log waits for `b` too, who waits for all three lines of `a`.
    let items = "role a = log!line . log!line . log!line . b!go; role b = a?go . log!line;
        role log = Log; Log = { a?line . Log, b?line . Log }; ignore log;";
    assert_eq!(proved_by(Method::Local, &Protocol::parse(items), 10_000), Some(1));
    assert_eq!(min_capacity(items), 3);
}

#[test]
fn peers_that_each_ask_the_others_on_a_timeout_can_fill_any_buffer() {
    within_deadline(|| {
        let peer = |[me, one, other]: [&str; 3]| {
            let hear = |state| {
                [one, other].map(|it| format!("{it}?{{ ask . {it}!{{ yes . {me}0, nay . {state} }}, yes . {me}1, nay . {state}, beat . {me}0 }}")).join(", ")
            };
            format!(
                "role {me} = {me}0; {me}0 = {{ {}, timeout . {one}!ask . {other}!ask . {me}0 }}; {me}1 = {{ {}, timeout . {one}!beat . {other}!beat . {me}1 }};",
                hear(format!("{me}0")),
                hear(format!("{me}1")),
            )
        };
        let items = [["a", "b", "c"], ["b", "c", "a"], ["c", "a", "b"]].map(peer).concat();
        let analysis =
            call(Kind::Session, &format!("#[budget(150000)] mod m; unreliable a, b, c; {items}"))
                .analyse(None);
        assert_eq!(analysis.diagnostics[0].code, Code::FullBuffers);
    });
}

#[test]
fn a_fault_that_is_not_shown_at_the_default_capacity_is_no_rejection() {
    within_deadline(|| {
        // The two need room for 20, and the taps keep every method from proving that it is enough.
        let side = |peer| {
            format!(
                "{} . {}",
                times(5, &format!("{peer}!x . {peer}!y . {peer}!x . {peer}!z")),
                times(5, &format!("{peer}?x . {peer}?y . {peer}?x . {peer}?z"))
            )
        };
        let items = format!(
            "#[budget(20000)] mod m; role a = {}; role b = {}; {THREE_AGREE}
             role hot = Pour; role cold = Pour; Pour = left!drop . right!drop . Pour;
             role left = Drain; role right = Drain; Drain = {{ hot?drop . Drain, cold?drop . Drain, gone hot }};",
            side("b"),
            side("a"),
        );
        let pinned = call(Kind::Session, &format!("#[buffered(1)] {items}")).analyse(None);
        assert_eq!(pinned.diagnostics[0].code, Code::FullBuffers);
        assert_eq!(call(Kind::Session, &items).analyse(None).diagnostics[0].code, Code::Undecided);
    });
}
