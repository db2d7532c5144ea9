//! Why a payload could not be encoded or decoded.

use std::fmt::{self, Display};

use serde::de::{Expected, Unexpected};

/// How many levels a payload may be nested. Decoding recurses, so this bounds its use of the stack.
pub(super) const MAX_DEPTH: usize = 128;

/// Error texts are cut to this many characters, because they may quote a very long value that the
/// peer sent.
const MAX_QUOTED_CHARS: usize = 300;

/// An error in encoding or decoding a payload. It is boxed so that the `Result`s which serde passes
/// around stay small.
#[derive(Debug)]
pub(super) struct Fault(Box<FaultDetails>);

#[derive(Debug)]
struct FaultDetails {
    reason: Reason,
    /// The fields that lead to the faulty value, innermost first.
    path: Vec<String>,
}

#[derive(Debug)]
pub(super) enum Reason {
    TooLarge {
        limit: usize,
    },
    TooDeep,
    TooManyElements {
        limit: usize,
    },
    TrailingBytes(usize),
    /// A map arrived for a type that does not read maps. The text is serde's.
    UnwantedMap(String),
    Other(String),
}

impl Fault {
    #[cold]
    pub(super) fn new(reason: Reason) -> Self {
        Self(Box::new(FaultDetails { reason, path: Vec::new() }))
    }

    #[cold]
    pub(super) fn other(text: impl Display) -> Self {
        Self::new(Reason::Other(shortened(&text.to_string())))
    }

    pub(super) fn reason(&self) -> &Reason {
        &self.0.reason
    }

    /// Records that the fault lies in the field of this name.
    #[cold]
    pub(super) fn within(mut self, field: &str) -> Self {
        self.0.path.push(shortened(field));
        self
    }

    /// Describes the error as the rest of a sentence that starts with "the payload", such as "has 3
    /// trailing bytes". Errors from serde or the format are prefixed with `failure`, such as
    /// "cannot be decoded".
    #[cold]
    pub(super) fn describe(&self, failure: &str) -> String {
        match self.reason() {
            Reason::TooLarge { .. }
            | Reason::TooDeep
            | Reason::TooManyElements { .. }
            | Reason::TrailingBytes(_) => self.to_string(),
            Reason::UnwantedMap(_) | Reason::Other(_) if self.0.path.is_empty() => {
                format!("{failure}: {self}")
            }
            Reason::UnwantedMap(_) | Reason::Other(_) => {
                let path = Vec::from_iter(self.0.path.iter().rev().map(String::as_str)).join(".");
                format!("{failure}: at `{path}`: {self}")
            }
        }
    }
}

fn shortened(text: &str) -> String {
    let Some((cut, _)) = text.char_indices().nth(MAX_QUOTED_CHARS) else { return text.to_owned() };
    format!("{}…", &text[..cut])
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reason() {
            Reason::TooLarge { limit } => write!(f, "is over the frame limit of {limit} bytes"),
            Reason::TooDeep => write!(f, "is nested more than {MAX_DEPTH} levels deep"),
            Reason::TooManyElements { limit } => write!(f, "has more than {limit} elements"),
            Reason::TrailingBytes(count) => write!(f, "has {count} trailing bytes"),
            Reason::UnwantedMap(text) | Reason::Other(text) => f.write_str(text),
        }
    }
}

impl std::error::Error for Fault {}

impl serde::ser::Error for Fault {
    fn custom<T: Display>(text: T) -> Self {
        Self::other(text)
    }
}

impl serde::de::Error for Fault {
    fn custom<T: Display>(text: T) -> Self {
        Self::other(text)
    }

    fn invalid_type(found: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let text = format!("expected {expected}, found {}", shortened(&found.to_string()));
        let is_map = matches!(found, Unexpected::Map);
        Self::new(if is_map { Reason::UnwantedMap(text) } else { Reason::Other(text) })
    }
}
