type Cents = u32;

partita::global! { mod till; G = buyer -> seller: pay(core::primitive::u32, String); }

partita::session! {
    mod shop: till;
    role buyer = seller!pay(Cents, String);
    role seller = buyer?pay(u32, std::string::String);
}

fn main() {
    let shop::Endpoints { buyer, seller } = shop::connect();
    buyer.send_pay(4, "tea".into()).wait().unwrap();
    assert_eq!(seller.recv_pay().wait().unwrap().0, 4);
}
