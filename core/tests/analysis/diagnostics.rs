//! One mistake gives one error, at the right tokens, and its suggestion mends it.

use partita_core::Kind::{self, Global, Session};

use crate::support::{apply, codes, compile, compile_against, families, range, within_deadline};

/// The call, its one diagnostic, and the text that it points at.
const MISTAKES: &[(Kind, &str, &str, &str)] = &[
    (Session, "mod m; role a = b!; role b = a?x;", "P0001", ";"),
    (Session, "mod m; role a = b x; role b = a?x;", "P0001", "x"),
    (Session, "mod m; role a = b!{}; role b = a?x;", "P0001", "}"),
    (Session, "mod m; role a = b!{ x, y } . b!z; role b = end;", "P0001", "."),
    (Session, "mod m; role a = b!x(n u8); role b = a?x(u8);", "P0001", "u8"),
    (Session, "mod m; role a = b!250; role b = end;", "P0001", "250"),
    (Session, "mod m; G = a -> b: x . H; H = b -> a: y;", "P0001", "->"),
    (Global, "mod m; role a = b!x; role b = a?x;", "P0001", "role"),
    (Global, "mod m; G = a -> b x;", "P0001", "x"),
    (Global, "mod m; a -> b: x;", "P0001", "a"),
    (Global, "mod m;", "P0001", ";"),
    (Global, "mod m; G = a -> b: x(Vec<Self>);", "P0001", "Self"),
    (Global, "mod m; G = a -> b: x([u8; Self::SIZE]);", "P0001", "Self"),
    (Global, "mod m; G = a -> b: x(fn(_: &'_ u8), Vec<_>);", "P0001", "_"),
    (Global, "mod m; G = a -> b: x(impl Send);", "P0001", "impl"),
    (Global, "mod m; G = a -> b: x(u8, str);", "P0001", "str"),
    (Session, "mod cart: cart; role a = end;", "P0108", "cart"),
    (Session, "#[budget(0)] mod m;", "P0002", "[budget(0)]"),
    (Session, "#[cfg_attr(test, wire)] mod m;", "P0002", "[cfg_attr(test, wire)]"),
    (Session, "mod m; role a = Nowhere; role b = a?x . Nowhere;", "P0101", "Nowhere"),
    (Session, "mod m; role a = end; role a = end;", "P0102", "a"),
    (Session, "mod m; role a = ghost!x . ghost!y;", "P0103", "ghost"),
    (Global, "mod m; ignore ghost; G = a -> b: x;", "P0103", "ghost"),
    (Session, "mod m; role a = X; role b = X; X = a!x;", "P0104", "a!x"),
    (Global, "mod m; G = a -> a: x;", "P0104", "a -> a: x"),
    (Session, "mod m; role a = b!{ x, r#x }; role b = a?x;", "P0105", "r#x"),
    (Session, "mod m; role a = A; A = B; B = (A);", "P0106", "A"),
    (Global, "mod m; G = (G || end);", "P0106", "G"),
    (
        Global,
        "mod m; G = (a -> b: x || X); X = c -> d: y . d -> a: z;",
        "P0107",
        "(a -> b: x || X)",
    ),
    (Session, "mod m; role a = b!{ ok, Ok }; role b = a?{ ok, Ok };", "P0108", "Ok"),
    (Session, "mod m; role a = b!x . Start; role b = a?x . a?x; Start = b!x;", "P0108", "Start"),
    (
        Session,
        "mod m; role a = b!{ x . b!z, y }; role b = B; B = a?{ x . BBranch, y }; BBranch = a?z;",
        "P0108",
        "BBranch",
    ),
    (Session, "mod m; role Endpoints = end;", "P0108", "Endpoints"),
    (Session, "mod m: nowhere::g; role a = end;", "P0109", "nowhere::g"),
    (Session, "mod m; role self = b!x; role b = self?x;", "P0110", "self"),
    (Global, "mod m; G = __Messages -> b: x;", "P0110", "__Messages"),
    (Session, "mod m; role a = b?x; role b = a?x;", "P0201", "b?x"),
    (Session, "mod m; role a = b!x; role b = c!y; role c = a!z;", "P0201", "b!x"),
    (
        Session,
        "mod m; role a = b!{ x, extra } ; role b = a?x . c!y; role c = b?y;",
        "P0202",
        "extra",
    ),
    (Session, "mod m; role a = b!x; role b = a?x . a?y; role c = a?z;", "P0203", "a?z"),
    (Session, "mod m; role a = c!x; role b = a?x; role c = end;", "P0203", "c!x"),
    (
        Session,
        "mod m; role a = A; role b = B; role c = b?z; A = b!{ x . A, y }; B = a?{ x . B, y . c!z };",
        "P0204",
        "b?z",
    ),
    (
        Session,
        "mod m; ignore b, c; role a = b?x; role b = c?y . a!x; role c = b?y;",
        "P0205",
        "b?x",
    ),
    (
        Session,
        "mod m; ignore b, c; role a = A; role b = B; role c = b?z . a!w; A = b!{ x . A, y . c?w }; B = a?{ x . B, y . c!z };",
        "P0205",
        "c?w",
    ),
    (
        Session,
        "mod m; role a = A; role b = B; role c = b?z; A = b!x . A; B = a?{ x . B, y . c!z };",
        "P0206",
        "b?z",
    ),
    (Global, "mod m; G = a -> b: { x . G, y . b -> c: z . c -> d: w };", "P0302", "b -> c: z"),
    (Global, "mod m; G = a -> b: { x, y . b -> c: z . c -> d: w };", "P0302", "b -> c: z"),
    (Global, "mod m; G = a -> b: { x . c -> d: z, y . d -> c: z };", "P0303", "c -> d: z"),
    (
        Global,
        "mod m; G = a -> b: { x . b -> c: z . b -> c: z, y . b -> c: z };",
        "P0304",
        "b -> c: z",
    ),
    (Session, "mod m; role a = end; Spare = a!x; _Quiet = a!x;", "P0502", "Spare"),
    (Session, "mod m; ignore a, b; role a = b!x; role b = a!x;", "P0503", "ignore a, b;"),
];

/// Mistakes whose first suggestion is an edit that leaves no diagnostic at all.
const MENDABLE: &[(Kind, &str, &str, &str)] = &[
    (Session, "role a = b!x; role b = a?x;", "P0001", "role"),
    (Session, "mod m role a = b!x; role b = a?x;", "P0001", "m"),
    (Session, "mod m; role a = b!x role b = a?x;", "P0001", "x"),
    (Session, "mod m; role a = b!x; role b = a?x", "P0001", "x"),
    (Session, "mod m; role a = b!x; b!y; role b = a?x . a?y;", "P0001", ";"),
    (Session, "mod m; role a = A; role b = B; A = b!x; A; B = a?x . B;", "P0001", ";"),
    (Session, "mod m; role a = b!x b!y; role b = a?x . a?y;", "P0001", "b"),
    (Session, "mod m; role a = b!{ x; y }; role b = a?{ x, y };", "P0001", ";"),
    (Session, "mod m; role a = b!{ x; b!y }; role b = a?x . a?y;", "P0001", ";"),
    (Session, "mod m; role a = b!{ x => b!y }; role b = a?x . a?y;", "P0001", "=>"),
    (Session, "mod m; rol a = b!x; role b = a?x;", "P0001", "rol"),
    (Global, "mod m; G = a -> b: x(u8, Vec<(u8, &str)>);", "P0001", "&"),
    (Global, "mod m; G = a => b: x;", "P0001", "=>"),
    (Global, "mod m; G = a -> b: x; b -> a: y;", "P0001", ";"),
    (Global, "mod m: other; G = a -> b: x;", "P0001", ": other"),
    (Session, "#[modelcheck] mod m;", "P0002", "modelcheck"),
    (
        Session,
        "mod m; role a = Brwose; role b = B; Browse = b!x . Brwose; B = a?x . B;",
        "P0101",
        "Brwose",
    ),
    (Session, "mod m; role a = b!x . End; role b = a?x;", "P0101", "End"),
    (
        Session,
        "mod m; role buyer = seler!x . seler?y; role seller = buyer?x . buyer!y;",
        "P0103",
        "seler",
    ),
    (
        Session,
        "mod m; ignore Server; role c = server!x; role server = S; S = c?x . S;",
        "P0103",
        "Server",
    ),
    (Session, "mod m; role a = b!x(u8); role b = a?x;", "P0111", "x"),
    (Global, "mod m; G = a -> b: x(u8) . a -> b: x(u8, u8);", "P0111", "x(u8, u8)"),
    (Session, "mod m; role a = b!{ hallo, bye }; role b = a?{ hello, bye };", "P0202", "hallo"),
    (Session, "mod m; ignore a; role a = b!x; role b = a?x;", "P0501", "a"),
    (Session, "mod m; ignore s; ignore s; role c = s!x; role s = S; S = c?x . S;", "P0501", "s"),
];

#[test]
fn one_mistake_gives_one_diagnostic_at_its_tokens() {
    let mut wrong = Vec::new();
    for &(kind, text, code, tokens) in MISTAKES.iter().chain(MENDABLE) {
        let compiled = compile(kind, text);
        let found: Vec<_> = compiled
            .diagnostics
            .iter()
            .map(|found| (found.code.as_str(), &text[range(found.place)]))
            .collect();
        if found != [(code, tokens)] {
            wrong.push(format!("{text}\n    gives {found:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn suggested_edits_mend_the_mistake() {
    for &(kind, text, ..) in MENDABLE {
        let mended = apply(text, &compile(kind, text).diagnostics[0].helps[0].edits);
        assert_eq!(codes(&compile(kind, &mended)), [""; 0], "{mended}");
    }
}

#[test]
fn independent_mistakes_are_reported_together() {
    let names = "mod m; role a = b!{ x, x }; role b = Nowhere; role c = ghost!x; role d = b!;";
    assert_eq!(codes(&compile(Session, names)), ["P0001", "P0101", "P0105", "P0103"]);
    let behaviour = "mod m; role a = b?x; role b = a?x; role c = d!x(u8); role d = c?{ y, z }; role e = f!x(u8); role f = e?x;
                     role p = P; role q = Q; role r = q?z; P = q!{ x . P, y }; Q = p?{ x . Q, y . r!z };";
    assert_eq!(codes(&compile(Session, behaviour)), ["P0111", "P0201", "P0202", "P0204"]);
    let branches = "mod m; role a = b!{ l . b!x, r . b!y }; role b = a?{ l . a?y, r . a?x };";
    assert_eq!(codes(&compile(Session, branches)), ["P0202", "P0202"]);
}

#[test]
fn spare_inputs_get_no_warning() {
    assert_eq!(
        codes(&compile(Session, "mod m; role a = b!x; role b = a?{ x, y . a?z };")),
        [""; 0]
    );
}

#[test]
fn two_hundred_waiting_roles_are_one_error_with_a_short_trace() {
    within_deadline(|| {
        let compiled = compile(Session, &format!("mod m; {}", families::broken_ring(200).concat()));
        let [error] = &compiled.diagnostics[..] else { panic!("{:?}", codes(&compiled)) };
        assert_eq!(
            error.message,
            "`r101` waits to receive `go` or `stop` from `r100`, but `r100` has ended"
        );
        assert_eq!(error.witness.as_ref().unwrap().trace.len(), 100);
        assert!(error.notes.iter().map(|note| note.lines().count()).sum::<usize>() < 15);
        assert!(error.helps.iter().all(|help| !help.message.contains("ignore")));
        let silent_vote = families::commit(20).concat().replace("full . lead!no . W7", "full . W7");
        assert_eq!(codes(&compile(Session, &format!("mod m; {silent_vote}"))), ["P0201"]);
        let forgotten = families::servers(100)[1..].concat();
        assert_eq!(codes(&compile(Session, &format!("mod m; {forgotten}"))), ["P0203"]);
    });
}

#[test]
fn a_departure_points_at_the_session_and_at_the_type() {
    let global = "mod g; G = a -> b: hello . b -> a: { yes, no };";
    for (items, tokens, message) in [
        (
            "role a = b!hello . b?yes; role b = a?hello . a!{ yes, no };",
            "b?yes",
            "should receive `yes` or `no` from `b`",
        ),
        (
            "role a = b!hello . b?{ yes, no }; role b = a?hello . a!yes;",
            "a!yes",
            "should send `yes` or `no` to `a`",
        ),
        ("role a = b!hello . b?{ yes, no }; role b = a?hello;", "hello", "but it has ended"),
        ("role a = end;", "g", "has a role `b`"),
    ] {
        let text = format!("mod m: g; {items}");
        let compiled = compile_against(global, &text);
        let [error] = &compiled.diagnostics[..] else { panic!("{:?}", compiled.diagnostics) };
        assert_eq!((error.code.as_str(), &text[range(error.place)]), ("P0301", tokens));
        assert!(error.message.contains(message), "{error}");
        assert!(error.related[0].in_global && global[range(error.related[0].place)].contains("->"));
    }
    let misspelt = "mod m: g; role a = b!helo . b?{ yes, no }; role b = a?hello . a!{ yes, no };";
    let mended = apply(misspelt, &compile_against(global, misspelt).diagnostics[0].helps[0].edits);
    assert!(compile_against(global, &mended).accepted());
}

#[test]
fn a_fault_of_the_global_type_is_marked_as_such_only_when_the_global_reports_it() {
    let session = "mod m: g; role a = A; role b = B; role c = b?z; A = b!{ x . A, y }; B = a?{ x . B, y . c!z };";
    let unbounded = "mod g; G = a -> b: { x . G, y . b -> c: z };";
    for (global, follows) in [
        (unbounded, true),
        (&format!("#[model_check] {unbounded}"), false),
        ("mod g; G = H;", true),
    ] {
        let compiled = compile_against(global, session);
        assert_eq!(
            Vec::from_iter(compiled.diagnostics.iter().map(|error| error.follows_from_global)),
            [follows]
        );
        assert_eq!(compile(Global, global).accepted(), !follows);
    }
}
