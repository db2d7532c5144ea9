//! Parts of a protocol, spelled as the user would write them.

use partita_core::internal::{MessageDef, PayloadType, Transition};
use proc_macro2::TokenStream;

use crate::wording::applied;

/// A label with its payload types: `add(String, u32)`.
pub fn signature(message: &MessageDef) -> String {
    applied(&message.label, message.payload.iter().map(|payload| &payload.text))
}

/// The payload types of a message, each with the name that `transition` gives the value, if any:
/// `order: u64`.
pub fn named_values(message: &MessageDef, transition: &Transition) -> Vec<String> {
    let spell = |(position, payload): (usize, &PayloadType)| match transition
        .value_names
        .get(position)
        .and_then(Option::as_ref)
    {
        Some(name) => format!("{name}: {}", payload.text),
        None => payload.text.clone(),
    };
    message.payload.iter().enumerate().map(spell).collect()
}

/// The text that some tokens were read from, with the user's own spacing.
pub fn as_written(tokens: &TokenStream) -> String {
    let spans = tokens.clone().into_iter().map(|token| Some(token.span()));
    let whole = spans.reduce(|first, next| first?.join(next?)).flatten();
    whole.and_then(|span| span.source_text()).unwrap_or_else(|| tokens.to_string())
}
