//! A session over a network behaves as it does in one process.

use std::thread::{self, sleep};
use std::time::Duration;

use futures::future::join;
use partita::Error;

use crate::in_memory::{Address, Foreign, on_paused_clock};
use crate::protocols::*;
use crate::raw::{facing, framed};
use crate::{BRIEF, listener, on_tokio, over_tcp, within_deadline};

async fn run_tally((client, server): (tally::client::Start, tally::server::Start)) {
    let (client, server) = join(add_up(client, 100), keep_tally(server)).await;
    assert_eq!((client.unwrap(), server.unwrap()), (5050, 5050));
}

#[test]
fn the_same_functions_run_in_process_and_on_any_executor() {
    let tally::Endpoints { client, server } = tally::connect();
    on_tokio(run_tally((client, server)));

    let networked = || async {
        run_tally(over_tcp(tally::client::net(), "server", tally::server::net()).await).await
    };
    on_tokio(networked());
    within_deadline(move || {
        tokio::runtime::Runtime::new().unwrap().block_on(networked());
        smol::block_on(networked());
        futures::executor::block_on(networked());
    });
}

#[test]
fn stubs_play_over_the_network_as_they_do_in_process() {
    for seed in 0..20 {
        let count = move |source, mut sink: feed::sink::Start| {
            let source = thread::spawn(move || feed::source::stub(source, seed).wait());
            let mut count = 0;
            while let feed::sink::FeedBranch::Item(.., next) = sink.recv().wait().unwrap() {
                (count, sink) = (count + 1, next);
            }
            source.join().unwrap().map(|_| count).unwrap()
        };
        within_deadline(move || {
            let (source, sink) =
                smol::block_on(over_tcp(feed::source::net(), "sink", feed::sink::net()));
            let local = feed::connect();
            assert_eq!(count(source, sink), count(local.source, local.sink));
        });
        on_tokio(async move {
            let (client, server) =
                over_tcp(tally::client::net(), "server", tally::server::net()).await;
            let ends =
                join(tally::client::stub(client, seed), tally::server::stub(server, seed)).await;
            assert!(matches!(ends, (Ok(_), Ok(_))));
        });
    }
}

#[test]
fn ready_can_be_cancelled_and_does_not_finish_the_role() {
    on_tokio(async move {
        let (source, mut sink) = over_tcp(feed::source::net(), "sink", feed::sink::net()).await;
        for _ in 0..20 {
            assert!(tokio::time::timeout(Duration::from_millis(1), sink.ready()).await.is_err());
        }
        let source = source.send_item(7, "seven".into()).await.unwrap();
        for _ in 0..3 {
            sink.ready().await.unwrap();
        }
        let Ok(feed::sink::FeedBranch::Item(7, _, mut sink)) = sink.recv().await else { panic!() };
        drop(source);
        assert!(matches!(sink.ready().await, Err(Error::Aborted { .. })));
        assert!(matches!(sink.recv().await, Err(Error::Aborted { .. })));
    });
    within_deadline(move || {
        let (mut sink, mut source) = facing(feed::sink::net(), "sink", "source");
        source.send(&[4]);
        sink.ready().wait().unwrap();
        drop(sink);
        assert_eq!(source.receive().unwrap(), [2], "it aborted");
    });
}

#[test]
fn a_send_that_is_never_polled_is_not_delivered() {
    on_tokio(async move {
        let (source, sink) = over_tcp(feed::source::net(), "sink", feed::sink::net()).await;
        drop(pour(source, 3, 1).await.unwrap().send_item(3, String::new()));
        assert!(matches!(drain(sink).await, (3, Err(Error::Aborted { .. }))));
    });
}

/// The source's runtime is blocked from its last send until the sink has everything.
#[test]
fn the_end_of_a_burst_is_sent_while_the_role_does_something_else() {
    on_tokio(async move {
        let (mut source, mut sink) = facing(feed::source::net(), "source", "sink");
        for _ in 0..3 {
            source = pour(source, 100, 1).await.unwrap();
            for number in 0..100 {
                assert_eq!(sink.receive().unwrap(), [5, number, 1, b'x']);
            }
        }
    });
}

#[test]
fn a_long_stream_arrives_in_order() {
    on_tokio(async move {
        let (source, sink) = over_tcp(feed::source::net(), "sink", feed::sink::net()).await;
        let sending = async { pour(source, 100_000, 20).await?.send_done().await };
        assert!(matches!(join(sending, drain(sink)).await, (Ok(_), (100_000, Ok(())))));
    });
}

/// Heartbeats wait in the socket, unseen by the blocked runtime, for longer than the timeout.
#[test]
fn time_in_which_the_own_runtime_is_blocked_is_not_held_against_the_peer() {
    on_tokio(async move {
        let (listener, address) = listener();
        let near = tokio::net::TcpStream::connect(address).await.unwrap();
        let far = listener.accept().unwrap().0;
        far.set_nonblocking(true).unwrap();
        let far = tokio::net::TcpStream::from_std(far).unwrap();
        let source = feed::source::net().link("sink", partita::net::Link::stream(near));
        let sink = feed::sink::net().link("source", partita::net::Link::stream(far));
        let (source, sink) = join(source.connect(), sink.peer_timeout(BRIEF).connect()).await;
        let blocking = async {
            sleep(2 * BRIEF);
            tokio::time::sleep(BRIEF / 2).await;
            source.unwrap().send_done().await
        };
        assert!(matches!(join(drain(sink.unwrap()), blocking).await, ((0, Ok(())), Ok(_))));
    });
}

#[test]
fn a_peer_that_is_busy_with_a_third_role_is_not_declared_dead() {
    on_paused_clock(async move {
        let (seller, at_seller) = Address::of(trade::seller::net());
        let (carrier, at_carrier) = Address::of(trade::carrier::net().peer_timeout(BRIEF));
        let buyer =
            at_carrier.dialled_by(at_seller.dialled_by(trade::buyer::net(), "seller"), "carrier");
        let seller = at_carrier.dialled_by(seller, "carrier");
        let (buyer, seller, carrier) =
            tokio::try_join!(buyer.connect(), seller.connect(), carrier.connect()).unwrap();
        let buying = async {
            tokio::time::sleep(3 * BRIEF).await;
            buy(buyer, "tea", || ()).await
        };
        let (parcel, ..) =
            tokio::try_join!(buying, sell(seller, || ()), carry(carrier, || ())).unwrap();
        assert_eq!(parcel, Parcel { item: "tea".into(), price: 3 });
    });
}

#[test]
fn a_finished_role_does_not_wait_for_ever_on_a_peer_that_never_acknowledges() {
    on_paused_clock(async {
        let (source, mut sink) =
            Foreign::facing(feed::source::net().peer_timeout(BRIEF), "sink", None).await;
        let finishing = tokio::spawn(source.send_done());
        while !finishing.is_finished() {
            sink.write(&framed(&[0])).await;
            tokio::time::sleep(BRIEF / 20).await;
        }
        finishing.await.unwrap().unwrap();
    });
}

partita::session! {
    #[wire]
    mod relay;
    ignore clock, log;
    role user = clock?tick(u32) . clock?tick(u32);
    role clock = Tick;
    role log = Log;
    Tick = user!tick(u32) . Tick;
    Log = clock?note . Log;
}

#[test]
fn ignored_roles_are_released_one_after_another() {
    on_tokio(async move {
        let ((for_clock, clock), (for_log, log)) = (listener(), listener());
        let (user, clock, log) = tokio::try_join!(
            relay::user::net().dial("clock", clock).connect(),
            relay::clock::net().listen(for_clock).dial("log", log).connect(),
            relay::log::net().listen(for_log).connect(),
        )
        .unwrap();
        let ends =
            tokio::join!(relay::user::stub(user, 0), relay::clock::stub(clock, 0), log.recv_note());
        assert!(ends.0.is_ok());
        assert!(matches!(ends.1, Err(Error::Finished { peer: "user", .. })), "{ends:?}");
        assert!(matches!(ends.2, Err(Error::Finished { peer: "clock", .. })), "{ends:?}");
    });
}

#[test]
fn a_role_that_starts_at_its_end_has_finished() {
    partita::session! { #[wire] mod idle; ignore waiter; role done = end; role waiter = done?word; }
    on_tokio(async move {
        let (done, waiter) = over_tcp(idle::done::net(), "waiter", idle::waiter::net()).await;
        drop(done);
        assert!(matches!(waiter.recv_word().await, Err(Error::Finished { peer: "done", .. })));
    });
}
