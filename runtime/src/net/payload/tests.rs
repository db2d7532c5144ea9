use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Debug};
use std::net::{IpAddr, SocketAddr};

use serde::de::{self, DeserializeOwned};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Encoding::{self, Cbor, Postcard};
use super::{Codec, take};

const LIMIT: usize = 8 << 20;

trait Payload: Serialize + DeserializeOwned + PartialEq + Debug + Send + 'static {}
impl<T: Serialize + DeserializeOwned + PartialEq + Debug + Send + 'static> Payload for T {}

macro_rules! payloads {
    ($($item:item)*) => { $(#[derive(Serialize, Deserialize, PartialEq, Debug, Clone)] $item)* };
}

fn encode<T: Payload>(encoding: Encoding, value: &T) -> Result<Vec<u8>, String> {
    let (tag, mut frame) = (4, Vec::new());
    Codec::new::<T>().encode(encoding, tag, value, &mut frame, LIMIT)?;
    Ok(frame.split_off(1))
}

fn decode<T: Payload>(encoding: Encoding, bytes: &[u8]) -> Result<T, String> {
    let mut slot = None;
    Codec::new::<T>().decode(encoding, bytes, &mut slot, LIMIT)?;
    Ok(take(&mut slot))
}

/// Encodes `value` as CBOR and decodes it as a `To`, as if sender and receiver were built with
/// different definitions of the type.
fn across_builds<To: Payload>(value: impl Payload) -> Result<To, String> {
    decode(Cbor, &encode(Cbor, &value).unwrap())
}

#[track_caller]
fn survives<T: Payload>(encodings: &[Encoding], value: T) {
    for &encoding in encodings {
        assert_eq!(decode::<T>(encoding, &encode(encoding, &value).unwrap()).unwrap(), value);
    }
}

#[track_caller]
fn fails<T: Debug>(outcome: Result<T, String>, text: &str) {
    let error = outcome.unwrap_err();
    assert!(error.contains(text), "{error}");
}

/// Asserts that `value` round-trips through CBOR, and that postcard refuses to encode it with an
/// error containing `why`. Postcard is tried twice, since it caches its checks.
#[track_caller]
fn needs_cbor(value: impl Payload, why: &str) {
    fails(encode(Postcard, &value), why);
    fails(encode(Postcard, &value), why);
    survives(&[Cbor], value);
}

fn hex(text: &str) -> Vec<u8> {
    let digits = text.replace(' ', "");
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}

const BOTH: &[Encoding] = &[Cbor, Postcard];

payloads! {
    struct Query {
        #[serde(default, skip_serializing_if = "Option::is_none")]
        limit: Option<u32>,
        page: u32,
        ids: Vec<u32>,
    }
    enum Gapped { First, #[serde(skip)] _Skipped, B(u8), C(u8) }
    #[serde(untagged)]
    enum Loose { Text(String), Bytes(Vec<u8>), Maybe(Option<Option<bool>>) }
    #[serde(tag = "kind")]
    enum Tagged { Dial { address: SocketAddr, key: Vec<u8> }, Hang }
    #[serde(tag = "t", content = "c")]
    enum Adjacent { Unit, Pair(u8, Option<()>) }
    struct Flat { id: u8, #[serde(flatten)] rest: BTreeMap<String, IpAddr> }
    struct Unread { #[serde(skip_deserializing)] cache: u8, value: u8 }
    struct Transfer { from: u32, to: u32 }
    struct Unit;
    struct Wrapper<T>(T);
    enum Tree { Leaf, Byte(u8), Pair(Box<Tree>, Option<Option<i128>>), Named { inner: Box<Tree> }, List(Vec<Tree>) }
}

#[test]
fn what_other_formats_spoil_survives() {
    survives(BOTH, [None, Some(None), Some(Some(None)), Some(Some(Some(7_u8)))]);
    survives(BOTH, (Some(()), None::<()>, Some(Unit), Some(Wrapper(None::<u8>)), Some(((), ()))));
    survives(
        BOTH,
        (u128::MAX, i128::MIN, i128::MAX, -1 - i128::from(u64::MAX), u64::MAX, i64::MIN),
    );
    survives(BOTH, HashMap::from([((1_u8, true), 'é'), ((2, false), '\0')]));
    survives(BOTH, BTreeMap::from([(None, vec![0_u8]), (Some(vec![9_u8]), vec![])]));
    survives(BOTH, (vec![Some(246_u8), None], vec![Wrapper(200_u8)], vec![vec![1_u8], vec![]]));
    survives(BOTH, (Ok::<u8, ()>(1), Err::<u8, ()>(()), std::time::Duration::MAX, 1_u8..3));
    for &encoding in BOTH {
        let floats = (f32::from_bits(0x7fa0_0001), f64::from_bits(0xfff4_0000_0000_0001), -0.0_f64);
        let back: (f32, f64, f64) = decode(encoding, &encode(encoding, &floats).unwrap()).unwrap();
        let bits = |(a, b, c): (f32, f64, f64)| (a.to_bits(), b.to_bits(), c.to_bits());
        assert_eq!(bits(back), bits(floats));
    }
}

#[test]
fn a_vector_of_bytes_takes_a_byte_for_each() {
    assert_eq!(encode(Cbor, &vec![255_u8; 70_000]).unwrap().len(), 70_007);
    let mut frame = Vec::new();
    let outcome = Codec::new::<Vec<u8>>().encode(Cbor, 4, &vec![1_u8; 13], &mut frame, 16);
    fails(outcome, "is over the frame limit of 16 bytes");
}

#[test]
fn serde_attributes_work_in_cbor_and_are_refused_by_postcard() {
    needs_cbor(Query { limit: None, page: 1, ids: vec![5, 1, 9] }, "the field `limit`");
    needs_cbor(Gapped::B(1), "a variant would arrive as another");
    needs_cbor(Gapped::C(1), "read back, it cannot be decoded");
    needs_cbor(Unread { cache: 0, value: 2 }, "read back, it has 1 trailing bytes");
    needs_cbor(Loose::Bytes(b"hi".to_vec()), "describes itself");
    needs_cbor(Loose::Maybe(Some(None)), "describes itself");
    let address = "[::1]:80".parse().unwrap();
    needs_cbor(Tagged::Dial { address, key: vec![1, 200] }, "describes itself");
    needs_cbor(Adjacent::Pair(1, Some(())), "postcard would not deliver it intact");
    needs_cbor(Flat { id: 1, rest: [("home".into(), address.ip())].into() }, "unknown length");
    needs_cbor(
        serde_json::json!({ "a": [1, -2, 0.5, null, "x", { "b": [] }] }),
        "describes itself",
    );
    survives(&[Cbor], (Tagged::Hang, Adjacent::Unit, Loose::Text("hi".into())));
}

#[test]
fn postcard_checks_each_part_of_a_type_when_it_is_first_used() {
    survives(BOTH, Query { limit: Some(3), page: 1, ids: vec![] });
    survives(BOTH, vec![Gapped::First]);
    needs_cbor(vec![Gapped::First, Gapped::B(1)], "a variant would arrive as another");
    survives(BOTH, (None::<Loose>, Vec::<Loose>::new(), BTreeMap::<u8, Loose>::new()));
    let loose = Loose::Text(String::new());
    for value in [
        (Some(loose.clone()), vec![], BTreeMap::new()),
        (None, vec![loose.clone()], BTreeMap::new()),
        (None, vec![], BTreeMap::from([(1_u8, loose)])),
    ] {
        survives(BOTH, (None::<Loose>, Vec::<Loose>::new(), BTreeMap::<u8, Loose>::new()));
        needs_cbor(value, "describes itself");
    }
}

#[test]
fn fields_and_variants_are_matched_by_name() {
    payloads! {
        struct Newer { to: u32, #[serde(default)] memo: String, from: u32 }
        enum Reordered { C(u8), B(u8) }
    }
    let newer = Newer { to: 2, memo: String::new(), from: 1 };
    assert_eq!(across_builds(Transfer { from: 1, to: 2 }), Ok(newer.clone()));
    assert_eq!(across_builds(newer), Ok(Transfer { from: 1, to: 2 }));
    assert_eq!(across_builds(Gapped::B(1)), Ok(Reordered::B(1)));
}

#[test]
fn a_real_mismatch_is_an_error() {
    payloads! {
        struct Renamed { source: u32, to: u32 }
        struct Narrower { from: u8, to: u8 }
        enum Emptied { B }
    }
    let transfer = Transfer { from: 1, to: 300 };
    fails(across_builds::<Renamed>(transfer.clone()), "missing field `source`");
    fails(across_builds::<Narrower>(transfer.clone()), "at `to`: invalid value: the number 300");
    fails(across_builds::<(u32, u32)>(transfer), "expected a tuple of size 2, found map");
    fails(across_builds::<Emptied>(Gapped::First), "unknown variant `First`");
    fails(across_builds::<Emptied>(Gapped::B(1)), "at `B`: expected unit");
    fails(across_builds::<Gapped>(Emptied::B), "expected a variant with content");
    fails(across_builds::<(u8, u8)>((1, 2, 3)), "more elements than expected");
    fails(across_builds::<[u8; 2]>(vec![1_u8, 2, 3]), "invalid length 3");
    fails(across_builds::<u32>(-1), "the number -1");
    fails(across_builds::<u32>(2.5), "found floating point");
    fails(across_builds::<f32>(0.1_f64), "the number 0.1");
    fails(across_builds::<f64>(u64::MAX), "the number 18446744073709551615");
    fails(across_builds::<String>(b"hi".to_vec()), "found sequence");
    fails(across_builds::<char>("ab".to_owned()), "expected a character");
    assert!(across_builds::<u8>("x".repeat(9999)).unwrap_err().len() < 400);
}

/// A type with custom serde impls that only ever had to work with postcard: it serializes bytes but
/// deserializes a `Vec`, and its visitor has no `visit_map`.
#[derive(PartialEq, Debug)]
struct ByHand(Vec<u8>, u8);

impl Serialize for ByHand {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        struct Bytes<'a>(&'a [u8]);
        impl Serialize for Bytes<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_bytes(self.0)
            }
        }
        use serde::ser::SerializeStruct;
        let wrong_length = 30;
        let mut fields = serializer.serialize_struct("ByHand", wrong_length)?;
        fields.serialize_field("key", &Bytes(&self.0))?;
        fields.serialize_field("age", &self.1)?;
        fields.end()
    }
}

impl<'de> Deserialize<'de> for ByHand {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder;
        impl<'de> de::Visitor<'de> for InOrder {
            type Value = ByHand;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("two fields")
            }
            fn visit_seq<A: de::SeqAccess<'de>>(self, mut fields: A) -> Result<ByHand, A::Error> {
                Ok(ByHand(fields.next_element()?.unwrap(), fields.next_element()?.unwrap()))
            }
        }
        deserializer.deserialize_struct("ByHand", &["key", "age"], InOrder)
    }
}

#[test]
fn impls_written_for_postcard_work_in_cbor() {
    survives(BOTH, vec![ByHand(vec![1, 200], 3), ByHand(vec![], 4)]);
    payloads! { struct Swapped { age: u8, key: Vec<u8> } }
    fails(across_builds::<ByHand>(Swapped { age: 1, key: vec![] }), "`age` is unknown or out of");
}

#[test]
fn a_sequence_that_only_starts_with_bytes_is_an_array() {
    payloads! { #[serde(untagged)] enum Mixed { Byte(u8), List(Vec<u8>) } }
    let mixed = vec![Mixed::Byte(200), Mixed::Byte(1), Mixed::List(vec![7]), Mixed::Byte(24)];
    assert_eq!(encode(Cbor, &mixed), Ok(hex("84 18c8 01 d8404107 1818")));
    survives(&[Cbor], mixed);
}

#[test]
fn the_layout_is_pinned() {
    #[track_caller]
    fn is(value: impl Payload, bytes: &str) {
        assert_eq!(encode(Cbor, &value), Ok(hex(bytes)));
    }
    is((), "f6");
    is((300_u32, "é".to_owned(), 'x', true, -1), "85 19012c 62c3a9 6178 f5 20");
    is((1.5_f32, 1.5_f64), "82 fa3fc00000 fb3ff8000000000000");
    is(1_u128 << 64, "c2 49 010000000000000000");
    is([None, Some(None), Some(Some(5_u8))], "83 f6 d87af6 05");
    is((vec![1_u8, 255], Vec::<u8>::new(), [1_u8, 255]), "83 d8404201ff 80 820118ff");
    is(Transfer { from: 1, to: 2 }, "a2 6466726f6d01 62746f02");
    is((Gapped::First, Gapped::B(1), Wrapper(Unit)), "83 654669727374 a1614201 f6");
    is(IpAddr::from([1, 2, 3, 4]), "67 312e322e332e34");
    assert_eq!(encode(Postcard, &(300_u32, "é".to_owned())), Ok(hex("ac02 02c3a9")));
}

#[test]
fn forms_that_other_libraries_write_are_read() {
    #[track_caller]
    fn reads<T: Payload>(bytes: &str, value: T) {
        assert_eq!(decode(Cbor, &hex(bytes)), Ok(value));
    }
    reads(
        "85 f93e00 f90001 f9fc00 f97bff 03",
        [1.5, 5.960464477539063e-8, -f64::INFINITY, 65504.0, 3.0],
    );
    reads("d9d9f7 9f 1b0000000000000001 c24102 ff", vec![1_u8, 2]);
    reads("83 420102 5f41014102ff d90102820102", vec![vec![1_u8, 2]; 3]);
    reads("bf 7f6174616fff 02 6178 9f9fffff 6466726f6d 01 ff", Transfer { from: 1, to: 2 });
    reads("82 f7 a1654669727374f6", (None::<u8>, Gapped::First));
    fails(decode::<u64>(Cbor, &hex("c1 01")), "unknown CBOR tag 1");
    fails(decode::<u64>(Cbor, &hex("01 01")), "has 1 trailing bytes");
}

#[test]
fn sender_and_receiver_agree_on_the_depth() {
    type Level = (fn(Tree) -> Tree, usize);
    let levels: [Level; 3] = [
        (|tree| Tree::Pair(Box::new(tree), None), 127),
        (|tree| Tree::Named { inner: Box::new(tree) }, 127),
        (|tree| Tree::List(vec![tree]), 63),
    ];
    for (wrap, deepest) in levels {
        let tree = (0..deepest).fold(Tree::Leaf, |tree, _| wrap(tree));
        for &encoding in BOTH {
            fails(encode(encoding, &wrap(tree.clone())), "is nested more than 128 levels deep");
        }
        survives(BOTH, tree);
    }
    let too_deep = hex(&format!("{}644c656166", "a1644c69737481".repeat(30_000)));
    fails(decode::<Tree>(Cbor, &too_deep), "is nested more than 128 levels deep");
    fails(decode::<Loose>(Cbor, &hex(&"d87a".repeat(30_000))), "is nested more than");
}

#[test]
fn depth_is_limited_wherever_serde_skips_or_buffers() {
    payloads! {
        struct Empty {}
        struct Flattened { #[serde(flatten)] inner: Empty }
    }
    // Arrays, maps and tags, of definite and indefinite length, in the field `z`.
    for (open, close) in [("81", ""), ("9f", "ff"), ("a100", ""), ("bf00", "ff"), ("d87a", "")] {
        for depth in [127, 128, 30_000] {
            let nested = format!("617a {} f6 {}", open.repeat(depth), close.repeat(depth));
            let outcomes = [
                decode::<Empty>(Cbor, &hex(&format!("a1 {nested}"))).map(drop),
                decode::<Flattened>(Cbor, &hex(&format!("a1 {nested}"))).map(drop),
                decode::<Tagged>(Cbor, &hex(&format!("a2 {nested} 646b696e64 6448616e67")))
                    .map(drop),
                decode::<Adjacent>(Cbor, &hex(&format!("a2 {nested} 6174 64556e6974"))).map(drop),
            ];
            for outcome in outcomes {
                match depth {
                    127 => outcome.unwrap(),
                    _ => fails(outcome, "is nested more than 128 levels deep"),
                }
            }
        }
    }
    // A date, a simple value and a huge number are passed over, though they could not be read.
    let foreign = format!("a1 617a 83 c101 f820 c251{}", "ff".repeat(17));
    assert_eq!(decode(Cbor, &hex(&foreign)), Ok(Empty {}));
    fails(decode::<Empty>(Cbor, &hex("a1 617a ff")), "unexpected CBOR item");

    // Postcard cannot pass over anything.
    #[derive(Serialize, Deserialize, PartialEq, Debug)]
    struct Skipping(#[serde(skip_serializing)] de::IgnoredAny, u8);
    fails(decode::<Skipping>(Postcard, &[1; 300]), "describes itself");
}

thread_local! {
    static DECLARED: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Nested sequences (`KIND` 0), maps (1) or either (2), which add the lengths that they are told to
/// `DECLARED`, where a real collection would reserve memory.
#[derive(Serialize, PartialEq, Debug)]
struct Reserving<const KIND: u8>;

impl<'de, const KIND: u8> Deserialize<'de> for Reserving<KIND> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match KIND {
            0 => deserializer.deserialize_seq(Self),
            1 => deserializer.deserialize_map(Self),
            _ => deserializer.deserialize_any(Self),
        }
    }
}

impl<'de, const KIND: u8> de::Visitor<'de> for Reserving<KIND> {
    type Value = Self;
    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a collection")
    }
    fn visit_seq<A: de::SeqAccess<'de>>(self, mut elements: A) -> Result<Self, A::Error> {
        DECLARED.set(DECLARED.get() + elements.size_hint().unwrap_or(0));
        while elements.next_element::<Self>()?.is_some() {}
        Ok(self)
    }
    fn visit_map<A: de::MapAccess<'de>>(self, mut entries: A) -> Result<Self, A::Error> {
        DECLARED.set(DECLARED.get() + entries.size_hint().unwrap_or(0));
        while entries.next_entry::<Self, Self>()?.is_some() {}
        Ok(self)
    }
}

#[test]
fn declared_lengths_reserve_no_more_than_the_payload_could_fill() {
    #[track_caller]
    fn is_modest<const KIND: u8>(encoding: Encoding, header: &str) {
        // With the padding, each length is plausible by itself.
        for padding in [0, 10_000] {
            let bytes = hex(&(header.repeat(64) + &"ff".repeat(padding)));
            decode::<Reserving<KIND>>(encoding, &bytes).unwrap_err();
            let declared = DECLARED.take();
            assert!(declared <= bytes.len() + 256, "{declared} for {} bytes", bytes.len());
        }
    }
    for (array, map, varint) in
        [("9a007f0000", "ba007f0000", "8080fc03"), ("992000", "b92000", "8040")]
    {
        is_modest::<0>(Cbor, array);
        is_modest::<1>(Cbor, map);
        is_modest::<2>(Cbor, array);
        is_modest::<2>(Cbor, map);
        is_modest::<0>(Postcard, varint);
        is_modest::<1>(Postcard, varint);
    }
    // True lengths are still told, so that each vector is allocated once.
    for &encoding in BOTH {
        let bytes = encode(encoding, &((vec![vec![7_u8; 3000]; 5],),)).unwrap();
        let ((rows,),): ((Vec<Vec<u8>>,),) = decode(encoding, &bytes).unwrap();
        assert!(rows.capacity() == 5 && rows.iter().all(|row| row.capacity() == 3000));
    }
}

#[test]
fn a_whole_float_is_an_integer_unless_it_may_have_been_rounded() {
    const NOW: u64 = 1_766_195_000_000;
    const SAFE: i64 = (1 << 53) - 1;
    // What cbor-x writes for `Date.now()`.
    assert_eq!(decode(Cbor, &hex("fb4279b396cf2c0000")), Ok(NOW));
    assert_eq!(
        across_builds((SAFE as f64, -SAFE as f64, 2_f32, -0.0)),
        Ok((SAFE, -SAFE, 2_u8, 0_u8))
    );
    for inexact in
        [0.5, 4294967296.5, 2_f64.powi(53), -2_f64.powi(53), 1e300, f64::INFINITY, f64::NAN]
    {
        fails(across_builds::<i128>(inexact), "found floating point");
    }
    fails(across_builds::<u32>(4294967296.0), "the number 4294967296");
    fails(across_builds::<u64>(-1.0), "the number -1");

    payloads! {
        #[serde(tag = "t")] enum Event<T> { At { time: T, weight: f64 } }
        #[serde(untagged)] enum Either { Integer(u64), Float(f64) }
    }
    let at = |time| Event::At { time, weight: 5e9 };
    assert_eq!(across_builds(at(NOW as f64)), Ok(Event::At { time: NOW, weight: 5e9 }));
    assert_eq!(across_builds(at(-5e9)), Ok(Event::At { time: -5_000_000_000_i64, weight: 5e9 }));
    fails(across_builds::<Event<u64>>(at(5e9 + 0.5)), "found floating point");
    survives(&[Cbor], (Either::Float(5e9), Either::Integer(NOW), serde_json::json!(5e9)));
}

#[test]
fn a_number_is_not_rounded_where_serde_buffers() {
    payloads! {
        struct Inner<T> { x: T }
        #[serde(tag = "t")] enum Internal<T> { A { x: T } }
        #[serde(untagged)] enum Untagged<T> { A { x: T } }
        struct Flattened<T> { #[serde(flatten)] inner: Inner<T> }
        #[serde(tag = "t")] enum Extended { A { x: f32, precise: f64 } }
    }
    fn outcomes<To: Payload, From: Payload + Copy>(x: From) -> [Result<To, String>; 3] {
        [
            across_builds(Internal::A { x }).map(|Internal::A { x }| x),
            across_builds(Untagged::A { x }).map(|Untagged::A { x }| x),
            across_builds(Inner { x }).map(|it: Flattened<To>| it.inner.x),
        ]
    }
    #[track_caller]
    fn refused<To: Payload>(x: impl Payload + Copy, number: &str) {
        for outcome in outcomes::<To, _>(x) {
            fails(outcome, &format!("the number {number} would be rounded"));
        }
    }
    refused::<f32>(1e300, "1e300");
    refused::<f32>(-1e-300, "-1e-300");
    refused::<f32>(0.1, "0.1");
    refused::<f32>(-16_777_217, "-16777217");
    refused::<f32>(u64::MAX, "18446744073709551615");
    refused::<f64>((1_u64 << 53) + 1, "9007199254740993");
    refused::<(u8, f64, f32, f32)>((0, 1e-300, 1e-300, 0_f32), "1e-300");
    let exact = (0.5_f32, 0.1_f64, 0.1_f32, 16_777_217_f64, u64::MAX, u64::MAX as f64);
    let sent = (0.5_f64, 0.1_f64, 0.1_f32, 16_777_217_u32, u64::MAX, u64::MAX as f64);
    assert_eq!(outcomes(sent), [Ok(exact), Ok(exact), Ok(exact)]);
    // A field that is passed over is not taken for the source of a float that was sent too.
    assert_eq!(across_builds(Extended::A { x: 0.1, precise: 0.1 }), Ok(Internal::A { x: 0.1_f32 }));
    // The search goes on past what only a field that is passed over may hold.
    let bytes = hex("a2 617a 9fc101f820ff 6178 a1 6178 fb7e37e43c8800759c");
    fails(decode::<Inner<Untagged<f32>>>(Cbor, &bytes), "the number 1e300 would be rounded");
}

fn random_tree(random: &mut fastrand::Rng, depth: u32) -> Tree {
    let inner = |random: &mut fastrand::Rng| random_tree(random, depth - 1);
    match random.u8(..if depth == 0 { 2 } else { 5 }) {
        0 => Tree::Leaf,
        1 => Tree::Byte(random.u8(..)),
        2 => {
            let number = random.i128(..) >> random.u32(..128);
            let option = [None, Some(None), Some(Some(number))][random.usize(..3)];
            Tree::Pair(Box::new(inner(random)), option)
        }
        3 => Tree::Named { inner: Box::new(inner(random)) },
        _ => Tree::List((0..random.u8(..4)).map(|_| inner(random)).collect()),
    }
}

#[test]
fn random_values_survive_and_damaged_ones_never_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let tree = random_tree(&mut random, 5);
        let mut bytes = encode(Cbor, &tree).unwrap();
        survives(BOTH, tree);
        assert!(decode::<Tree>(Cbor, &bytes[..random.usize(..bytes.len())]).is_err());
        let place = random.usize(..bytes.len());
        bytes[place] = random.u8(..);
        let _ = (decode::<Tree>(Cbor, &bytes), decode::<serde_json::Value>(Cbor, &bytes));
    }
}
