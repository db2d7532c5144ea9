//! CBOR's items, with the variations that other libraries write reduced to one form each.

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
/// Tags that change no value: Python's sets, JavaScript's `Map`s, and the mark that says "CBOR".
const HINTS: [u64; 3] = [258, 259, 55799];

/// A whole simple value, or the start of one that has parts.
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
    /// The content follows.
    Some,
    /// The elements follow: so many, or without a number, up to a break.
    Array(Option<u64>),
    /// The entries follow, counted as for an array.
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

    /// `None` after a tag that changes nothing about the item behind it.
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
