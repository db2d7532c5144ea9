//! A struct for each state of a role.

use partita_core::internal::{RoleDef, StateKind};
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream};
use quote::{ToTokens, TokenStreamExt, quote, quote_spanned};

use super::context::Context;
use super::generics::Generics;
use super::{docs, seal};
use crate::tokens::{Fragment, generated};

/// The role's state structs and their aliases. `endpoint` is the runtime type that each struct
/// wraps: see [`seal::field`].
pub(super) fn structs(
    context: &Context<'_>,
    role: &RoleDef,
    endpoint: Option<&TokenStream>,
) -> TokenStream {
    let must_use = Fragment::from(quote!(#[must_use = "dropping a state aborts its role"]));
    let mut body = Group::new(Delimiter::Brace, seal::field(context, endpoint));
    let parameters = &context.generics.unbounded;
    let mut items = TokenStream::new();
    for state in &role.states {
        let name = generated(&state.name);
        if state.kind == StateKind::Unknown {
            items.extend(context.unknown_type(&name));
        } else {
            // Nothing is left to do with an `End`, so it may be dropped without a warning.
            let must_use = (state.kind != StateKind::End).then_some(&must_use);
            // rustc's errors point at a struct from its first token to its last.
            body.set_span(name.span());
            let docs = docs::attributes(&state.docs, &docs::state(context, role, state));
            items.extend(quote_spanned! {name.span()=>
                #docs #must_use pub struct #name #parameters #body
            });
        }
        if !state.aliases.is_empty() {
            items.extend(aliases(&name, &state.aliases));
        }
    }
    items
}

/// The list of the role's states to pass to the runtime's `impl_states!`. That macro documents the
/// format.
pub(super) fn list(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let Generics { unbounded, arguments, .. } = &context.generics;
    let generics = context.generics.is_generic().then(|| quote!([#unbounded] [#arguments]));
    let mut list = TokenStream::new();
    for state in role.states.iter().filter(|state| state.kind != StateKind::Unknown) {
        let (name, text) = (generated(&state.name), format!("{}::{}", role.name, state.name));
        let finish = (state.kind == StateKind::End).then(|| quote!(finish));
        list.append(name);
        generics.to_tokens(&mut list);
        text.to_tokens(&mut list);
        finish.to_tokens(&mut list);
        list.append(Punct::new(',', Spacing::Alone));
    }
    list
}

/// Makes each of `aliases` a further name for the item `name`.
pub(super) fn aliases(name: &Ident, aliases: &[Ident]) -> TokenStream {
    let aliases = aliases.iter().map(generated);
    quote!(#(pub use self::#name as #aliases;)*)
}
