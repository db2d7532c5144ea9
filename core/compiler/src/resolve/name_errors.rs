//! Reports names that are undefined, defined twice or not allowed.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{can_name_an_item, is_internal};
use partita_syntax::parse::{Definition, Name, Syntax};
use partita_term::Map;
use proc_macro2::Span;

/// Reports each name that is used as an equation and is not among `equations`, at its first use.
pub(super) fn check_references(syntax: &Syntax, equations: &Map<&str, usize>, errors: &mut Report) {
    let mut reported = Vec::new();
    for name in syntax.references().filter(|_| !syntax.lost_an_item) {
        if !equations.contains_key(name.text.as_str()) && !reported.contains(&&name.text) {
            errors.add(|| {
                reported.push(&name.text);
                undefined(syntax, name)
            });
        }
    }
}

fn undefined(syntax: &Syntax, name: &Name) -> Diagnostic {
    let text = name.text.as_str();
    let candidates = syntax.equations.iter().map(|equation| equation.name.text.as_str());
    let message = format!("there is no equation called `{text}`");
    let error = Diagnostic::new(Code::UndefinedName, name.span(), message).did_you_mean(
        text,
        spans_of(text, syntax.references()),
        candidates.chain(["end"]),
    );
    if !error.helps.is_empty() {
        error
    } else if text == "timeout" {
        error.help("a timeout is an option, in braces: `{ peer?label . P, timeout . Q }`")
    } else if syntax.roles.iter().any(|role| role.name.text == text) {
        error.help(format!(
            "`{text}` is a role; to go back to its start, name its process: `role {text} = P; P = …;`"
        ))
    } else {
        error.help(format!("define it with `{text} = …;`"))
    }
}

/// Maps each name to its first definition, and reports any later one. `what` is "role" or "equation".
pub(super) fn index<'a>(
    definitions: &'a [Definition],
    what: &str,
    errors: &mut Report,
) -> Map<&'a str, usize> {
    let mut index = Map::default();
    for (position, Definition { name, .. }) in definitions.iter().enumerate() {
        let first = *index.entry(name.text.as_str()).or_insert(position);
        if first != position {
            errors.add(|| {
                Diagnostic::new(
                    Code::DuplicateName,
                    name.span(),
                    format!("the {what} `{}` is defined twice", name.text),
                )
                .related(definitions[first].name.span(), "first defined here")
                .help("remove or rename one of them")
            });
        } else if what == "equation" && name.text == "end" {
            errors.add(|| reserved(name, "an equation", "`end` always means that nothing follows"));
        } else if what == "equation" && !can_name_an_item(&name.text) {
            let why = "each equation becomes a struct, and Rust allows no struct of that name";
            errors.add(|| reserved(name, "an equation", why));
        }
    }
    index
}

/// The spans of all the `names` that are spelled `text`.
pub(super) fn spans_of<'a>(
    text: &'a str,
    names: impl Iterator<Item = &'a Name>,
) -> impl Iterator<Item = Span> {
    names.filter(move |name| name.text == text).map(Name::span)
}

pub(super) fn check_role_name(name: &Name, errors: &mut Report) {
    let why = if !can_name_an_item(&name.text) {
        "each role becomes a module, and Rust allows no module of that name"
    } else if is_internal(&name.text) {
        "generated code keeps the names that start with `__` for itself"
    } else {
        return;
    };
    errors.add(|| reserved(name, "a role", why));
}

fn reserved(name: &Name, what: &str, why: &str) -> Diagnostic {
    Diagnostic::new(
        Code::ReservedName,
        name.span(),
        format!("{what} cannot be called `{}`", name.text),
    )
    .note(why)
    .help("choose another name")
}

pub(super) fn unguarded(name: &Name) -> Diagnostic {
    Diagnostic::new(
        Code::Unguarded,
        name.span(),
        format!("`{}` leads back to itself without any message", name.text),
    )
    .help("a loop must send or receive something each time round")
}

pub(super) fn label_twice(label: &Name, first: &Name) -> Diagnostic {
    Diagnostic::new(
        Code::DuplicateLabel,
        label.span(),
        format!("this choice has the label `{}` twice", label.text),
    )
    .related(first.span(), "first used here")
    .help("the label is how the receiver tells branches apart: rename or remove one")
}
