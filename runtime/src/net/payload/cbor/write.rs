//! Writes serde's values as CBOR items.

use std::ops::Range;

use minicbor::Encoder;
use minicbor::encode::{Error as EncodeError, Write};
use serde::ser::{self, Serialize, Serializer};

use super::item::{SOME, U8_ARRAY};
use crate::net::payload::Name;
use crate::net::payload::fault::{Fault, MAX_DEPTH, Reason};
use crate::net::payload::output::LimitedBuffer;

impl Write for LimitedBuffer<'_> {
    type Error = ();

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> Result<(), ()> {
        self.extend(bytes).map_err(drop)
    }
}

/// Calls a method of minicbor's encoder, which can fail only when the output reaches its size
/// limit.
macro_rules! put {
    ($writer:expr, $method:ident($($argument:expr)?)) => {{
        let has_failed = $writer.encoder.$method($($argument)?).is_err();
        if has_failed { Err($writer.encoder.writer().too_large()) } else { Ok(()) }
    }};
}

pub(super) struct Writer<'a> {
    encoder: Encoder<LimitedBuffer<'a>>,
    /// The current nesting depth. It is counted as the receiver counts it, so that a value which
    /// the receiver would refuse is not sent.
    depth: usize,
    /// The output position of the current element, if its sequence has held only `u8`s so far. A
    /// `u8` at this position is written as a raw byte, so that a `Vec<u8>` becomes a CBOR byte
    /// string.
    bare_byte_at: Option<usize>,
    /// Whether the current element was a `u8` that was written as a raw byte.
    wrote_bare_byte: bool,
    /// The number of nested `Some`s around the next value, and that value's output position. Their
    /// tags are written only if the value is `null`, to tell `Some(None)` from `None`.
    unwritten_somes: (usize, usize),
}

impl<'a> Writer<'a> {
    #[inline]
    pub(super) fn new(output: LimitedBuffer<'a>) -> Self {
        Self {
            encoder: Encoder::new(output),
            depth: 0,
            bare_byte_at: None,
            wrote_bare_byte: false,
            unwritten_somes: (0, 0),
        }
    }

    #[inline]
    fn position(&self) -> usize {
        self.encoder.writer().written().len()
    }

    /// Adds a level of nesting, for a compound value or a wrapper such as `Some`. Fails if that is
    /// too deep.
    #[inline]
    fn enter(&mut self) -> Result<(), Fault> {
        self.bare_byte_at = None;
        self.depth += 1;
        if self.depth > MAX_DEPTH { Err(Fault::new(Reason::TooDeep)) } else { Ok(()) }
    }

    /// Writes `value` one level of nesting deeper.
    #[inline]
    fn nested<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.enter()?;
        value.serialize(&mut *self)?;
        self.depth -= 1;
        Ok(())
    }

    /// How many `Some`s are directly around the value that comes next.
    #[inline]
    fn enclosing_somes(&self) -> usize {
        let (count, position) = self.unwritten_somes;
        if position == self.position() { count } else { 0 }
    }

    /// Starts a map whose one key is the variant's name.
    #[inline]
    fn begin_variant(&mut self, variant: Name) -> Result<(), Fault> {
        put!(self, map(1))?;
        put!(self, str(variant))
    }

    #[inline]
    fn begin(&mut self, shape: Shape, length: usize) -> Result<Compound<'_, 'a>, Fault> {
        self.enter()?;
        let start = self.position();
        match shape {
            Shape::Array | Shape::U8Array => put!(self, array(length as u64))?,
            Shape::Map => put!(self, map(length as u64))?,
        }
        let head = start..self.position();
        Ok(Compound { writer: self, shape, head, announced: length, count: 0 })
    }

    /// Replaces a part of the output with the items that `write` makes.
    fn rewrite(
        &mut self,
        part: Range<usize>,
        write: impl FnOnce(&mut Scratch, &[u8]) -> Result<(), EncodeError<std::convert::Infallible>>,
    ) -> Result<(), Fault> {
        let (output, mut scratch) = (self.encoder.writer_mut(), Encoder::new(Vec::new()));
        write(&mut scratch, &output.written()[part.clone()]).map_err(Fault::other)?;
        output.replace(part, scratch.writer())
    }
}

type Scratch = Encoder<Vec<u8>>;

macro_rules! leaves {
    ($($method:ident $put:ident $type:ty;)*) => {$(
        #[inline]
        fn $method(self, value: $type) -> Result<(), Fault> {
            put!(self, $put(value))
        }
    )*};
}

impl<'w, 'a> Serializer for &'w mut Writer<'a> {
    type Ok = ();
    type Error = Fault;
    type SerializeSeq = Compound<'w, 'a>;
    type SerializeTuple = Compound<'w, 'a>;
    type SerializeTupleStruct = Compound<'w, 'a>;
    type SerializeTupleVariant = Compound<'w, 'a>;
    type SerializeMap = Compound<'w, 'a>;
    type SerializeStruct = Compound<'w, 'a>;
    type SerializeStructVariant = Compound<'w, 'a>;

    leaves! {
        serialize_bool bool bool; serialize_f32 f32 f32; serialize_f64 f64 f64;
        serialize_u16 u16 u16; serialize_u32 u32 u32; serialize_u64 u64 u64;
        serialize_i8 i8 i8; serialize_i16 i16 i16; serialize_i32 i32 i32; serialize_i64 i64 i64;
        serialize_u128 u128 u128; serialize_i128 i128 i128;
        serialize_str str &str; serialize_bytes bytes &[u8];
    }

    #[inline]
    fn serialize_u8(self, value: u8) -> Result<(), Fault> {
        if self.bare_byte_at.take() == Some(self.position()) {
            self.wrote_bare_byte = true;
            return self.encoder.writer_mut().extend(&[value]);
        }
        put!(self, u8(value))
    }

    fn serialize_char(self, value: char) -> Result<(), Fault> {
        put!(self, str(value.encode_utf8(&mut [0; 4])))
    }

    #[inline]
    fn serialize_unit(self) -> Result<(), Fault> {
        for _ in 0..self.enclosing_somes() {
            put!(self, tag(SOME))?;
        }
        put!(self, null())
    }

    #[inline]
    fn serialize_none(self) -> Result<(), Fault> {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_unit_struct(self, _: Name) -> Result<(), Fault> {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Fault> {
        self.unwritten_somes = (self.enclosing_somes() + 1, self.position());
        self.nested(value)?;
        self.unwritten_somes = (0, 0);
        Ok(())
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: Name,
        value: &T,
    ) -> Result<(), Fault> {
        self.nested(value)
    }

    #[inline]
    fn serialize_unit_variant(self, _: Name, _: u32, variant: Name) -> Result<(), Fault> {
        self.nested(variant)
    }

    #[inline]
    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: Name,
        _: u32,
        variant: Name,
        value: &T,
    ) -> Result<(), Fault> {
        self.begin_variant(variant)?;
        self.nested(value)
    }

    #[inline]
    fn serialize_seq(self, length: Option<usize>) -> Result<Compound<'w, 'a>, Fault> {
        self.begin(Shape::U8Array, length.unwrap_or(0))
    }

    #[inline]
    fn serialize_tuple(self, length: usize) -> Result<Compound<'w, 'a>, Fault> {
        self.begin(Shape::Array, length)
    }

    #[inline]
    fn serialize_tuple_struct(self, _: Name, length: usize) -> Result<Compound<'w, 'a>, Fault> {
        self.begin(Shape::Array, length)
    }

    #[inline]
    fn serialize_tuple_variant(
        self,
        _: Name,
        _: u32,
        variant: Name,
        length: usize,
    ) -> Result<Compound<'w, 'a>, Fault> {
        self.begin_variant(variant)?;
        self.begin(Shape::Array, length)
    }

    #[inline]
    fn serialize_map(self, length: Option<usize>) -> Result<Compound<'w, 'a>, Fault> {
        self.begin(Shape::Map, length.unwrap_or(0))
    }

    #[inline]
    fn serialize_struct(self, _: Name, length: usize) -> Result<Compound<'w, 'a>, Fault> {
        self.begin(Shape::Map, length)
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        _: Name,
        _: u32,
        variant: Name,
        length: usize,
    ) -> Result<Compound<'w, 'a>, Fault> {
        self.begin_variant(variant)?;
        self.begin(Shape::Map, length)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Shape {
    Array,
    /// A sequence that has had only `u8`s so far, which are written as bare bytes.
    U8Array,
    Map,
}

/// An array or a map that is being written. Its header may be rewritten at the end: a type may
/// announce no length or a wrong one, and only at the end is a sequence known to be all `u8`s.
pub(super) struct Compound<'w, 'a> {
    writer: &'w mut Writer<'a>,
    shape: Shape,
    /// The position in the output of the header, which holds the collection's kind and length.
    head: Range<usize>,
    announced: usize,
    count: usize,
}

impl Compound<'_, '_> {
    #[inline]
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        if self.shape == Shape::U8Array {
            self.writer.bare_byte_at = Some(self.writer.position());
            value.serialize(&mut *self.writer)?;
            if !std::mem::take(&mut self.writer.wrote_bare_byte) {
                self.fall_back_to_array()?;
            }
        } else {
            value.serialize(&mut *self.writer)?;
        }
        self.count += 1;
        Ok(())
    }

    /// Re-encodes the raw bytes written so far as ordinary array elements, because the sequence has
    /// turned out not to be all `u8`s.
    fn fall_back_to_array(&mut self) -> Result<(), Fault> {
        (self.shape, self.writer.bare_byte_at) = (Shape::Array, None);
        if self.count == 0 {
            return Ok(());
        }
        self.writer.rewrite(self.head.end..self.head.end + self.count, |items, bytes| {
            bytes.iter().try_for_each(|&byte| items.u8(byte).map(drop))
        })
    }

    #[inline]
    fn push_field<T: Serialize + ?Sized>(&mut self, name: Name, value: &T) -> Result<(), Fault> {
        put!(self.writer, str(name))?;
        self.push(value).map_err(|fault| fault.within(name))
    }

    #[inline]
    fn finish(self) -> Result<(), Fault> {
        self.writer.depth -= 1;
        let is_bytes = self.shape == Shape::U8Array && self.count > 0;
        if !is_bytes && self.count == self.announced {
            return Ok(());
        }
        let (shape, length) = (self.shape, self.count as u64);
        self.writer.rewrite(self.head, |head, _| {
            match shape {
                Shape::U8Array if is_bytes => head.tag(U8_ARRAY)?.bytes_len(length),
                Shape::U8Array | Shape::Array => head.array(length),
                Shape::Map => head.map(length),
            }
            .map(drop)
        })
    }
}

macro_rules! compounds {
    ($($trait:ident $method:ident $push:ident($($name:ident)?))*) => {$(
        impl ser::$trait for Compound<'_, '_> {
            type Ok = ();
            type Error = Fault;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: Name,)? value: &T) -> Result<(), Fault> {
                self.$push($($name,)? value)
            }

            #[inline]
            fn end(self) -> Result<(), Fault> {
                self.finish()
            }
        }
    )*};
}

compounds! {
    SerializeSeq serialize_element push()
    SerializeTuple serialize_element push()
    SerializeTupleStruct serialize_field push()
    SerializeTupleVariant serialize_field push()
    SerializeStruct serialize_field push_field(name)
    SerializeStructVariant serialize_field push_field(name)
}

impl ser::SerializeMap for Compound<'_, '_> {
    type Ok = ();
    type Error = Fault;

    #[inline]
    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Fault> {
        key.serialize(&mut *self.writer)
    }

    #[inline]
    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Fault> {
        self.push(value)
    }

    #[inline]
    fn end(self) -> Result<(), Fault> {
        self.finish()
    }
}
