partita::global! {
    #[wire]
    mod shop;
    Shop = buyer -> seller: pay(u32);
}

fn main() {
    let buyer = shop::buyer::net().dial("seller", "127.0.0.1:1").connect().wait().unwrap();
    let _ = buyer.send_pay(4).wait();
}
