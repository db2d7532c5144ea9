//! Wraps postcard's serializer, to record which variants and inner types a value uses, and to
//! refuse a value that skips a field or is nested too deeply.

use std::any::type_name;
use std::cell::RefCell;

use serde::ser::{self, Error, Serialize, Serializer};

use crate::net::payload::Name;
use crate::net::payload::fault::MAX_DEPTH;

/// A part of a type that some values use and others do not: a variant, or the type inside an
/// `Option` or a collection. It is known by the address of a type's name, which is quick to compare.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct TypePart {
    type_name: usize,
    variant: Option<u32>,
}

impl TypePart {
    fn new(type_name: Name, variant: Option<u32>) -> Self {
        Self { type_name: type_name.as_ptr().addr(), variant }
    }
}

/// What was seen while one value was written.
pub(super) struct Usage {
    /// The variants and inner types used by this value or known beforehand, sorted.
    pub(super) parts: Vec<TypePart>,
    pub(super) has_new_part: bool,
    /// The sum of the indices of all variants written. A variant declared after a `#[serde(skip)]`
    /// one is read back as a later variant, which changes this sum.
    pub(super) variant_index_sum: u64,
    /// Postcard drops the text of a custom error, so the reason is kept here.
    pub(super) refusal: Option<Unencodable>,
}

pub(super) enum Unencodable {
    TooDeep,
    SkippedField(Name),
}

/// Writes `value` to `serializer`, and reports which variants and inner types it used. Those in
/// `known` do not count as new.
pub(super) fn serialize<T: Serialize, S: Serializer>(
    value: &T,
    serializer: S,
    known: Vec<TypePart>,
) -> (Result<S::Ok, S::Error>, Usage) {
    let seen = Usage { parts: known, has_new_part: false, variant_index_sum: 0, refusal: None };
    let seen = RefCell::new(seen);
    let scope = WriteScope { seen: &seen, depth: 0, type_name: type_name::<T>() };
    scope.record_type::<T>();
    (value.serialize(scope.watch(serializer)), seen.into_inner())
}

/// Where in the value the serializer is.
#[derive(Clone, Copy)]
struct WriteScope<'a> {
    seen: &'a RefCell<Usage>,
    depth: usize,
    /// The type that is being written.
    type_name: Name,
}

impl<'a> WriteScope<'a> {
    #[inline]
    fn watch<T>(self, inner: T) -> Watched<'a, T> {
        Watched { inner, scope: self }
    }

    #[inline]
    fn enter<E: Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(self.refuse(Unencodable::TooDeep));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    #[inline]
    fn enter_variant<E: Error>(self, number: u32) -> Result<Self, E> {
        self.seen.borrow_mut().variant_index_sum += u64::from(number);
        self.note(TypePart::new(self.type_name, Some(number)));
        self.enter()
    }

    #[inline]
    fn record_type<T: ?Sized>(self) {
        self.note(TypePart::new(type_name::<T>(), None));
    }

    fn note(self, part: TypePart) {
        let seen = &mut *self.seen.borrow_mut();
        if let Err(place) = seen.parts.binary_search(&part) {
            seen.parts.insert(place, part);
            seen.has_new_part = true;
        }
    }

    #[cold]
    fn refuse<E: Error>(self, refusal: Unencodable) -> E {
        self.seen.borrow_mut().refusal = Some(refusal);
        E::custom("refused")
    }
}

/// Wraps a serializer or a value, and wraps each nested one in turn, so that every level of the
/// payload is observed.
struct Watched<'a, T> {
    inner: T,
    scope: WriteScope<'a>,
}

impl<T: Serialize + ?Sized> Serialize for Watched<'_, &T> {
    #[inline]
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.inner
            .serialize(WriteScope { type_name: type_name::<T>(), ..self.scope }.watch(serializer))
    }
}

macro_rules! leaves {
    ($($method:ident($($type:ty)?))*) => { $(leaves!(@one $method $(value: $type)?);)* };
    (@one $method:ident $($value:ident: $type:ty)?) => {
        #[inline]
        fn $method(self $(, $value: $type)?) -> Result<S::Ok, S::Error> {
            self.inner.$method($($value)?)
        }
    };
}

macro_rules! openers {
    ($($method:ident($($name:ident: $type:ty),*) $enter:ident($($number:ident)?) $parts:ident;)*) => {$(
        type $parts = WatchedElements<'a, S::$parts>;

        #[inline]
        fn $method(self, $($name: $type),*) -> Result<Self::$parts, S::Error> {
            let scope = self.scope.$enter($($number)?)?;
            Ok(WatchedElements { inner: self.inner.$method($($name),*)?, scope, is_empty: true })
        }
    )*};
}

impl<'a, S: Serializer> Serializer for Watched<'a, S> {
    type Ok = S::Ok;
    type Error = S::Error;

    leaves! {
        serialize_bool(bool) serialize_char(char) serialize_f32(f32) serialize_f64(f64)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_i128(i128) serialize_u128(u128) serialize_str(&str) serialize_bytes(&[u8])
        serialize_none() serialize_unit() serialize_unit_struct(Name)
    }

    openers! {
        serialize_seq(length: Option<usize>) enter() SerializeSeq;
        serialize_map(length: Option<usize>) enter() SerializeMap;
        serialize_tuple(length: usize) enter() SerializeTuple;
        serialize_tuple_struct(name: Name, length: usize) enter() SerializeTupleStruct;
        serialize_struct(name: Name, length: usize) enter() SerializeStruct;
        serialize_tuple_variant(name: Name, number: u32, variant: Name, length: usize)
            enter_variant(number) SerializeTupleVariant;
        serialize_struct_variant(name: Name, number: u32, variant: Name, length: usize)
            enter_variant(number) SerializeStructVariant;
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<S::Ok, S::Error> {
        self.scope.record_type::<T>();
        self.inner.serialize_some(&self.scope.enter()?.watch(value))
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        name: Name,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        self.inner.serialize_newtype_struct(name, &self.scope.enter()?.watch(value))
    }

    #[inline]
    fn serialize_unit_variant(
        self,
        name: Name,
        number: u32,
        variant: Name,
    ) -> Result<S::Ok, S::Error> {
        self.scope.enter_variant(number)?;
        self.inner.serialize_unit_variant(name, number, variant)
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        name: Name,
        number: u32,
        variant: Name,
        value: &T,
    ) -> Result<S::Ok, S::Error> {
        let value = self.scope.enter_variant(number)?.watch(value);
        self.inner.serialize_newtype_variant(name, number, variant, &value)
    }

    fn is_human_readable(&self) -> bool {
        self.inner.is_human_readable()
    }
}

/// Wraps the serializer for the elements or fields of one compound value.
struct WatchedElements<'a, T> {
    inner: T,
    scope: WriteScope<'a>,
    is_empty: bool,
}

impl<T> WatchedElements<'_, T> {
    /// Records the element type as used. All elements of a collection have the same type, so only
    /// the first is recorded.
    #[inline]
    fn record_type_if_first<Element: ?Sized>(&mut self) {
        if self.is_empty {
            self.scope.record_type::<Element>();
        }
    }
}

macro_rules! fields {
    ($($trait:ident $method:ident($($name:ident $skip:ident)?))*) => {$(
        impl<S: ser::$trait> ser::$trait for WatchedElements<'_, S> {
            type Ok = S::Ok;
            type Error = S::Error;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: Name,)? value: &T) -> Result<(), S::Error> {
                self.inner.$method($($name,)? &self.scope.watch(value))
            }

            $(fn $skip(&mut self, $name: Name) -> Result<(), S::Error> {
                Err(self.scope.refuse(Unencodable::SkippedField($name)))
            })?

            #[inline]
            fn end(self) -> Result<S::Ok, S::Error> {
                self.inner.end()
            }
        }
    )*};
}

fields! {
    SerializeTuple serialize_element()
    SerializeTupleStruct serialize_field()
    SerializeTupleVariant serialize_field()
    SerializeStruct serialize_field(name skip_field)
    SerializeStructVariant serialize_field(name skip_field)
}

impl<S: ser::SerializeSeq> ser::SerializeSeq for WatchedElements<'_, S> {
    type Ok = S::Ok;
    type Error = S::Error;

    #[inline]
    fn serialize_element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), S::Error> {
        self.record_type_if_first::<T>();
        self.is_empty = false;
        self.inner.serialize_element(&self.scope.watch(value))
    }

    #[inline]
    fn end(self) -> Result<S::Ok, S::Error> {
        self.inner.end()
    }
}

impl<S: ser::SerializeMap> ser::SerializeMap for WatchedElements<'_, S> {
    type Ok = S::Ok;
    type Error = S::Error;

    #[inline]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), S::Error> {
        self.record_type_if_first::<T>();
        self.inner.serialize_key(&self.scope.watch(key))
    }

    #[inline]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), S::Error> {
        self.record_type_if_first::<T>();
        self.is_empty = false;
        self.inner.serialize_value(&self.scope.watch(value))
    }

    #[inline]
    fn end(self) -> Result<S::Ok, S::Error> {
        self.inner.end()
    }
}
