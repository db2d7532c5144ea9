//! Turns diagnostics into tokens that make rustc print them.

use partita_core::Diagnostic;
use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;

/// The errors, to be placed beside the generated module.
pub(crate) fn errors(diagnostics: &[Diagnostic]) -> TokenStream {
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    errors.map(|found| error(&text(found), found.place.first, found.place.last)).collect()
}

/// The type of a state that an error left unknown. rustc says nothing about uses of a type that is
/// itself an error, and prints the same error at the same place only once.
pub(crate) fn error_type(diagnostics: &[Diagnostic]) -> TokenStream {
    let first = diagnostics.iter().position(Diagnostic::is_error);
    first.map_or_else(TokenStream::new, |first| errors(&diagnostics[first..=first]))
}

/// The warnings, to be placed inside the generated module, where its `#[allow]` reaches them.
pub(crate) fn warnings(diagnostics: &[Diagnostic]) -> TokenStream {
    let warning = |found: &Diagnostic| {
        let note = text(found);
        quote_spanned! {found.place.first=>
            const _: () = {
                #[deprecated(note = #note)]
                const PROTOCOL: () = ();
                PROTOCOL
            };
        }
    };
    diagnostics.iter().filter(|diagnostic| !diagnostic.is_error()).map(warning).collect()
}

fn error(message: &str, first: Span, last: Span) -> TokenStream {
    let arguments = quote_spanned!(last=> { #message });
    quote_spanned!(first=> ::core::compile_error! #arguments)
}

fn text(diagnostic: &Diagnostic) -> String {
    format!("[{}] {}", diagnostic.code, diagnostic.message)
}
