//! A stream in one direction, on either runtime, and streams in both directions at once.

use partita::prelude::*;
use partita::{Error, Exchanged};
use tokio::sync::mpsc::{Receiver, Sender, channel};

use crate::{CAPACITY, Executor, sum_below};

partita::session! {
    mod basic;
    role a = A;
    A = b!{ item(u64) . A, stop };
    role b = B;
    B = a?{ item(u64) . B, stop };
}

partita::session! {
    #[buffered]
    mod buffered;
    role a = A;
    A = b!{ item(u64) . A, stop };
    role b = B;
    B = a?{ item(u64) . B, stop };
}

macro_rules! stream {
    ($protocol:ident) => {
        pub fn $protocol(executor: &Executor, items: u64) -> u64 {
            let $protocol::Endpoints { mut a, mut b } = $protocol::connect();
            executor.spawn(async move {
                for item in 0..items {
                    a = a.send_item(item).await?;
                }
                a.send_stop().await
            });
            let sum = executor.finish(async move {
                let mut sum = 0;
                while let $protocol::b::BBranch::Item(item, next) = b.recv().await? {
                    (sum, b) = (sum + item, next);
                }
                Ok::<_, Error>(sum)
            });
            assert_eq!(sum.unwrap(), sum_below(items));
            items
        }
    };
}
stream!(basic);
stream!(buffered);

partita::session! {
    mod duplex;
    role a = A;
    A = { try b!item(u64) . A, b?item(u64) . A };
    role b = B;
    B = { try a!item(u64) . B, a?item(u64) . B };
}

/// A task that sends `0..items` and receives as many. It gives their sum, and its state.
macro_rules! exchange {
    ($state:expr, $items:expr) => {{
        let mut state = $state;
        async move {
            let (mut sent, mut received, mut sum) = (0, 0, 0);
            while sent < $items {
                match state.send_item_or_recv(sent).await? {
                    Exchanged::Sent(next) => (sent, state) = (sent + 1, next),
                    Exchanged::Received(_, (item, next)) => {
                        (received, sum, state) = (received + 1, sum + item, next)
                    }
                }
            }
            for _ in received..$items {
                let (item, next) = state.recv_only().await?;
                (sum, state) = (sum + item, next);
            }
            Ok::<_, Error>((sum, state))
        }
    }};
}

pub fn duplex(executor: &Executor, items: u64) -> u64 {
    let duplex::Endpoints { a, b } = duplex::connect();
    let sums = executor.finish(async move {
        let (a, b) = (tokio::spawn(exchange!(a, items)), tokio::spawn(exchange!(b, items)));
        let (a, b) = (a.await.unwrap()?, b.await.unwrap()?);
        Ok::<_, Error>([a.0, b.0])
    });
    assert_eq!(sums.unwrap(), [sum_below(items); 2]);
    2 * items
}

async fn exchange_by_hand(sender: Sender<u64>, mut receiver: Receiver<u64>, items: u64) -> u64 {
    let (mut sent, mut sum) = (0, 0);
    while sent < items {
        tokio::select! {
            permit = sender.reserve() => {
                permit.unwrap().send(sent);
                sent += 1;
            }
            Some(item) = receiver.recv() => sum += item,
        }
    }
    drop(sender);
    while let Some(item) = receiver.recv().await {
        sum += item;
    }
    sum
}

pub fn duplex_by_hand(executor: &Executor, items: u64) -> u64 {
    let [(to_a, at_a), (to_b, at_b)] = [CAPACITY; 2].map(channel);
    let sums = executor.finish(async move {
        let a = tokio::spawn(exchange_by_hand(to_b, at_a, items));
        let b = tokio::spawn(exchange_by_hand(to_a, at_b, items));
        [a.await.unwrap(), b.await.unwrap()]
    });
    assert_eq!(sums, [sum_below(items); 2]);
    2 * items
}
