//! Turns payloads into bytes and back, behind function pointers that hide their types.

mod bounded;
mod cbor;
mod compact;
mod fault;
mod output;
#[cfg(test)]
mod tests;

use std::any::Any;

use bounded::DecodeLimits;
use fault::Fault;
use output::LimitedBuffer;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::buffered::erased::ErasedPayload;

/// The name of a type, a field or a variant, as serde gives it.
type Name = &'static str;

/// How the values in a message are written on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Encoding {
    /// CBOR (RFC 8949), in which fields and variants travel with their names. All of serde's
    /// attributes work, and two builds may differ in the order of fields or by one with a default.
    #[default]
    Cbor,
    /// Postcard, which is smaller and faster because it sends no names. Both sides must be built
    /// with the very same types, as a difference can change values without an error.
    Postcard,
}

/// A type that can cross the network.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a payload of a `#[wire]` protocol",
    label = "must implement `serde::Serialize` and `serde::de::DeserializeOwned`",
    note = "on a type of your own, write `#[derive(serde::Serialize, serde::Deserialize)]`",
    note = "replace a reference with the type that owns its data, such as `String`"
)]
pub trait WirePayload: Serialize + DeserializeOwned {}

#[diagnostic::do_not_recommend]
impl<T: Serialize + DeserializeOwned> WirePayload for T {}

/// Implemented for a protocol, with its arguments if it has any, whose payloads can all cross the
/// network.
pub trait WirePayloads: crate::basic::payloads::WithinBounds {
    /// The payload encoder and decoder for each message of the protocol.
    const CODECS: &'static [Codec];
}

/// The same for a part, whose callers take their codecs for its messages from here.
pub trait PartCodecs {
    /// The payload encoder and decoder for each message of the part.
    const CODECS: &'static [Codec];
}

/// Holds a decoded payload as an `Option<T>`. It is reused, so a message allocates nothing.
pub(super) type Slot = Option<Box<dyn Any + Send>>;

/// How one message's payload is written and read.
#[derive(Clone, Copy)]
pub struct Codec {
    encode: fn(Encoding, &dyn Any, LimitedBuffer<'_>) -> Result<(), Fault>,
    decode: fn(Encoding, &[u8], &DecodeLimits, &mut Slot) -> Result<(), Fault>,
    /// Moves a payload that [`Self::decode`] has stored into an `ErasedPayload`, the form that
    /// buffered protocols queue.
    pub(super) take_erased: fn(&mut Slot) -> ErasedPayload,
}

impl Codec {
    /// `Payload` is the one type that the label carries, or else the tuple of all of them.
    pub const fn new<Payload: WirePayload + Send + 'static>() -> Self {
        Self {
            encode: encode::<Payload>,
            decode: decode::<Payload>,
            take_erased: |slot| ErasedPayload::new(take::<Payload>(slot)),
        }
    }

    /// Overwrites `frame` with `tag` as a varint and then the payload, in at most `limit` bytes. An
    /// error is the rest of a sentence that starts with "the payload".
    #[inline]
    pub(super) fn encode(
        &self,
        encoding: Encoding,
        tag: u32,
        payload: &dyn Any,
        frame: &mut Vec<u8>,
        limit: usize,
    ) -> Result<(), String> {
        frame.clear();
        let mut output = LimitedBuffer::new(frame, limit);
        postcard::serialize_with_flavor(&tag, output.reborrow())
            .map_err(|_| output.too_large())
            .and_then(|()| (self.encode)(encoding, payload, output))
            .map_err(|fault| fault.describe("cannot be encoded"))
    }

    /// Decodes all of `bytes` into `slot`. The payload's collections may have `limit` elements in
    /// total. An error is the rest of a sentence that starts with "the payload".
    #[inline]
    pub(super) fn decode(
        &self,
        encoding: Encoding,
        bytes: &[u8],
        slot: &mut Slot,
        limit: usize,
    ) -> Result<(), String> {
        let limits = DecodeLimits::new(limit);
        (self.decode)(encoding, bytes, &limits, slot)
            .map_err(|fault| limits.overrun().unwrap_or(fault).describe("cannot be decoded"))
    }
}

/// Empties a slot that [`Codec::decode`] has filled.
fn take<Payload: 'static>(slot: &mut Slot) -> Payload {
    let held = slot.as_mut().and_then(|held| held.downcast_mut::<Option<Payload>>()?.take());
    held.expect("a message of this type has arrived")
}

fn encode<Payload: WirePayload + 'static>(
    encoding: Encoding,
    payload: &dyn Any,
    output: LimitedBuffer<'_>,
) -> Result<(), Fault> {
    let payload: &Payload = payload.downcast_ref().expect("the payload has its label's type");
    match encoding {
        Encoding::Cbor => cbor::encode(payload, output),
        Encoding::Postcard => compact::encode(payload, output),
    }
}

fn decode<Payload: WirePayload + Send + 'static>(
    encoding: Encoding,
    bytes: &[u8],
    limits: &DecodeLimits,
    slot: &mut Slot,
) -> Result<(), Fault> {
    let payload = Some(match encoding {
        Encoding::Cbor => cbor::decode::<Payload>(bytes, limits)?,
        Encoding::Postcard => compact::decode(bytes, limits)?,
    });
    match slot.as_mut().and_then(|held| held.downcast_mut()) {
        Some(held) => *held = payload,
        None => *slot = Some(Box::new(payload)),
    }
    Ok(())
}
