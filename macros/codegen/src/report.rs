//! Turns diagnostics into tokens that make rustc print them.

use partita_syntax::diagnostic::{Diagnostic, Place};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use crate::excerpt::excerpt;

/// A `compile_error!` for each error. An error that only says that the session's `global!` has
/// errors is left out, since the `global!` call reports those itself.
pub fn errors(diagnostics: &[Diagnostic]) -> TokenStream {
    own_errors(diagnostics).map(error).collect()
}

/// A copy of the first `compile_error!`, to put in place of any type or item that could not be
/// generated.
///
/// This keeps code that uses a rejected protocol from causing further errors. rustc accepts any use
/// of a type that contains an error, and any missing name in a module that contains one. The user
/// sees no duplicate, as rustc prints identical errors only once.
pub(crate) fn first_error_again(diagnostics: &[Diagnostic]) -> TokenStream {
    own_errors(diagnostics).take(1).map(error).collect()
}

/// A statement that makes sure the build fails when [`errors`] has omitted an error because the
/// session's `global!` should report it.
///
/// The statement names a constant that the module at `path` does not have. If that module contains
/// an error, as it should, rustc does not report the missing constant. Otherwise the missing
/// constant fails the build.
pub(crate) fn insist_on_global_error(
    diagnostics: &[Diagnostic],
    path: &TokenStream,
) -> TokenStream {
    let relied_on = diagnostics.iter().any(|found| found.follows_from_global);
    if relied_on { quote!(let () = #path::A_USABLE_GLOBAL_TYPE;) } else { TokenStream::new() }
}

/// The warnings, to be placed inside the generated module, where its `#[allow]` reaches them.
/// Using a deprecated item is the only warning that a macro can cause on stable Rust.
pub(crate) fn warnings(diagnostics: &[Diagnostic]) -> TokenStream {
    let warning = |found: &Diagnostic| {
        let (note, span) = (text(found), found.place.first);
        let name = Ident::new("PARTITA_WARNING", span);
        quote_spanned! {span=>
            const _: () = {
                #[deprecated(note = #note)]
                const #name: () = ();
                #name
            };
        }
    };
    diagnostics.iter().filter(|diagnostic| !diagnostic.is_error()).map(warning).collect()
}

fn own_errors(diagnostics: &[Diagnostic]) -> impl Iterator<Item = &Diagnostic> {
    diagnostics.iter().filter(|found| found.is_error() && !found.follows_from_global)
}

fn error(diagnostic: &Diagnostic) -> TokenStream {
    let (Place { first, last }, message) = (diagnostic.place, text(diagnostic));
    // rustc underlines a macro call from its first token to its last.
    let arguments = quote_spanned!(last=> { #message });
    quote_spanned!(first=> ::core::compile_error! #arguments)
}

/// The whole diagnostic as one message.
///
/// A macro can give rustc only one span, which rustc prints under the message. So the message itself
/// quotes the source at any other places, and its last line is the label for that one span.
fn text(diagnostic: &Diagnostic) -> String {
    let mut lines = vec![diagnostic.to_string()];
    for related in &diagnostic.related {
        lines.push(format!("note: {}\n{}", related.label, excerpt(related.place)));
    }
    lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(diagnostic.helps.iter().map(|help| format!("help: {}", help.message)));
    if !diagnostic.label.is_empty() {
        lines.push(format!("below: {}", diagnostic.label));
    }
    lines.join("\n")
}
