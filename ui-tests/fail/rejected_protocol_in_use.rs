partita::session! {
    mod shop;
    role buyer = seller!order(String) . Wiat;
    role seller = buyer?order(String) . buyer!price(u32);
    Wait = seller?price(u32);
}

async fn buy(s: shop::buyer::Start) -> Result<shop::buyer::End, partita::Error> {
    let (_price, end) = s.send_order("tea".into()).await?.recv_price().await?;
    Ok(end)
}

fn main() {
    let _ = buy(shop::connect().buyer);
}
