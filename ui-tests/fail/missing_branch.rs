partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

async fn assume_in_stock(s: shop::buyer::Start) -> Result<shop::buyer::End, partita::Error> {
    match s.send_item("tea".into()).await?.recv().await? {
        shop::buyer::PriceOrSoldOut::Price(_, end) => Ok(end),
    }
}

fn main() {}
