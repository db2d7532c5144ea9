//! A peer that writes its own bytes, as the manual describes them.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};

use partita::net::Setup;

use crate::{NEVER, listener};

pub struct Raw(pub TcpStream);

impl Raw {
    pub fn dial(address: SocketAddr) -> Self {
        Self(TcpStream::connect(address).unwrap())
    }

    /// Errors are ignored, as the other end may have hung up with good reason.
    pub fn write(&mut self, bytes: &[u8]) {
        let _ = self.0.write_all(bytes);
    }

    pub fn send(&mut self, frame: &[u8]) {
        self.write(&framed(frame));
    }

    /// `None` if the other end has hung up.
    pub fn next_frame(&mut self) -> Option<Vec<u8>> {
        let mut length = [0; 4];
        self.0.read_exact(&mut length).ok()?;
        let mut frame = vec![0; u32::from_be_bytes(length) as usize];
        self.0.read_exact(&mut frame).ok().map(|()| frame)
    }

    /// The next frame that is not a heartbeat.
    pub fn receive(&mut self) -> Option<Vec<u8>> {
        std::iter::from_fn(|| self.next_frame()).find(|frame| frame != &[0])
    }
}

/// Reads frames of version 2 from a raw peer's socket, and checks their numbers.
pub struct Numbered(pub u32);

impl Numbered {
    /// The kind and the body of the next frame that is not a heartbeat.
    pub fn receive(&mut self, raw: &mut Raw) -> Option<Vec<u8>> {
        loop {
            let frame = raw.next_frame()?;
            assert_eq!(frame[..4], self.0.to_be_bytes());
            self.0 += 1;
            if frame[4] != 0 {
                return Some(frame[4..].to_vec());
            }
        }
    }
}

pub fn framed(frame: &[u8]) -> Vec<u8> {
    [&(frame.len() as u32).to_be_bytes(), frame].concat()
}

/// A hello of version 1, with a timeout of 10 s and a frame limit of 8 MiB.
pub fn hello(fingerprint: u64, sender: &str, receiver: &str, session: u128) -> Vec<u8> {
    let name = |name: &str| [&[name.len() as u8], name.as_bytes()].concat();
    let (fingerprint, session) = (fingerprint.to_be_bytes(), session.to_be_bytes());
    let limits = b"\x90\x4e\x80\x80\x80\x04";
    [b"partita\0\x01\x01", &fingerprint[..], &name(sender), &name(receiver), &[1], &session, limits]
        .concat()
}

/// The fingerprint in the hello that a role sends to `peer`, which must be its only one or else
/// the last that it still needs.
pub fn fingerprint<Start: Send>(setup: Setup<Start>, peer: &str) -> u64 {
    let (listener, address) = listener();
    std::thread::scope(|scope| {
        scope.spawn(|| setup.dial(peer, address).connect().wait().is_err());
        let mut raw = Raw(listener.accept().unwrap().0);
        let hello = raw.receive().unwrap();
        raw.send(b"partita\x01that will do");
        u64::from_be_bytes(hello[10..18].try_into().unwrap())
    })
}

/// Connects a real role to a raw one that stands for `peer`.
pub fn facing<Start: Send>(setup: Setup<Start>, role: &str, peer: &str) -> (Start, Raw) {
    facing_with(setup, role, peer, |hello| hello)
}

/// Like [`facing`], but the raw peer speaks version 2, with CBOR and this first allowance.
pub fn facing_v2<Start: Send>(
    setup: Setup<Start>,
    role: &str,
    peer: &str,
    allowance: u64,
) -> (Start, Raw) {
    facing_with(setup, role, peer, |hello| version_2(hello, allowance))
}

/// Turns a hello of version 1 into one of version 2, with CBOR and this first allowance.
pub fn version_2(mut hello: Vec<u8>, allowance: u64) -> Vec<u8> {
    hello[9] = 2;
    [&hello[..], &[1], &allowance.to_be_bytes(), &[0, 0, 0]].concat()
}

/// The hello of version 1 with which `peer` answers that of `role`.
pub fn answer_to(theirs: &[u8], role: &str, peer: &str) -> Vec<u8> {
    let session = &theirs[21 + role.len() + peer.len()..][..16];
    let fingerprint = u64::from_be_bytes(theirs[10..18].try_into().unwrap());
    hello(fingerprint, peer, role, u128::from_be_bytes(session.try_into().unwrap()))
}

/// A frame of version 2.
pub fn numbered(number: u32, kind: u8, body: &[u8]) -> Vec<u8> {
    [&number.to_be_bytes()[..], &[kind], body].concat()
}

pub fn report(messages: u64, allowance: u64) -> Vec<u8> {
    [messages, allowance].map(u64::to_be_bytes).concat()
}

fn facing_with<Start: Send>(
    setup: Setup<Start>,
    role: &str,
    peer: &str,
    amend: impl Fn(Vec<u8>) -> Vec<u8>,
) -> (Start, Raw) {
    let (listener, address) = listener();
    std::thread::scope(|scope| {
        let real =
            scope.spawn(|| setup.dial(peer, address).connect_timeout(NEVER).connect().wait());
        let mut raw = Raw(listener.accept().unwrap().0);
        let theirs = raw.receive().unwrap();
        raw.send(&amend(answer_to(&theirs, role, peer)));
        (real.join().unwrap().unwrap(), raw)
    })
}
