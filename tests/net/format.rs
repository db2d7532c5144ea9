//! Version 1 of the wire format, byte for byte. Every later release must pass these unchanged.

use partita::Error;
use partita::net::SetupErrorKind;

use crate::protocols::tally;
use crate::raw::{Raw, facing, hello};
use crate::{BRIEF, listener, within_deadline};

/// FNV-1a of the description in the manual's `wire-format.md`.
pub const TALLY: u64 = 0x080c_7612_ebe1_e2cb;

const CLIENT_HELLO: &[u8] = b"\0\0\0\x37partita\0\x01\x01\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06client\x06server\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04";
const SERVER_HELLO: &[u8] = b"\0\0\0\x37partita\0\x01\x01\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06server\x06client\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04";

#[test]
fn what_a_dialler_says() {
    within_deadline(|| {
        let (listener, address) = listener();
        let client = std::thread::spawn(move || {
            let setup = tally::client::net().dial("server", address).session(0x0102);
            let s = setup.connect().wait().unwrap();
            let (total, s) = s.send_add(300, "é".into()).wait()?.recv_total().wait()?;
            s.send_bye().wait().map(|_| total)
        });
        let mut server = Raw(listener.accept().unwrap().0);
        assert_eq!(crate::raw::framed(&server.receive().unwrap()), CLIENT_HELLO);
        server.write(SERVER_HELLO);
        assert_eq!(server.receive().unwrap(), b"\x04\xac\x02\x02\xc3\xa9", "add");
        server.write(b"\0\0\0\x01\0\0\0\0\x03\x04\xac\x02");
        assert_eq!(server.receive().unwrap(), [5], "bye");
        assert_eq!(server.receive().unwrap(), [1], "finished");
        server.write(b"\0\0\0\x01\x03");
        assert_eq!(server.receive(), None);
        assert_eq!(client.join().unwrap().unwrap(), 300);
    });
}

#[test]
fn what_an_acceptor_says() {
    within_deadline(|| {
        let (listener, address) = listener();
        let mut client = Raw::dial(address);
        client.write(CLIENT_HELLO);
        let s = tally::server::net().listen(listener).connect().wait().unwrap();
        assert_eq!(crate::raw::framed(&client.receive().unwrap()), SERVER_HELLO);
        assert_eq!(client.next_frame().unwrap(), [0], "heartbeat");
        client.send(&[2]);
        assert_eq!(client.receive().unwrap(), [3], "acknowledged");
        assert_eq!(client.receive(), None);
        assert!(matches!(s.recv().wait(), Err(Error::Aborted { peer: "client", .. })));
    });
}

#[test]
fn an_abort_is_its_own_frame_and_is_given_up_after_the_linger() {
    within_deadline(|| {
        let (s, mut server) = facing(tally::client::net().linger(BRIEF / 4), "client", "server");
        drop(s);
        assert_eq!(server.receive().unwrap(), [2]);
        assert_eq!(server.receive(), None);
    });
}

#[test]
fn a_later_release_is_met_at_version_1_if_it_still_speaks_it() {
    within_deadline(|| {
        let (listener, address) = listener();
        let server = std::thread::spawn(|| tally::server::net().listen(listener).connect().wait());
        let later = |lowest| {
            let mut hello = hello(TALLY, "client", "server", 0x0102);
            hello[8..10].copy_from_slice(&[lowest, 3]);
            let mut client = Raw::dial(address);
            client.send(&[&hello[..], b"new fields"].concat());
            client.receive().unwrap()
        };
        assert!(later(2).starts_with(b"partita\x02`server` speaks version 1 of the wire format"));
        assert_eq!(later(1), SERVER_HELLO[4..]);
        assert!(server.join().unwrap().is_ok());
    });
}

#[test]
fn a_refusal_is_repeated_without_its_control_characters() {
    within_deadline(|| {
        let (listener, address) = listener();
        let client = tally::client::net().dial("server", address);
        let client = std::thread::spawn(|| client.connect().wait());
        let mut server = Raw(listener.accept().unwrap().0);
        server.send(b"partita\x01no\x1b[2J");
        let error = client.join().unwrap().unwrap_err();
        assert_eq!(error.kind(), SetupErrorKind::Refused);
        assert_eq!(error.to_string(), "`client` cannot connect to `server`: no\u{fffd}[2J");
    });
}
