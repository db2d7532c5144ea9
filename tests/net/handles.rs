//! Handles whose peers are at the other ends of connections.

use std::io::ErrorKind;
use std::time::Duration;

use futures::FutureExt;
use partita::HandleError;

use crate::{cause, on_tokio, over_tcp};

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
                    assert_eq!(futures::future::join(sending, storing).await.0, 20);
                    client::End::try_from(client).unwrap();
                    store::End::try_from(store).unwrap();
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
