//! What an error says about where a failure began.

use partita::{Error, ErrorKind, Participant};

partita::global! {
    mod chain;
    G = shipping -> depot: sent . depot -> shop: sent . shop -> client: sent;
}

#[test]
fn the_origin_is_passed_along_a_chain() {
    let chain::Endpoints { shipping, depot, shop, client } = chain::connect();
    drop(shipping);
    let errors = [
        depot.recv_sent().wait().unwrap_err(),
        shop.recv_sent().wait().unwrap_err(),
        client.recv_sent().wait().unwrap_err(),
    ];
    assert_eq!(errors.each_ref().map(Error::peer), ["shipping", "depot", "shop"]);
    assert_eq!(errors.each_ref().map(Error::origin), ["shipping"; 3]);
    assert_eq!(errors.each_ref().map(Error::kind), [ErrorKind::Aborted; 3]);
    assert_eq!(errors[0].to_string(), "`depot` cannot go on: `shipping` left before its end");
    assert_eq!(
        errors[2].to_string(),
        "`client` cannot go on: `shop` left before its end; the failure began at `shipping`"
    );
}

#[test]
fn a_sender_learns_the_origin_too() {
    partita::global! { mod both; G = bank -> shop: open . client -> shop: order; }
    let both::Endpoints { bank, shop, client } = both::connect();
    drop(bank);
    shop.recv_open().wait().unwrap_err();
    let error = client.send_order().wait().unwrap_err();
    assert_eq!((error.peer(), error.origin().name()), ("shop", "bank"));
}

#[test]
fn a_made_error_has_the_kind_and_the_members_asked_for() {
    use ErrorKind::*;
    let (me, worker) = (Participant::member("client", 1), Participant::member("worker", 7));
    for kind in [Finished, Aborted, UnexpectedLabel, Deadlock, Transport, Disconnected] {
        let error = Error::new(kind, me, worker);
        assert_eq!((error.kind(), error.origin()), (kind, worker));
        let error = error.with_origin("disk");
        assert_eq!((error.role(), error.role_index()), ("client", Some(1)));
        assert_eq!((error.peer(), error.peer_index()), ("worker", Some(7)));
        assert_eq!(error.origin(), "disk");
        assert!(error.to_string().contains("`worker[7]`"), "{error}");
    }
    assert_eq!(Error::new(InvalidMember, me, worker).origin(), me);
    assert_ne!(worker, "worker");
}
