//! A link's memory stays within its limits, whatever the size of the messages.

use std::io::ErrorKind::InvalidData;

use crate::allocations::peak_from_now;
use crate::cause;
use crate::in_memory::{Foreign, is_stuck, on_paused_clock};
use crate::protocols::{drain, feed};

partita::global! { #[wire] mod ticks; Ticks = a -> b: { text(String) . Ticks, tick . Ticks, wait }; }

const BUFFER: usize = 128 << 10;

/// The most KiB that a role holds which reads one message, while its peer sends the frames of
/// `round` again and again for as long as they are taken.
fn held_for(round: Vec<(u8, Vec<u8>)>) -> isize {
    on_paused_clock(async move {
        let b = ticks::b::net().receive_buffer(BUFFER);
        let (b, mut a) = Foreign::facing(b, "a", Some(1)).await;
        let peak = peak_from_now();
        let mut flooding = std::pin::pin!(async {
            for (kind, body) in round.iter().cycle() {
                assert!(a.send(*kind, body).await);
            }
        });
        assert!(is_stuck(&mut flooding).await);
        let _next = b.recv().await.unwrap();
        assert!(is_stuck(&mut flooding).await);
        peak()
    })
}

#[test]
fn a_link_holds_at_most_twice_its_buffer_and_one_block() {
    let text =
        |length: u16| [&[0, 0x79][..], &length.to_be_bytes(), &vec![b'x'; length.into()]].concat();
    let in_pieces = |message: Vec<u8>| vec![(6, message[..1].to_vec()), (7, message[1..].to_vec())];
    let tick = vec![1, 0xf6];
    for (case, round) in [
        ("tiny", vec![(7, tick.clone())]),
        ("tiny, in pieces", in_pieces(tick.clone())),
        ("just over a power of two", vec![(7, text(4200))]),
        ("half a block, then tiny", vec![(7, text(33_000)), (7, tick)]),
    ] {
        let held = held_for(round);
        assert!(held <= (BUFFER as isize >> 9) + 128, "{held} KiB for {case}");
    }
}

#[test]
fn frames_that_carry_nothing_do_not_pile_up() {
    for (kind, text) in [(7, "an empty message"), (6, "a flood")] {
        on_paused_clock(async move {
            let (s, mut source) = Foreign::facing(feed::sink::net(), "source", Some(1)).await;
            let peak = peak_from_now();
            for _ in 0..20_000 {
                source.send(kind, &[]).await;
            }
            assert!(peak() < 64, "{} KiB", peak());
            drop(source);
            let (kind, actual) = cause(&drain(s).await.1.unwrap_err());
            assert!(kind == InvalidData && actual.contains(text), "{actual}");
        });
    }
}
