//! The binary layout of a *segment*, the content of one NATS message. The manual's page on NATS
//! gives the same layout.

use bytes::{Buf, BufMut, Bytes, BytesMut};

/// The length of a segment's header in bytes: the fields `kind`, `sender`, `round`, `number` and
/// `received`.
pub(crate) const HEADER: usize = 1 + 8 + 4 + 8 + 8;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Asks for a link.
    Dial = 0,
    /// The answer to `Dial`.
    Accept = 1,
    /// Declines a `Dial`, or says that the link has been dropped.
    Reset = 2,
    /// Carries a piece of the byte stream. An empty piece marks the end of the stream.
    Piece = 3,
    /// An acknowledgement without data: it only says how many pieces of the stream have been
    /// received.
    #[default]
    Receipt = 4,
    /// Asks whether all pieces of the stream numbered below the segment's `number` have arrived.
    Probe = 5,
    /// Reports a lost piece, and asks the peer to resend its stream from piece `received` on.
    /// `round` is the peer's round of sending in which the loss was seen.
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
    /// The random id of the end of the link that sent this segment.
    pub(crate) sender: u64,
    /// How often the sender has rewound its stream to resend lost pieces. In a `Resend`, this is
    /// the peer's count instead.
    pub(crate) round: u32,
    /// The sequence number, from 0, of the piece in `body`. In a `Probe`, the number of the next
    /// piece to be sent.
    pub(crate) number: u64,
    /// The acknowledgement: how many pieces of the opposite stream this segment's sender has
    /// received, without gaps.
    pub(crate) received: u64,
    pub(crate) body: Bytes,
}

impl Segment {
    /// A control segment, such as `Dial` or `Reset`, that carries only its kind and its sender's
    /// id.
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

    /// Parses a segment. Returns `None` if `bytes` is too short, or the kind is unknown.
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
