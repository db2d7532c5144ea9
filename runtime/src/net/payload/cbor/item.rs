//! Reads single CBOR items. Other libraries can encode one value in several ways, and all of those
//! are read as the same `Item`.

use std::borrow::Cow;

use minicbor::Decoder;
use minicbor::data::{Tag, Type};

use crate::net::payload::fault::Fault;

/// Marks a byte string as a sequence of `u8`, which serde tells apart from bytes (RFC 8746).
pub(super) const U8_ARRAY: Tag = Tag::new(64);
/// Marks a `Some` whose content would otherwise be read as `None`.
pub(super) const SOME: Tag = Tag::new(122);

const POSITIVE_BIGNUM: u64 = 2;
const NEGATIVE_BIGNUM: u64 = 3;
/// CBOR tags that are skipped, because they do not change the tagged value: those for Python's
/// sets, JavaScript's `Map`s, and self-described CBOR.
const HINTS: [u64; 3] = [258, 259, 55799];

/// One CBOR item: a complete scalar or string, or the header of an array, a map or a `Some`.
pub(super) enum Item<'de> {
    Null,
    Bool(bool),
    Unsigned(u128),
    Negative(i128),
    F32(f32),
    F64(f64),
    Text(Cow<'de, str>),
    Bytes(Cow<'de, [u8]>),
    U8Array(Cow<'de, [u8]>),
    /// The tag that marks a `Some`. The value inside is the next item.
    Some,
    /// The header of an array, with its length. `None` means that elements follow until an end
    /// marker.
    Array(Option<u64>),
    /// The header of a map, with its number of entries. `None` means that entries follow until an
    /// end marker.
    Map(Option<u64>),
}

impl From<minicbor::decode::Error> for Fault {
    fn from(error: minicbor::decode::Error) -> Self {
        Self::other(error)
    }
}

impl<'de> Item<'de> {
    #[inline]
    pub(super) fn read(input: &mut Decoder<'de>) -> Result<Self, Fault> {
        loop {
            return Ok(match input.datatype()? {
                Type::Null => input.null().map(|()| Self::Null)?,
                Type::Undefined => input.undefined().map(|()| Self::Null)?,
                Type::Bool => Self::Bool(input.bool()?),
                Type::U8 | Type::U16 | Type::U32 | Type::U64 => Self::Unsigned(input.u64()?.into()),
                Type::I8 | Type::I16 | Type::I32 | Type::I64 | Type::Int => {
                    Self::Negative(input.int()?.into())
                }
                Type::F16 => Self::F32(half_float(input)?),
                Type::F32 => Self::F32(input.f32()?),
                Type::F64 => Self::F64(input.f64()?),
                Type::String => Self::Text(input.str()?.into()),
                Type::StringIndef => Self::Text(input.str_iter()?.collect::<Result<_, _>>()?),
                Type::Bytes | Type::BytesIndef => Self::Bytes(byte_string(input)?),
                Type::Array | Type::ArrayIndef => Self::Array(input.array()?),
                Type::Map | Type::MapIndef => Self::Map(input.map()?),
                Type::Tag => match Self::read_tagged(input)? {
                    Some(item) => item,
                    None => continue,
                },
                other @ (Type::Simple | Type::Break | Type::Unknown(_)) => {
                    return Err(Fault::other(format_args!("unexpected CBOR item: {other}")));
                }
            });
        }
    }

    /// Reads an item that starts with a CBOR tag. Returns `None` if the tag was merely skipped, and
    /// the caller should read the item after it.
    fn read_tagged(input: &mut Decoder<'de>) -> Result<Option<Self>, Fault> {
        let tag = input.probe().tag()?;
        match tag.as_u64() {
            POSITIVE_BIGNUM => return Ok(Some(Self::Unsigned(input.u128()?))),
            NEGATIVE_BIGNUM => return Ok(Some(Self::Negative(input.i128()?))),
            _ => input.tag()?,
        };
        match tag {
            U8_ARRAY => Ok(Some(Self::U8Array(byte_string(input)?))),
            SOME => Ok(Some(Self::Some)),
            _ if HINTS.contains(&tag.as_u64()) => Ok(None),
            _ => Err(Fault::other(format_args!("unknown CBOR tag {}", tag.as_u64()))),
        }
    }
}

fn byte_string<'de>(input: &mut Decoder<'de>) -> Result<Cow<'de, [u8]>, Fault> {
    if input.datatype()? != Type::BytesIndef {
        return Ok(input.bytes()?.into());
    }
    let mut joined = Vec::new();
    for chunk in input.bytes_iter()? {
        joined.extend_from_slice(chunk?);
    }
    Ok(joined.into())
}

/// Reads a 16-bit float: a sign, five bits of exponent and ten of fraction. minicbor would need a
/// further crate for this.
fn half_float(input: &mut Decoder<'_>) -> Result<f32, Fault> {
    let start = input.position();
    let Some(&[_, high, low]) = input.input()[start..].first_chunk() else {
        return Err(minicbor::decode::Error::end_of_input().into());
    };
    input.set_position(start + 3);
    let bits = u16::from_be_bytes([high, low]);
    let (exponent, fraction) = ((bits >> 10) & 0x1f, bits & 0x3ff);
    let smallest = 1.0 / (1_u32 << 24) as f32;
    let magnitude = match exponent {
        0 => f32::from(fraction) * smallest,
        0x1f if fraction == 0 => f32::INFINITY,
        0x1f => f32::NAN,
        _ => f32::from(fraction | 0x400) * (1_u32 << (exponent - 1)) as f32 * smallest,
    };
    Ok(if bits >> 15 == 0 { magnitude } else { -magnitude })
}
