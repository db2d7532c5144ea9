//! How generated code tells the runtime the types of a protocol's payloads.

use crate::basic::channel::PayloadType;

/// The payload types of a protocol.
#[derive(Clone, Copy)]
pub struct PayloadTypes {
    /// For each message, the index of its type in `distinct`.
    pub indices: &'static [u32],
    /// Each type once, as rustc has to check each entry.
    pub distinct: &'static [PayloadType],
}

/// Implemented for a protocol with arguments that meet its bounds, and for any protocol without
/// parameters.
pub trait WithinBounds: 'static {
    /// The protocol's payload types, with these arguments.
    const PAYLOADS: PayloadTypes;
}

/// Carries a payload type from where the macro is written, where its name resolves, into the
/// generated module.
pub trait Payload<const NUMBER: usize> {
    /// The protocol's payload type with that number.
    type Type;
}

/// An alias that generated code wraps round a tuple type, to get a first and a last token whose
/// spans control what rustc underlines in an error.
pub type Itself<T> = T;

/// Given a payload's real type and the stand-in that rustdoc shows for it, expands to the real
/// type.
#[doc(hidden)]
#[macro_export]
macro_rules! __first_type {
    ($real:ty, $shown:ty) => {
        $real
    };
}

/// Given a payload's real type and the stand-in that rustdoc shows for it, expands to the stand-in.
/// Generated code uses this under `cfg(doc)`.
#[doc(hidden)]
#[macro_export]
macro_rules! __second_type {
    ($real:ty, $shown:ty) => {
        $shown
    };
}
