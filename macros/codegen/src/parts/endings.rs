//! The trait `Caller` of a part's role, and the way from each ending back to the caller.

use partita_syntax::protocol::{RoleDef, StateKind};
use proc_macro2::TokenStream;
use quote::quote;

use crate::context::Context;
use crate::docs;
use crate::tokens::generated;

/// The items for the role's module.
pub(crate) fn items(context: &Context<'_>, role: &RoleDef) -> Option<TokenStream> {
    if !context.protocol.is_part() {
        return None;
    }
    let (mut declared, mut alone, mut methods) =
        (TokenStream::new(), TokenStream::new(), TokenStream::new());
    for state in role.states.iter().filter(|state| state.kind == StateKind::End) {
        let Some(ending) = &state.ending else { continue };
        let name = generated(&state.name);
        let docs = format!(
            " The caller's state after the ending `{ending}`, which is {}.",
            docs::link(state)
        );
        declared.extend(quote! {
            #[doc = #docs]
            type #name: ::partita::Output + ::core::fmt::Debug + ::core::marker::Send + 'static;
        });
        alone.extend(quote!(type #name = self::End;));
        methods.extend(quote! {
            impl<__Caller: self::Caller> self::#name<__Caller> {
                /// Goes back to the protocol that made the call, in the state that follows this ending.
                #[inline]
                pub fn resume(self) -> __Caller::#name {
                    ::partita::Output::open_buffered(self.__endpoint.open(__Key(())))
                }
            }
        });
    }
    let docs = format!(
        " A `do` that plays `{}`. A function that is generic over this serves every call.",
        role.name
    );
    Some(quote! {
        #[doc = #docs]
        pub trait Caller: ::partita::__private::Numbering { #declared }
        impl self::Caller for ::partita::Alone { #alone }
        #methods
    })
}
