//! Turns diagnostics into tokens that make rustc print them.

use partita_core::Diagnostic;
use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;

/// The errors, to be placed beside the generated module.
pub(crate) fn errors(diagnostics: &[Diagnostic]) -> TokenStream {
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
    errors.map(|found| error(&text(found), found.place.first, found.place.last)).collect()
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
