//! Handles whose peers are at the other ends of connections.

use std::io::ErrorKind;
use std::time::Duration;

use futures::FutureExt;
use futures::future::{join, try_join3};
use partita::HandleError;
use partita::net::Link;

use crate::{NEVER, cause, on_tokio, over_tcp, pipe};

/// The same test for both kinds of protocol.
macro_rules! tests {
    ($module:ident $(, #[$attribute:meta])?) => {
        mod $module {
            use super::*;
            use upload::{client, store};

            partita::global! {
                #[wire]
                #[handle]
                $(#[$attribute])?
                mod upload<T: Send>;
                Upload = client -> store: { part(T) . Upload, done . store -> client: total(usize) };
            }

            async fn linked(max_frame: usize) -> (client::Handle<Vec<u8>>, store::Handle<Vec<u8>>) {
                let store = store::net().max_frame(max_frame);
                let (client, store) = over_tcp(client::net(), "store", store).await;
                (client.into(), store.into())
            }

            #[test]
            fn cancelled_sends_and_polled_receives_lose_nothing() {
                on_tokio(async move {
                    let (mut client, mut store) = linked(1 << 20).await;
                    let sending = async {
                        for number in 0..20 {
                            // With nothing left unfinished, one poll commits the send.
                            client.flush().await.unwrap();
                            let sent = client.send_part(vec![number; 100_000]).now_or_never();
                            assert!(!matches!(sent, Some(Err(_))));
                        }
                        client.send_done().await.unwrap();
                        // The role's last receive waits for goodbyes, and is cancelled in them too.
                        loop {
                            match client.recv_total().now_or_never() {
                                Some(total) => break total.unwrap(),
                                None => tokio::time::sleep(Duration::from_millis(1)).await,
                            }
                        }
                    };
                    let storing = async {
                        let mut count = 0;
                        loop {
                            match store.try_recv().unwrap() {
                                Some(store::HandleMessage::Part(part)) => {
                                    assert!(part == vec![count; 100_000]);
                                    count += 1;
                                }
                                Some(store::HandleMessage::Done) => break,
                                None => tokio::time::sleep(Duration::from_millis(1)).await,
                            }
                        }
                        store.send_total(count.into()).await.unwrap();
                    };
                    assert_eq!(join(sending, storing).await.0, 20);
                    client::End::try_from(client).unwrap();
                    store::End::try_from(store).unwrap();
                });
            }

            #[test]
            fn a_last_try_recv_gives_what_ready_found() {
                on_tokio(async {
                    let (mut client, mut store) = linked(100).await;
                    client.send_done().await.unwrap();
                    assert!(matches!(store.recv().await, Ok(store::HandleMessage::Done)));
                    let polling = async {
                        client.ready().await.unwrap();
                        client.try_recv().unwrap()
                    };
                    // The store cannot answer the goodbye during `try_recv`, as it is on this thread.
                    let (sent, received) = join(store.send_total(7), polling).await;
                    assert!(matches!(received, Some(client::HandleMessage::Total(7))));
                    sent.unwrap();
                    client::End::try_from(client).unwrap();
                });
            }

            #[test]
            fn a_payload_that_is_too_large_fails_the_role() {
                on_tokio(async move {
                    let (mut client, _store) = linked(100).await;
                    let sent = client.send_part(vec![0; 1000]).await;
                    let Err(HandleError::Failed(error)) = sent else { panic!("{sent:?}") };
                    assert_eq!(cause(&error).0, ErrorKind::InvalidInput);
                    assert_eq!(error.origin(), "client");
                    assert!(matches!(client.send_done().await, Err(HandleError::Failed(_))));
                });
            }
        }
    };
}

tests!(basic);
tests!(buffered, #[buffered]);

partita::session! {
    #[wire]
    #[handle]
    mod query;
    ignore server;
    role client = log!asking . server!ask . { server?answer(u32), timeout . server!cancel };
    role server = client?ask . client!answer(u32) . client?cancel;
    role log = client?asking;
}

#[test]
fn a_last_receive_that_waits_for_delivery_has_taken_nothing() {
    on_tokio(async {
        let (to_server, at_server) = pipe(1 << 16);
        let (to_log, mut at_log) = tokio::io::duplex(1 << 16);
        let (mut at_relay, from_relay) = tokio::io::duplex(1 << 16);
        let client = query::client::net().peer_timeout(NEVER).link("server", to_server);
        let connecting = try_join3(
            client.link("log", Link::stream(to_log)).connect(),
            query::server::net().link("client", at_server).connect(),
            query::log::net().link("client", Link::stream(from_relay)).connect(),
        );
        // Bytes pass between the client and the log only until all are connected.
        let (client, server, _log) = tokio::select! {
            connected = connecting => connected.unwrap(),
            _ = tokio::io::copy_bidirectional(&mut at_log, &mut at_relay) => unreachable!(),
        };
        let mut client = query::client::Handle::from(client);
        client.send_asking().await.unwrap();
        client.send_ask().await.unwrap();
        let server = server.recv_ask().await.unwrap().send_answer(7).await.unwrap();
        // Once the answer is there, the client waits only for delivery, which the log cannot confirm.
        while client.waiting_for() != ["log"] {
            tokio::task::yield_now().await;
        }
        assert!(client.try_recv().unwrap().is_none());
        assert!(client.recv().now_or_never().is_none());
        client.timed_out().unwrap();
        assert!(client.send_cancel().now_or_never().is_none());
        server.recv_cancel().await.unwrap();
    });
}
