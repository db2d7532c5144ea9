//! Handles of a protocol that is not buffered.

use std::task::Poll;
use std::time::Duration;

use partita::{Config, ErrorKind, HandleError};
use shop::{buyer, seller};

use crate::simulator::poll_once;
use crate::{CONFIGS, within_deadline};

partita::global! {
    #[handle]
    mod shop;
    Browse = buyer -> seller: {
        add(item: String, count: u8) . Browse,
        pay(cents: u32) . seller -> buyer: receipt(u32),
        leave,
    };
}

fn handles(config: Config) -> (buyer::Handle, seller::Handle) {
    let shop::Endpoints { buyer, seller } = shop::connect_with(config);
    (buyer.into(), seller.into())
}

#[test]
fn a_handle_follows_its_role_to_the_end() {
    let (mut buyer, mut seller) = handles(Config::new());
    assert_eq!(buyer.state(), buyer::HandleState::Start);
    assert!(seller.try_recv().unwrap().is_none());

    buyer.send_add("tea".into(), 2).wait().unwrap();
    buyer.send_pay(8).wait().unwrap();
    assert_eq!(buyer.state(), buyer::HandleState::RecvReceipt);
    assert_eq!(format!("{buyer:?}"), "buyer::Handle(RecvReceipt)");

    let Some(seller::HandleMessage::Add(item, 2)) = seller.try_recv().unwrap() else { panic!() };
    assert_eq!(item, "tea");
    assert!(matches!(seller.recv().wait(), Ok(seller::HandleMessage::Pay(8))));
    seller.send_receipt(77).wait().unwrap();
    buyer.ready().wait().unwrap();
    assert_eq!(buyer.recv_receipt().wait().unwrap(), 77);
    assert_eq!(
        (buyer.state(), seller.state()),
        (buyer::HandleState::End, seller::HandleState::End)
    );
}

#[test]
fn a_call_out_of_turn_says_what_is_expected_and_gives_the_payload_back() {
    let (mut buyer, mut seller) = handles(Config::new());
    assert_eq!(
        buyer.try_recv().unwrap_err().to_string(),
        "`buyer` cannot `try_recv` at `Browse`: expected `send_add` or `send_pay` or `send_leave`"
    );
    assert!(matches!(buyer.ready().wait(), Err(HandleError::OutOfTurn { call: "ready", .. })));
    let error = seller.send_receipt(1).wait().unwrap_err();
    assert!(matches!(&error, HandleError::OutOfTurn { expected, .. } if expected == &["recv"]));

    buyer.send_pay(8).wait().unwrap();
    let error = buyer.send_add("tea".into(), 2).wait().unwrap_err();
    let text = "`buyer` cannot `send_add` at `RecvReceipt`: expected `recv_receipt`";
    assert_eq!(error.to_string(), text);
    assert_eq!(error.into_payload(), Some(("tea".into(), 2)));

    // None of that has changed anything.
    assert!(matches!(seller.recv().wait(), Ok(seller::HandleMessage::Pay(8))));
    seller.send_receipt(2).wait().unwrap();
    assert_eq!(buyer.recv_receipt().wait().unwrap(), 2);
    let error = buyer.send_leave().wait().unwrap_err();
    assert_eq!(error.to_string(), "`buyer` cannot `send_leave`: it has finished");
}

#[test]
fn receiving_by_label_is_out_of_turn_where_another_label_could_come() {
    partita::global! { #[handle] mod twice; G = a -> b: x(u8) . a -> b: { x(u8), y }; }
    let twice::Endpoints { a, b } = twice::connect();
    a.send_x(1).wait().unwrap().send_y().wait().unwrap();
    let mut b = twice::b::Handle::from(b);
    assert_eq!(b.recv_x().wait().unwrap(), 1);
    assert!(matches!(b.recv_x().wait(), Err(HandleError::OutOfTurn { .. })));
    assert!(matches!(b.recv().wait(), Ok(twice::b::HandleMessage::Y)));
}

#[test]
fn a_call_that_is_never_polled_does_nothing() {
    let (mut buyer, mut seller) = handles(Config::new());
    drop(buyer.send_pay(1));
    assert_eq!(buyer.state(), buyer::HandleState::Browse);
    assert!(seller.try_recv().unwrap().is_none());
}

#[test]
fn a_cancelled_send_is_completed_by_the_next_call_which_has_not_begun_until_then() {
    let (mut buyer, mut seller) = handles(Config::new().capacity(0));
    assert!(poll_once(buyer.send_add("first".into(), 1)).is_pending());
    assert!(poll_once(buyer.send_pay(1)).is_pending());
    assert_eq!(buyer.state(), buyer::HandleState::Browse);
    let mut buyer = buyer::Browse::try_from(buyer).unwrap_err();

    assert!(matches!(seller.try_recv(), Ok(Some(seller::HandleMessage::Add(_, 1)))));
    assert!(seller.try_recv().unwrap().is_none());
    assert!(poll_once(buyer.send_pay(2)).is_pending());
    assert_eq!(buyer.state(), buyer::HandleState::RecvReceipt);
    assert!(matches!(seller.try_recv(), Ok(Some(seller::HandleMessage::Pay(2)))));
    assert!(matches!(poll_once(buyer.flush()), Poll::Ready(Ok(()))));
    buyer::RecvReceipt::try_from(buyer).map(drop).unwrap();
}

/// A send that was polled counts as sent exactly if the call before it was complete.
#[test]
fn calls_cancelled_at_random_lose_and_repeat_nothing() {
    partita::global! {
        #[handle]
        mod turns;
        Even = a -> b: even(u32) . Odd;
        Odd = a -> b: odd(u32) . Even;
    }
    use turns::a::HandleState;
    use turns::b::HandleMessage;

    for (seed, config) in (0..12).zip(CONFIGS.into_iter().cycle()) {
        let mut random = fastrand::Rng::with_seed(seed);
        let turns::Endpoints { a, b } = turns::connect_with(config);
        let (mut a, mut b) = (turns::a::Handle::from(a), turns::b::Handle::from(b));
        let (mut sent, mut received) = (0, 0);
        for _ in 0..3000 {
            if random.bool() {
                let before = a.state();
                let call =
                    if before == HandleState::Even { a.send_even(sent) } else { a.send_odd(sent) };
                assert!(!matches!(poll_once(call), Poll::Ready(Err(_))));
                sent += u32::from(a.state() != before);
            } else if let Poll::Ready(message) = poll_once(b.recv()) {
                let (HandleMessage::Even(number) | HandleMessage::Odd(number)) = message.unwrap();
                assert_eq!(number, received);
                received += 1;
            }
        }
        while b.try_recv().unwrap().is_some() {
            received += 1;
        }
        assert!(sent > 300 && received == sent, "{sent} sent, {received} received");
    }
}

#[test]
fn it_converts_back_only_to_the_state_that_it_is_in() {
    let (mut buyer, mut seller) = handles(Config::new());
    assert!(poll_once(seller.recv()).is_pending());
    let seller = seller::Browse::try_from(seller).unwrap();

    buyer.send_pay(8).wait().unwrap();
    let buyer = buyer::End::try_from(buyer).unwrap_err();
    let buyer = buyer::RecvReceipt::try_from(buyer).unwrap();

    let seller::BrowseBranch::Pay(8, seller) = seller.recv().wait().unwrap() else { panic!() };
    let mut seller = seller::Handle::from(seller);
    seller.send_receipt(3).wait().unwrap();
    seller::End::try_from(seller).unwrap();
    assert_eq!(buyer.recv_receipt().wait().unwrap().0, 3);
}

#[test]
fn a_failure_is_kept_and_gives_no_end() {
    let (mut buyer, seller) = handles(Config::new());
    drop(seller);
    for _ in 0..2 {
        let Err(HandleError::Failed(error)) = buyer.send_leave().wait() else { panic!() };
        assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "seller"));
    }
    assert_eq!(buyer.error().map(partita::Error::kind), Some(ErrorKind::Aborted));
    assert!(buyer::End::try_from(buyer).is_err());
}

#[test]
fn peers_see_a_handle_at_its_end_as_finished_while_it_is_still_held() {
    partita::session! {
        #[handle]
        mod clock;
        ignore server, log;
        role client = server!tick;
        role reader = log?line;
        role server = Serve;
        role log = Write;
        Serve = client?tick . Serve;
        Write = reader!line . Write;
    }
    let session = clock::connect();
    let mut client = clock::client::Handle::from(session.client);
    client.send_tick().wait().unwrap();
    let server = session.server.recv_tick().wait().unwrap();
    assert_eq!(
        poll_once(server.recv_tick()).map_err(|it| it.kind()).map_ok(drop),
        Poll::Ready(Err(ErrorKind::Finished))
    );

    let mut reader = clock::reader::Handle::from(session.reader);
    let log = session.log.send_line().wait().unwrap();
    reader.recv_line().wait().unwrap();
    assert_eq!(log.send_line().wait().unwrap_err().kind(), ErrorKind::Finished);
}

#[test]
fn threads_wake_each_other_and_a_timeout_loses_nothing() {
    for config in CONFIGS {
        within_deadline(move || {
            let (mut buyer, mut seller) = handles(config);
            assert!(seller.recv().wait_timeout(Duration::from_millis(1)).unwrap().is_none());
            let buying = std::thread::spawn(move || {
                futures::executor::block_on(async {
                    for _ in 0..500 {
                        buyer.send_add("tea".into(), 1).await.unwrap();
                    }
                    buyer.send_leave().await.unwrap();
                });
            });
            let mut count = 0;
            while let seller::HandleMessage::Add(..) = seller.recv().wait().unwrap() {
                count += 1;
            }
            assert_eq!(count, 500);
            buying.join().unwrap();
        });
    }
}

#[test]
fn names_say_the_peer_where_one_label_has_several() {
    partita::global! {
        #[handle]
        mod deal<T: Send>;
        G = dealer -> alice: share(T) . dealer -> bob: share(u8) . dealer -> bob: share_to_bob
            . alice -> dealer: ok(Vec<T>) . bob -> dealer: ok . bob -> dealer: self;
    }
    let deal::Endpoints { dealer, alice, bob } = deal::connect::<char>();
    let mut dealer = deal::dealer::Handle::from(dealer);
    assert_eq!(dealer.send_share_to_bob(1).wait().unwrap_err().into_payload(), Some(1));
    dealer.send_share_to_alice('a').wait().unwrap();
    dealer.send_share_to_bob(1).wait().unwrap();
    dealer.send_share_to_bob2().wait().unwrap();
    let (share, alice) = alice.recv_share().wait().unwrap();
    alice.send_ok(vec![share]).wait().unwrap();
    deal::bob::stub(bob, 0).wait().unwrap();
    assert_eq!(dealer.recv_ok_from_alice().wait().unwrap(), ['a']);
    assert!(matches!(dealer.recv().wait(), Ok(deal::dealer::HandleMessage::BobOk)));
    dealer.recv_self().wait().unwrap();
}

#[test]
fn a_handle_and_its_calls_cross_threads() {
    fn shareable<T: Send + Sync + 'static>(_: &T) {}
    fn sendable<T: Send>(_: T) {}
    let (mut buyer, _) = handles(Config::new());
    shareable(&buyer);
    sendable(buyer.send_pay(1));
    sendable(buyer.recv());
}
