//! Keeps the code around a macro call from getting at the endpoint inside a state.
//!
//! The states' methods are beside the module, so the field that holds the endpoint must be visible
//! there, and privacy cannot tell those methods from the user's own code next to them. So the field
//! is a `Sealed`, which opens only for a `__Key`, and only the protocol's module can construct one.
//!
//! The `const _` block that holds the methods gets its key in exchange for a value of a type that
//! the block declares itself. Nobody else can make that value, as nothing outside a block can name
//! the block's items.
//!
//! So code inside the module opens a field with `__Key(())`, and code in the block with `__KEY`.

use proc_macro2::TokenStream;
use quote::quote;

use super::generics::Generics;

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

/// The imports that a role's module needs for [`field`]. Short paths are quicker to compile.
pub(super) fn imports() -> TokenStream {
    quote!(
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
    )
}

/// The declaration of a state struct's only field: the runtime's endpoint, wrapped in `Sealed` so
/// that user code cannot reach it. `endpoint` is the wrapped type. `None` selects the default, the
/// endpoint of a protocol that is not buffered.
pub(super) fn field(generics: &Generics<'_>, endpoint: Option<&TokenStream>) -> TokenStream {
    let brand = &generics.brand;
    quote! {
        pub(in super::super) __endpoint:
            __Sealed<#brand, __Key, #endpoint>
    }
}
