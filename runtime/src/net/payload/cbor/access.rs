//! Implements serde's access traits, which iterate over a CBOR array, a map or an enum's variant.

use std::borrow::Cow;

use minicbor::Decoder;
use minicbor::data::Type;
use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess,
    Unexpected, VariantAccess, Visitor,
};

use super::Reader;
use super::item::Item;
use crate::net::payload::Name;
use crate::net::payload::fault::Fault;

/// The elements of an array, or the entries of a map.
pub(super) struct Elements<'a, 'de> {
    pub(super) reader: &'a mut Reader<'de>,
    /// How many elements or entries remain. `None` for an indefinite-length collection whose end
    /// marker (CBOR's "break") has not been reached.
    left: Option<u64>,
    /// Where the latest key starts, so that an error in its value can name it.
    key_position: usize,
}

impl<'a, 'de> Elements<'a, 'de> {
    #[inline]
    pub(super) fn new(reader: &'a mut Reader<'de>, length: Option<u64>) -> Self {
        Self { reader, left: length, key_position: 0 }
    }

    /// Runs `visit`, and fails if it leaves any element or entry unread, since that data would be
    /// silently lost.
    #[inline]
    pub(super) fn visit_all<T>(
        mut self,
        visit: impl FnOnce(&mut Self) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let value = visit(&mut self)?;
        if self.advance()? { Err(Fault::other("more elements than expected")) } else { Ok(value) }
    }

    /// Reads the next key of a map, which must be a field's or a variant's name.
    #[inline]
    pub(super) fn next_name(&mut self) -> Result<Option<Cow<'de, str>>, Fault> {
        if !self.advance()? {
            return Ok(None);
        }
        match Item::read(&mut self.reader.input)? {
            Item::Text(name) => Ok(Some(name)),
            _ => Err(Fault::other("expected a name as the key of a map")),
        }
    }

    /// Returns whether there is another element or entry. If so, the caller must read it.
    #[inline]
    fn advance(&mut self) -> Result<bool, Fault> {
        match &mut self.left {
            Some(0) => Ok(false),
            Some(left) => {
                *left -= 1;
                Ok(true)
            }
            None => {
                let input = &mut self.reader.input;
                let has_ended = input.datatype()? == Type::Break;
                if has_ended {
                    input.set_position(input.position() + 1);
                    self.left = Some(0);
                }
                Ok(!has_ended)
            }
        }
    }

    #[inline]
    fn next<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>, Fault> {
        if self.advance()? { seed.deserialize(&mut *self.reader).map(Some) } else { Ok(None) }
    }

    #[cold]
    fn under_latest_key(&mut self, fault: Fault) -> Fault {
        match Decoder::new(&self.reader.input.input()[self.key_position..]).str() {
            Ok(field) => fault.within(field),
            Err(_) => fault,
        }
    }
}

impl<'de> SeqAccess<'de> for Elements<'_, 'de> {
    type Error = Fault;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        self.next(seed)
    }

    fn size_hint(&self) -> Option<usize> {
        self.left?.try_into().ok()
    }
}

impl<'de> MapAccess<'de> for Elements<'_, 'de> {
    type Error = Fault;

    #[inline]
    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        self.key_position = self.reader.input.position();
        self.next(seed)
    }

    #[inline]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(&mut *self.reader).map_err(|fault| self.under_latest_key(fault))
    }

    fn size_hint(&self) -> Option<usize> {
        self.left?.try_into().ok()
    }
}

/// Presents a map's values as a sequence, for a struct whose `Deserialize` accepts only sequences.
/// The keys must be the struct's field names in order, or values would land in the wrong fields.
pub(super) struct FieldValues<'p, 'a, 'de> {
    entries: &'p mut Elements<'a, 'de>,
    fields: std::slice::Iter<'static, Name>,
}

impl<'p, 'a, 'de> FieldValues<'p, 'a, 'de> {
    pub(super) fn new(entries: &'p mut Elements<'a, 'de>, fields: &'static [Name]) -> Self {
        Self { entries, fields: fields.iter() }
    }
}

impl<'de> SeqAccess<'de> for FieldValues<'_, '_, 'de> {
    type Error = Fault;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Fault> {
        let Some(key) = self.entries.next_name()? else { return Ok(None) };
        if self.fields.next().is_none_or(|field| *field != key) {
            return Err(Fault::other(format_args!("field `{key}` is unknown or out of order")));
        }
        seed.deserialize(&mut *self.entries.reader).map(Some).map_err(|fault| fault.within(&key))
    }
}

/// A variant whose name has been read.
pub(super) struct Variant<'a, 'de> {
    of_enum: Name,
    name: VariantName<'a>,
    /// The reader of the variant's data, or `None` if the variant was encoded as a bare name.
    content: Option<&'a mut Reader<'de>>,
}

impl<'a, 'de> Variant<'a, 'de> {
    #[inline]
    pub(super) fn new(
        of_enum: Name,
        all: &'static [Name],
        name: &'a str,
        content: Option<&'a mut Reader<'de>>,
    ) -> Self {
        Self { of_enum, name: VariantName { name, all }, content }
    }

    #[inline]
    fn content(self) -> Result<&'a mut Reader<'de>, Fault> {
        let expected = "a variant with content";
        self.content.ok_or_else(|| Fault::invalid_type(Unexpected::UnitVariant, &expected))
    }
}

impl<'de> EnumAccess<'de> for Variant<'_, 'de> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((seed.deserialize(self.name)?, self))
    }
}

impl<'de> VariantAccess<'de> for Variant<'_, 'de> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        self.content.map_or(Ok(()), <()>::deserialize)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self.content()?)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Fault> {
        self.content()?.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [Name],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let of_enum = self.of_enum;
        self.content()?.deserialize_struct(of_enum, fields, visitor)
    }
}

/// A deserializer for a variant's identifier. It yields the name, or the variant's index if a
/// custom `Deserialize` asks for an integer.
#[derive(Clone, Copy)]
struct VariantName<'a> {
    name: &'a str,
    all: &'static [Name],
}

macro_rules! numbered {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            match self.all.iter().position(|variant| *variant == self.name) {
                Some(number) => visitor.visit_u64(number as u64),
                None => Err(Fault::unknown_variant(self.name, self.all)),
            }
        }
    )*};
}

impl<'de> Deserializer<'de> for VariantName<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.name)
    }

    numbered! { deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64 }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 f32 f64 char str string bytes byte_buf option unit unit_struct
        newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}
