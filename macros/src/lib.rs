//! The `session!` and `global!` macros. Use them through the `partita` crate.
//!
//! `partita-compiler` decides whether a protocol is right, and `partita-codegen` turns it into Rust.
//! This crate only joins them. Each module uses only those below it:
//!
//! | module | job |
//! |---|---|
//! | `expand` | the steps of each macro |
//! | `handover` | fetches the `global!` that `mod NAME: PATH` names, and the parts that `use` names |
//! | `manual` | puts the manual into rustdoc; the two macros do not use it |

mod expand;
mod handover;
mod manual;
#[cfg(test)]
mod snapshots;

use proc_macro::TokenStream;

/// This macro is defined in `partita-macros`; use it through `partita`.
#[proc_macro]
pub fn session(tokens: TokenStream) -> TokenStream {
    expand::session(tokens.into()).into()
}

/// This macro is defined in `partita-macros`; use it through `partita`.
#[proc_macro]
pub fn global(tokens: TokenStream) -> TokenStream {
    expand::global(tokens.into()).into()
}

/// Finishes expanding a session with `: PATH`, when `PATH` is a `global!` module.
#[doc(hidden)]
#[proc_macro]
pub fn session_with_global(tokens: TokenStream) -> TokenStream {
    expand::session_with_global(tokens.into()).into()
}

/// Goes on expanding a session with `use PATH`, when `PATH` is a part.
#[doc(hidden)]
#[proc_macro]
pub fn session_with_part(tokens: TokenStream) -> TokenStream {
    expand::session_with_part(tokens.into()).into()
}

/// Reports a session whose `: PATH` or `use PATH` names a `session!` module that is not a part.
#[doc(hidden)]
#[proc_macro]
pub fn session_with_session(tokens: TokenStream) -> TokenStream {
    expand::session_with_session(tokens.into()).into()
}

/// Replaces the item that it is written on with its own argument. A session with `: PATH` uses it.
#[doc(hidden)]
#[proc_macro_attribute]
pub fn replace_with(replacement: TokenStream, _item: TokenStream) -> TokenStream {
    replacement
}

/// A page of the manual as a string, for `partita`'s own documentation.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(path: TokenStream) -> TokenStream {
    manual::page(&path.into()).into()
}
