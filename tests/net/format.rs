//! Both versions of the wire format, byte for byte. Every later release must keep these bytes.

use partita::Error;
use partita::net::{Encoding, SetupErrorKind};

use crate::protocols::{add_up, feed, keep_tally, tally};
use crate::raw::{Numbered, Raw, facing, facing_v2, framed, hello, numbered, report};
use crate::{BRIEF, listener, on_tokio, within_deadline};

/// FNV-1a of the description in the manual's `wire-format.md`.
pub const TALLY: u64 = 0x080c_7612_ebe1_e2cb;

const CLIENT_HELLO: &[u8] = b"\0\0\0\x37partita\0\x01\x01\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06client\x06server\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04";
const SERVER_HELLO: &[u8] = b"\0\0\0\x37partita\0\x01\x01\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06server\x06client\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04";

#[test]
fn what_a_dialler_says() {
    within_deadline(move || {
        let (listener, address) = listener();
        let client = std::thread::spawn(move || {
            let setup = tally::client::net().dial("server", address).session(0x0102);
            let s = setup.wire_versions(1..=1).connect().wait().unwrap();
            let (total, s) = s.send_add(300, "é".into()).wait()?.recv_total().wait()?;
            s.send_bye().wait().map(|_| total)
        });
        let mut server = Raw(listener.accept().unwrap().0);
        assert_eq!(framed(&server.receive().unwrap()), CLIENT_HELLO);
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
    within_deadline(move || {
        let (listener, address) = listener();
        let mut client = Raw::dial(address);
        client.write(CLIENT_HELLO);
        let setup = tally::server::net().listen(listener).wire_versions(1..=1);
        let s = setup.connect().wait().unwrap();
        assert_eq!(framed(&client.receive().unwrap()), SERVER_HELLO);
        assert_eq!(client.next_frame().unwrap(), [0], "heartbeat");
        client.send(&[2]);
        assert_eq!(client.receive().unwrap(), [3], "acknowledged");
        assert_eq!(client.receive(), None);
        assert!(matches!(s.recv().wait(), Err(Error::Aborted { peer: "client", .. })));
    });
}

#[test]
fn an_abort_is_its_own_frame_and_is_given_up_after_the_linger() {
    within_deadline(move || {
        let (s, mut server) = facing(tally::client::net().linger(BRIEF / 4), "client", "server");
        drop(s);
        assert_eq!(server.receive().unwrap(), [2]);
        assert_eq!(server.receive(), None);
    });
}

#[test]
fn a_later_release_is_met_at_version_1_if_it_still_speaks_it() {
    within_deadline(move || {
        let (listener, address) = listener();
        let setup = tally::server::net().listen(listener).wire_versions(1..=1);
        let server = std::thread::spawn(|| setup.connect().wait());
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
    within_deadline(move || {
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

const CLIENT_HELLO_V2: &[u8] = b"\0\0\0\x43partita\0\x01\x02\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06client\x06server\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04\
    \x01\0\0\0\0\0\x10\0\0\0\0\0";
const SERVER_HELLO_V2: &[u8] = b"\0\0\0\x43partita\0\x01\x02\x08\x0c\x76\x12\xeb\xe1\xe2\xcb\
    \x06server\x06client\x01\0\0\0\0\0\0\0\0\0\0\0\0\0\0\x01\x02\x90\x4e\x80\x80\x80\x04\
    \x01\0\0\0\0\0\x10\0\0\0\0\0";
const MIB: u64 = 1 << 20;

#[test]
fn what_a_dialler_says_in_version_2() {
    within_deadline(move || {
        let (listener, address) = listener();
        let client = std::thread::spawn(move || {
            let setup = tally::client::net().dial("server", address).session(0x0102);
            let s = setup.connect().wait().unwrap();
            let (total, s) = s.send_add(300, "é".into()).wait()?.recv_total().wait()?;
            s.send_bye().wait().map(|_| total)
        });
        let (mut server, mut frames) = (Raw(listener.accept().unwrap().0), Numbered(0));
        assert_eq!(framed(&server.next_frame().unwrap()), CLIENT_HELLO_V2);
        server.write(SERVER_HELLO_V2);
        assert_eq!(frames.receive(&mut server).unwrap(), b"\x07\0\x82\x19\x01\x2c\x62\xc3\xa9");
        server.write(b"\0\0\0\x15\0\0\0\0\0\0\0\0\0\0\0\0\x01\0\0\0\0\0\x10\0\0");
        server.write(b"\0\0\0\x09\0\0\0\x01\x07\0\x19\x01\x2c");
        assert_eq!(frames.receive(&mut server).unwrap(), b"\x07\x01\xf6", "bye");
        // Its allowance has grown by the four bytes that it has read.
        assert_eq!(frames.receive(&mut server).unwrap(), [vec![1], report(1, MIB + 4)].concat());
        server.send(&numbered(2, 3, &report(2, MIB)));
        assert_eq!(frames.receive(&mut server), None);
        assert_eq!(client.join().unwrap().unwrap(), 300);
    });
}

#[test]
fn what_an_acceptor_says_in_version_2() {
    within_deadline(move || {
        let (listener, address) = listener();
        let mut client = Raw::dial(address);
        client.write(CLIENT_HELLO_V2);
        let s = tally::server::net().listen(listener).connect().wait().unwrap();
        assert_eq!(framed(&client.next_frame().unwrap()), SERVER_HELLO_V2);
        client.send(&numbered(0, 5, &report(0, MIB)));
        assert_eq!(client.next_frame().unwrap(), numbered(0, 0, &report(0, MIB)), "heartbeat");
        client.send(&numbered(1, 2, &[&report(0, MIB)[..], b"\x06server\0"].concat()));
        let mut frames = Numbered(1);
        assert_eq!(frames.receive(&mut client).unwrap(), [vec![3], report(0, MIB)].concat());
        assert_eq!(frames.receive(&mut client), None);
        let error = s.recv().wait().unwrap_err();
        assert!(matches!(error, Error::Aborted { peer: "client", .. }));
        assert_eq!(error.origin(), "server");
    });
}

#[test]
fn a_large_message_is_cut_into_parts_and_an_abort_names_its_origin() {
    within_deadline(move || {
        let (s, mut sink) = facing_v2(feed::source::net(), "source", "sink", MIB);
        drop(s.send_item(0, "x".repeat(40_000)).wait().unwrap());
        let mut frames = Numbered(0);
        let [first, second, last, goodbye] = [(); 4].map(|()| frames.receive(&mut sink).unwrap());
        assert_eq!([first[0], second[0], last[0]], [6, 6, 7]);
        let whole = [&b"\x01\x82\0\x79\x9c\x40"[..], &[b'x'; 40_000]].concat();
        assert_eq!([&first[1..], &second[1..], &last[1..]].concat(), whole);
        assert_eq!(goodbye, [&[2], &report(0, MIB)[..], b"\x06source\0"].concat());
    });
}

#[test]
fn the_two_sides_use_the_best_version_and_encoding_that_both_want() {
    use Encoding::{Cbor, Postcard};
    let cases = [
        ((1..=2, Cbor), (1..=2, Cbor), (2, Cbor)),
        ((1..=2, Postcard), (2..=2, Cbor), (2, Cbor)),
        ((1..=2, Postcard), (1..=2, Postcard), (2, Postcard)),
        ((1..=1, Cbor), (1..=2, Cbor), (1, Postcard)),
    ];
    for (one, other, expected) in cases {
        for (near, far) in [(one.clone(), other.clone()), (other, one)] {
            on_tokio(async move {
                let (listener, address) = listener();
                let client = tally::client::net().wire_versions(near.0).encoding(near.1);
                let server = tally::server::net().wire_versions(far.0).encoding(far.1);
                let ((client, at_client), (server, at_server)) = tokio::try_join!(
                    client.dial("server", address).connect().with_session(),
                    server.listen(listener).connect().with_session(),
                )
                .unwrap();
                for peer in [at_client.peer("server").unwrap(), at_server.peer("client").unwrap()] {
                    assert_eq!((peer.wire_version(), peer.encoding()), expected);
                }
                let totals = tokio::try_join!(add_up(client, 4), keep_tally(server));
                assert_eq!(totals.unwrap(), (10, 10));
            });
        }
    }
}

#[test]
fn a_role_can_refuse_version_1_and_ignores_what_version_3_adds() {
    within_deadline(move || {
        let (listener, address) = listener();
        let setup = tally::server::net().listen(listener).wire_versions(2..=2);
        let server = std::thread::spawn(|| setup.connect().wait());
        let mut old = Raw::dial(address);
        old.write(CLIENT_HELLO);
        assert!(old.receive().unwrap().starts_with(b"partita\x02`server` speaks version 2 of"));

        let mut hello = [&CLIENT_HELLO_V2[4..], b"new fields"].concat();
        hello[9] = 3;
        let mut later = Raw::dial(address);
        later.send(&hello);
        assert!(later.receive().unwrap().starts_with(b"partita\0\x02\x02"));
        assert!(server.join().unwrap().is_ok());
    });
}
