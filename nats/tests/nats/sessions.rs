//! One session at a time, on a server that stays up.

use std::error::Error;
use std::sync::atomic::{AtomicU32, Ordering};

use async_nats::ConnectOptions;
use partita::net::SetupErrorKind;
use partita_nats::Nats;

use crate::protocols::{connect, drain, pour, sink, source, upload_all};
use crate::*;

#[test]
fn roles_start_in_either_order_and_leave_nothing_behind() {
    let server = plain_server();
    on_tokio(async {
        let (here, there) = (process_on(&server).await, process_on(&server).await);
        let tasks_before = live_tasks();
        for source_is_first in [true, false] {
            until(|| subscriptions(&server) == 0).await;
            let published_before = published(&server);
            let source = async {
                until(|| source_is_first || subscriptions(&server) > 0).await;
                here.role(source::net()).dial("sink").connect().await
            };
            let sink = async {
                until(|| !source_is_first || published(&server) > published_before).await;
                there.role(sink::net()).connect().await
            };
            upload_all(tokio::try_join!(source, sink).unwrap(), (10, 10), async |_| {}).await;
        }
        drop(connect(&here, &there, NEVER).await);
        until(|| subscriptions(&server) == 0 && live_tasks() == tasks_before).await;
    });
}

#[test]
fn a_dial_whose_dialler_has_gone_leaves_nothing_behind() {
    let server = plain_server();
    on_tokio(async {
        let client = client_of(&server, ConnectOptions::new()).await;
        let nats = Nats::new(client.clone(), "test").unwrap();
        let mut sinks = nats.role(sink::net().peer_timeout(NEVER)).serve().unwrap();
        let dialling = async {
            until(|| subscriptions(&server) == 1).await;
            // A header of zeros is a dial from the end numbered 0.
            client.publish("test.sink.source.dial.1.none", vec![0; 29].into()).await.unwrap();
            // The dial, an accept and a reset.
            until(|| published(&server) == 3 && subscriptions(&server) == 1).await;
        };
        tokio::select! {
            () = dialling => {}
            accepted = sinks.accept() => panic!("{accepted:?}"),
        }
    });
}

#[test]
fn a_slow_reader_holds_the_sender_back_and_loses_nothing() {
    const COUNT: u32 = 15_000;
    let server = plain_server();
    on_tokio(async {
        let (here, there) = (process_on(&server).await, process_on(&server).await);
        let (source, sink) = connect(&here, &there, NEVER).await;
        let sent = AtomicU32::new(0);
        let sent_so_far = || sent.load(Ordering::Relaxed);
        let reading = drain(sink, 500, async |count| {
            // The reader pauses until the sender is well into the receive buffer of 1 MiB, and then
            // sends nothing while a whole other session passes through the same clients.
            let mut is_paused = count % 6000 == 1;
            while is_paused {
                let before = sent_so_far();
                upload_all(connect(&here, &there, NEVER).await, (1, 1), async |_| {}).await;
                assert!(sent_so_far() < count + 5000);
                is_paused = before < count + 500 || sent_so_far() > before;
            }
        });
        let counts = tokio::join!(pour(source, (COUNT, 500), &sent), reading);
        assert_eq!((counts.0.unwrap(), counts.1.unwrap()), (COUNT, COUNT));
    });
}

#[test]
fn what_the_client_drops_from_a_full_subscription_is_sent_again() {
    let server = NatsServer::start(None, "max_payload: 4096");
    on_tokio(async {
        let dropped = std::sync::Arc::new(AtomicU32::new(0));
        let tally = dropped.clone();
        let options = ConnectOptions::new().subscription_capacity(4).event_callback(move |event| {
            tally.fetch_add(
                matches!(event, async_nats::Event::SlowConsumer(_)).into(),
                Ordering::Relaxed,
            );
            async {}
        });
        let there = Nats::new(client_of(&server, options).await, "test").unwrap();
        let starts = connect(&process_on(&server).await, &there, NEVER).await;
        upload_all(starts, (1, 100_000), async |_| {}).await;
        until(|| dropped.load(Ordering::Relaxed) > 0).await;
    });
}

#[test]
fn a_payload_of_8_mib_passes_a_server_that_allows_1() {
    let server = plain_server();
    assert_eq!(monitor(&server, "varz")["max_payload"], 1 << 20);
    on_tokio(async {
        let starts = connect(&process_on(&server).await, &process_on(&server).await, NEVER).await;
        upload_all(starts, (2, 8 << 20), async |_| {}).await;
    });
}

#[test]
fn a_stale_build_is_refused() {
    partita::global! {
        #[wire]
        mod stale;
        Upload = source -> sink: { chunk(u64, String) . Upload, done . sink -> source: count(u32) };
    }
    let server = plain_server();
    on_tokio(async {
        let nats = process_on(&server).await;
        let mut sinks = nats.role(sink::net()).serve().unwrap();
        tokio::select! {
            outcome = nats.role(stale::source::net()).dial("sink").connect() => {
                assert_eq!(outcome.unwrap_err().kind(), SetupErrorKind::Incompatible);
            }
            accepted = sinks.accept() => panic!("{accepted:?}"),
        }
    });
}

#[test]
fn a_role_under_another_prefix_is_not_found() {
    let server = plain_server();
    on_tokio(async {
        let client = client_of(&server, ConnectOptions::new()).await;
        let [outer, inner] = ["a", "a.sink"].map(|it| Nats::new(client.clone(), it).unwrap());
        let mut sinks = outer.role(sink::net()).serve().unwrap();
        tokio::select! {
            outcome = inner.role(source::net().connect_timeout(BRIEF / 2)).dial("sink").connect() => {
                let cause = outcome.unwrap_err().source().unwrap().to_string();
                assert!(cause.starts_with("nobody listens on the subject `a.sink.sink.source.dial."));
            }
            accepted = sinks.accept() => panic!("{accepted:?}"),
        }
    });
}

#[test]
fn mistakes_in_the_set_up_are_reported() {
    let server = plain_server();
    on_tokio(async {
        let nats = process_on(&server).await;
        let unknown = nats.role(source::net()).dial("sink.>").connect().await.unwrap_err();
        assert!(unknown.to_string().contains("`sink.>` is not one of its peers"), "{unknown}");
        let leaderless = nats.role(sink::net()).led_by("sink").connect().await.unwrap_err();
        assert!(leaderless.to_string().contains("`led_by` needs"), "{leaderless}");
    });
}
