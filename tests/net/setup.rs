//! Mistakes in setting up a role, and the shapes that a set-up can take.

use std::error::Error as _;
use std::time::Duration;

use partita::net::SetupErrorKind::{Invalid, Refused, TimedOut, Transport};
use partita::net::{Link, Setup};

use crate::in_memory::{Address, on_paused_clock};
use crate::protocols::*;
use crate::raw::Raw;
use crate::{BRIEF, NEVER, listener, on_tokio, over_tcp, within_deadline};

#[test]
fn a_wrong_setting_is_named() {
    let (_held, address) = listener();
    let client = || tally::client::net().dial("server", address);
    let cases: [(Setup<_>, &str); 8] = [
        (tally::client::net(), "to `server`: call `dial`, `link` or `listen`"),
        (client().dial("sever", address), r#"`sever` is not one of its peers, ["server"]"#),
        (client().dial("server", address), "to `server`: it is given twice"),
        (client().listen(listener().0), "no peer is left to dial it"),
        (tally::client::net().listen(listener().0).listen(listener().0), "only one listener"),
        (client().peer_timeout(Duration::from_millis(99)), "`peer_timeout` must be at least"),
        (client().max_frame(usize::MAX), "`max_frame` must be from"),
        (client().max_pending(0), "`max_pending` must be from"),
    ];
    for (setup, text) in cases {
        let error = within_deadline(move || setup.connect().wait().unwrap_err());
        assert!(error.kind() == Invalid && error.to_string().contains(text), "{error}");
    }
    let server = || tally::server::net().listen(listener().0);
    let linked = server().link("client", Link::stream(tokio::io::empty()));
    for error in [client().serve().err(), server().session(1).serve().err(), linked.serve().err()] {
        assert_eq!(error.unwrap().kind(), Invalid);
    }
}

#[test]
fn a_malformed_address_is_quoted() {
    for address in ["127.0.0.1", "127.0.0.1:port", "127.0.0.1:65536", ""] {
        let client = tally::client::net().dial("server", address);
        let error = within_deadline(move || client.connect().wait().unwrap_err());
        let reason = format!("the address `{address}` is not of the form HOST:PORT");
        assert_eq!(error.to_string(), format!("`client` cannot connect to `server`: {reason}"));
        assert_eq!(error.kind(), Transport);
    }
}

#[test]
fn the_longest_times_do_not_overflow() {
    fn patient<Start>(setup: Setup<Start>) -> Setup<Start> {
        setup.connect_timeout(Duration::MAX).peer_timeout(Duration::MAX).linger(Duration::MAX)
    }
    on_tokio(async move {
        let (source, sink) =
            over_tcp(patient(feed::source::net()), "sink", patient(feed::sink::net())).await;
        drop(pour(source, 1, 1).await);
        assert_eq!(drain(sink).await.0, 1);
    });
}

#[cfg(unix)]
#[test]
fn dialling_ends_at_the_deadline_with_the_last_error() {
    let (_refusing, address) = crate::child::Port::reserve();
    let client = tally::client::net().dial("server", address).connect_timeout(BRIEF);
    let error = within_deadline(move || client.connect().wait().unwrap_err());
    assert_eq!(error.kind(), TimedOut);
    let text = "`client` cannot connect to `server`: after 1s, it could not be reached";
    assert_eq!(error.to_string(), text);
    let source = error.source().unwrap().downcast_ref::<std::io::Error>().unwrap();
    assert_eq!(source.kind(), std::io::ErrorKind::ConnectionRefused);
}

#[test]
fn a_listener_that_never_answers() {
    let (_silent, address) = Address::of(tally::server::net());
    let client = address.dialled_by(tally::client::net(), "server").connect_timeout(BRIEF);
    let error = on_paused_clock(client.connect()).unwrap_err();
    assert!(error.kind() == TimedOut && error.to_string().contains("has not answered"), "{error}");
}

#[test]
fn what_cannot_get_better_is_not_tried_again() {
    within_deadline(move || {
        let client = || tally::client::net().connect_timeout(NEVER);
        let error = client().dial("server", "no port").connect().wait().unwrap_err();
        assert_eq!(error.kind(), Transport);

        for greeting in [&b"220 mail ready\r\n"[..], b"\0\0\0\x02hi"] {
            let (listener, address) = listener();
            let dialling =
                std::thread::spawn(move || client().dial("server", address).connect().wait());
            let mut other = Raw(listener.accept().unwrap().0);
            other.write(greeting);
            let error = dialling.join().unwrap().unwrap_err();
            assert!(error.kind() == Refused && error.to_string().contains("not speak"), "{error}");
        }
    });
}

#[test]
fn dialling_the_wrong_role_or_session_is_refused() {
    on_tokio(async move {
        let ((for_carrier, carrier), (_silent, nobody)) = (listener(), listener());
        let listening = trade::carrier::net().listen(for_carrier).session(1);
        let _listening = tokio::spawn(listening.connect());

        let swapped = trade::buyer::net().dial("seller", carrier).dial("carrier", nobody);
        let error = swapped.connect().await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (Refused, Some("seller")));
        assert!(error.to_string().ends_with("`buyer` wants `seller` but reached `carrier`"));

        let other = trade::buyer::net().dial("seller", nobody).dial("carrier", carrier).session(2);
        let error = other.connect().await.unwrap_err().to_string();
        assert!(error.ends_with("`buyer` is in session 0x2, and `carrier` in session 0x1"));
    });
}

#[test]
fn a_ring_in_which_every_role_listens_needs_one_identity() {
    on_tokio(async move {
        let [buyer, seller, carrier] = [listener(), listener(), listener()];
        let (buyer, seller, carrier) = tokio::try_join!(
            trade::buyer::net().listen(buyer.0).dial("seller", seller.1).session(7).connect(),
            trade::seller::net().listen(seller.0).dial("carrier", carrier.1).connect(),
            trade::carrier::net().listen(carrier.0).dial("buyer", buyer.1).connect(),
        )
        .unwrap();
        let ends =
            tokio::try_join!(buy(buyer, "tea", || ()), sell(seller, || ()), carry(carrier, || ()));
        assert_eq!(ends.unwrap().0.price, 3);
    });
}
