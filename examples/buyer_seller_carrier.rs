//! Buyer, seller and carrier, from Barbanera and Dezani-Ciancaglini, "Partially Typed Multiparty
//! Sessions". The buyer and the seller are async tasks, and the carrier is a plain thread.
//!
//! The buyer could add to the cart for ever, and the carrier would then wait for ever. So the global
//! type covers only the cart, and the shipping is the ignored roles' private work.

use partita::Error;
use shop::{buyer, carrier, seller};

partita::global! {
    mod cart;
    Cart = buyer -> seller: { add(String) . Cart, pay(u32) };
}

partita::session! {
    mod shop: cart;
    ignore seller, carrier;

    role buyer = Browse;
    role seller = Serve;
    role carrier = seller?ship(Vec<String>);

    Browse = seller!{ add(String) . Browse, pay(u32) };
    Serve = buyer?{ add(String) . Serve, pay(u32) . carrier!ship(Vec<String>) };
}

async fn buy(mut s: buyer::Start) -> Result<buyer::End, Error> {
    let mut total = 0;
    for (item, price) in [("tea", 4), ("scones", 6), ("jam", 3)] {
        s = s.send_add(item.into()).await?;
        total += price;
    }
    s.send_pay(total).await
}

async fn sell(mut s: seller::Start) -> Result<seller::End, Error> {
    let mut items = Vec::new();
    loop {
        match s.recv().await? {
            seller::ServeBranch::Add(item, next) => {
                println!("seller: puts {item} in the cart");
                items.push(item);
                s = next;
            }
            seller::ServeBranch::Pay(amount, next) => {
                println!("seller: is paid {amount}");
                return next.send_ship(items).await;
            }
        }
    }
}

fn carry(s: carrier::Start) -> Result<carrier::End, Error> {
    let (items, end) = s.recv_ship().wait()?;
    println!("carrier: ships {}", items.join(", "));
    Ok(end)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    println!("Global type, ignoring {:?}:\n{}\n", shop::IGNORED, shop::GLOBAL_TYPE);

    let shop::Endpoints { buyer, seller, carrier } = shop::connect();
    let carrier = std::thread::spawn(|| carry(carrier));
    tokio::try_join!(buy(buyer), sell(seller))?;
    carrier.join().expect("the carrier does not panic")?;
    Ok(())
}
