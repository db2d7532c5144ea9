//! The content of one NATS message. The manual's page on NATS gives the same layout.

use bytes::{Buf, BufMut, Bytes, BytesMut};

/// The kind, the sender, the round, the number and the count of pieces received.
pub(crate) const HEADER: usize = 1 + 8 + 4 + 8 + 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Asks for a link.
    Dial = 0,
    /// The answer to `Dial`.
    Accept = 1,
    /// Declines a `Dial`, or says that the link has been dropped.
    Reset = 2,
    /// A piece of the stream of bytes. An empty one is its end.
    Piece = 3,
    /// Only says how many pieces have been received.
    #[default]
    Receipt = 4,
    /// Asks whether all pieces below its number have arrived.
    Probe = 5,
    /// Asks for all pieces after those received, as one of the round that it names was lost.
    Resend = 6,
}

impl Kind {
    const ALL: [Self; 7] = [
        Self::Dial,
        Self::Accept,
        Self::Reset,
        Self::Piece,
        Self::Receipt,
        Self::Probe,
        Self::Resend,
    ];
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Segment {
    pub(crate) kind: Kind,
    /// The random number by which the sender's end of the link is known.
    pub(crate) sender: u64,
    /// How often the sender has gone back to send pieces again.
    pub(crate) round: u32,
    /// A piece's place in its stream, from 0.
    pub(crate) number: u64,
    /// How many pieces the sender has received, with none missing between them.
    pub(crate) received: u64,
    pub(crate) body: Bytes,
}

impl Segment {
    /// A segment that says nothing but its kind.
    pub(crate) fn signal(kind: Kind, sender: u64) -> Self {
        Self { kind, sender, ..Self::default() }
    }

    pub(crate) fn encode(&self) -> Bytes {
        let mut bytes = BytesMut::with_capacity(HEADER + self.body.len());
        bytes.put_u8(self.kind as u8);
        bytes.put_u64(self.sender);
        bytes.put_u32(self.round);
        bytes.put_u64(self.number);
        bytes.put_u64(self.received);
        bytes.put_slice(&self.body);
        bytes.freeze()
    }

    /// `None` if `bytes` are too short or of an unknown kind.
    pub(crate) fn decode(mut bytes: Bytes) -> Option<Self> {
        Some(Self {
            kind: *Kind::ALL.get(usize::from(bytes.try_get_u8().ok()?))?,
            sender: bytes.try_get_u64().ok()?,
            round: bytes.try_get_u32().ok()?,
            number: bytes.try_get_u64().ok()?,
            received: bytes.try_get_u64().ok()?,
            body: bytes,
        })
    }
}

#[test]
fn the_layout_is_pinned() {
    let body = Bytes::from_static(b"hi");
    let piece = Segment { kind: Kind::Piece, sender: 9, round: 1, number: 2, received: 4, body };
    let bytes = b"\x03\0\0\0\0\0\0\0\x09\0\0\0\x01\0\0\0\0\0\0\0\x02\0\0\0\0\0\0\0\x04hi";
    assert_eq!(piece.encode(), bytes[..]);
    assert_eq!(Segment::decode(piece.encode()), Some(piece.clone()));
    assert_eq!(Segment::decode(piece.encode().slice(..HEADER - 1)), None);
    assert_eq!(Kind::ALL.map(|kind| kind as u8), [0, 1, 2, 3, 4, 5, 6]);
}
