//! Small pieces of text that several commands write.

use std::fmt::Display;

const MAX_LISTED: usize = 8;

pub fn list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let items: Vec<_> = items.into_iter().collect();
    items.iter().map(AsRef::as_ref).collect::<Vec<_>>().join(", ")
}

/// A list that stops after a few items: "a, b, … h and 3 more".
pub fn abridged_list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut items = items.into_iter();
    let first = list(items.by_ref().take(MAX_LISTED));
    match items.count() {
        0 => first,
        others => format!("{first} and {others} more"),
    }
}

/// "ignoring a, b", or "ignoring no role".
pub fn ignoring(roles: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let roles = list(roles);
    format!("ignoring {}", if roles.is_empty() { "no role" } else { &roles })
}

/// A label or a name, with its arguments in parentheses if there are any.
pub fn applied(name: &str, arguments: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    match list(arguments) {
        none if none.is_empty() => name.to_owned(),
        arguments => format!("{name}({arguments})"),
    }
}

/// Indents each line of `text` by four spaces. Every line of the result ends in a newline.
pub fn indented(text: &str) -> String {
    text.lines().flat_map(|line| [if line.is_empty() { "" } else { "    " }, line, "\n"]).collect()
}

/// A macro call to paste into a Rust file. `heading` is its attributes and its `mod` line.
pub fn macro_call(name: &str, heading: &str, ignore: &[&str], items: &impl Display) -> String {
    let ignore =
        if ignore.is_empty() { String::new() } else { format!("ignore {};\n", list(ignore)) };
    format!("partita::{name}! {{\n{}}}", indented(&format!("{heading}\n{ignore}\n{items}")))
}
