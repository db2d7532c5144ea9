//! Encodes payloads with postcard, and refuses a payload that postcard would not deliver intact.
//!
//! Postcard sends no names, so a value survives only if `Deserialize` reads exactly what `Serialize`
//! wrote. Several serde attributes break that. A field that is left out is noticed while writing.
//! The rest show only when reading: a variant after a `#[serde(skip)]` one gets the next one's
//! number, and `#[serde(untagged)]` cannot be read at all. So the sender reads its own bytes back.
//!
//! Doing that for every message would double the cost. What goes wrong depends on which parts of
//! the type a value uses, such as a variant or the content of an `Option`. So each thread remembers
//! the parts that have come back intact, and reads a message back only if it uses a new one.

mod watch;

use std::any::TypeId;
use std::cell::RefCell;
use std::collections::BTreeMap;

use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::de::DeserializeOwned;
use watch::{TypePart, Unencodable, Usage};

use super::bounded::DecodeLimits;
use super::fault::{Fault, Reason};
use super::output::LimitedBuffer;

thread_local! {
    /// For each payload type, the sorted list of its variants and inner types that this thread has
    /// already encoded and read back intact.
    static INTACT: RefCell<BTreeMap<TypeId, Vec<TypePart>>> = const { RefCell::new(BTreeMap::new()) };
}

pub(super) fn encode<Payload: Serialize + DeserializeOwned + 'static>(
    payload: &Payload,
    mut output: LimitedBuffer<'_>,
) -> Result<(), Fault> {
    // Move the list out of the thread-local while encoding, because a `Serialize` impl may itself
    // send a message and so re-enter this function.
    let known = exchange_intact_parts(TypeId::of::<Payload>(), Vec::new());
    let start = output.written().len();
    let seen = write(payload, output.reborrow(), known)?;
    if seen.has_new_part {
        read_back::<Payload>(&output.written()[start..], seen.variant_index_sum)?;
    }
    // Put the list back. An error above skips this, so later messages of this type are checked from
    // scratch.
    exchange_intact_parts(TypeId::of::<Payload>(), seen.parts);
    Ok(())
}

pub(super) fn decode<Payload: DeserializeOwned>(
    bytes: &[u8],
    limits: &DecodeLimits,
) -> Result<Payload, Fault> {
    let mut deserializer = postcard::Deserializer::from_bytes(bytes);
    let payload =
        Payload::deserialize(limits.bound(&mut deserializer, bytes.len())).map_err(read_fault)?;
    match deserializer.finalize().map_err(read_fault)?.len() {
        0 => Ok(payload),
        left => Err(Fault::new(Reason::TrailingBytes(left))),
    }
}

fn read_fault(error: postcard::Error) -> Fault {
    match error {
        postcard::Error::WontImplement => Fault::other(
            "it needs an encoding that describes itself, as `untagged`, `tag` and `flatten` do",
        ),
        error => Fault::other(error),
    }
}

/// Stores `parts` as the checked parts of a payload type, and returns the previous list. While the
/// thread is exiting the list is always empty, so every message is checked.
fn exchange_intact_parts(payload: TypeId, parts: Vec<TypePart>) -> Vec<TypePart> {
    let exchange = |intact: &RefCell<BTreeMap<_, _>>| intact.borrow_mut().insert(payload, parts);
    INTACT.try_with(exchange).ok().flatten().unwrap_or_default()
}

fn write<Payload: Serialize>(
    payload: &Payload,
    output: LimitedBuffer<'_>,
    known: Vec<TypePart>,
) -> Result<Usage, Fault> {
    let mut serializer = postcard::Serializer { output };
    let (outcome, seen) = watch::serialize(payload, &mut serializer, known);
    Err(match (&seen.refusal, outcome) {
        (None, Ok(())) => return Ok(seen),
        (Some(Unencodable::TooDeep), _) => Fault::new(Reason::TooDeep),
        (Some(Unencodable::SkippedField(name)), _) => {
            garbled(format_args!("`skip_serializing_if` leaves out the field `{name}`"))
        }
        (None, Err(postcard::Error::SerializeBufferFull)) => serializer.output.too_large(),
        (None, Err(postcard::Error::SerializeSeqLengthUnknown)) => {
            garbled("it has a collection of unknown length, as `flatten` makes")
        }
        (None, Err(error)) => Fault::other(error),
    })
}

/// Checks that `bytes` can be decoded, and that the result has the same enum variants as the
/// original, judged by the sum of their indices.
#[cold]
fn read_back<Payload: Serialize + DeserializeOwned>(
    bytes: &[u8],
    variant_index_sum: u64,
) -> Result<(), Fault> {
    let copy: Payload = decode(bytes, &DecodeLimits::new(usize::MAX)).map_err(|fault| {
        garbled(format_args!("read back, it {}", fault.describe("cannot be decoded")))
    })?;
    let seen = write(&copy, LimitedBuffer::new(&mut Vec::new(), usize::MAX), Vec::new())?;
    if seen.variant_index_sum != variant_index_sum {
        return Err(garbled("a variant would arrive as another, as after a `#[serde(skip)]` one"));
    }
    Ok(())
}

fn garbled(why: impl std::fmt::Display) -> Fault {
    Fault::other(format_args!(
        "postcard would not deliver it intact: {why}; CBOR has no such limit"
    ))
}

impl Flavor for LimitedBuffer<'_> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.extend(bytes).map_err(|_| postcard::Error::SerializeBufferFull)
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
