//! Protocols with calls of parts.

mod by_hand;
mod errors;
mod random;

use partita_core::UsedPart;
use partita_core::{Call, Kind};

use crate::support::call;

/// Parses `text`, and links each of its paths to the one of `parts` that has that name.
fn linked(text: &str, parts: &[String]) -> Call {
    let mut caller = call(Kind::Session, text);
    let find = |path: &proc_macro2::TokenStream| {
        let is_it = |part: &&String| call(Kind::Session, part).name() == Some(&path.to_string());
        parts
            .iter()
            .find(is_it)
            .map_or(UsedPart::Missing, |part| UsedPart::Found(linked(part, parts).into()))
    };
    let found = caller.part_paths().iter().map(find).collect();
    caller.set_parts(found);
    caller
}
