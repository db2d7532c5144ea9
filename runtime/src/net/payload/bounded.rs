//! Bounds the depth and the number of elements of a value while it is decoded.
//!
//! Neither the CBOR decoder nor postcard has such limits. A frame of a few kilobytes could overflow
//! the stack through a recursive type, and a frame of ten bytes could claim 2^64 elements of a type
//! that takes no bytes. So the deserializer is wrapped, and the wrapper counts levels and elements.
//! It also hides a declared length that the payload is too short to fill, since a collection would
//! reserve memory for it.

use std::cell::Cell;
use std::fmt;

use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, IgnoredAny, MapAccess, SeqAccess,
    VariantAccess, Visitor,
};

use super::Name;
use super::fault::{Fault, MAX_DEPTH, Reason};

/// How many elements may be declared beyond one for each byte. Postcard gives a struct's number of
/// fields as its length, though the struct takes no bytes beside those of its fields.
const SPARE_ELEMENTS: usize = 256;

pub(super) struct DecodeLimits {
    max_elements: usize,
    elements: Cell<usize>,
    too_deep: Cell<bool>,
}

impl DecodeLimits {
    #[inline]
    pub(super) fn new(max_elements: usize) -> Self {
        Self { max_elements, elements: Cell::new(0), too_deep: Cell::new(false) }
    }

    /// Wraps the deserializer of a payload of `length` bytes.
    #[inline]
    pub(super) fn bound<T>(&self, inner: T, length: usize) -> Bounded<'_, T> {
        let undeclared = u32::try_from(length + SPARE_ELEMENTS).unwrap_or(u32::MAX);
        Scope { limits: self, depth: 0, undeclared, in_collection: false, shows_length: false }
            .bound(inner)
    }

    /// Starts the count of elements again, for a second attempt at the same payload.
    pub(super) fn reset(&self) {
        self.elements.set(0);
    }

    /// The error for the limit that was exceeded, if any. It is recorded here because postcard
    /// discards the text of custom errors.
    pub(super) fn overrun(&self) -> Option<Fault> {
        if self.too_deep.get() {
            return Some(Fault::new(Reason::TooDeep));
        }
        let too_many = self.elements.get() > self.max_elements;
        too_many.then(|| Fault::new(Reason::TooManyElements { limit: self.max_elements }))
    }
}

#[derive(Clone, Copy)]
struct Scope<'a> {
    limits: &'a DecodeLimits,
    depth: u16,
    /// How many more elements the payload could hold, beside those that the collections around this
    /// value have declared.
    undeclared: u32,
    /// Whether the payload could hold all the elements that this collection declares.
    shows_length: bool,
    /// Whether the value is a sequence or a map, whose length comes from the input. Only their
    /// elements count towards the limit, and not the fields of a struct or tuple.
    in_collection: bool,
}

impl<'a> Scope<'a> {
    #[inline]
    fn bound<T>(self, inner: T) -> Bounded<'a, T> {
        Bounded { inner, scope: self }
    }

    #[inline]
    fn enter<T, E: Error>(self, inner: T) -> Result<Bounded<'a, T>, E> {
        if usize::from(self.depth) == MAX_DEPTH {
            self.limits.too_deep.set(true);
            return Err(E::custom("too deep"));
        }
        Ok(Self { depth: self.depth + 1, ..self }.bound(inner))
    }

    /// Takes account of the length that a collection declares.
    #[inline]
    fn declare(self, length: Option<usize>) -> Self {
        let left = length.and_then(|length| self.undeclared.checked_sub(length.try_into().ok()?));
        Self { undeclared: left.unwrap_or(self.undeclared), shows_length: left.is_some(), ..self }
    }

    /// Steps back one level of depth, from a variant to its enum. Entering the variant's fields
    /// adds the level again, so an enum and its fields together count as one level.
    #[inline]
    fn of_enum(self) -> Self {
        Self { depth: self.depth - 1, ..self }
    }

    #[inline]
    fn count<T, E: Error>(self, element: Option<T>) -> Result<Option<T>, E> {
        let DecodeLimits { elements, max_elements, .. } = self.limits;
        if self.in_collection && element.is_some() {
            elements.set(elements.get() + 1);
            if elements.get() > *max_elements {
                return Err(E::custom("too many elements"));
            }
        }
        Ok(element)
    }
}

/// Wraps a serde deserializer, visitor, seed or accessor, and wraps each one that it hands out in
/// turn, so that the limits apply throughout the value.
pub(super) struct Bounded<'a, T> {
    inner: T,
    scope: Scope<'a>,
}

macro_rules! deserialize {
    (in_collection: $counted:literal; $($method:ident($($name:ident: $type:ty),*))*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $($name: $type,)* visitor: V) -> Result<V::Value, D::Error> {
            let scope = Scope { in_collection: $counted, ..self.scope };
            self.inner.$method($($name,)* scope.bound(visitor))
        }
    )*};
}

impl<'de, D: Deserializer<'de>> Deserializer<'de> for Bounded<'_, D> {
    type Error = D::Error;

    deserialize! { in_collection: true; deserialize_seq() deserialize_map() }
    deserialize! {
        in_collection: false;
        deserialize_any() deserialize_identifier()
        deserialize_bool() deserialize_char() deserialize_f32() deserialize_f64()
        deserialize_i8() deserialize_i16() deserialize_i32() deserialize_i64() deserialize_i128()
        deserialize_u8() deserialize_u16() deserialize_u32() deserialize_u64() deserialize_u128()
        deserialize_str() deserialize_string() deserialize_bytes() deserialize_byte_buf()
        deserialize_option() deserialize_unit() deserialize_unit_struct(name: Name)
        deserialize_newtype_struct(name: Name) deserialize_tuple(length: usize)
        deserialize_tuple_struct(name: Name, length: usize)
        deserialize_struct(name: Name, fields: &'static [Name])
        deserialize_enum(name: Name, variants: &'static [Name])
    }

    /// The inner deserializer shows a value that is passed over to `IgnoredAny` level by level, so
    /// that its depth is counted too.
    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, D::Error> {
        let scope = Scope { in_collection: false, ..self.scope };
        self.inner.deserialize_ignored_any(scope.bound(IgnoredAny))?;
        visitor.visit_unit()
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

macro_rules! visit {
    (leaves: $($leaf:ident($($type:ty)?))*; nests: $($nest:ident($access:ident))*) => {
        $(visit!(@leaf $leaf $(value: $type)?);)*
        $(#[inline]
        fn $nest<A: $access<'de>>(self, parts: A) -> Result<V::Value, A::Error> {
            self.inner.$nest(self.scope.enter(parts)?)
        })*
    };
    (@leaf $leaf:ident $($value:ident: $type:ty)?) => {
        #[inline]
        fn $leaf<E: Error>(self $(, $value: $type)?) -> Result<V::Value, E> {
            self.inner.$leaf($($value)?)
        }
    };
}

impl<'de, V: Visitor<'de>> Visitor<'de> for Bounded<'_, V> {
    type Value = V::Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.inner.expecting(f)
    }

    visit! {
        leaves:
        visit_bool(bool) visit_char(char) visit_f32(f32) visit_f64(f64) visit_none() visit_unit()
        visit_i8(i8) visit_i16(i16) visit_i32(i32) visit_i64(i64) visit_i128(i128)
        visit_u8(u8) visit_u16(u16) visit_u32(u32) visit_u64(u64) visit_u128(u128)
        visit_str(&str) visit_borrowed_str(&'de str) visit_string(String)
        visit_bytes(&[u8]) visit_borrowed_bytes(&'de [u8]) visit_byte_buf(Vec<u8>);
        nests:
        visit_some(Deserializer) visit_newtype_struct(Deserializer)
        visit_enum(EnumAccess)
    }

    #[inline]
    fn visit_seq<A: SeqAccess<'de>>(self, elements: A) -> Result<V::Value, A::Error> {
        self.inner.visit_seq(self.scope.declare(elements.size_hint()).enter(elements)?)
    }

    #[inline]
    fn visit_map<A: MapAccess<'de>>(self, entries: A) -> Result<V::Value, A::Error> {
        self.inner.visit_map(self.scope.declare(entries.size_hint()).enter(entries)?)
    }
}

impl<'de, S: DeserializeSeed<'de>> DeserializeSeed<'de> for Bounded<'_, S> {
    type Value = S::Value;

    #[inline]
    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<S::Value, D::Error> {
        self.inner.deserialize(self.scope.bound(deserializer))
    }
}

impl<'de, A: SeqAccess<'de>> SeqAccess<'de> for Bounded<'_, A> {
    type Error = A::Error;

    #[inline]
    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.scope.count(self.inner.next_element_seed(self.scope.bound(seed))?)
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint().filter(|_| self.scope.shows_length)
    }
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Bounded<'_, A> {
    type Error = A::Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, A::Error> {
        self.scope.count(self.inner.next_key_seed(self.scope.bound(seed))?)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.next_value_seed(self.scope.bound(seed))
    }

    fn size_hint(&self) -> Option<usize> {
        self.inner.size_hint().filter(|_| self.scope.shows_length)
    }
}

impl<'a, 'de, A: EnumAccess<'de>> EnumAccess<'de> for Bounded<'a, A> {
    type Error = A::Error;
    type Variant = Bounded<'a, A::Variant>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Self::Variant), A::Error> {
        let (name, variant) = self.inner.variant_seed(seed)?;
        Ok((name, self.scope.bound(variant)))
    }
}

impl<'de, A: VariantAccess<'de>> VariantAccess<'de> for Bounded<'_, A> {
    type Error = A::Error;

    fn unit_variant(self) -> Result<(), A::Error> {
        self.inner.unit_variant()
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, A::Error> {
        self.inner.newtype_variant_seed(self.scope.bound(seed))
    }

    fn tuple_variant<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        self.inner.tuple_variant(length, self.scope.of_enum().bound(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [Name],
        visitor: V,
    ) -> Result<V::Value, A::Error> {
        self.inner.struct_variant(fields, self.scope.of_enum().bound(visitor))
    }
}
