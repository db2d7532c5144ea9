//! A protocol written once, as a conversation: two buyers share the price of a book. `global!`
//! derives each role's part. Alice and the seller are written out, and a stub stands in for Bob.

use partita::Error;
use purchase::{alice, bob, seller};

partita::global! {
    mod purchase;
    Order = alice -> seller: title(String)
        . seller -> alice: quote(u32)
        . alice -> bob: share(u32)
        . bob -> alice: {
            agree . alice -> seller: buy . seller -> alice: dispatched(String),
            refuse . alice -> seller: cancel,
        };
}

async fn order(s: alice::Start, title: &str) -> Result<alice::End, Error> {
    let (price, s) = s.send_title(title.into()).await?.recv_quote().await?;
    println!("  {title} costs {price}, so Alice asks Bob for {}", price / 2);
    match s.send_share(price / 2).await?.recv().await? {
        alice::AgreeOrRefuse::Agree(s) => {
            let (parcel, end) = s.send_buy().await?.recv_dispatched().await?;
            println!("  Bob agrees, and {parcel} is on its way");
            Ok(end)
        }
        alice::AgreeOrRefuse::Refuse(s) => {
            println!("  Bob refuses, and Alice cancels");
            s.send_cancel().await
        }
    }
}

async fn sell(s: seller::Start) -> Result<seller::End, Error> {
    let (title, s) = s.recv_title().await?;
    let price = if title == "Middlemarch" { 24 } else { 16 };
    match s.send_quote(price).await?.recv().await? {
        seller::BuyOrCancel::Buy(s) => s.send_dispatched(format!("a copy of {title}")).await,
        seller::BuyOrCancel::Cancel(end) => Ok(end),
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    println!("{}\n", purchase::GLOBAL_TYPE);

    for (seed, title) in (0..).zip(["Middlemarch", "Emma", "Bleak House", "Persuasion"]) {
        println!("With Bob's stub seeded {seed}:");
        let purchase::Endpoints { alice, bob, seller } = purchase::connect();
        tokio::try_join!(order(alice, title), bob::stub(bob, seed), sell(seller))?;
    }
    Ok(())
}
