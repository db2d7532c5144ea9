//! An error names the mistake, points at its tokens, and offers a repair that works.

use partita_core::{Code, Diagnostic, Kind};

use crate::support::{apply, call, families, range, within_deadline};

fn error(text: &str) -> Diagnostic {
    let mut diagnostics = call(Kind::Session, text).compile(None).diagnostics;
    assert_eq!(diagnostics.len(), 1, "{text}: {diagnostics:?}");
    diagnostics.remove(0)
}

fn without_spaces(text: &str) -> String {
    text.split_whitespace().collect()
}

/// The items, the code, the text that the error points at, and what its first help turns that into.
const MISTAKES: &[(&str, Code, &str, Option<&str>)] = &[
    (
        "unreliable b; role a = b?x(u8); role b = a!x(u8);",
        Code::NoGoneOption,
        "b?x(u8)",
        Some("role a = { b?x(u8), gone b };"),
    ),
    (
        "unreliable b; role a = b?x . b?{ y, z, }; role b = a!x . a!{ y, z };",
        Code::NoGoneOption,
        "b?x",
        Some("role a = { b?x . { b?{ y, z, }, gone b }, gone b };"),
    ),
    (
        "unreliable b; role a = A; A = { b?x, timeout . A, }; role b = a!x;",
        Code::NoGoneOption,
        "{ b?x, timeout . A, }",
        Some("A = { b?x, timeout . A, gone b, };"),
    ),
    (
        "unreliable w; role a = w[all]?x . Tell; Tell = w[all]!y; role w[1..] = a!x . a?y;",
        Code::NoGoneOption,
        "w[all]?x",
        Some("role a = w[all]?{ x . Tell, _ . Tell };"),
    ),
    (
        "unreliable w; ignore s; role s = Free; role w[1..] = s!lock . s?ok . s!unlock;
         Free = w[any]?lock . w[same]!ok . w[same]?unlock . Free;",
        Code::NoGoneOption,
        "w[same]?unlock",
        Some("{ w[same]?unlock . Free, gone w[same] . Free };"),
    ),
    (
        "role a = { b?x(u8), timeout . c!late }; role b = a!x(u8); role c = { a?late, gone a };",
        Code::LateMessage,
        "timeout",
        Some("timeout . c!late . b?x(u8)"),
    ),
    (
        "unreliable b; role a = { b?{ x, y }, gone b, timeout }; role b = a!{ x, y };",
        Code::LateMessage,
        "timeout",
        Some("timeout . { b?{ x, y }, gone b } };"),
    ),
    (
        "role a = { w[all]?{ x, y, _ }, timeout . end }; role w[1..] = a!{ x, y };",
        Code::LateMessage,
        "timeout",
        Some("timeout . w[all]?{ x, y, _ } };"),
    ),
    (
        "role a = { b?{ x, y }, timeout . b!stop(u8) }; role b = a!{ x . Stop, y . Stop };
         Stop = { a?stop(u8), gone a };",
        Code::LateMessage,
        "timeout",
        Some("timeout . b!stop(u8) . b?{ x, y } };"),
    ),
    (
        "role a = A; A = { b?x, timeout . A }; role b = end;",
        Code::DeadEnd,
        "{ b?x, timeout . A }",
        Some("gone b"),
    ),
    ("role a = b!x . b!y; role b = a?x;", Code::UnreadMessage, "y", None),
    ("role a = b!hullo; role b = a?hello;", Code::UnexpectedMessage, "hullo", Some("b!hello")),
    (
        "role a = w[all]?{ x, y }; role w[1..] = a!{ x, y };",
        Code::UnexpectedMessage,
        "w[all]?{ x, y }",
        Some("w[all]?{ x, y, _ }"),
    ),
    (
        "role a = A; A = w[any]?x . A; role w[1..] = a!x;",
        Code::DeadEnd,
        "w[any]?x",
        Some("gone w[all] };"),
    ),
    ("role a = w[waiting]!x; role w[1..] = end;", Code::DeadEnd, "w[waiting]!x", None),
    ("role a = b?x; role b = a?x;", Code::Deadlock, "b?x", None),
    ("role a = A; A = b!x . A; role b = B; B = a!y . B;", Code::FullBuffers, "x", None),
    ("role a = A; A = b!x . A; role b = B; B = a?x . B; role c = b?y;", Code::Locked, "b?y", None),
];

#[test]
fn one_mistake_gives_one_error_at_its_tokens_and_a_repair() {
    for &(items, code, tokens, repaired) in MISTAKES {
        let text = format!("#[buffered] mod m; {items}");
        let error = error(&text);
        assert_eq!((error.code, &text[range(error.place)]), (code, tokens), "{items}");
        if let Some(repaired) = repaired {
            let mended = apply(&text, &error.helps[0].edits);
            assert!(without_spaces(&mended).contains(&without_spaces(repaired)), "{mended}");
            assert!(call(Kind::Session, &mended).compile(None).accepted(), "{mended}");
        }
    }
}

#[test]
fn a_repair_that_cannot_be_written_by_name_is_given_in_words() {
    let error =
        error("mod m; unreliable w; role a = w[all]?x . w[all]!y; role w[1..] = a!x . a?y;");
    assert_eq!(
        error.helps[0].message,
        "it is enough to add the option `_` here, going on as after `x`; \
         that is only one way to go on that compiles, so choose what should really happen"
    );
    assert!(error.helps[0].edits.is_empty());
}

#[test]
fn a_new_option_that_goes_on_by_name_is_not_passed_off_as_the_right_one() {
    let error = error(
        "mod m; unreliable log; role a = log?stored . Commit; Commit = b!commit;
         role log = a!stored; role b = a?commit;",
    );
    assert_eq!(
        error.helps[0].message,
        "this compiles with the option `gone log . Commit` added here; \
         that is only one way to go on that compiles, so choose what should really happen"
    );
}

#[test]
fn the_help_for_a_late_message_says_where_its_text_goes() {
    for (items, ending) in [
        ("role a = { b?x, timeout }; role b = a!x;", "`. b?x` added right after `timeout`"),
        (
            "role a = { b?x, timeout . c!late }; role b = a!x; role c = { a?late, gone a };",
            "`. b?x` added right after `late` in the `timeout` branch",
        ),
        (
            "role a = { b?{ x, y }, timeout }; role b = a!{ x, y };",
            "`. b?{ x, y }` as all that follows `timeout`",
        ),
    ] {
        let error = error(&format!("mod m; {items}"));
        assert!(error.helps[0].message.ends_with(ending), "{}", error.helps[0].message);
    }
}

#[test]
fn a_retry_is_told_what_goes_wrong_with_retries() {
    let roles = "role a = Try; Try = s!ask . { s?answer . s!bye, timeout . Try };
        role s = Serve; Serve = a?{ ask . a!answer . Serve, bye };";
    let stale = error(&format!("mod m; {roles}"));
    assert!(stale.notes.iter().any(|note| note.contains("one behind")), "{stale:?}");
    let flood = error(&format!("mod m; ignore s; {roles}"));
    assert!(flood.helps[0].message.contains("a fixed number of retries"), "{flood:?}");
    let once = error("mod m; role a = s!ask . { s?answer, timeout }; role s = a?ask . a!answer;");
    assert!(once.notes.iter().all(|note| !note.contains("one behind")));
}

#[test]
fn the_run_shows_timeouts_breaks_buffers_and_members() {
    let error = error(
        "mod m; unreliable w; role w[2] = boss!done;
         role boss = { w[all]?{ done, _ }, timeout . w[any]?done . w[any]?done };",
    );
    let run = error.witness.unwrap().buffered.unwrap();
    assert_eq!((run.capacity, &run.sizes[..]), (1, &[("w".to_owned(), 2)][..]));
    assert_eq!(
        run.waiting,
        [("boss".to_owned(), "waits to receive `done` from `w[any]`".to_owned())]
    );
    let expected = "the shortest run that goes wrong, with 2 members of `w` and room for 1 message in each buffer:
  1. boss times out
  2. w[0] crashes or is cut off: its link with boss breaks
  3. w[1] crashes or is cut off: its link with boss breaks";
    assert_eq!(error.notes[0], expected);
}

#[test]
fn a_run_leaves_out_unrelated_roles_even_where_the_shortest_is_out_of_reach() {
    within_deadline(|| {
        let ring = families::broken_ring(60).join(" ");
        let pair = |k| format!("role a{k} = b{k}!{{ x, y }}; role b{k} = a{k}?{{ x, y }};");
        let error =
            error(&format!("#[buffered] mod m; {ring} {}", (0..8).map(pair).collect::<String>()));
        assert!(error.notes[0].starts_with("a run that goes wrong"), "{}", error.notes[0]);
        assert!(error.notes[0].lines().count() < 20);
        let trace = error.witness.unwrap().trace;
        assert!(trace.len() == 30 && trace.iter().all(|it| it.sender.starts_with('r')));
    });
}

#[test]
fn a_rejection_names_the_first_size_that_fails() {
    let error = error("mod m; ignore s; role s = w[any]?x . w[any]?x; role w[1..] = s!x;");
    assert!(error.notes.contains(&"it is right for 2 members of `w`, and wrong for 3".to_owned()));
}

#[test]
fn too_little_room_and_no_proof_for_all_room_each_offer_the_other_attribute() {
    let crossing = "role a = b!x . b!x . b?x . b?x; role b = a!x . a!x . a?x . a?x;";
    let taps = "role a = Pour; role b = Pour; Pour = c!x . d!x . Pour;
        role c = Drain; role d = Drain; Drain = { a?x . Drain, b?x . Drain, gone a };";
    let taps = format!("{taps} {}", crate::THREE_AGREE);
    for (text, offered) in [
        (format!("#[buffered(1)] mod m; {crossing}"), "#[buffered] mod"),
        (format!("mod m; {taps}"), "#[buffered(1)] mod"),
    ] {
        let helps = error(&text).helps;
        let mended = apply(&text, &helps.iter().find(|it| !it.edits.is_empty()).unwrap().edits);
        assert!(
            mended.starts_with(offered) && call(Kind::Session, &mended).compile(None).accepted()
        );
    }
    assert!(error(&format!("#[wire] mod m; {taps}")).helps.iter().all(|it| it.edits.is_empty()));
}

#[test]
fn a_circle_offers_buffers_only_if_they_mend_it() {
    let offers = |items| {
        let error = error(&format!("mod m; {items}"));
        assert_eq!(error.code, Code::WaitCycle);
        error.helps[0].message.contains("this compiles with `#[buffered]`")
    };
    assert!(offers("role a = b!x . b?x; role b = a!x . a?x;"));
    assert!(!offers("role a = b!x . b?x; role b = a!x;"));
    assert!(!offers("role a = b?x . b!x; role b = a?x . a!x;"));
}

#[test]
fn a_role_that_is_only_needed_now_and_then_is_first_offered_model_check() {
    let roles = "role client = Ask; role service = Serve; role db = Store;
        Ask = service!{ cached . service?value . Ask, fresh . service?value . Ask };
        Serve = client?{ cached . client!value . Serve, fresh . db!query . db?rows . client!value . Serve };
        Store = service?query . service!rows . Store;";
    for ignore in ["", "ignore db;"] {
        let error = error(&format!("mod m; {ignore} {roles}"));
        assert!(error.helps[0].message.contains("#[model_check]"));
        assert!(error.notes.iter().any(|note| note.contains("can get stuck here")));
    }
}

#[test]
fn a_label_that_is_never_sent_is_noted_apart_from_the_verdict() {
    for attribute in ["", "#[buffered]"] {
        let text = format!(
            "{attribute} mod m; role a = b?{{ x . b?{{ x, timeout }}, timeout }}; role b = a!x . a!x;"
        );
        let call = call(Kind::Session, &text);
        assert!(call.compile(None).diagnostics.is_empty());
        let [note] = &call.notes()[..] else { panic!("one message gets one note") };
        assert_eq!(
            (note.code, note.is_error(), &text[range(note.place)]),
            (Code::NeverSent, false, "timeout")
        );
    }
    assert!(call(Kind::Session, "mod m; role a = b?x; role b = a!x;").notes().is_empty());
}
