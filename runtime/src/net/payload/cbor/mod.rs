//! Payloads as CBOR, in the layout that the manual's `wire-format.md` gives.
//!
//! minicbor reads and writes the items. The mapping from serde's types is our own, because the
//! usual one changes values: it writes both `None` and `Some(None)` as `null`, and it can double the
//! size of a `Vec<u8>`.
//!
//! The serializer reports itself as human-readable, like JSON. The reason is that serde always
//! reports that when it decodes under `flatten`, `tag` or `untagged`. A type such as `IpAddr`, if
//! written in its compact form, could not be read back there.

mod access;
mod item;
mod read;
mod rounding;
mod write;

use minicbor::Decoder;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Name;
use super::bounded::DecodeLimits;
use super::fault::{Fault, Reason};
use super::output::LimitedBuffer;

/// The state of decoding one payload. `read` implements `Deserializer` for it.
struct Reader<'de> {
    input: Decoder<'de>,
    /// The names of structs whose `Deserialize` accepts a sequence but not a map, as a custom impl
    /// meant for postcard may. Each is discovered by a failed attempt, after which decoding
    /// restarts.
    sequence_only: Vec<Name>,
    /// Whether the attempt under way has added to `sequence_only`.
    is_worth_retrying: bool,
    large_floats: LargeFloats,
    /// Whether a number that a float cannot hold was given to a visitor that named no type.
    may_have_rounded: bool,
}

/// How whole floats beyond 32 bits are given to a visitor that names no type, as under `tag`.
/// JavaScript writes integers so, and serde's buffer does not read a float as an integer. But where
/// either would do, as under `untagged`, a float must stay one. So integers are a second attempt.
#[derive(PartialEq)]
enum LargeFloats {
    NoneYet,
    AsFloats,
    AsIntegers,
}

pub(super) fn encode<Payload: Serialize>(
    payload: &Payload,
    output: LimitedBuffer<'_>,
) -> Result<(), Fault> {
    payload.serialize(&mut write::Writer::new(output))
}

pub(super) fn decode<Payload: Serialize + DeserializeOwned>(
    bytes: &[u8],
    limits: &DecodeLimits,
) -> Result<Payload, Fault> {
    let mut reader = Reader::new(bytes);
    loop {
        match Payload::deserialize(limits.bound(&mut reader, bytes.len())) {
            Ok(_) if reader.unread() > 0 => {
                return Err(Fault::new(Reason::TrailingBytes(reader.unread())));
            }
            Ok(payload) if reader.may_have_rounded => {
                let mut again = Vec::with_capacity(bytes.len());
                // A payload that cannot be written again cannot be checked.
                if encode(&payload, LimitedBuffer::new(&mut again, usize::MAX)).is_ok() {
                    rounding::check(bytes, &again)?;
                }
                return Ok(payload);
            }
            Ok(payload) => return Ok(payload),
            Err(_) if reader.rewind_if_worth_retrying() => limits.reset(),
            Err(fault) => return Err(fault),
        }
    }
}
