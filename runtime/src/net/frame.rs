//! The frames that follow the handshake, in both versions of the wire format.
//!
//! The manual's `wire-format.md` defines the bytes. The rest of the crate sees only [`Frame`].

use std::fmt::Display;
use std::io;
use std::sync::Arc;

use super::queue::Queue;

/// The largest frame that version 2 of the wire format allows, in bytes.
const MAX_FRAME: usize = 1 << 16;
/// A longer message is cut into pieces of this size. Each piece that arrives is a sign of life, so
/// a slow link is not mistaken for a dead one.
const PIECE: usize = 16 << 10;

/// Text from the other end of a link is cut to this many characters before it is put in an error.
const MAX_QUOTED: usize = 300;

const HEARTBEAT: u8 = 0;
const FINISHED: u8 = 1;
const ABORTED: u8 = 2;
const ACKNOWLEDGED: u8 = 3;
const GAVE_UP: u8 = 4;
const QUESTION: u8 = 5;
const PART: u8 = 6;
const MESSAGE: u8 = 7;
/// In version 1, a first byte below this value is one of the first four frame kinds above. Higher
/// values start a message, and encode its label.
const FIRST_LABEL_IN_V1: u8 = 4;

/// A version of the wire format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Version {
    V1 = 1,
    V2 = 2,
}

impl Version {
    /// The offset between a label's number and the tag that starts its message on the wire. Version
    /// 1 reserves the lowest tags for control frames.
    pub(super) fn first_label(self) -> u32 {
        match self {
            Self::V1 => FIRST_LABEL_IN_V1.into(),
            Self::V2 => 0,
        }
    }

    /// The largest frame that a side accepts if it accepts messages of up to `max_message` bytes.
    pub(super) fn max_frame(self, max_message: usize) -> usize {
        match self {
            Self::V1 => max_message,
            Self::V2 => MAX_FRAME,
        }
    }
}

pub(super) enum Frame<'a> {
    /// A whole message or one piece of a long one. `ends_message` is false if more pieces follow.
    Data { bytes: &'a [u8], ends_message: bool },
    /// A control frame, with the peer's report of what it has received. Version 1 sends no report.
    Signal(Signal, Option<Report>),
}

/// A control frame: one that manages the link, and carries no message.
pub(super) enum Signal {
    Heartbeat,
    /// Asks the peer to send a heartbeat at once, because a heartbeat reports how many messages
    /// have arrived.
    Question,
    Goodbye(Goodbye),
    /// The answer to a goodbye. It confirms that every message sent before the goodbye has arrived.
    Acknowledged,
}

/// Why a role stops using a link.
#[derive(Clone)]
pub(super) enum Goodbye {
    Finished,
    /// The role has left early, because of a failure that began at the given role. Version 1 does
    /// not send that origin.
    Aborted(Option<Origin>),
    /// The role goes on without this peer.
    GaveUp,
}

/// The role, or member of a family, where a failure began.
#[derive(Clone)]
pub(super) struct Origin {
    /// The role's name. If the sender closes the link for something that its peer did, `: ` and the
    /// reason follow. The name is empty if the sender has only closed this link.
    pub(super) text: Arc<str>,
    pub(super) member: Option<usize>,
}

impl Origin {
    pub(super) fn new(role: &str, member: Option<usize>, reason: Option<&dyn Display>) -> Self {
        let with_reason = |reason: &dyn Display| format!("{role}: {}", quoted(&reason.to_string()));
        Self { text: reason.map_or(role.into(), with_reason).into(), member }
    }

    pub(super) fn role(&self) -> &str {
        self.text.split_once(": ").map_or(&self.text, |(role, _)| role)
    }
}

/// What one side tells the other about the messages that it receives.
#[derive(Clone, Copy)]
pub(super) struct Report {
    /// How many messages have arrived. In a goodbye, this counts only the messages that the role
    /// actually received.
    pub(super) messages: u64,
    /// The other side may begin a message while it has sent fewer bytes of messages than this.
    pub(super) allowance: u64,
}

/// Writes or reads the frames of one direction of a link. It numbers them, so that a lost, repeated
/// or reordered frame is detected.
pub(super) struct Framer {
    version: Version,
    next_number: u32,
}

impl Framer {
    pub(super) fn new(version: Version) -> Self {
        Self { version, next_number: 0 }
    }

    #[inline]
    pub(super) fn write_message(&mut self, queue: &mut Queue, mut message: &[u8]) {
        if self.version == Version::V1 {
            return queue.push(message);
        }
        while message.len() > PIECE {
            let piece;
            (piece, message) = message.split_at(PIECE);
            self.write_numbered(queue, PART, piece);
        }
        self.write_numbered(queue, MESSAGE, message);
    }

    pub(super) fn write_signal(&mut self, queue: &mut Queue, signal: &Signal, report: Report) {
        let kind = match (signal, self.version) {
            (Signal::Heartbeat, _) | (Signal::Question, Version::V1) => HEARTBEAT,
            (Signal::Question, Version::V2) => QUESTION,
            (Signal::Goodbye(Goodbye::Finished), _) => FINISHED,
            (Signal::Goodbye(Goodbye::Aborted(_)), _)
            | (Signal::Goodbye(Goodbye::GaveUp), Version::V1) => ABORTED,
            (Signal::Goodbye(Goodbye::GaveUp), Version::V2) => GAVE_UP,
            (Signal::Acknowledged, _) => ACKNOWLEDGED,
        };
        if self.version == Version::V1 {
            return queue.push(&[kind]);
        }
        let mut body = [report.messages, report.allowance].map(u64::to_be_bytes).concat();
        if let Signal::Goodbye(Goodbye::Aborted(origin)) = signal {
            let origin = origin.as_ref().map_or(("", None), |from| (&*from.text, from.member));
            body = postcard::to_extend(&origin, body).expect("a name and a number can be encoded");
        }
        self.write_numbered(queue, kind, &body);
    }

    #[inline]
    fn write_numbered(&mut self, queue: &mut Queue, kind: u8, body: &[u8]) {
        let [a, b, c, d] = self.take_number().to_be_bytes();
        queue.push_with_header([a, b, c, d, kind], body);
    }

    #[inline]
    fn take_number(&mut self) -> u32 {
        let number = self.next_number;
        self.next_number = number.wrapping_add(1);
        number
    }

    /// Parses the next frame. In version 2, fails if its sequence number is not the expected one.
    #[inline]
    pub(super) fn read<'a>(&mut self, frame: &'a [u8]) -> io::Result<Frame<'a>> {
        if self.version == Version::V1 {
            return read_v1(frame);
        }
        let Some((&[a, b, c, d, kind], body)) = frame.split_first_chunk() else {
            return Err(violation("the peer sent a frame that is too short"));
        };
        let (number, expected) = (u32::from_be_bytes([a, b, c, d]), self.take_number());
        if number != expected {
            return Err(violation(format!(
                "frame {number} arrived in place of frame {expected}: the transport has lost, \
                 repeated or reordered a frame"
            )));
        }
        match kind {
            PART | MESSAGE => Ok(Frame::Data { bytes: body, ends_message: kind == MESSAGE }),
            _ => read_signal(kind, body).ok_or_else(|| {
                violation(format!("the peer sent a malformed frame of kind {kind}"))
            }),
        }
    }
}

fn read_signal(kind: u8, body: &[u8]) -> Option<Frame<'static>> {
    let (messages, body) = body.split_first_chunk()?;
    let (allowance, mut rest) = body.split_first_chunk()?;
    let signal = match kind {
        HEARTBEAT => Signal::Heartbeat,
        QUESTION => Signal::Question,
        FINISHED => Signal::Goodbye(Goodbye::Finished),
        GAVE_UP => Signal::Goodbye(Goodbye::GaveUp),
        ACKNOWLEDGED => Signal::Acknowledged,
        ABORTED => {
            let (role, member): (&str, _);
            ((role, member), rest) = postcard::take_from_bytes(rest).ok()?;
            Signal::Goodbye(Goodbye::Aborted(Some(Origin { text: role.into(), member })))
        }
        _ => return None,
    };
    let [messages, allowance] = [*messages, *allowance].map(u64::from_be_bytes);
    rest.is_empty().then_some(Frame::Signal(signal, Some(Report { messages, allowance })))
}

#[inline]
fn read_v1(frame: &[u8]) -> io::Result<Frame<'_>> {
    let signal = match *frame {
        [tag, ..] if tag >= FIRST_LABEL_IN_V1 => {
            return Ok(Frame::Data { bytes: frame, ends_message: true });
        }
        [HEARTBEAT] => Signal::Heartbeat,
        [FINISHED] => Signal::Goodbye(Goodbye::Finished),
        [ABORTED] => Signal::Goodbye(Goodbye::Aborted(None)),
        [ACKNOWLEDGED] => Signal::Acknowledged,
        [] => return Err(violation("the peer sent an empty frame")),
        _ => return Err(violation("the peer sent a signal with trailing bytes")),
    };
    Ok(Frame::Signal(signal, None))
}

/// The error for a peer that has broken the rules of the wire format.
#[cold]
pub(super) fn violation(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, message.into())
}

/// Makes untrusted text safe for a log or a terminal, by truncating it and replacing control
/// characters.
pub(super) fn quoted(text: &str) -> String {
    let printable = |c: char| if c.is_control() { char::REPLACEMENT_CHARACTER } else { c };
    text.chars().take(MAX_QUOTED).map(printable).collect()
}
