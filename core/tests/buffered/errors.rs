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
    (
        "role a = A; A = { b!{ x . A, y . A }, b?x . A }; role b = B; B = { a!x . B, a?{ x . B, y . B } };",
        Code::FullBuffers,
        "x",
        Some("A = { try b!{ x . A, y . A }, b?x . A }; role b = B; B = { try a!x . B,"),
    ),
    (
        "role n[2..] = N; N = { n[any]!x . N, n[any]?x . N };",
        Code::FullBuffers,
        "x",
        Some("{ try n[any]!x . N,"),
    ),
    (
        "role a = A; A = { try b!x . A }; role b = B; B = { try a!y . B };",
        Code::FullBuffers,
        "{ try b!x . A }",
        None,
    ),
    (
        "role c = C; C = s!{ ask . { s?answer . C, gone s }, bye };
         role s = S; S = { c?{ ask . c!answer . S, bye }, timeout };",
        Code::LateMessage,
        "timeout",
        Some("mod m; droppable ask, bye;"),
    ),
    (
        "role a = { w[any]?x as seen, timeout }; role w[1] = a!x;",
        Code::LateMessage,
        "timeout",
        Some("timeout . w[any]?x as seen }"),
    ),
    (
        "unreliable c; role c[2] = lock!acquire . lock?granted . lock!release; role lock = Free;
         Free = { c[any queued]!granted as holding . Held, c[any new]?acquire as queued . Free, gone c[all] };
         Held = { c[any new]?acquire as queued . Held, c[any holding]?release as done . Free, gone c[all] };",
        Code::NoGoneOption,
        "{ c[any new]?acquire as queued . Held, c[any holding]?release as done . Free, gone c[all] }",
        Some("gone c[any holding] . Free };"),
    ),
    ("droppable hint; role a = b!hint . b!x; role b = a?x;", Code::UnexpectedMessage, "hint", None),
    (
        "droppable hint; role a = b!hint . b!x; role b = { gone c }; role c = end;",
        Code::UnreadMessage,
        "x",
        None,
    ),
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

/// The protocols that the edits of an error's helps turn `text` into, each of which must compile.
fn offered(text: &str) -> Vec<String> {
    let helps = error(text).helps.into_iter().filter(|help| !help.edits.is_empty());
    let changed = Vec::from_iter(helps.map(|help| apply(text, &help.edits)));
    for text in &changed {
        assert!(call(Kind::Session, text).compile(None).accepted(), "{text}");
    }
    changed
}

const ONE_BEHIND: &str =
    "role c = db!get . { db?value . Next, timeout . Next }; Next = db!get . db?value;
    role db = Serve; Serve = { c?get . c!value . Serve, gone c };";

#[test]
fn droppable_is_offered_only_for_a_message_that_loses_a_race() {
    let is_offered = |items| {
        offered(&format!("#[buffered] mod m; {items}")).iter().any(|it| it.contains("droppable"))
    };
    assert!(is_offered("role c = r[all]!get . r[any]?answer; role r[1..] = c?get . c!answer;"));
    assert!(is_offered("role c = s!ask . { s?answer, timeout }; role s = c?ask . c!answer;"));
    assert!(!is_offered("role a = b!x . b!x; role b = a?x;"));
    assert!(!is_offered("role a = b!x . b!y; role b = { a?x, gone a };"));
}

#[test]
fn no_help_hides_the_mistake() {
    let [waits] = &offered(&format!("mod m; {ONE_BEHIND}"))[..] else { panic!("one help") };
    assert!(waits.contains("timeout . db?value . Next"), "{waits}");

    let idle =
        "mod m; role c = C; C = { s!ask . C, gone s }; role s = S; S = { c?ask . S, timeout };";
    assert_eq!(offered(idle), [idle.replace("mod m;", "mod m; droppable ask;")]);

    let leaves_early = "mod m; unreliable p;
        role p[2..] = p[all]!commit . p[all]?{ commit . p[all]!share . p[all]?{ share, _ }, _ };";
    assert!(offered(leaves_early).iter().all(|it| it.contains("p[2..]")));
    assert!(error(leaves_early).helps[0].message.contains("stops at a failure"));
}

#[test]
fn the_run_shows_try_no_and_statuses() {
    let error = error(
        "mod m; role w[2] = boss?job . boss!done;
         role boss = Deal; Deal = { try w[any new]!job as busy . Deal, no w[new] . w[any busy]?done as idle . w[any idle]?done };",
    );
    let run = &error.notes[0];
    for line in [
        "boss sends `job` with `try` to w[0], and marks it `busy`",
        "boss takes `no w[new]`",
        "boss receives `done` from w[0], and marks it `idle`",
        "the statuses at boss: w[0] is `idle` and w[1] is `busy`",
    ] {
        assert!(run.contains(line), "{run}");
    }
}

#[test]
fn an_undecided_protocol_points_at_what_is_in_doubt_and_offers_only_what_compiles() {
    let taps = "role a = Pour; role b = Pour; Pour = c!x . d!x . Pour;
        role c = Drain; role d = Drain; Drain = { a?x . Drain, b?x . Drain, gone a };";
    let text = &format!("mod m; {taps} {}", crate::THREE_AGREE);
    let doubt = error(text);
    assert_eq!((doubt.code, offered(text).len()), (Code::Undecided, 1));
    assert!(doubt.related.iter().any(|it| it.label.starts_with("in doubt")), "{doubt:?}");
}

#[test]
fn a_protocol_that_passes_its_budget_is_tried_small() {
    let gossip = "role n[2..=9] = N; N = { try n[any]!x . N, n[any]?x . N };";
    let right = format!("#[budget(3000)] #[buffered(1)] mod m; {gossip} {}", crate::THREE_AGREE);
    let [bounded] = &offered(&right)[..] else { panic!("{:?}", error(&right)) };
    assert!(!bounded.contains("..=9"));
    assert!(error(&right).helps[0].message.contains("a larger one may do too"));

    let wrong = error(
        "#[budget(1000)] mod m; unreliable p; role c = p[all]?{ ok, _ };
         role p[9..] = p[all]!x . p[all]?{ x . c!ok, _ . c!oops };",
    );
    assert_eq!(wrong.code, Code::Undecided);
    assert!(wrong.notes[0].contains("`p` sends `oops`"), "{wrong:?}");
    assert!(wrong.helps.iter().all(|help| !help.message.contains("budget")));
}

#[test]
fn a_message_from_a_member_with_the_wrong_status_names_that_status() {
    let help = |skips_login: &str| {
        let text = format!(
            "mod m; role c[..] = s!{{ login . s!get, {skips_login} }}; role s = S;
             S = {{ c[any new]?login as user . S, c[any user]?get . S, gone c[all] }};"
        );
        error(&text).helps.remove(0).message
    };
    assert!(help("get").starts_with("`c[0]` is `new`, and `s` receives `get` only from"));
    assert!(help("ping").starts_with("add a branch for `ping`"));
}

fn notes(items: &str) -> Vec<(Code, String)> {
    let text = format!("mod m; {items}");
    let notes = call(Kind::Session, &text).notes().into_iter();
    notes.map(|note| (note.code, text[range(note.place)].to_owned())).collect()
}

#[test]
fn a_send_that_can_never_happen_is_noted() {
    for (serve, is_noted) in [
        ("c[any]?ask . c[same]!ok . S, c[waiting]!event . S", true),
        ("c[any]?ask . c[waiting]!ok . S, c[waiting]!event . S", true),
        ("c[any]?ask . S, c[waiting]!{ ok . S, event . S }", false),
        ("c[any]?ask . c[any]!ok . S, c[waiting]!event . S", false),
        ("c[any]?ask as in . c[same]!ok as new . S, c[any in]!event . S", true),
        ("c[any]?ask as in . c[all in]!ok as new . S, try c[any in]!event . S", true),
        ("c[any]?ask as in . c[same]!ok . S, no c[in] . c[all in]!event", true),
        ("c[any]?ask as in . c[same]!ok . S, c[any in]!event . S", false),
    ] {
        let items =
            format!("role s = S; S = {{ {serve} }}; role c[2] = s!ask . s?{{ ok, event }};");
        let expected = Vec::from_iter(is_noted.then(|| (Code::ImpossibleSend, "event".to_owned())));
        assert_eq!(notes(&items), expected, "{serve}");
    }
}

#[test]
fn a_reply_that_may_pass_for_a_later_one_is_noted() {
    assert_eq!(
        notes(&format!("droppable value; {ONE_BEHIND}")),
        [(Code::StaleReply, "timeout".to_owned())]
    );
    for harmless in [
        &ONE_BEHIND.replace("timeout . Next", "timeout . db?value . Next"),
        "role c = C; C = s!ask . { s?answer . s!thanks . C, timeout . s!cancel . s?{ answer . C, cancelled . C } };
         role s = S; S = c?ask . { c!answer . c?{ thanks . S, cancel . S }, c?cancel . c!{ answer . S, cancelled . S } };",
        "role c = C; C = { s?event . C, timeout . s!ping . C }; role s = S; S = { c?ping . S, c!event . S };",
    ] {
        assert_eq!(notes(harmless), [], "{harmless}");
    }
}
