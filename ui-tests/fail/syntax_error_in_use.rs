partita::session! {
    mod shop;
    role buyer = seller!order(String) . seller price(u32) . Decide;
    role seller = buyer?order(String) . buyer!price(u32) . buyer?{ accept, reject };
    Decide = seller!{ accept, reject };
}

use shop::buyer::{Decide, End, RecvPrice, Start};

async fn buy(s: Start) -> Result<End, partita::Error> {
    let s: RecvPrice = s.send_order("tea".into()).await?;
    let (_price, s): (u32, Decide) = s.recv_price().await?;
    s.send_accept().await
}

fn main() {
    let shop::Endpoints { buyer, seller } = shop::connect();
    let _ = (buy(buyer), shop::seller::stub(seller, 0));
}
