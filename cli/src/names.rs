//! Rust identifiers for generated code.

use std::collections::{HashMap, HashSet};

use heck::{ToSnakeCase, ToUpperCamelCase};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else \
    enum extern false final fn for gen if impl in let loop macro match mod move mut override priv \
    pub ref return self Self static struct super trait true try type typeof unsafe unsized use \
    virtual where while yield _";

/// Hands out names that differ from each other, and from Rust's keywords.
pub struct Names {
    taken: HashSet<String>,
    /// For each name that was requested more than once, the last numeric suffix tried for it.
    last_number: HashMap<String, usize>,
}

impl Names {
    /// Creates a name generator that never hands out a keyword or one of the `reserved` names.
    pub fn without(reserved: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let keywords = KEYWORDS.split(' ').map(str::to_owned);
        Self {
            taken: reserved.into_iter().map(Into::into).chain(keywords).collect(),
            last_number: HashMap::new(),
        }
    }

    pub fn is_free(&self, name: &str) -> bool {
        !self.taken.contains(name)
    }

    /// Reserves and returns `wanted` if it is unused. Otherwise adds a number to make it unique, as
    /// in `ack_2` or `Ack2`.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let is_camel =
            wanted.starts_with(char::is_uppercase) && !wanted.ends_with(char::is_numeric);
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.last_number.entry(wanted.to_owned()).or_insert(1);
            *number += 1;
            name = format!("{wanted}{}{number}", if is_camel { "" } else { "_" });
        }
        name
    }
}

pub fn snake_case(name: &str) -> String {
    identifier(&name.trim_start_matches("r#").to_snake_case(), 'm')
}

pub fn camel_case(name: &str) -> String {
    identifier(&name.to_upper_camel_case(), 'M')
}

/// Makes any text a valid identifier. If the text cannot start an identifier, `initial` is put in
/// front: `250` becomes `m250`.
pub fn identifier(text: &str, initial: char) -> String {
    let text =
        text.replace('\'', "_prime").replace(|letter| !unicode_ident::is_xid_continue(letter), "_");
    let is_start = |first| unicode_ident::is_xid_start(first) || (first == '_' && text.len() > 1);
    if text.starts_with(is_start) { text } else { format!("{initial}{text}") }
}
