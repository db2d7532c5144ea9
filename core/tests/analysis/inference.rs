//! What inferred types look like, the enumeration, and the families that grow.

use std::collections::HashSet;

use partita_core::{Budget, Kind};
use proptest::prelude::*;

use crate::paper::SOCIAL;
use crate::support::families::{self, Family};
use crate::support::plain::ignore_item;
use crate::support::{
    codes, compile, compile_against, for_all, generate, global, session, set, within_deadline,
};

fn inferred(text: &str) -> Vec<String> {
    session(text)
        .minimal_typings(Budget::default())
        .unwrap()
        .iter()
        .map(|typing| typing.global_type.to_string())
        .collect()
}

#[test]
fn types_are_minimal_and_carry_the_users_names_and_payloads() {
    let text = "role p = Ping; role q = Pong; Ping = q!m(Vec < u8 >) . q!m(Vec<u8>) . Ping; Pong = p?m(Bytes) . p?m(Bytes) . p?m(Bytes) . Pong;";
    assert_eq!(inferred(text), ["Ping = p -> q: m(Vec<u8>) . Ping;"]);
}

#[test]
fn independent_groups_stand_side_by_side() {
    let text = "role a = A; role b = B; role c = C; role d = D; A = b!m . A; B = a?m . B; C = d!m . C; D = c?m . D;";
    assert_eq!(inferred(text), ["G = (A || C);\nA = a -> b: m . A;\nC = c -> d: m . C;"]);
}

#[test]
fn loops_that_might_yet_meet_take_turns() {
    let text = "role a = A; role b = B; role c = C; role d = D;
                A = b!m . A; B = a?{ m . B, never . d!x }; C = d!m . C; D = c?{ m . D, never . b?x };";
    let typing = session(text).infer(set(&[]), Budget::default()).unwrap().unwrap();
    let in_turn = ["G = a -> b: m . c -> d: m . G;", "G = c -> d: m . a -> b: m . G;"];
    assert!(in_turn.map(global).contains(&typing.global_type), "{typing:?}");
}

#[test]
fn a_message_is_held_back_until_a_choice_shows_whether_its_sender_is_needed() {
    let text = "role a = b!x . d?y; role b = a?x; role c = d!{ left, right }; role d = c?{ left . a!y, right };";
    let typing = session(text).infer(["a"], Budget::default()).unwrap().unwrap();
    assert_eq!(
        typing.global_type,
        global("G = c -> d: { left . a -> b: x . d -> a: y, right . a -> b: x };")
    );
}

#[test]
fn the_game_is_not_trapped_by_a_loop_that_is_always_safe_to_go_round() {
    let text = "role a = A; role b = B; A = b!m . A; B = a?{ m . B, never . u!z };
                role r = s!x . u?y; role s = r?x;
                role t = u!{ left, right }; role u = t?{ left . r!y, right, never . b?z };";
    let typing = session(text).infer(["r"], Budget::default()).unwrap();
    assert_eq!(typing.map(|typing| typing.ignored), Some(set(&["r"])));
}

#[test]
fn there_may_be_no_least_ignore_set() {
    let text = "role a = b!{ l . d?y, r . d?y }; role b = a?{ l . c!y, r }; role c = d!{ l . b?y, r . b?y }; role d = c?{ l . a!y, r };";
    let typings = session(text).minimal_typings(Budget::default()).unwrap();
    let sets: Vec<_> = typings.into_iter().map(|typing| typing.ignored).collect();
    assert_eq!(sets, [set(&["a", "b", "c"]), set(&["a", "c", "d"])]);
}

#[test]
fn the_order_of_items_changes_nothing() {
    let shuffled = || {
        generate::session()
            .prop_flat_map(|plain| (Just(plain.items()), Just(plain.items()).prop_shuffle()))
    };
    for_all(500, 80, shuffled, |(items, shuffled)| {
        assert_eq!(inferred(&items.concat()), inferred(&shuffled.concat()));
        items != shuffled
    });
}

#[test]
fn an_inferred_type_can_be_pasted_into_a_global() {
    for_all(600, 30, generate::session_and_ignore, |(plain, ignore)| {
        let items = format!("{} {plain:?}", ignore_item(ignore));
        let Some(global_type) = compile(Kind::Session, &format!("mod m; {items}")).global_type
        else {
            return false;
        };
        let own = global_type
            .check(&global_type.project(Budget::default()).unwrap(), Budget::default())
            .unwrap();
        let own = if own.is_empty() {
            String::new()
        } else {
            format!("ignore {};", Vec::from_iter(own).join(", "))
        };
        let pasted = format!("mod g; {own} {global_type}");
        assert!(compile(Kind::Global, &pasted).accepted(), "{pasted}");
        assert!(compile_against(&pasted, &format!("mod m: g; {items}")).accepted(), "{pasted}");
        true
    });
}

#[test]
fn a_finite_session_has_a_finite_list_of_typings() {
    within_deadline(|| {
        let pairs = session("role a = b!x; role b = a?x; role c = d!y; role d = c?y;");
        let all: Vec<_> =
            pairs.typings(Budget::default()).map(|typing| typing.unwrap().global_type).collect();
        let expected = [
            "(a -> b: x || c -> d: y)",
            "end",
            "a -> b: x",
            "c -> d: y",
            "a -> b: x . c -> d: y",
            "c -> d: y . a -> b: x",
        ];
        assert_eq!(all, expected.map(|term| global(&format!("G = {term};"))));
    });
}

#[test]
fn an_endless_list_of_typings_has_no_repeats_and_only_true_ones() {
    within_deadline(|| {
        let social = session(SOCIAL);
        let mut seen = HashSet::new();
        for typing in social.typings(Budget::default()).take(40).map(Result::unwrap) {
            assert_eq!(typing.global_type.check(&social, Budget::default()), Ok(typing.ignored));
            assert!(seen.insert(typing.global_type.to_string()));
        }
        assert_eq!(seen.len(), 40);
    });
}

#[test]
fn the_enumeration_comes_to_every_typing() {
    for_all(400, 10, generate::global_and_session, |(plain_type, plain)| {
        let (global_type, real) =
            (global(&format!("{plain_type:?}")), session(&format!("{plain:?}")));
        let small = plain_type.below(1).len() <= 4 && !global_type.to_string().contains("||");
        if !small || global_type.check(&real, Budget::default()).is_err() {
            return false;
        }
        assert!(
            real.typings(Budget::default())
                .any(|typing| typing.unwrap().global_type == global_type)
        );
        true
    });
}

#[test]
fn families_get_types_of_linear_size() {
    within_deadline(|| {
        let families: [Family; 6] = [
            families::chain,
            families::ring,
            families::pipeline,
            families::workers,
            families::commit,
            families::servers,
        ];
        for family in families {
            let messages = |n| {
                let compiled = compile(Kind::Session, &format!("mod m; {}", family(n).concat()));
                assert!(compiled.diagnostics.is_empty(), "{:?}", compiled.diagnostics);
                compiled.global_type.unwrap().to_string().matches("->").count()
            };
            assert!(messages(60) <= 2 * messages(30) + 10);
        }
    });
}

#[test]
fn a_broken_ring_can_only_be_ignored_whole() {
    within_deadline(|| {
        let typings = session(&families::broken_ring(60).concat())
            .minimal_typings(Budget::default())
            .unwrap();
        assert_eq!(Vec::from_iter(typings.iter().map(|typing| typing.ignored.len())), [60]);
    });
}

#[test]
fn waiting_for_many_loops_takes_no_search() {
    within_deadline(|| {
        let items = families::fork_join(40).concat();
        assert_eq!(
            codes(&compile(Kind::Session, &format!("#[model_check] mod m; {items}"))),
            [""; 0]
        );
        assert_eq!(codes(&compile(Kind::Session, &format!("mod m; {items}"))), ["P0204"]);
        let typings = session(&items).minimal_typings(Budget::default()).unwrap();
        assert_eq!(Vec::from_iter(typings.iter().map(|typing| typing.ignored.len())), [41]);
    });
}
