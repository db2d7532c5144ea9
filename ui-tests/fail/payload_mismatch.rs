partita::session! {
    mod shop;
    role buyer = seller!pay(String, u32);
    role seller = buyer?pay(String, Option<u64>);
}

partita::global! {
    mod cart;
    Cart = buyer -> seller: add(String);
}

partita::session! {
    mod stall: cart;
    role buyer = seller!add(&'static str);
    role seller = buyer?add(String);
}

fn main() {}
