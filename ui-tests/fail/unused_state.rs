#![deny(unused_must_use)]

partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

fn main() -> Result<(), partita::Error> {
    shop::connect().buyer.send_item("never awaited".into());
    shop::connect().buyer.send_item("never continued".into()).wait()?;
    Ok(())
}
