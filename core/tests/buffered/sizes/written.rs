//! Written cases: faults that need many members, traps for an unsound proof, and the limits.

use std::collections::BTreeSet;

use partita_core::internal::Analysis;
use partita_core::{Code, Kind};

use super::protocols::{STORE, THRESHOLD_SIGNING, WORK_QUEUE, many_requests, one_guest_too_many};
use crate::THREE_AGREE;
use crate::oracle::protocol::Protocol;
use crate::oracle::replay::replay;
use crate::support::{call, within_deadline};

fn analyse(text: &str) -> Analysis {
    call(Kind::Session, text).analyse(None)
}

fn check(items: &str) -> Analysis {
    analyse(&format!("mod m; {items}"))
}

#[track_caller]
fn accepted(items: &str) -> Analysis {
    let analysis = check(items);
    assert!(analysis.accepted(), "{:?}\n{items}", analysis.diagnostics);
    analysis
}

/// The size of the family `w` in the run for which the protocol is rejected.
#[track_caller]
fn wrong_at(items: &str) -> u32 {
    let analysis = check(items);
    let error = analysis.diagnostics.first().unwrap_or_else(|| panic!("accepted: {items}"));
    let witness = error.witness.as_ref().unwrap_or_else(|| panic!("{error:?}\n{items}"));
    let sizes = &witness.buffered.as_ref().unwrap().sizes;
    // The plain explorer is too slow for more.
    if sizes.iter().all(|&(_, size)| size <= 6) {
        replay(&Protocol::parse(items), witness);
    }
    sizes.iter().find(|(family, _)| family == "w").unwrap().1
}

/// The whole text of the error of an undecided protocol.
#[track_caller]
fn undecided(text: &str) -> String {
    let analysis = analyse(text);
    let error = analysis.diagnostics.first().unwrap_or_else(|| panic!("accepted: {text}"));
    assert_eq!(error.code, Code::Undecided, "{error:?}");
    let helps = error.helps.iter().map(|help| &help.message);
    Vec::from_iter([&error.message].into_iter().chain(&error.notes).chain(helps).cloned())
        .join("\n")
}

/// A host that keeps members waiting and lets them go, but does `overrun` once `n` wait at a time.
fn waiting_room(n: u32, overrun: &str) -> String {
    let states = (0..n).map(|k| {
        let release =
            if k > 0 { format!(", w[waiting]!go . Room{}", k - 1) } else { String::new() };
        format!(
            "Room{k} = {{ w[any]?{{ wait . Room{}, pass . w[same]!go . Room{k} }}{release} }};",
            k + 1
        )
    });
    format!(
        "ignore host; role host = Room0; {} Room{n} = {};
         role w[1..] = Visit; Visit = host!{{ wait . host?go . Visit, pass . host?go }};",
        String::from_iter(states),
        overrun.replace("Again", &format!("Room{n}")),
    )
}

/// A host that cannot stop if the number of guests is a multiple of `n`.
fn unlucky_multiple(n: u32) -> String {
    let states = (0..n).map(|k| {
        let stop = if k > 0 { ", gone w[all]" } else { "" };
        format!("Count{k} = {{ w[any]?hi . w[same]!hi . Count{}{stop} }};", (k + 1) % n)
    });
    format!("role host = Count0; {} role w[1..] = host!hi . host?hi;", String::from_iter(states))
}

/// A chair that needs every vote, and can win over all but one of `n` members in a round. With `n`
/// members the rounds go on for ever, and the clerk never hears the result.
fn one_vote_short(n: u32) -> String {
    let states = (1..n).map(|k| {
        format!("Lobby{k} = {{ w[waiting]!favour . Lobby{}, w[all]!vote . Tally }};", k + 1)
    });
    format!(
        "role chair = Meet; Meet = w[all]?here . Lobby1; {} Lobby{n} = w[all]!vote . Tally;
         Tally = w[all]?{{ aye . w[all]!stop . clerk!carried, nay . Again, _ . Again }};
         Again = w[all]!again . Meet; role clerk = chair?carried;
         role w[1..] = Sit; Next = chair?{{ again . Sit, stop }};
         Sit = chair!here . chair?{{ favour . chair?vote . chair!aye . Next, vote . chair!nay . Next }};",
        String::from_iter(states)
    )
}

#[test]
fn a_fault_that_needs_many_members_is_shown_at_the_smallest_size() {
    within_deadline(|| {
        for n in [5, 8, 11] {
            assert_eq!(wrong_at(&one_guest_too_many(n, "1..")), n);
            assert_eq!(wrong_at(&unlucky_multiple(n)), n);
            assert_eq!(wrong_at(&one_vote_short(n)), n);
        }
    });
}

#[test]
fn so_is_each_kind_of_fault_that_needs_many_members_at_once() {
    within_deadline(|| {
        let (dead_end, deadlock) = ("w[waiting]!go", "w[same]?never");
        let (wrong_label, lock) = ("w[waiting]!oops . Room0", "{ w[any]?never, timeout . Again }");
        for overrun in [dead_end, deadlock, wrong_label, lock] {
            for n in [5, 8] {
                assert_eq!(wrong_at(&waiting_room(n, overrun)), n);
            }
        }
        for overrun in [wrong_label, lock] {
            assert_eq!(wrong_at(&format!("unreliable w; {}", waiting_room(7, overrun))), 7);
        }
    });
}

#[test]
fn a_fault_beyond_the_search_is_undecided_and_not_accepted() {
    within_deadline(|| {
        let error =
            undecided(&format!("#[budget(20000)] mod m; {}", one_guest_too_many(60, "1..")));
        assert!(error.contains("for every size of `w`"), "{error}");
    });
}

#[test]
fn a_closed_range_is_decided_for_each_of_its_sizes() {
    within_deadline(|| {
        accepted(&one_guest_too_many(17, "1..=16"));
        assert_eq!(wrong_at(&one_guest_too_many(16, "1..=16")), 16);
        assert_eq!(wrong_at(&one_guest_too_many(4, "9..=16")), 9);
        accepted(&one_guest_too_many(101, "100"));
        assert_eq!(wrong_at(&one_guest_too_many(3, "100")), 100);
        accepted(&unlucky_multiple(7).replace("[1..]", "[8..=13]"));
        assert_eq!(wrong_at(&unlucky_multiple(7).replace("[1..]", "[8..=14]")), 14);
    });
}

#[test]
fn a_role_that_is_locked_while_many_members_stay_busy_is_shown() {
    within_deadline(|| {
        let endless = "role host = Serve; role clerk = host?closed;
            Serve = { w[any]?ask . w[same]!answer . Serve, gone w[all] . clerk!closed };
            role w[16] = Ask; Ask = host!ask . host?answer . Ask;";
        assert_eq!(wrong_at(endless), 16);
    });
}

#[test]
fn a_lower_end_can_be_relied_on() {
    within_deadline(|| {
        let first_five = |range| {
            format!(
                "role host = {} . Rest; Rest = {{ w[any]?hi . Rest, gone w[all] }}; role w[{range}] = host!hi;",
                ["w[any]?hi"; 5].join(" . ")
            )
        };
        accepted(&first_five("5.."));
        assert_eq!(wrong_at(&first_five("4..")), 4);
    });
}

#[test]
fn a_family_that_members_join_may_stay_empty() {
    let first = "role host = w[any]?hi . Rest; Rest = { w[any]?hi . Rest, gone w[all] };";
    accepted(&format!("{first} role w[1..] = host!hi;"));
    assert_eq!(wrong_at(&format!("{first} role w[..] = host!hi;")), 0);
}

#[test]
fn large_protocols_are_proved_within_a_part_of_the_budget() {
    within_deadline(|| {
        for items in [WORK_QUEUE, STORE, THRESHOLD_SIGNING, &many_requests(40)] {
            let with_range = |range| items.replace("[1..]", range).replace("[2..]", range);
            let ranges = ["[2..=16]", "[100]", "[1000..]"].map(with_range);
            for items in BTreeSet::from_iter(ranges.into_iter().chain([items.to_owned()])) {
                let analysis = analyse(&format!("#[budget(100000)] mod m; {items}"));
                assert!(analysis.accepted(), "{:?}\n{items}", analysis.diagnostics);
                assert_eq!(analysis.min_capacity, 1);
            }
        }
    });
}

/// Each of these would be accepted if the proof took one tempting shortcut. The idle family keeps
/// the smallest sizes from being tried first.
mod shortcuts {
    use super::{one_vote_short, wrong_at};

    fn wrong_despite_the_proof_at(items: &str) -> u32 {
        wrong_at(&format!("{items} role idle[4] = end;"))
    }

    #[test]
    fn a_break_gets_its_turn() {
        let standby = "ignore a, b, w; unreliable w;
            role a = Ping; Ping = b!ping . b?pong . Ping;
            role b = Pong; Pong = a?{ ping . a!pong . Pong, quit . w[all]!quit };
            role w[1..] = { b?quit, gone b . log!takeover }; role log = Log; ignore log;
            Log = w[any]?heartbeat . Log;";
        assert_eq!(wrong_despite_the_proof_at(standby), 1);
    }

    #[test]
    fn a_loop_that_refills_a_situation_does_not_end() {
        let endless = "role host = Serve; role clerk = host?closed;
            Serve = { w[any]?ask . w[same]!answer . Serve, gone w[all] . clerk!closed };
            role w[1..] = Ask; Ask = host!ask . host?answer . Ask;";
        assert_eq!(wrong_despite_the_proof_at(endless), 1);
    }

    #[test]
    fn progress_cannot_count_on_a_member_being_the_last() {
        assert_eq!(wrong_despite_the_proof_at(&one_vote_short(3)), 3);
    }

    #[test]
    fn a_member_can_be_alone_in_its_vote() {
        let alone = "role w[2..] = w[all]!{ x . w[all]?{ x, y . w[all]!appeal, _ }, y . w[all]?{ x, y, _ } };";
        assert_eq!(wrong_despite_the_proof_at(alone), 2);
    }
}

#[test]
fn the_capacity_covers_every_size() {
    let crossed = "role hub = w[all]!a . w[all]!b . w[all]!c . w[all]?a . w[all]?b . w[all]?c;
                   role w[1..] = hub!a . hub!b . hub!c . hub?a . hub?b . hub?c;";
    assert_eq!(accepted(crossed).min_capacity, 3);
    let pinned = |capacity| analyse(&format!("#[buffered({capacity})] mod m; {crossed}"));
    assert!(pinned(3).accepted());
    assert!(pinned(2).diagnostics[0].witness.is_some());
}

#[test]
fn a_pinned_capacity_settles_members_that_rely_on_waiting_for_room() {
    within_deadline(|| {
        // The hub listens to one member only, so the others' queues fill up.
        let items = "ignore hub, w; role w[1..] = Pour; Pour = hub!drop . Pour;
                     role hub = w[any]?drop . Only; Only = w[same]?drop . Only;";
        let items = format!("{items} {THREE_AGREE}");
        assert!(undecided(&format!("mod m; {items}")).contains("#[buffered("));
        assert!(analyse(&format!("#[buffered(2)] mod m; {items}")).accepted());
    });
}

#[test]
fn two_open_families_that_talk_need_the_local_proof_until_one_is_closed() {
    within_deadline(|| {
        let items = "ignore mirror; role w[1..] = mirror[any]!get . mirror[same]?file;
                     role mirror[1..] = Serve; Serve = w[any]?get . w[same]!file . Serve;";
        accepted(items);
        let items = format!("{items} {THREE_AGREE}");
        let error = undecided(&format!("#[budget(30000)] mod m; {items}"));
        assert!(error.contains("mirror[1..=") || error.contains("w[1..="), "{error}");
        accepted(&items.replace("mirror[1..]", "mirror[1..=3]"));
        assert_eq!(wrong_at(&items.replace("w[same]!file . Serve", "w[same]!file")), 2);
    });
}

#[test]
fn a_signer_that_gives_up_must_still_play_its_rounds() {
    within_deadline(|| {
        let silent = THRESHOLD_SIGNING.replace("_ . signer[all]!complaint . Skip", "_ . Complain");
        assert_ne!(silent, THRESHOLD_SIGNING);
        assert!((2..=3).contains(&wrong_at(&silent.replace("signer", "w"))));
    });
}
