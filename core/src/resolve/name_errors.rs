//! Names that are undefined, defined twice or not allowed.

use proc_macro2::Span;

use super::Scope;
use crate::diagnostic::{Code, Diagnostic, Report, wording};
use crate::idents::{can_name_an_item, is_internal};
use crate::syntax::{Definition, Kind, Name};
use crate::term::{Map, RoleSet};

impl Scope<'_> {
    /// The roles under `ignore`.
    pub fn ignored(&self, errors: &mut Report) -> RoleSet {
        let listed = self.syntax.ignores.iter().flat_map(|ignore| &ignore.roles);
        let known = listed.filter_map(|name| {
            let role = self.role(name);
            if role.is_none() {
                self.undeclared(name, errors);
            }
            role
        });
        RoleSet::of(self.names.roles.len(), known)
    }

    pub fn undeclared(&self, name: &Name, errors: &mut Report) {
        let role = name.text.as_str();
        // A broken item may have declared it, and in a `global!` so may any broken term.
        let may_be_lost = self.syntax.lost_an_item
            || (self.syntax.kind == Kind::Global && !self.syntax.errors.is_clean());
        if may_be_lost || errors.diagnostics.iter().any(|error| error.message == no_role(role)) {
            return;
        }
        errors.add(|| {
            let roles = self.names.roles.iter().map(String::as_str);
            let error = Diagnostic::new(Code::UndeclaredRole, name.span(), no_role(role));
            let error = match self.names.roles.len() {
                0 => error,
                count => error.note(format!(
                    "the {} {}",
                    wording::plural(count, "only role is", "roles are"),
                    wording::list(roles.clone(), "and")
                )),
            };
            let error =
                error.did_you_mean(role, spans_of(role, self.syntax.role_mentions()), roles);
            match self.syntax.kind {
                _ if !error.helps.is_empty() => error,
                Kind::Session if self.equation(role).is_some() => {
                    error.help(format!("to make the equation a role, write `role {role} = …;`"))
                }
                Kind::Session => error.help(format!("declare it with `role {role} = …;`")),
                Kind::Global => {
                    error.help("the roles of a `global!` are those that its messages mention")
                }
            }
        });
    }

    pub(super) fn check_references(&self, errors: &mut Report) {
        let syntax = self.syntax;
        let mut reported = Vec::new();
        for name in syntax.references() {
            if syntax.lost_an_item
                || self.equation(&name.text).is_some()
                || reported.contains(&&name.text)
            {
                continue;
            }
            errors.add(|| {
                reported.push(&name.text);
                let candidates = syntax
                    .equations
                    .iter()
                    .map(|equation| equation.name.text.as_str())
                    .chain(["end"]);
                let error = Diagnostic::new(
                    Code::UndefinedName,
                    name.span(),
                    format!("there is no equation called `{}`", name.text),
                );
                match error.did_you_mean(
                    &name.text,
                    spans_of(&name.text, syntax.references()),
                    candidates,
                ) {
                    error if error.helps.is_empty() => {
                        error.help(format!("define it with `{} = …;`", name.text))
                    }
                    error => error,
                }
            });
        }
    }
}

/// By name, the first of `definitions` that has it.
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
            errors.add(|| {
                reserved(
                    name,
                    "an equation",
                    "each equation becomes a struct, and Rust allows no struct of that name",
                )
            });
        }
    }
    index
}

fn spans_of<'a>(
    text: &'a str,
    names: impl Iterator<Item = &'a Name>,
) -> impl Iterator<Item = Span> {
    names.filter(move |name| name.text == text).map(Name::span)
}

fn no_role(name: &str) -> String {
    format!("there is no role called `{name}`")
}

pub(super) fn check_role_name(name: &Name, errors: &mut Report) {
    if !can_name_an_item(&name.text) {
        errors.add(|| {
            reserved(
                name,
                "a role",
                "each role becomes a module, and Rust allows no module of that name",
            )
        });
    } else if is_internal(&name.text) {
        errors.add(|| {
            reserved(
                name,
                "a role",
                "generated code keeps the names that start with `__` for itself",
            )
        });
    }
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
