//! Helpful errors for syntax that users are likely to guess, but that the macros do not have.
//!
//! Newcomers bring notation from papers, from Scribble and from Rust. Where the tokens look like
//! such a guess, the error says what to write instead, or that the language lacks the thing and how
//! to do without. Everything here is reached only by text that is wrong in any case.

use proc_macro2::{Delimiter, Group, Span};

use super::cursor::Cursor;
use super::{Kind, Name, Selector, Term};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

const LOOP: &str =
    "a loop is an equation that names itself, as in `Ask = server!{ more . Ask, stop };`";
pub(super) const CALL: &str = "mark the other protocol `#[part]`, bind its roles with `use PATH as NAME { … };`, and call it with `do NAME`";
const NO_PARAMETERS: &str = "equations have no parameters: keep counters and data in your Rust \
                             code, and write one equation for each set of roles";
const NO_CONDITIONS: &str = "a protocol has no conditions: give each outcome a label, as in \
                             `peer!{ yes, no }`, and decide in your Rust code which to send";

/// The help text that explains how to write a choice in the given macro.
fn choice_help(kind: Kind) -> &'static str {
    match kind {
        Kind::Session => {
            "alternatives go in braces, with commas: `peer?{ x . P, y . Q }` for one peer, \
             and `{ a?x . P, b?y . Q }` for whichever of several is first"
        }
        Kind::Global => {
            "alternatives go in braces, with commas: `a -> b: { x . G, y . H }` for one receiver, \
             and `{ a -> b: x . G, a -> c: y . H }` for several"
        }
    }
}

/// Adds help to `error`, which reports an unexpected token after a term, if that token looks like
/// notation from another language, such as `+` for a choice.
pub(super) fn after_term(error: Diagnostic, cursor: &Cursor, kind: Kind) -> Diagnostic {
    let mark = |mark| cursor.is_punct(0, mark);
    let word = |words: &[&str]| cursor.name(0).is_some_and(|name| words.contains(&&*name.text));
    let help = if kind == Kind::Global && cursor.is_pair(0, ['|', '|']) {
        "parts that run side by side go in parentheses: `(G || H)`"
    } else if mark('+') || mark('|') || mark('&') || word(&["or"]) {
        choice_help(kind)
    } else if mark(',') && cursor.is_outermost() {
        "steps are joined by `.`, and alternatives go in braces"
    } else if mark('*') {
        LOOP
    } else if word(&["as"]) {
        "`as` goes right after a label and its payload, as in `w[any]?ready as idle . P`"
    } else if word(&["if", "when", "where"]) {
        NO_CONDITIONS
    } else if word(&["within", "timeout", "after"]) {
        "a deadline is an option beside the receive: `{ peer?label . P, timeout . Q }`"
    } else if cursor.is_pair(0, ['<', '-']) {
        "a role sends with `peer!label` and receives with `peer?label`; \
         a global type has `sender -> receiver: label`"
    } else if cursor.is_pair(0, ['-', '>']) || word(&["then"]) {
        "steps are joined by `.`"
    } else if mark('<') || mark(':') || cursor.group(0, Delimiter::Brace).is_some() {
        "a payload goes in parentheses after its label, as in `add(item: String, u32)`"
    } else {
        return error;
    };
    error.help(help)
}

/// Adds help to `error`, which reports a `.` after a `term` that nothing may follow.
pub(super) fn continuation_after(error: Diagnostic, term: &Term) -> Diagnostic {
    match term {
        Term::Reference(name) if name.text == "timeout" => needs_braces(name),
        Term::Reference(name) => error
            .note(format!("`{}` is a jump to that equation, and never comes back", name.text))
            .help(format!("put what follows at the end of `{}`, or of a copy of it", name.text)),
        Term::End | Term::Action(_) | Term::Broken => error
            .note("a choice, a name, `end` and parentheses each finish a sequence")
            .help("give what follows a name, as in `Rest = …;`, and write `. Rest` at the end of each branch"),
    }
}

/// A specific error if the tokens where a term should start look like a construct from another
/// language, such as `rec X` or `loop { … }`.
pub(super) fn instead_of_term(cursor: &Cursor, kind: Kind) -> Option<Diagnostic> {
    // In braces, `Next, b!x` is the end of one branch and the start of another.
    if let Some(error) = several_peers(cursor, kind, !cursor.is_in_braces()) {
        return Some(error);
    }
    let word = cursor.name(0)?;
    let has_arguments = cursor.group(1, Delimiter::Parenthesis).is_some();
    let has_operand = cursor.name(1).is_some() && !cursor.starts_item_at(1);
    let has_block = cursor.group(1, Delimiter::Brace).is_some();
    let is_path = cursor.is_pair(1, [':', ':']);
    if !(has_arguments || has_operand || has_block || is_path) {
        return None;
    }
    let error = |message: &str, help: &str| {
        Some(Diagnostic::new(Code::Syntax, word.span(), message).help(help))
    };
    let unknown = format!("a protocol has no `{}`", word.text);
    match word.text.as_str() {
        _ if is_path => error("this is not how a protocol calls another", CALL),
        "do" | "call" | "run" | "invoke" => error("this is not how a protocol calls another", CALL),
        "gone" | "timeout" | "try" | "no" if kind == Kind::Session => Some(needs_braces(word)),
        "rec" | "mu" | "loop" | "while" | "for" | "repeat" => error(&unknown, LOOP),
        "continue" | "goto" => error(&unknown, "an equation's name alone goes on with it"),
        "choice" | "choose" | "offer" | "select" | "match" | "either" | "race" => {
            error(&unknown, choice_help(kind))
        }
        "if" => error(&unknown, NO_CONDITIONS),
        "par" | "parallel" => error(
            &unknown,
            "in a `global!`, parts with no role in common go side by side as `(G || H)`; \
             one role does one thing at a time",
        ),
        _ if has_arguments && word.text.starts_with(char::is_uppercase) => {
            error(&format!("`{}` cannot take arguments", word.text), NO_PARAMETERS)
        }
        _ => None,
    }
}

/// The error for an option such as `timeout` that is written outside a list of options in braces.
fn needs_braces(word: &Name) -> Diagnostic {
    let message = format!("`{}` is an option, and options go in braces", word.text);
    let example = match word.text.as_str() {
        "gone" => "gone peer",
        "try" => "try peer!label",
        "no" => "no family[status]",
        _ => "timeout",
    };
    Diagnostic::new(Code::Syntax, word.span(), message).help(format!(
        "write it beside what the role waits for: `{{ peer?label . P, {example} . Q }}`"
    ))
}

/// The number of tokens in a list of roles at the cursor: `{a, b}`, `(a, b)`, `[a, b]`, or also
/// `a, b` if `may_be_bare`.
fn list_length(cursor: &Cursor, may_be_bare: bool) -> Option<usize> {
    if cursor.is_group(0) {
        return Some(1);
    }
    let mut last = 0;
    while may_be_bare && cursor.name(last).is_some() && cursor.is_punct(last + 1, ',') {
        last += 2;
    }
    (last > 0 && cursor.name(last).is_some()).then_some(last + 1)
}

/// The error for a list of roles where one peer belongs, as in `a, b!x`, if one is at the cursor.
fn several_peers(cursor: &Cursor, kind: Kind, may_be_bare: bool) -> Option<Diagnostic> {
    let length = list_length(cursor, may_be_bare).filter(|&length| cursor.is_operator(length))?;
    let help = match kind {
        Kind::Global => "write a message from each, as in `a -> c: x . b -> c: x`",
        Kind::Session if cursor.is_punct(length, '!') => {
            "send to each in turn with `a!x . b!x`, or to one of them with `{ a!x, b!x }`"
        }
        Kind::Session => {
            "receive from each in turn with `a?x . b?x`, or from whichever is first with `{ a?x, b?x }`"
        }
    };
    Some(one_peer_only(cursor, length, help))
}

/// The error for a list of receivers, like `b, c` in `a -> b, c: x`, if one is at the cursor.
pub(super) fn several_receivers(cursor: &Cursor) -> Option<Diagnostic> {
    let length = list_length(cursor, true).filter(|&length| cursor.is_punct(length, ':'))?;
    Some(one_peer_only(cursor, length, "write a message to each, as in `a -> b: x . a -> c: x`"))
}

fn one_peer_only(cursor: &Cursor, length: usize, help: &str) -> Diagnostic {
    let place = Place { first: cursor.span(0), last: cursor.span(length - 1) };
    Diagnostic::new(Code::Syntax, place, "a message names one role here, not a list")
        .help(help)
        .help("roles that all behave alike can be a family, `role w[2..]`, and then `w[all]` means all of them")
}

/// The error for tokens that do not start an option, inside a list of options in braces.
pub(super) fn instead_of_option(cursor: &Cursor, kind: Kind) -> Diagnostic {
    if let Some(error) = several_peers(cursor, kind, true) {
        return error;
    }
    if kind == Kind::Global {
        return cursor.expected("an option: `sender -> receiver: label`");
    }
    let error = cursor.expected("an option: `peer!label`, `peer?label`, `gone peer` or `timeout`");
    let word = cursor.name(0).cloned().or_else(|| cursor.underscore());
    let Some(word) = word else { return error };
    match word.text.as_str() {
        "_" | "else" | "default" | "after" | "deadline" => {
            error.help("to stop waiting, write `timeout . what comes next`")
        }
        "crash" | "crashed" | "dead" | "down" | "failed" | "closed" => {
            error.help("to go on without a peer, write `gone peer . what comes next`")
        }
        other => match error.did_you_mean(other, [word.span()], ["gone", "timeout"]) {
            error if error.helps.is_empty() => error.help(
                "each option starts with its own peer; a choice of labels with one peer is \
                 `peer!{ x, y }` or `peer?{ x, y }`",
            ),
            error => error,
        },
    }
}

/// The error for a whole option written among one peer's labels, as in `a?{ x, b?y }` or
/// `a?{ x, gone a }`. The cursor is at the start of a branch.
pub(super) fn option_among_labels(cursor: &Cursor, kind: Kind) -> Option<Diagnostic> {
    let word = cursor.name(0)?;
    let after = cursor.peer_length(0);
    let (is_option, example) = match kind {
        Kind::Session => (
            cursor.is_punct(after, '!')
                || cursor.is_punct(after, '?')
                || ["gone", "try", "no"].iter().any(|word| cursor.starts_keyword(word)),
            "{ a?x . P, b?y . Q, gone a . R }",
        ),
        Kind::Global => (
            cursor.is_operator(after)
                && cursor.is_punct(after + 2 + cursor.peer_length(after + 2), ':'),
            "{ a -> b: x . G, a -> c: y . H }",
        ),
    };
    is_option.then(|| {
        Diagnostic::new(
            Code::Syntax,
            word.span(),
            "braces after a role hold only that role's labels",
        )
        .help(format!("for other options, open the braces before the first role: `{example}`"))
    })
}

/// The error for a duration after `timeout`, as in `timeout(5s)`, if one is at the cursor.
pub(super) fn duration(cursor: &Cursor) -> Option<Diagnostic> {
    let span = cursor.span(0);
    (cursor.is_group(0) || cursor.literal().is_some()).then(|| {
        Diagnostic::new(Code::Syntax, span, "`timeout` takes no duration")
            .note("the proof holds however soon or late the role stops waiting")
            .fix(
                "remove it, and give the duration in your Rust code, to `recv_timeout` or `recv_or`",
                [Edit::Replace(span.into(), String::new())],
            )
    })
}

/// The error for the token at the cursor, where a label should be.
pub(super) fn instead_of_label(cursor: &Cursor) -> Diagnostic {
    let error = cursor.expected("a label");
    let literal = cursor.literal().unwrap_or_default();
    if literal.starts_with(|first: char| first.is_ascii_digit()) {
        error.help("a label is an identifier: write a number as `_250` or `code250`")
    } else if literal.starts_with('"') {
        error.help("a label is an identifier, without quotes")
    } else if cursor.group(0, Delimiter::Parenthesis).is_some() || cursor.is_punct(0, '<') {
        error.help("every message has a label, which names its method: write `value(u32)`, say")
    } else {
        error
    }
}

/// The error for a `_` branch anywhere but in a receive from `[all]`.
pub fn catch_all(underscore: Span) -> Diagnostic {
    Diagnostic::new(Code::Syntax, underscore, "only a receive from `[all]` can have a `_` branch")
        .note("there it means that the members' answers differ; it never stands for \"any other label\"")
        .help("list each label")
}

/// The error for `brackets` after a role that hold no valid selector, as in `worker[0]`. The cursor
/// is inside them.
pub(super) fn instead_of_selector(brackets: &Group, cursor: &Cursor) -> Diagnostic {
    let message = "expected `[all]`, `[any]`, `[same]` or `[waiting]`";
    let mut error = Diagnostic::new(Code::Syntax, brackets.span(), message);
    if let Some(word) = cursor.name(0) {
        error =
            error.did_you_mean(&word.text, [word.span()], Selector::WRITTEN.map(Selector::as_str));
    }
    if !error.helps.is_empty() {
        return error;
    }
    if let Some(Name { text, .. }) = cursor.name(0).filter(|word| word.text.len() > 1) {
        error = error.help(format!("a status follows `any` or `all`, as in `[any {text}]`"));
    }
    error
        .note("members of a family are all alike, so a protocol cannot name one by its index")
        .help("with `[any]` your Rust code picks the index, and `[same]` then means that member; a member with a job of its own should be a role of its own")
}

/// Adds help to `error`, which reports tokens that do not start an item, if they look like a known
/// mistake such as a Rust `use`.
pub(super) fn instead_of_item(error: Diagnostic, cursor: &Cursor) -> Diagnostic {
    let Some(word) = cursor.name(0) else { return error };
    let has_parameters =
        cursor.group(1, Delimiter::Parenthesis).is_some() && cursor.is_punct(2, '=');
    match word.text.as_str() {
        _ if has_parameters => error.help(NO_PARAMETERS),
        "mod" => error.help("a call has one `mod` line, before all its items"),
        "use" | "type" | "struct" | "enum" | "const" => {
            error.help("put Rust items outside the macro call: payloads can name them from there")
        }
        "reliable" => error.help("every role is reliable unless it is listed under `unreliable`"),
        _ if cursor.peer_length(0) == 2 => error.fix(
            "a family is declared with `role`",
            [Edit::Before(word.span(), "role ".to_owned())],
        ),
        other => {
            error.did_you_mean(other, [word.span()], ["role", "ignore", "unreliable", "droppable"])
        }
    }
}
