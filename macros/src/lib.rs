//! The `session!` and `global!` macros. Use them through the `partita` crate.

mod emit;
mod excerpt;
mod expand;
mod handover;
mod manual;
mod report;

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

/// Where a session with `: PATH` arrives when `PATH` is a `global!` module.
#[doc(hidden)]
#[proc_macro]
pub fn session_with_global(tokens: TokenStream) -> TokenStream {
    expand::session_with_global(tokens.into()).into()
}

/// Where a session with `: PATH` arrives when `PATH` is another `session!` module.
#[doc(hidden)]
#[proc_macro]
pub fn session_with_session(tokens: TokenStream) -> TokenStream {
    expand::session_with_session(tokens.into()).into()
}

/// A page of the manual as a string, for `partita`'s own documentation.
#[doc(hidden)]
#[proc_macro]
pub fn manual_page(path: TokenStream) -> TokenStream {
    manual::page(&path.into()).into()
}
