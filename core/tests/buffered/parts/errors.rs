//! Each mistake with a part gives one error, at the tokens that are to blame.

use partita_core::{Code, Diagnostic, Kind, Place};

use super::linked;
use crate::support::call;

const PARTS: [&str; 9] = [
    "#[part] mod ask<T>; role q = r!ask(T) . r?{ yes . end good, no . end bad }; role r = q?ask(T) . q!{ yes, no };",
    "#[part] mod poll; role c = v[all]?{ yes, _ }; role v[2..] = c!yes;",
    "#[part] mod race; role q = { r!x, r?y }; role r = q?x;",
    "#[part] mod late; role q = s?go . r!x; role r = q?x; role s = q!go;",
    "#[part] mod idle; role q = end; role r = end;",
    "#[part] mod watch; role q = { r?x, gone r }; role r = q!x;",
    "#[part] mod broken; role q = r!x . Missing; role r = q?x;",
    "#[part] mod ping; role q = r!x; role r = q?x;",
    "mod whole; role q = r!x; role r = q?x;",
];

fn only_error(text: &str, parts: &[String]) -> Diagnostic {
    let mut found = linked(text, parts).analyse(None).diagnostics;
    assert!(found.len() == 1 && found[0].is_error(), "{text}\n{found:?}");
    found.remove(0)
}

fn source(place: Place) -> String {
    place
        .first
        .join(place.last)
        .and_then(|span| span.source_text())
        .expect("the place is in one text")
}

#[test]
fn a_mistake_gives_one_located_error() {
    use Code::{
        Binding, Call, DuplicateLabel, DuplicateName, NameCollision, NobodyPicked, PartUnavailable,
        Status, UndeclaredRole, UndefinedName,
    };
    let pair = "role a = do x; role b = do x;";
    let family = "role a = do x; role w[1..] = do x;";
    let asking =
        |a: &str| format!("use ask<u8> as x {{ q: a, r: b }}; role a = {a}; role b = do x;");
    for (code, place, items) in [
        (PartUnavailable, "whole", format!("use whole as x {{ q: a, r: b }}; {pair}")),
        (PartUnavailable, "nowhere", format!("use nowhere as x {{ q: a, r: b }}; {pair}")),
        (PartUnavailable, "broken", format!("use broken as x {{ q: a, r: b }}; {pair}")),
        (Binding, "ask", format!("use ask as x {{ q: a, r: b }}; {pair}")),
        (Binding, "{ q: a }", format!("use ping as x {{ q: a }}; {pair}")),
        (Binding, "z", format!("use ping as x {{ q: a, z: b }}; {pair}")),
        (Binding, "a", format!("use ping as x {{ q: a, r: a }}; {pair}")),
        (Binding, "q", format!("use ping as x {{ q: a, q: b }}; {pair}")),
        (Binding, "b[any]", format!("use ping as x {{ q: a, r: b[any] }}; {pair}")),
        (Binding, "w", format!("use ping as x {{ q: a, r: w }}; {family}")),
        (Binding, "w[all]", format!("use ping as x {{ q: a, r: w[all] }}; {family}")),
        (Binding, "b", format!("use poll as x {{ c: a, v: b }}; {pair}")),
        (Binding, "w", format!("use poll as x {{ c: a, v: w }}; {family}")),
        (
            Binding,
            "w[any]",
            format!("use late as x {{ q: a, r: w[any], s: b }}; role b = do x; {family}"),
        ),
        (UndeclaredRole, "c", format!("use ping as x {{ q: a, r: c }}; {pair}")),
        (NobodyPicked, "do x", format!("use ping as x {{ q: a, r: w[same] }}; {family}")),
        (Status, "idle", format!("use ping as x {{ q: a, r: w[any idle] }}; {family}")),
        (
            DuplicateName,
            "x",
            format!("use ping as x {{ q: a, r: b }}; use ping as x {{ q: b, r: a }}; {pair}"),
        ),
        (UndefinedName, "y", asking("do y")),
        (Call, "do x", asking("do x { good }")),
        (Call, "ugly", asking("do x { good, bad, ugly }")),
        (Call, "good", asking("do x { good, bad, good }")),
        (Call, "do x", asking("{ do x, do x }")),
        (Call, "end good", asking("do x . end good")),
        (Call, "do x", asking("do x") + "role c = do x;"),
        (Call, "do x", "use idle as x { q: a, r: b }; role a = do x; role b = end;".to_owned()),
        (
            Call,
            "do x",
            "use race as x { q: a, r: b }; role a = { do x, b!z }; role b = do x;".to_owned(),
        ),
        (
            Call,
            "do x",
            "use poll as x { c: a, v: w }; role a = { do x, w[all]?z }; role w[2] = do x;"
                .to_owned(),
        ),
        (
            DuplicateLabel,
            "do x",
            "use watch as x { q: a, r: b }; role a = { do x, gone b }; role b = do x;".to_owned(),
        ),
        (
            NameCollision,
            "x",
            "use ping as x { q: b, r: a }; role a = { do x, b?x }; role b = do x;".to_owned(),
        ),
    ] {
        let error = only_error(&format!("mod m; {items}"), &PARTS.map(str::to_owned));
        assert_eq!((error.code, &*source(error.place)), (code, place), "{items}");
    }
}

#[test]
fn what_cannot_go_with_parts_is_refused() {
    let roles = "role a = b!x; role b = a?x;";
    assert_eq!(only_error(&format!("#[part] #[handle] mod m; {roles}"), &[]).code, Code::Attribute);
    assert_eq!(only_error(&format!("#[part] mod m: g; {roles}"), &[]).code, Code::LocalOnly);
    for ending in ["start", "caller", "Twice"] {
        let text =
            format!("#[part] mod m; role a = Twice; Twice = b!x . end {ending}; role b = a?x;");
        assert_eq!(only_error(&text, &[]).code, Code::NameCollision, "{ending}");
    }
    for text in [
        "#[part] mod g; G = a -> b: x;",
        "mod g; G = a -> b: x . do y;",
        "mod g; G = a -> b: x . end y;",
        "mod g; use p as y {}; G = a -> b: x;",
    ] {
        let found = call(Kind::Global, text).analyse(None).diagnostics;
        assert_eq!(Vec::from_iter(found.iter().map(|it| it.code)), [Code::LocalOnly], "{text}");
    }
}

#[test]
fn the_new_words_are_not_reserved() {
    let text = "mod m; role use = do; do = end!do . end!use . end; role end = use?do . use?use;";
    assert!(call(Kind::Session, text).analyse(None).diagnostics.is_empty());
}

#[test]
fn a_wrong_run_shows_its_own_call_and_the_parts_tokens() {
    let text = "mod m; use ping as one { q: a, r: b }; use ping as two { q: a, r: b };
        role a = do one . do two; role b = do one;";
    let error = only_error(text, &PARTS.map(str::to_owned));
    assert_eq!(
        (error.code, &*source(error.place), &*source(error.related[0].place)),
        (Code::UnreadMessage, "do two", "x")
    );
    assert_eq!(
        Vec::from_iter(error.witness.unwrap().trace.iter().map(|it| &*it.label)),
        ["one.x", "two.x"]
    );
}

#[test]
fn calls_that_multiply_are_refused_quickly() {
    let level = |depth: usize| {
        let calls = ["do x"; 10].join(" . ");
        format!(
            "#[part] mod p{depth}; use p{} as x {{ q: q, r: r }}; role q = {calls}; role r = {calls};",
            depth - 1
        )
    };
    watchdog::within_deadline(move || {
        let mut parts = vec![format!(
            "#[part] mod p0; role q = {0}; role r = {1};",
            ["r!x"; 6].join("."),
            ["q?x"; 6].join(".")
        )];
        parts.extend((1..4).map(level));
        assert_eq!(only_error(&level(4), &parts).code, Code::TooLarge);
    });
}
