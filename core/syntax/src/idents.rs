//! Turns the names that the user wrote into Rust identifiers.

use proc_macro2::{Ident, Span};

/// The keywords that cannot be used as names even with `r#`.
const PATH_KEYWORDS: [&str; 4] = ["self", "Self", "super", "crate"];

/// Whether a module or a struct can have this name, with an `r#` prefix if necessary.
pub fn can_name_an_item(name: &str) -> bool {
    !PATH_KEYWORDS.contains(&name)
}

/// Whether the name could clash with a hidden generated item, since those start with `__`.
pub fn is_internal(name: &str) -> bool {
    name.starts_with("__")
}

/// An identifier that editors place at `at`, but that lints know to be generated.
pub fn generated(name: &str, at: Span) -> Ident {
    Ident::new(name, Span::call_site().located_at(at))
}

/// Like [`generated`], for a name that may be a keyword.
pub fn from_user(name: &str, at: Span) -> Ident {
    if !can_name_an_item(name) {
        return generated(&format!("{name}_"), at);
    }
    // Parsing with syn to detect a keyword is slow, so skip it for capitalised names, which are the
    // most common. The only capitalised keyword is `Self`, which is handled above.
    if name.as_bytes()[0].is_ascii_uppercase() {
        return generated(name, at);
    }
    // syn rejects keywords as identifiers, but it may not yet know that `gen` is a keyword.
    if name == "gen" || syn::parse_str::<Ident>(name).is_err() {
        return Ident::new_raw(name, Span::call_site().located_at(at));
    }
    generated(name, at)
}

/// `add_item` gives `AddItem`. Other letters keep their case, and leading underscores stay.
pub fn upper_camel(label: &str) -> String {
    let words = label.trim_start_matches('_');
    let mut camel = label[..label.len() - words.len()].to_owned();
    for word in words.split('_') {
        let mut letters = word.chars();
        camel.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        camel += letters.as_str();
    }
    camel
}
