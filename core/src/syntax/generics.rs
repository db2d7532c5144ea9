//! The type and const parameters of a protocol, and its `where` clause.

use proc_macro2::{Ident, TokenStream};

/// The generics of a `mod` line. There are no lifetimes and no defaults among them.
#[derive(Clone, Debug, Default)]
pub struct Generics {
    /// In written order; none unless the protocol is generic.
    pub parameters: Vec<GenericParameter>,
    /// The predicates after `where`, each without its comma.
    pub predicates: Vec<TokenStream>,
}

/// One type or const parameter.
#[derive(Clone, Debug)]
pub struct GenericParameter {
    /// The `T` of `T: Send`, or the `N` of `const N: usize`.
    pub name: Ident,
    /// Whether it is a const parameter.
    pub is_const: bool,
    /// What follows the `:`, which is the bounds of a type or the type of a const. It may be empty.
    pub bounds: TokenStream,
}
