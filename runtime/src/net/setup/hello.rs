//! The hello, which is each side's first frame. The manual's `wire-format.md` defines its bytes.

use std::sync::Arc;
use std::time::Duration;

use super::parameters::{SessionParameters, check_range};
use super::refusal::{MAGIC, Refusal};
use crate::common::tables::Size;
use crate::net::connection::{Agreement, Connection, UnreliableLimits};
use crate::net::frame::{Version, quoted};
use crate::net::link::Link;
use crate::net::local_role::{LocalRole, Who};
use crate::net::payload::Encoding;
use crate::net::peer::PeerConnection;
use crate::net::session::PeerInfo;
use crate::net::settings::{MIN_MESSAGE_LIMIT, MIN_PEER_TIMEOUT};

const HELLO: u8 = 0;
const POSTCARD: u8 = 0;
const CBOR: u8 = 1;
/// The largest frame allowed during the handshake, in bytes.
pub(super) const MAX_HELLO: usize = 4096;

/// The fields of a hello after its version range: protocol fingerprint, sender, receiver, session
/// identity, timeout in ms, and message size limit.
type FieldsV1<'a> = ([u8; 8], &'a str, &'a str, Option<[u8; 16]>, u64, u64);
/// The fields that version 2 adds to a hello: payload encoding, flow-control limit, the sender's
/// and the receiver's member index, and the number of family sizes that follow.
type FieldsV2 = (u8, [u8; 8], Option<usize>, Option<usize>, usize);

/// A connection to a peer, and what was known about the session (its identity, the member index and
/// family sizes) after that connection's handshake.
pub(super) type Handshaken = (PeerConnection, SessionParameters);

/// A peer's first handshake frame, parsed and checked against the local role and protocol.
pub(super) struct Hello {
    pub(super) sender: Who,
    /// What the sender knows about the session, and about which member it is talking to.
    pub(super) parameters: SessionParameters,
    version: Version,
    encoding: Encoding,
    timeout: Duration,
    max_message: usize,
    allowance: u64,
}

impl Hello {
    pub(super) fn parse(local: &LocalRole, frame: &[u8]) -> Result<Self, Refusal> {
        let Some((lowest, highest, fields)) = split_versions(frame) else {
            return Err(Refusal::parse(frame).unwrap_or_else(Refusal::not_partita));
        };
        let version = common_version(local, lowest, highest)?;
        let (fields, mut rest) =
            postcard::take_from_bytes::<FieldsV1<'_>>(fields).map_err(garbled)?;
        let (fingerprint, sender, receiver, session, timeout, max_message) = fields;
        let role = identify(local, u64::from_be_bytes(fingerprint), sender, receiver)?;
        let mut hello = Self {
            sender: Who { role, member: None },
            parameters: SessionParameters {
                session: session.map(u128::from_be_bytes),
                ..SessionParameters::new(local)
            },
            version,
            encoding: Encoding::Postcard,
            timeout: Duration::from_millis(timeout),
            max_message: usize::try_from(max_message).unwrap_or(usize::MAX),
            allowance: u64::MAX,
        };
        if version == Version::V2 {
            rest = hello.parse_v2(local, rest)?;
        }
        // Trailing bytes are allowed only from a peer that also speaks a later version, which may
        // add fields.
        if !rest.is_empty() && highest == version as u8 {
            return Err(Refusal::not_partita());
        }
        if hello.timeout < MIN_PEER_TIMEOUT || hello.max_message < MIN_MESSAGE_LIMIT {
            return Err(Refusal::new(format!("`{sender}` asks for limits below the minimum")));
        }
        Ok(hello)
    }

    /// Reads the fields that version 2 adds, and gives the bytes after them.
    fn parse_v2<'a>(&mut self, local: &LocalRole, bytes: &'a [u8]) -> Result<&'a [u8], Refusal> {
        let (fields, mut rest) = postcard::take_from_bytes::<FieldsV2>(bytes).map_err(garbled)?;
        let (encoding, allowance, sender_index, receiver_index, size_count) = fields;
        let both_postcard = encoding == POSTCARD && local.settings.encoding == Encoding::Postcard;
        self.encoding = if both_postcard { Encoding::Postcard } else { Encoding::Cbor };
        self.allowance = u64::from_be_bytes(allowance);
        (self.sender.member, self.parameters.member) = (sender_index, receiver_index);
        for who in [self.sender, self.parameters.me(local)] {
            if who.member.is_some() && !local.is_family(who.role) {
                return Err(Refusal::new(format!("`{}` is not a family", local.name_of(who.role))));
            }
        }
        for _ in 0..size_count {
            let (family, size): (&str, usize);
            ((family, size), rest) = postcard::take_from_bytes(rest).map_err(garbled)?;
            let role = local.role_named(family).ok_or_else(Refusal::not_partita)?;
            check_range(local, role, size).map_err(Refusal::new)?;
            self.parameters.sizes[role] = Some(size);
        }
        Ok(rest)
    }

    /// What the program may learn about the sender, which is at the other end of `link`.
    pub(super) fn info(&self, local: &LocalRole, link: &Link) -> PeerInfo {
        PeerInfo {
            who: local.participant(self.sender),
            session: self.parameters.session,
            far_end: link.far_end.clone(),
            version: self.version,
            encoding: self.encoding,
        }
    }

    /// Completes the handshake, and turns `link` into a running connection. With `answer`, it begins
    /// with our hello. The role sees a failure to write that when it uses the link.
    pub(super) fn open(
        self,
        local: &Arc<LocalRole>,
        parameters: &SessionParameters,
        link: Link,
        answer: bool,
    ) -> PeerConnection {
        let info = self.info(local, &link);
        let settings = &local.settings;
        let limits = UnreliableLimits {
            room: settings.send_timeout,
            delivery: settings.send_timeout.unwrap_or(settings.peer_timeout),
            max_message: self.max_message,
        };
        let agreement = Agreement {
            version: self.version,
            their_timeout: self.timeout,
            their_allowance: self.allowance,
            min_capacity: local.tables.capacity.nearest(1),
            peer_reads_all: !local.tables.roles[local.role].ignored,
            may_break: local.may_break(self.sender.role),
            linger: settings.linger,
            limits: local.is_unreliable(self.sender.role).then_some(limits),
            is_joining: local.size_of(local.role) == Size::Joining,
            clock: settings.clock,
        };
        let answer = answer.then(|| own_hello(local, parameters, self.sender));
        let connection = Connection::open(link, settings, agreement, answer.as_deref());
        let ends = (parameters.me(local), self.sender);
        PeerConnection::new(local, ends, connection, info, self.max_message)
    }
}

/// The fingerprint and the role that a hello is meant for, if `frame` is a hello.
pub(super) fn addressee(frame: &[u8]) -> Option<(u64, &str)> {
    let (_, _, fields) = split_versions(frame)?;
    let ((fingerprint, _, receiver, ..), _) =
        postcard::take_from_bytes::<FieldsV1<'_>>(fields).ok()?;
    Some((u64::from_be_bytes(fingerprint), receiver))
}

/// Splits a hello into the lowest and highest wire format versions that it offers, and its
/// remaining bytes. `None` if `frame` is not a hello.
fn split_versions(frame: &[u8]) -> Option<(u8, u8, &[u8])> {
    match frame.strip_prefix(MAGIC)? {
        &[HELLO, lowest, highest, ref fields @ ..] => Some((lowest, highest, fields)),
        _ => None,
    }
}

fn garbled(_: postcard::Error) -> Refusal {
    Refusal::not_partita()
}

fn common_version(local: &LocalRole, lowest: u8, highest: u8) -> Result<Version, Refusal> {
    // Version 1 cannot carry a buffered protocol.
    let ours = if local.buffered.is_some() { &(2..=2) } else { &local.settings.wire_versions };
    let both_speak = |&version: &Version| {
        ours.contains(&(version as u8)) && (lowest..=highest).contains(&(version as u8))
    };
    [Version::V2, Version::V1].into_iter().find(both_speak).ok_or_else(|| {
        let ours = match (ours.start(), ours.end()) {
            (only, end) if only == end => format!("version {only}"),
            (start, end) => format!("versions {start} to {end}"),
        };
        Refusal::incompatible(format!(
            "`{}` speaks {ours} of the wire format, and the other end versions {lowest} to \
             {highest}; build both with the same release of Partita",
            local.name()
        ))
    })
}

/// Checks that a hello is meant for our protocol and role, and returns the number of the role that
/// sent it. `theirs` is the sender's protocol fingerprint.
fn identify(
    local: &LocalRole,
    theirs: u64,
    sender: &str,
    receiver: &str,
) -> Result<usize, Refusal> {
    let (role, ours) = (local.name(), local.fingerprint);
    let (sender, receiver) = (quoted(sender), quoted(receiver));
    if theirs != ours {
        let reason = format!(
            "`{sender}` and `{role}` were built from different protocols (fingerprints \
             {theirs:016x} and {ours:016x}); rebuild the stale one"
        );
        return Err(Refusal { for_someone_else: true, ..Refusal::incompatible(reason) });
    }
    if receiver != role {
        return Err(Refusal::misdirected(format!(
            "`{sender}` wants `{receiver}` but reached `{role}`"
        )));
    }
    let peer = local.peer_named(&sender);
    peer.ok_or_else(|| Refusal::new(format!("`{sender}` is not a peer of `{role}`")))
}

/// Encodes the handshake frame that this side sends to `peer`.
pub(super) fn own_hello(local: &LocalRole, parameters: &SessionParameters, peer: Who) -> Vec<u8> {
    const ENCODABLE: &str = "numbers and strings can be encoded";
    let settings = &local.settings;
    let (lowest, highest) = settings.wire_versions.clone().into_inner();
    let fields: FieldsV1<'_> = (
        local.fingerprint.to_be_bytes(),
        local.name(),
        local.name_of(peer.role),
        parameters.session.map(u128::to_be_bytes),
        settings.peer_timeout.as_millis() as u64,
        settings.max_message as u64,
    );
    let start = [MAGIC, &[HELLO, lowest, highest]].concat();
    let hello = postcard::to_extend(&fields, start).expect(ENCODABLE);
    if highest == Version::V1 as u8 {
        return hello;
    }
    let named = |(role, size): (usize, &Option<usize>)| Some((local.name_of(role), (*size)?));
    let sizes: Vec<_> = parameters.sizes.iter().enumerate().filter_map(named).collect();
    let encoding = match settings.encoding {
        Encoding::Postcard => POSTCARD,
        Encoding::Cbor => CBOR,
    };
    let allowance = (settings.receive_buffer as u64).to_be_bytes();
    // Postcard writes the slice's length first, which supplies the last field of `FieldsV2`.
    let fields = (encoding, allowance, parameters.member, peer.member, &sizes[..]);
    postcard::to_extend(&fields, hello).expect(ENCODABLE)
}
