//! Keeps numbers from being rounded.
//!
//! Under `tag`, `flatten` and `untagged`, serde reads a value into a buffer before it knows the
//! types, and later casts each number to the float that is wanted: 1e300 becomes an infinite `f32`.
//! The deserializer never learns of that. So the decoded payload is encoded again, and is refused if
//! it has lost a number that was sent, and gained the float that this number rounds to.

use std::collections::BTreeMap;

use minicbor::Decoder;
use minicbor::data::Type;

use super::item::Item;
use crate::net::payload::fault::Fault;

/// From 2^53 on, several integers round to one `f64`.
const FIRST_INEXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;

/// A number, such that equal numbers compare equal however they were written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Number {
    /// The bits of an `f64`.
    Float(u64),
    /// An integer that no `f64` equals.
    Wide { is_negative: bool, magnitude: u128 },
}

impl Number {
    fn of(item: &Item<'_>) -> Option<Self> {
        let (is_negative, magnitude) = match *item {
            Item::F32(value) => return Some(Self::float(value.into())),
            Item::F64(value) => return Some(Self::float(value)),
            Item::Unsigned(value) => (false, value),
            Item::Negative(value) => (true, value.unsigned_abs()),
            _ => return None,
        };
        let wide = Self::Wide { is_negative, magnitude };
        Some(if fits_mantissa(magnitude, f64::MANTISSA_DIGITS) { wide.rounded()[0] } else { wide })
    }

    fn float(value: f64) -> Self {
        Self::Float(value.to_bits())
    }

    /// The nearest `f64`, and the nearest `f32`.
    fn rounded(self) -> [Self; 2] {
        match self {
            Self::Float(bits) => [self, Self::float((f64::from_bits(bits) as f32).into())],
            Self::Wide { is_negative, magnitude } => [magnitude as f64, (magnitude as f32).into()]
                .map(|value| Self::float(if is_negative { -value } else { value })),
        }
    }
}

/// Whether a float whose mantissa has this many binary digits can equal the integer.
#[inline]
pub(super) fn fits_mantissa(magnitude: u128, digits: u32) -> bool {
    magnitude >> magnitude.trailing_zeros().min(u128::BITS - 1) >> digits == 0
}

/// The integer that `item` equals, if it is a whole float that no other integer rounds to.
pub(super) fn whole_float(item: &Item<'_>) -> Option<i64> {
    let value = match *item {
        Item::F32(value) => value.into(),
        Item::F64(value) => value,
        _ => return None,
    };
    (value.fract() == 0.0 && value.abs() < FIRST_INEXACT).then_some(value as i64)
}

/// Whether `item` is a number that a cast to some float would change.
#[inline]
pub(super) fn can_be_rounded(item: &Item<'_>) -> bool {
    match *item {
        Item::F64(value) => !value.is_nan() && f64::from(value as f32) != value,
        Item::Unsigned(value) => !fits_mantissa(value, f32::MANTISSA_DIGITS),
        Item::Negative(value) => !fits_mantissa(value.unsigned_abs(), f32::MANTISSA_DIGITS),
        _ => false,
    }
}

/// Compares the bytes that were `received` with the encoding of what was `decoded` from them.
pub(super) fn check(received: &[u8], decoded: &[u8]) -> Result<(), Fault> {
    let may_be_rounded = |item: &Item<'_>| match *item {
        Item::F64(value) => value.abs() >= FIRST_INEXACT,
        _ => matches!(item, Item::F32(_)),
    };
    if !numbers(decoded).any(|(item, _)| may_be_rounded(&item)) {
        return Ok(());
    }
    // For each number, how many more were decoded than were sent, and whether it was decoded as a
    // float that rounding could have given.
    let mut tally = BTreeMap::new();
    for (bytes, step) in [(received, -1), (decoded, 1)] {
        for (item, number) in numbers(bytes) {
            let (surplus, is_suspect) = tally.entry(number).or_insert((0, false));
            *surplus += step;
            *is_suspect |= step > 0 && may_be_rounded(&item);
        }
    }
    let is_gained = |float: &Number| matches!(tally.get(float), Some((1.., true)));
    for (item, sent) in numbers(received) {
        if can_be_rounded(&item) && tally[&sent].0 < 0 && sent.rounded().iter().any(is_gained) {
            let sent = match item {
                Item::Unsigned(value) => value.to_string(),
                Item::Negative(value) => value.to_string(),
                Item::F64(value) => format!("{value:?}"),
                _ => unreachable!("nothing else can be rounded"),
            };
            return Err(Fault::other(format_args!("the number {sent} would be rounded")));
        }
    }
    Ok(())
}

/// The numbers in well-formed CBOR, at any depth.
fn numbers(bytes: &[u8]) -> impl Iterator<Item = (Item<'_>, Number)> {
    let mut input = Decoder::new(bytes);
    std::iter::from_fn(move || {
        while input.position() < bytes.len() {
            let start = input.position();
            let Ok(item) = Item::read(&mut input) else {
                // An end marker, or a tag or a simple value in a field that was passed over.
                input.set_position(start);
                match input.datatype().ok()? {
                    Type::Break => input.set_position(start + 1),
                    Type::Tag => drop(input.tag().ok()?),
                    _ => input.skip().ok()?,
                }
                continue;
            };
            if let Some(number) = Number::of(&item) {
                return Some((item, number));
            }
        }
        None
    })
}
