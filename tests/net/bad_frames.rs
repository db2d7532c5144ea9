//! A peer that completes the handshake and then sends what it should not.

use std::collections::BTreeMap;
use std::io::ErrorKind::{self, InvalidData, InvalidInput, UnexpectedEof};

use std::net::Shutdown;

use partita::Error;
use partita::net::Encoding;
use serde::{Deserialize, Serialize};

use crate::in_memory::{Foreign, is_stuck, on_paused_clock};
use crate::protocols::{drain, feed, pour};
use crate::raw::{facing, facing_v2, framed, numbered, report};
use crate::{BRIEF, NEVER, cause, on_tokio, over_tcp, within_deadline};

#[derive(Serialize, Deserialize)]
enum Tree {
    Leaf,
    Pair(Box<Tree>, u8),
    Named { inner: Option<Box<Tree>> },
    List(Vec<Tree>),
    Map(BTreeMap<u8, Tree>),
}

partita::global! {
    #[wire]
    mod shapes;
    // The tags are 4 for `later`, 5 for `numbers`, 6 for `text`, 7 for `tree` and 8 for `units`.
    Shapes = peer -> real: {
        numbers(Vec<u64>), text(String), units(Vec<()>, BTreeMap<(), ()>),
        tree(Tree) . peer -> real: later,
    };
}

const LIMIT: usize = 100_000;

/// The error of a role whose peer sends `bytes` and nothing more.
fn outcome_of(bytes: &[u8]) -> Result<(), Error> {
    let bytes = bytes.to_vec();
    within_deadline(move || {
        let setup = shapes::real::net().max_frame(LIMIT).peer_timeout(NEVER);
        let (s, mut peer) = facing(setup, "real", "peer");
        peer.write(&bytes);
        let _ = peer.0.shutdown(Shutdown::Write);
        s.recv().wait().map(drop)
    })
}

#[track_caller]
fn assert_fault(bytes: &[u8], kind: ErrorKind, text: &str) {
    let error = outcome_of(bytes).unwrap_err();
    assert_eq!((error.role(), error.peer()), ("real", "peer"));
    let (actual_kind, actual_text) = cause(&error);
    assert!(actual_kind == kind && actual_text.contains(text), "{actual_kind:?}: {actual_text}");
}

#[test]
fn a_good_frame_is_accepted() {
    outcome_of(&framed(b"\x06\x02hi")).unwrap();
}

#[test]
fn a_known_label_at_the_wrong_time() {
    let error = outcome_of(&framed(&[4])).unwrap_err();
    assert!(matches!(error, Error::UnexpectedLabel { label: "later", peer: "peer", .. }));
}

#[test]
fn unknown_tags() {
    for frame in [&[9][..], &[0xff; 4], &[0xff; 12], b"\xff\xff\xff\xff\x0f", &[0x81, 0]] {
        assert_fault(&framed(frame), InvalidData, "unknown tag");
    }
}

#[test]
fn malformed_signals() {
    assert_fault(&framed(&[]), InvalidData, "empty frame");
    assert_fault(&framed(&[1, 0]), InvalidData, "signal with trailing bytes");
    assert_fault(&framed(&[3]), InvalidData, "a goodbye that was not said");
}

#[test]
fn undecodable_payloads() {
    for frame in [&b"\x06"[..], b"\x06\x05hi", b"\x06\x02\xff\xff"] {
        assert_fault(&framed(frame), InvalidData, "the payload of `text` cannot be decoded");
    }
    assert_fault(&framed(b"\x06\x02hi!!"), InvalidData, "`text` has 2 trailing bytes");
}

#[test]
fn an_oversized_frame_is_refused_by_its_length_alone() {
    for length in [LIMIT as u32 + 1, u32::MAX] {
        assert_fault(&length.to_be_bytes(), InvalidData, "over the limit of 100000 bytes");
    }
    let largest = [&b"\x06\x9c\x8d\x06"[..], &[b'x'; LIMIT - 4]].concat();
    outcome_of(&framed(&largest)).unwrap();
}

#[test]
fn a_stream_cut_off_at_any_byte() {
    let whole = framed(b"\x06\x02hi");
    for length in 0..whole.len() {
        assert_fault(&whole[..length], UnexpectedEof, "the connection was closed");
    }
}

#[test]
fn collections_that_claim_to_be_huge() {
    let huge = b"\xff\xff\xff\xff\xff\xff\xff\xff\x7f";
    assert_fault(&framed(&[&[5], &huge[..]].concat()), InvalidData, "cannot be decoded");
    for start in [&[8][..], &[8, 0]] {
        assert_fault(&framed(&[start, huge].concat()), InvalidData, "more than 100000 elements");
    }
}

#[test]
fn deep_recursion_through_each_kind_of_nesting() {
    for level in [&[1][..], &[2, 1], &[3, 1], &[4, 1, 0]] {
        let frame = [vec![7], level.repeat(30_000)].concat();
        assert_fault(&framed(&frame), InvalidData, "nested more than 128 levels deep");
    }
    // A list takes two levels, and the leaf one.
    let lists = |count| framed(&[vec![7], [3, 1].repeat(count), vec![0]].concat());
    outcome_of(&lists(63)).unwrap();
    assert_fault(&lists(64), InvalidData, "nested");
}

#[test]
fn a_bad_frame_behind_good_ones_loses_none_of_them() {
    let item = |number| framed(&[5, number, 0]);
    let oversized = framed(&[5; 17]);
    for (bad, text) in
        [(oversized, "over the limit"), (framed(&[]), "empty"), (framed(&[9]), "tag")]
    {
        let (s, mut source) = facing(feed::sink::net().max_frame(16), "sink", "source");
        source.write(&[item(0), item(1), framed(&[0]), item(2), item(3), bad, item(4)].concat());
        let (count, end) = on_tokio(drain(s));
        assert_eq!(count, 4);
        assert!(cause(&end.unwrap_err()).1.contains(text));
    }
}

#[test]
fn a_flood_of_heartbeats() {
    assert_fault(&framed(&[0]).repeat(200_000), InvalidData, "a flood of heartbeats");
}

#[test]
fn random_frames_give_a_message_or_an_error() {
    let mut random = fastrand::Rng::with_seed(6);
    let mut accepted = 0;
    for _ in 0..300 {
        let byte = |random: &mut fastrand::Rng| match random.u8(..4) {
            0 => random.u8(..),
            _ => random.u8(..3),
        };
        let mut frame = vec![random.u8(5..9)];
        frame.extend((0..random.usize(..5)).map(|_| byte(&mut random)));
        match outcome_of(&framed(&frame)) {
            Ok(()) => accepted += 1,
            Err(error) => assert_eq!(cause(&error).0, InvalidData, "{frame:?}"),
        }
    }
    assert!((1..300).contains(&accepted));
}

#[test]
fn a_flood_of_messages_is_held_back() {
    on_paused_clock(async {
        let (_unread, mut source) = Foreign::facing(feed::sink::net(), "source", None).await;
        let megabyte = framed(&[&b"\x05\x00\x7b"[..], &[b'x'; 123]].concat()).repeat(8 << 10);
        assert!(is_stuck(source.write(&megabyte.repeat(2))).await);
    });
}

#[test]
fn a_frame_that_trickles_in_is_a_sign_of_life() {
    on_paused_clock(async {
        let (s, mut peer) =
            Foreign::facing(shapes::real::net().peer_timeout(BRIEF), "peer", None).await;
        let receiver = tokio::spawn(async { s.recv().await.map(drop) });
        for byte in framed(b"\x06\x0aslow peers") {
            tokio::time::sleep(BRIEF / 8).await;
            peer.write(&[byte]).await;
        }
        peer.write(&framed(&[1])).await;
        receiver.await.unwrap().unwrap();
    });
}

#[test]
fn a_message_over_either_limit_fails_at_its_sender() {
    for (sender, receiver) in [(100, LIMIT), (LIMIT, 100)] {
        on_tokio(async move {
            let source = feed::source::net().max_frame(sender).encoding(Encoding::Postcard);
            let sink = feed::sink::net().max_frame(receiver).encoding(Encoding::Postcard);
            let (source, sink) = over_tcp(source, "sink", sink).await;
            let source = pour(source, 2, 97).await.unwrap();
            let error = source.send_item(2, "x".repeat(98)).await.unwrap_err();
            let text = "`item` was not sent, as it is over the frame limit of 100 bytes";
            assert_eq!(cause(&error), (InvalidInput, text.to_owned()));
            assert_eq!(error.to_string(), format!("`source` cannot go on: {text}"));
            assert!(matches!(drain(sink).await, (2, Err(Error::Aborted { .. }))));
        });
    }
}

#[test]
fn faults_in_frames_of_version_2() {
    let part = |number| numbered(number, 6, &[0; 60]);
    let cases = [
        (vec![numbered(1, 7, b"\0\xf6")], "frame 1 arrived in place of frame 0"),
        (vec![part(0), part(0)], "frame 0 arrived in place of frame 1"),
        (vec![part(0), part(1)], "over the limit of 100 bytes"),
        (vec![vec![0; 4]], "too short"),
        (vec![numbered(0, 7, b"")], "unknown tag"),
        (vec![numbered(0, 7, b"\x02\xf6")], "unknown tag"),
        (vec![numbered(0, 8, &report(0, 0))], "malformed frame of kind 8"),
        (vec![numbered(0, 0, &[0; 17])], "malformed frame of kind 0"),
        (vec![numbered(0, 2, &report(0, 0))], "malformed frame of kind 2"),
        (vec![numbered(0, 0, &report(1, 0))], "more messages than it was sent"),
        (vec![numbered(0, 3, &report(0, 0))], "a goodbye that was not said"),
    ];
    for (frames, text) in cases {
        let (s, mut source) = facing_v2(feed::sink::net().max_frame(100), "sink", "source", 0);
        frames.iter().for_each(|frame| source.send(frame));
        let (kind, actual) = cause(&on_tokio(drain(s)).1.unwrap_err());
        assert!(kind == InvalidData && actual.contains(text), "{kind:?}: {actual}");
    }
}

#[test]
fn a_peer_that_ignores_its_allowance_is_held_back_and_loses_nothing() {
    on_paused_clock(async {
        let (s, mut source) = Foreign::facing(feed::sink::net(), "source", Some(u64::MAX)).await;
        let text = [&b"\x79\xea\x60"[..], &[b'x'; 60_000]].concat();
        let mut sending = std::pin::pin!(async {
            for number in 0..100_u32 {
                source.send(7, &[b"\x01\x82\x1a", &number.to_be_bytes()[..], &text].concat()).await;
            }
            source.say(0).await;
            source.send(1, &report(0, 0)).await;
        });
        assert!(is_stuck(&mut sending).await);
        assert!(matches!(tokio::join!(drain(s), sending).0, (100, Ok(()))));
    });
}
