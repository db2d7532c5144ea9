//! The serde `Deserializer` for CBOR payloads.

use std::borrow::Cow;

use minicbor::Decoder;
use minicbor::data::Type;
use serde::de::value::SeqDeserializer;
use serde::de::{Deserializer, Error, Unexpected, Visitor};

use super::access::{Elements, FieldValues, Variant};
use super::item::{Item, SOME};
use super::rounding::{can_be_rounded, fits_mantissa, whole_float};
use super::{LargeFloats, Reader};
use crate::net::payload::Name;
use crate::net::payload::fault::{Fault, Reason};

impl<'de> Reader<'de> {
    #[inline]
    pub(super) fn new(bytes: &'de [u8]) -> Self {
        Self {
            input: Decoder::new(bytes),
            sequence_only: Vec::new(),
            is_worth_retrying: false,
            large_floats: LargeFloats::NoneYet,
            may_have_rounded: false,
        }
    }

    #[inline]
    pub(super) fn unread(&self) -> usize {
        self.input.input().len() - self.input.position()
    }

    /// After a failure, goes back to the start if a second attempt would get further.
    pub(super) fn rewind_if_worth_retrying(&mut self) -> bool {
        self.input.set_position(0);
        if !self.is_worth_retrying && self.large_floats == LargeFloats::AsFloats {
            self.large_floats = LargeFloats::AsIntegers;
            return true;
        }
        std::mem::take(&mut self.is_worth_retrying)
    }

    fn visit<V: Visitor<'de>>(&mut self, item: Item<'de>, visitor: V) -> Result<V::Value, Fault> {
        self.may_have_rounded |= can_be_rounded(&item);
        if let Some(whole) = whole_float(&item).filter(|whole| i32::try_from(*whole).is_err()) {
            match (&self.large_floats, u64::try_from(whole)) {
                (LargeFloats::AsIntegers, Ok(unsigned)) => return visitor.visit_u64(unsigned),
                (LargeFloats::AsIntegers, Err(_)) => return visitor.visit_i64(whole),
                _ => self.large_floats = LargeFloats::AsFloats,
            }
        }
        match item {
            Item::Null => visitor.visit_unit(),
            Item::Bool(value) => visitor.visit_bool(value),
            Item::Unsigned(value) => match u64::try_from(value) {
                Ok(small) => visitor.visit_u64(small),
                Err(_) => visitor.visit_u128(value),
            },
            Item::Negative(value) => match i64::try_from(value) {
                Ok(small) => visitor.visit_i64(small),
                Err(_) => visitor.visit_i128(value),
            },
            Item::F32(value) => visitor.visit_f32(value),
            Item::F64(value) => visitor.visit_f64(value),
            Item::Text(Cow::Borrowed(text)) => visitor.visit_borrowed_str(text),
            Item::Text(Cow::Owned(text)) => visitor.visit_string(text),
            Item::Bytes(bytes) => visit_bytes(bytes, visitor),
            Item::U8Array(bytes) => visit_u8_sequence(&bytes, visitor),
            Item::Some => visitor.visit_some(self),
            Item::Array(length) => {
                Elements::new(self, length).visit_all(|elements| visitor.visit_seq(elements))
            }
            Item::Map(length) => {
                Elements::new(self, length).visit_all(|elements| visitor.visit_map(elements))
            }
        }
    }
}

fn visit_bytes<'de, V: Visitor<'de>>(bytes: Cow<'de, [u8]>, visitor: V) -> Result<V::Value, Fault> {
    match bytes {
        Cow::Borrowed(bytes) => visitor.visit_borrowed_bytes(bytes),
        Cow::Owned(bytes) => visitor.visit_byte_buf(bytes),
    }
}

fn visit_u8_sequence<'de, V: Visitor<'de>>(bytes: &[u8], visitor: V) -> Result<V::Value, Fault> {
    SeqDeserializer::new(bytes.iter().copied()).deserialize_any(visitor)
}

/// The error for an item that is not of the kind that a type asked for.
fn mismatch<'de>(item: &Item<'de>, visitor: &impl Visitor<'de>) -> Fault {
    let found = match item {
        Item::Null => Unexpected::Unit,
        Item::Bool(value) => Unexpected::Bool(*value),
        Item::Unsigned(_) | Item::Negative(_) => Unexpected::Other("an integer"),
        Item::F32(value) => Unexpected::Float(f64::from(*value)),
        Item::F64(value) => Unexpected::Float(*value),
        Item::Text(text) => Unexpected::Str(text),
        Item::Bytes(bytes) => Unexpected::Bytes(bytes),
        Item::Some => Unexpected::Option,
        Item::U8Array(_) | Item::Array(_) => Unexpected::Seq,
        Item::Map(_) => Unexpected::Map,
    };
    Fault::invalid_type(found, visitor)
}

fn out_of_range<'de>(value: impl std::fmt::Display, visitor: &impl Visitor<'de>) -> Fault {
    Fault::invalid_value(Unexpected::Other(&format!("the number {value}")), visitor)
}

/// Defines the `deserialize_*` methods for integers. Each calls the `visit_*` method of exactly its
/// type, since a custom visitor may implement no other.
macro_rules! integers {
    ($($method:ident $visit:ident)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            match Item::read(&mut self.input)? {
                Item::Unsigned(value) => match fit(value) {
                    Some(fitted) => visitor.$visit(fitted),
                    None => Err(out_of_range(value, &visitor)),
                },
                Item::Negative(value) => match fit(value) {
                    Some(fitted) => visitor.$visit(fitted),
                    None => Err(out_of_range(value, &visitor)),
                },
                other => match whole_float(&other).map(|whole| (whole, fit(whole))) {
                    Some((_, Some(fitted))) => visitor.$visit(fitted),
                    Some((whole, None)) => Err(out_of_range(whole, &visitor)),
                    None => Err(mismatch(&other, &visitor)),
                },
            }
        }
    )*};
}

#[inline]
fn fit<Narrow>(value: impl TryInto<Narrow>) -> Option<Narrow> {
    value.try_into().ok()
}

/// Other languages write a number in whichever form is shortest, so a float may arrive as any kind
/// of number. One that would have to be rounded is refused.
macro_rules! floats {
    ($($method:ident $visit:ident $float:ty;)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            let has_room = |magnitude| fits_mantissa(magnitude, <$float>::MANTISSA_DIGITS);
            match Item::read(&mut self.input)? {
                Item::F32(value) => visitor.$visit(value as $float),
                Item::F64(value) if value.is_nan() || value as $float as f64 == value => {
                    visitor.$visit(value as $float)
                }
                Item::Unsigned(value) if has_room(value) => visitor.$visit(value as $float),
                Item::Negative(value) if has_room(value.unsigned_abs()) => {
                    visitor.$visit(value as $float)
                }
                Item::F64(value) => Err(out_of_range(value, &visitor)),
                Item::Unsigned(value) => Err(out_of_range(value, &visitor)),
                Item::Negative(value) => Err(out_of_range(value, &visitor)),
                other => Err(mismatch(&other, &visitor)),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for &mut Reader<'de> {
    type Error = Fault;

    serde::forward_to_deserialize_any! { bool str string unit unit_struct map identifier }

    integers! {
        deserialize_u8 visit_u8 deserialize_u16 visit_u16 deserialize_u32 visit_u32
        deserialize_u64 visit_u64 deserialize_u128 visit_u128
        deserialize_i8 visit_i8 deserialize_i16 visit_i16 deserialize_i32 visit_i32
        deserialize_i64 visit_i64 deserialize_i128 visit_i128
    }

    floats! { deserialize_f32 visit_f32 f32; deserialize_f64 visit_f64 f64; }

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        let item = Item::read(&mut self.input)?;
        self.visit(item, visitor)
    }

    fn deserialize_char<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match Item::read(&mut self.input)? {
            Item::Text(text) => match text.parse() {
                Ok(only) => visitor.visit_char(only),
                Err(_) => Err(Fault::invalid_value(Unexpected::Str(&text), &visitor)),
            },
            other => Err(mismatch(&other, &visitor)),
        }
    }

    /// Postcard writes bytes, text and a sequence of `u8` alike, so some types mix them.
    fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match Item::read(&mut self.input)? {
            Item::Bytes(bytes) | Item::U8Array(bytes) => visit_bytes(bytes, visitor),
            Item::Text(text) => visitor.visit_bytes(text.as_bytes()),
            Item::Array(Some(0)) => visitor.visit_borrowed_bytes(&[]),
            other => self.visit(other, visitor),
        }
    }

    fn deserialize_byte_buf<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_bytes(visitor)
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.input.datatype()? {
            Type::Null | Type::Undefined => {
                Item::read(&mut self.input)?;
                return visitor.visit_none();
            }
            Type::Tag if self.input.probe().tag()? == SOME => drop(self.input.tag()?),
            _ => {}
        }
        visitor.visit_some(self)
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: Name,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match Item::read(&mut self.input)? {
            Item::Bytes(bytes) | Item::U8Array(bytes) => visit_u8_sequence(&bytes, visitor),
            Item::Array(length) => {
                Elements::new(self, length).visit_all(|elements| visitor.visit_seq(elements))
            }
            other => Err(mismatch(&other, &visitor)),
        }
    }

    #[inline]
    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_seq(visitor)
    }

    #[inline]
    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: Name,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_seq(visitor)
    }

    #[inline]
    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: Name,
        fields: &'static [Name],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let length = match Item::read(&mut self.input)? {
            Item::Map(length) => length,
            other => return self.visit(other, visitor),
        };
        let first_field = self.input.position();
        if self.sequence_only.contains(&name) {
            return Elements::new(self, length)
                .visit_all(|elements| visitor.visit_seq(FieldValues::new(elements, fields)));
        }
        Elements::new(self, length).visit_all(|elements| visitor.visit_map(elements)).inspect_err(
            |fault| {
                let has_read_nothing = self.input.position() == first_field;
                if has_read_nothing && matches!(fault.reason(), Reason::UnwantedMap(_)) {
                    self.sequence_only.push(name);
                    self.is_worth_retrying = true;
                }
            },
        )
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: Name,
        variants: &'static [Name],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        match Item::read(&mut self.input)? {
            Item::Text(variant) => visitor.visit_enum(Variant::new(name, variants, &variant, None)),
            Item::Map(length) => Elements::new(self, length).visit_all(|entry| {
                let variant = entry.next_name()?.ok_or_else(|| Fault::other("an empty map"))?;
                let content = Some(&mut *entry.reader);
                visitor
                    .visit_enum(Variant::new(name, variants, &variant, content))
                    .map_err(|fault| fault.within(&variant))
            }),
            other => Err(mismatch(&other, &visitor)),
        }
    }

    /// Goes through the value level by level, since minicbor's `skip` has no limit on depth. Any
    /// tag is allowed here, and counts as a level.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.input.datatype()? {
            Type::Array | Type::ArrayIndef | Type::Map | Type::MapIndef | Type::Break => {
                self.deserialize_any(visitor)
            }
            Type::Tag => {
                self.input.tag()?;
                visitor.visit_some(self)
            }
            _ => {
                self.input.skip()?;
                visitor.visit_unit()
            }
        }
    }
}
