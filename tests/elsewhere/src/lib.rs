//! Protocols that Partita's tests use from another crate.

#![forbid(unsafe_code, warnings, missing_docs)]

pub mod requests;
#[cfg(feature = "net")]
pub mod shipping;

/// A payload that other crates know by another path.
#[derive(Debug, Default, PartialEq)]
pub struct Item(pub &'static str);

type Cents = u32;

partita::global! {
    pub mod cart;
    Cart = buyer -> seller: { add(crate::Item) . Cart, pay(Cents) };
}

/// Calls that agree in every token.
macro_rules! twins {
    ($($name:ident: $payload:ty),*) => {$(
        /// Holds a `global!` that was written by a macro.
        pub mod $name {
            type Payload = $payload;
            partita::global! { pub mod hello; Hello = a -> b: hi(Payload); }
        }
    )*};
}
twins!(left: u8, right: char);

struct Secret;

partita::global! {
    pub mod partly_private;
    G = a -> b: { open(u8), secret(Secret) };
}

/// A session that carries this crate's `Item`, and then a type of the caller's.
#[macro_export]
macro_rules! item_or {
    ($other:ty) => {
        partita::session! {
            mod either;
            role a = b!{ item($crate::Item), other($other) };
            role b = a?{ item($crate::Item), other($other) };
        }
    };
}
