//! Mistakes in the text of buffered and generic protocols, and guesses at the syntax. Each gives
//! one error, at the right tokens, that says what to write.

use partita_core::Diagnostic;
use partita_core::Kind::{self, Global, Session};

use crate::support::{apply, compile, range, text_errors};

/// The text, the error's code, the tokens that it points at, and some words of the error.
type Case = (&'static str, &'static str, &'static str, &'static str);

/// Each is the process of a role `me`, beside plain roles `a` and `b`, `w[1..]` and `j[..]`.
const PROCESSES: &[Case] = &[
    ("{ a?x, b?x, a?{ y, x } }", "P0105", "x", "twice"),
    ("{ a?x, gone a, gone a . b!y }", "P0105", "gone a", "same `gone` twice"),
    ("{ a?x, timeout, timeout }", "P0105", "timeout", "twice"),
    ("w[all]?{ x, _, _ }", "P0105", "_", "twice"),
    ("w!{ x, y }", "P0112", "w", "`w[all]`"),
    ("w?{ x, _ }", "P0112", "w", "which of its members"),
    ("a[all]!x . a[any]?y", "P0112", "a[all]", "role a[1..]"),
    ("w[waiting]?{ x, y }", "P0112", "w[waiting]", "only be sent to"),
    ("{ gone w[waiting] }", "P0112", "w[waiting]", "only be sent to"),
    ("{ w[any]?x, w[all]?y }", "P0113", "w[all]", "receives from `w`"),
    ("{ w[any]!x, w[all]!{ y, x } }", "P0113", "w[all]", "sends `x` to `w`"),
    ("w[same]!x . w[same]?y", "P0114", "w[same]", "before it has picked"),
    ("{ w[any]?x . P, a?y . P }; P = w[same]!z", "P0114", "w[same]", "every path"),
    ("j[any]?x . w[all]?x . { gone w[same] }", "P0114", "w[same]", "member of `w`"),
    ("{ timeout }", "P0115", "timeout", "nothing beside it"),
    ("{ a!x, timeout }", "P0115", "timeout", "nothing beside it"),
    ("{ w[all]?_, a?x }", "P0115", "_", "no label beside it"),
    ("j[all]!x . j[all]?y", "P0117", "j[all]", "send to all"),
    ("j[any]!x", "P0117", "j[any]", "not spoken first"),
    ("j[all]?{ x, _ }", "P0117", "j[all]", "receive from all"),
    ("{ a?x, gone me }", "P0104", "me", "talks to itself"),
    ("{ a?x, gone ghost, ghost?y }", "P0103", "ghost", "no role"),
    ("a?{ x, _ }", "P0001", "_", "list each label"),
    ("w[any]?{ x, _ }", "P0001", "_", "list each label"),
    ("w[all]!_", "P0001", "_", "list each label"),
    ("{ a?a_gone, gone a }", "P0108", "gone", "variant `AGone`"),
    ("w[all]?{ mixed, _ }", "P0108", "_", "variant `Mixed`"),
    ("w[all]?{ gone, _ }", "P0108", "gone", "`Gone`"),
    ("{ a!{ x, x_to_b }, b!x }", "P0108", "x", "method `send_x_to_b`"),
    ("w[all]!{ x(u8), x_each }", "P0108", "x_each", "method `send_x_each`"),
    ("V; V = w[all]?{ x . VAnswer, _ }; VAnswer = a!y", "P0108", "VAnswer", "`_` branch"),
    ("a!x(n: u8, n: u8)", "P0102", "n", "two values"),
    ("a!x . /** Done. */ end", "P0002", "/** Done. */", "nothing to document"),
    ("a!{ #[cfg(test)] x }", "P0002", "#[cfg(test)]", "before the `mod` line"),
    // Guesses.
    ("a?x + b?y", "P0001", "+", "{ a?x . P, b?y . Q }"),
    ("a?x | b?y", "P0001", "|", "{ a?x . P, b?y . Q }"),
    ("(a?x || b?y)", "P0001", "||", "{ a?x . P, b?y . Q }"),
    ("a?{ x + y }", "P0001", "+", "with commas"),
    ("(a?x) + (b?y)", "P0001", "+", "with commas"),
    ("select { a?x, b?y }", "P0001", "select", "whichever of several"),
    ("a, b!x", "P0001", "a, b", "`a!x . b!x`"),
    ("{ a, b }?x", "P0001", "{ a, b }", "`{ a?x, b?x }`"),
    ("{ a, b!x }", "P0001", "a, b", "family"),
    ("w[0]!x", "P0001", "[0]", "by its index"),
    ("w[i]!x", "P0001", "[i]", "by its index"),
    ("{ a?x, b?y } . a!z", "P0001", ".", "`. Rest`"),
    ("{ a?{ x, y } . a!z }", "P0001", ".", "`. Rest`"),
    ("Login . a!x; Login = a?y", "P0001", ".", "never comes back"),
    ("a!x . other::Start", "P0001", "other", "`#[part]`"),
    ("do Login(a, b)", "P0001", "(a, b)", "`use PATH as NAME"),
    ("Count(3)", "P0001", "Count", "no parameters"),
    ("rec X . a!x . X", "P0001", "rec", "names itself"),
    ("loop { a!x }", "P0001", "loop", "names itself"),
    ("a!x*", "P0001", "*", "names itself"),
    ("a!x if ready", "P0001", "if", "no conditions"),
    ("a!x<u8>", "P0001", "<", "in parentheses"),
    ("a!(u8)", "P0001", "(", "every message has a label"),
    ("a?x within 5", "P0001", "within", "timeout . Q"),
    ("gone a . b!x", "P0001", "gone", "options go in braces"),
    ("a!x . timeout . b!x", "P0001", "timeout", "options go in braces"),
    ("{ a?x, else . b!y }", "P0001", "else", "`timeout"),
    ("{ a?x, crash a }", "P0001", "crash", "`gone peer"),
    ("{ a?x, y }", "P0001", "y", "its own peer"),
    ("a?{ x, b?y }", "P0001", "b", "before the first role"),
    ("a?{ x, gone a }", "P0001", "gone", "before the first role"),
    ("a!x(5)", "P0001", "5", "expected a type"),
    ("{}", "P0001", "}", "an option"),
];

/// Like [`PROCESSES`], and the first suggested edit mends the text.
const MENDABLE_PROCESSES: &[Case] = &[
    ("w[al]!x", "P0001", "[al]", "did you mean `all`"),
    ("{ a?x, timeuot }", "P0001", "timeuot", "did you mean `timeout`"),
    ("{ a?x, timeout(5) . a!y }", "P0001", "(5)", "recv_timeout"),
    ("{ a?x, timeout => a!y }", "P0001", "=>", "label . what comes next"),
    ("{ a?x; gone b }", "P0001", ";", "separated by `,`"),
    ("a[all]!x", "P0112", "a[all]", "make it a family"),
    ("j[all]!x", "P0117", "j[all]", "`[1..]`"),
];

const SESSIONS: &[Case] = &[
    ("pub(1) mod m; role a = end;", "P0001", "(1)", "`pub(crate)`"),
    ("mod m; role w[0] = end;", "P0116", "[0]", "never have a member"),
    ("mod m; role w[3..=2] = end;", "P0116", "[3..=2]", "low to high"),
    ("mod m; role w[1000001..] = end;", "P0003", "[1000001..]", "at most 1000000"),
    (
        "mod m; role w[99999999999999999999999] = end;",
        "P0003",
        "[99999999999999999999999]",
        "at most",
    ),
    ("mod m; role w[2..] = w[waiting]!x;", "P0104", "w[waiting]", "cannot address its own family"),
    ("mod m; role w(3) = end; role a = w[all]!x;", "P0001", "(", "be a family"),
    ("mod m; role a, b = end;", "P0001", ",", "share an equation"),
    ("mod m; P(n) = a!x; role a = P;", "P0001", "P", "no parameters"),
    ("mod m; reliable a; role a = end;", "P0001", "reliable", "every role is reliable"),
    ("mod m; unreliable ghost; role a = end;", "P0103", "ghost", "no role"),
    ("mod m; role Sizes[1..] = end;", "P0108", "Sizes", "struct `Sizes`"),
    (
        "#[handle] mod m; role a = Handle; role b = a?x; Handle = b!x;",
        "P0108",
        "Handle",
        "#[handle]",
    ),
    ("#[buffered(0)] mod m;", "P0002", "[buffered(0)]", "from 1 to"),
    ("#[buffered] #[buffered(2)] mod m;", "P0002", "[buffered(2)]", "twice"),
    ("#[handle(all)] mod m;", "P0002", "[handle(all)]", "no arguments"),
    ("mod m; /** Servers. */ ignore a; role a = end;", "P0002", "/** Servers. */", "use `//`"),
    ("mod m<'a>;", "P0001", "'a", "lifetime"),
    ("mod m<T = u8>;", "P0001", "T", "default"),
    ("mod m<T, T>;", "P0102", "T", "twice"),
    ("mod m<T; role a = end;", "P0001", ";", "`>`"),
    ("mod m<T> where T; role a = end;", "P0001", "T", "`where` clause"),
    ("mod m where u8: Send;", "P0001", "where", "needs parameters"),
];

const MENDABLE_SESSIONS: &[Case] = &[
    ("mod m; role w[N] = a!x; role a = w[all]?x;", "P0001", "[N]", "Sizes"),
    ("mod m; role w[1..4] = end;", "P0001", "[1..4]", "`[1..=3]`"),
    ("mod m; role w[..=4] = end;", "P0001", "[..=4]", "`[1..=4]`"),
    ("mod m; w[2] = end;", "P0001", "w", "declared with `role`"),
    ("mod m; role w[1..] = w[all]!x . w[all]?x;", "P0116", "[1..]", "`[2..]`"),
    ("mod m; role w[..] = w[all]!x . w[all]?x;", "P0116", "[..]", "`[2..]`"),
    ("mod m; unreliable w[all]; role w[2] = end;", "P0001", "[all]", "name alone"),
    ("mod m; unreliabel a; role a = end;", "P0001", "unreliabel", "did you mean"),
    ("mod m; role a = w[all]!x /** Works. */ role w[2] = a?x;", "P0001", "x", "`;`"),
    ("#[wire] #[buffered(2)] mod m;", "P0002", "#[buffered(2)]", "every capacity"),
];

const GLOBALS: &[Case] = &[
    ("mod g; role w[2..]; G = a -> w[any]: x;", "P0118", "[any]", "partita project"),
    ("mod g; G = { a -> b: x, timeout };", "P0118", "timeout", "partita project"),
    ("mod g; G = { a -> b: x, gone b };", "P0118", "gone", "`session!`"),
    ("mod g; unreliable a; G = a -> b: x;", "P0118", "unreliable", "partita project"),
    ("mod g; G = { a -> c: x, b -> c: y };", "P0118", "b", "two senders"),
    ("mod g; role a; G = a -> b: x;", "P0001", "role", "only for families"),
    ("mod g; G = a -> b: { x, a -> c: y };", "P0001", "a", "before the first role"),
    ("mod g; G = a -> b, c: x;", "P0001", "b, c", "a message to each"),
    ("mod g; G = a -> b: x + a -> c: y;", "P0001", "+", "{ a -> b: x . G, a -> c: y . H }"),
    ("mod g; G = a -> b: x || c -> d: y;", "P0001", "|", "in parentheses"),
];

fn in_a_session(process: &str) -> String {
    format!(
        "mod m; role me = {process}; role a = end; role b = end; role w[1..] = end; role j[..] = end;"
    )
}

fn errors(kind: Kind, text: &str) -> Vec<Diagnostic> {
    text_errors(&compile(kind, text).diagnostics)
}

fn check(kind: Kind, cases: &[Case], complete: fn(&str) -> String, is_mendable: bool) {
    let mut wrong = Vec::new();
    for &(text, code, tokens, words) in cases {
        let text = complete(text);
        let found = errors(kind, &text);
        let shown = Vec::from_iter(found.iter().map(|error| {
            let helps = Vec::from_iter(error.helps.iter().map(|help| &help.message));
            format!(
                "{} at `{}`: {} {:?} {helps:?}",
                error.code,
                &text[range(error.place)],
                error.message,
                error.notes
            )
        }));
        let start = format!("{code} at `{tokens}`: ");
        if !matches!(&shown[..], [only] if only.starts_with(&start) && only.contains(words)) {
            wrong.push(format!("{text}\n    gives {shown:?}"));
        } else if is_mendable {
            let mended = apply(&text, &found[0].helps[0].edits);
            wrong.extend(
                errors(kind, &mended).iter().map(|left| format!("{mended}\n    has {left}")),
            );
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_mistake_in_a_process_gives_one_error() {
    check(Session, PROCESSES, in_a_session, false);
    check(Session, MENDABLE_PROCESSES, in_a_session, true);
}

#[test]
fn a_mistake_in_an_item_gives_one_error() {
    check(Session, SESSIONS, str::to_owned, false);
    check(Session, MENDABLE_SESSIONS, str::to_owned, true);
}

#[test]
fn a_global_type_refuses_what_only_a_role_can_do() {
    check(Global, GLOBALS, str::to_owned, false);
}

#[test]
fn what_only_resembles_a_mistake_is_none() {
    for process in [
        "{ a?x, a!x, b?x, b!x }",
        "{ w[any]!x, w[all]!y, w[waiting]!z }",
        "{ w[any]?x, gone w[all], gone w[any] }",
        "{ gone w[any] . a!x . { gone w[same] }, w[waiting]!x . w[same]?y }",
        "{ gone a, timeout }",
        "{ j[any]?x . j[same]!y, j[waiting]!z, gone j[all] }",
        "{ a?x . P, b!y }; P = end",
        "w[all]?{ gone, y }",
        "Handle; Handle = a!x",
    ] {
        let found = errors(Session, &in_a_session(process));
        assert!(found.is_empty(), "{process}: {found:?}");
    }
}
