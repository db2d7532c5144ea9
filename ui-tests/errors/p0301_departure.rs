partita::global! {
    mod quote;
    G = buyer -> seller: ask . seller -> buyer: { price, sold_out };
}

partita::session! {
    mod shop: quote;
    role buyer = seller!ask . seller?price;
    role seller = buyer?ask . buyer!{ price, sold_out };
}

fn main() {}
