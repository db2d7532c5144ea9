//! Turns payloads into bytes and back, behind function pointers that hide their types.

mod bounded;

use std::any::Any;

use postcard::ser_flavors::Flavor;
use serde::Serialize;
use serde::de::DeserializeOwned;

use bounded::Budget;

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

/// Holds a decoded payload as an `Option<T>`. It is reused, so a message allocates nothing.
pub(super) type Slot = Option<Box<dyn Any + Send>>;

/// How one message's payload is written and read.
pub struct Codec {
    encode: fn(u32, &dyn Any, Capped<'_>) -> postcard::Result<()>,
    decode: fn(&[u8], &Budget, &mut Slot) -> postcard::Result<usize>,
}

impl Codec {
    /// `Payload` is the one type that the label carries, or else the tuple of all of them.
    pub const fn new<Payload: WirePayload + Send + 'static>() -> Self {
        Self { encode: encode::<Payload>, decode: decode::<Payload> }
    }

    /// Replaces `frame` with the tag and the payload, or says what is wrong with the message.
    #[inline]
    pub(super) fn encode(
        &self,
        tag: u32,
        payload: &dyn Any,
        frame: &mut Vec<u8>,
        limit: usize,
    ) -> Result<(), String> {
        frame.clear();
        (self.encode)(tag, payload, Capped { frame, limit }).map_err(|error| match error {
            postcard::Error::SerializeBufferFull => {
                format!("is over the frame limit of {limit} bytes")
            }
            error => format!("cannot be encoded: {error}"),
        })
    }

    /// Fills `slot` from all of `bytes`, or says what is wrong with the message.
    #[inline]
    pub(super) fn decode(&self, bytes: &[u8], slot: &mut Slot, limit: usize) -> Result<(), String> {
        let budget = Budget::new(limit);
        match (self.decode)(bytes, &budget, slot) {
            Ok(0) => Ok(()),
            Ok(left) => Err(format!("has {left} trailing bytes")),
            Err(error) => {
                Err(budget.overrun().unwrap_or_else(|| format!("cannot be decoded: {error}")))
            }
        }
    }
}

/// Empties a slot that [`Codec::decode`] has filled.
pub(super) fn take<Payload: 'static>(slot: &mut Slot) -> Payload {
    let held = slot.as_mut().and_then(|held| held.downcast_mut::<Option<Payload>>()?.take());
    held.expect("a message of this type has arrived")
}

fn encode<Payload: Serialize + 'static>(
    tag: u32,
    payload: &dyn Any,
    frame: Capped<'_>,
) -> postcard::Result<()> {
    let payload: &Payload = payload.downcast_ref().expect("the payload has its label's type");
    postcard::serialize_with_flavor(&(tag, payload), frame)
}

/// Returns how many bytes are left over.
fn decode<Payload: DeserializeOwned + Send + 'static>(
    bytes: &[u8],
    budget: &Budget,
    slot: &mut Slot,
) -> postcard::Result<usize> {
    let mut deserializer = postcard::Deserializer::from_bytes(bytes);
    let payload = Some(Payload::deserialize(budget.bound(&mut deserializer))?);
    match slot.as_mut().and_then(|held| held.downcast_mut()) {
        Some(held) => *held = payload,
        None => *slot = Some(Box::new(payload)),
    }
    Ok(deserializer.finalize()?.len())
}

/// A buffer that refuses to grow past a limit.
struct Capped<'a> {
    frame: &'a mut Vec<u8>,
    limit: usize,
}

impl Flavor for Capped<'_> {
    type Output = ();

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.try_extend(&[byte])
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        if bytes.len() > self.limit - self.frame.len() {
            return Err(postcard::Error::SerializeBufferFull);
        }
        self.frame.extend_from_slice(bytes);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
