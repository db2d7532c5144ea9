//! The protocols of these tests, and their roles. None knows how it is connected.

use partita::Error;
use serde::{Deserialize, Serialize};

partita::global! {
    #[wire]
    pub mod tally;
    Tally = client -> server: { add(u32, String) . server -> client: total(u64) . Tally, bye };
}

pub async fn add_up(mut s: tally::client::Start, count: u32) -> Result<u64, Error> {
    let mut total = 0;
    for number in 1..=count {
        (total, s) = s.send_add(number, number.to_string()).await?.recv_total().await?;
    }
    s.send_bye().await.map(|_| total)
}

pub async fn keep_tally(mut s: tally::server::Start) -> Result<u64, Error> {
    let mut total = 0;
    while let tally::server::TallyBranch::Add(number, text, next) = s.recv().await? {
        assert_eq!(text, number.to_string());
        total += u64::from(number);
        s = next.send_total(total).await?;
    }
    Ok(total)
}

partita::global! {
    #[wire]
    pub mod feed;
    Feed = source -> sink: { item(u32, String) . Feed, done };
}

/// Sends the items numbered from 0, each with `size` bytes.
pub async fn pour(
    mut s: feed::source::Start,
    count: u32,
    size: usize,
) -> Result<feed::source::Start, Error> {
    for number in 0..count {
        s = s.send_item(number, "x".repeat(size)).await?;
    }
    Ok(s)
}

/// Says how many items came, and how they ended.
pub async fn drain(mut s: feed::sink::Start) -> (u32, Result<(), Error>) {
    let mut count = 0;
    loop {
        match s.recv().await {
            Ok(feed::sink::FeedBranch::Item(number, _, next)) => {
                assert_eq!(number, count);
                (count, s) = (count + 1, next);
            }
            end => return (count, end.map(drop)),
        }
    }
}

#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Parcel {
    pub item: String,
    pub price: u64,
}

partita::global! {
    #[wire]
    pub mod trade;
    Trade = buyer -> seller: order(String)
        . seller -> buyer: quote(u64)
        . buyer -> seller: accept
        . seller -> carrier: ship(Parcel)
        . carrier -> buyer: deliver(Parcel);
}

/// Each role of `trade` calls `step` before each of its operations.
pub async fn buy(
    s: trade::buyer::Start,
    item: &str,
    mut step: impl FnMut(),
) -> Result<Parcel, Error> {
    step();
    let s = s.send_order(item.to_owned()).await?;
    step();
    let (_price, s) = s.recv_quote().await?;
    step();
    let s = s.send_accept().await?;
    step();
    Ok(s.recv_deliver().await?.0)
}

pub async fn sell(s: trade::seller::Start, mut step: impl FnMut()) -> Result<(), Error> {
    step();
    let (item, s) = s.recv_order().await?;
    let price = item.len() as u64;
    step();
    let s = s.send_quote(price).await?;
    step();
    let s = s.recv_accept().await?;
    step();
    s.send_ship(Parcel { item, price }).await.map(drop)
}

pub async fn carry(s: trade::carrier::Start, mut step: impl FnMut()) -> Result<(), Error> {
    step();
    let (parcel, s) = s.recv_ship().await?;
    step();
    s.send_deliver(parcel).await.map(drop)
}

partita::global! {
    #[wire]
    pub mod stale_tally;
    Tally = client -> server: { add(u64, String) . server -> client: total(u64) . Tally, bye };
}
