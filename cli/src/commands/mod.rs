//! One module for each command.

pub mod check;
pub mod explain;
pub mod infer;

use std::fmt::Display;

use partita_core::Compiled;

use crate::console::Console;
use crate::rust::{Project, Protocol};

/// The compiled call if it is accepted; otherwise its errors are shown.
fn accepted(project: &Project, protocol: &Protocol, console: &mut Console) -> Option<Compiled> {
    let verdict = project.compile(protocol);
    verdict.errors.iter().for_each(|error| console.reject(error));
    verdict.errors.is_empty().then_some(verdict.compiled)
}

/// "ignoring a, b", or "ignoring no role".
fn ignoring<'a>(roles: impl IntoIterator<Item = &'a String>) -> String {
    let roles = list(roles);
    format!("ignoring {}", if roles.is_empty() { "no role" } else { &roles })
}

fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    names.into_iter().map(String::as_str).collect::<Vec<_>>().join(", ")
}

/// A macro call to paste into a Rust file. `heading` is its attributes and its `mod` line.
fn macro_call<'a>(
    name: &str,
    heading: &str,
    ignore: impl IntoIterator<Item = &'a String>,
    items: &impl Display,
) -> String {
    let ignore = list(ignore);
    let ignore = if ignore.is_empty() { ignore } else { format!("ignore {ignore};\n") };
    let mut text = format!("partita::{name}! {{\n");
    for line in format!("{heading}\n{ignore}\n{items}").lines() {
        text.extend([if line.is_empty() { "" } else { "    " }, line, "\n"]);
    }
    text + "}"
}
