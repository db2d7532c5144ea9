//! Keeps the code around a macro call from getting at the endpoint inside a state.
//!
//! The states' methods are beside the module, so the field that holds the endpoint must be visible
//! there, and privacy cannot tell those methods from the user's own code next to them. So the field
//! is a `Sealed`, which opens only for a `__Key`, and only the protocol's module can construct one.
//!
//! The block beside the module gets its key in exchange for a value of a type that it declares
//! itself. Nobody else can make that value, as nothing outside a block can name the block's items.

use proc_macro2::TokenStream;
use quote::quote;

use super::context::Context;

pub(super) fn in_module() -> TokenStream {
    quote! {
        pub(super) struct __Key(());
        impl __Key {
            pub(super) const fn issue(_: <Self as ::partita::__private::IssuedTo>::Bearer) -> Self {
                Self(())
            }
        }
    }
}

pub(super) fn beside_module() -> TokenStream {
    // Without a module around it, the private field would be visible to the user's code.
    quote! {
        mod __bearer {
            pub struct Bearer(());
            pub const BEARER: Bearer = Bearer(());
        }
        impl ::partita::__private::IssuedTo for __protocol::__Key {
            type Bearer = __bearer::Bearer;
        }
        const __KEY: __protocol::__Key = __protocol::__Key::issue(__bearer::BEARER);
    }
}

/// What a role's module imports for [`field`]. Short paths are quicker to compile.
pub(super) fn imports() -> TokenStream {
    quote!(
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
    )
}

/// The declaration of a state's only field. `endpoint` is the type of what it seals, and is `None`
/// for the default of `Sealed`.
pub(super) fn field(context: &Context<'_>, endpoint: Option<&TokenStream>) -> TokenStream {
    let brand = match &context.generics.arguments {
        // A struct must use its parameters, and `Self` does not count as a use.
        Some(arguments) => quote!((Self, super::__Parameters #arguments)),
        None => quote!(Self),
    };
    quote! {
        pub(in super::super) __endpoint:
            __Sealed<#brand, __Key, #endpoint>
    }
}

/// The key, as the block beside the module writes it.
pub(super) fn key_beside() -> TokenStream {
    quote!(__KEY)
}

/// The key, as a role's module writes it.
pub(super) fn key_inside() -> TokenStream {
    quote!(__Key(()))
}
