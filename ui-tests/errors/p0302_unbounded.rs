partita::global! {
    mod cart;
    Cart = buyer -> seller: { add . Cart, pay . seller -> carrier: ship };
}

partita::global! {
    mod offer;
    G = buyer -> seller: { accept . seller -> bank: charge, decline };
}

partita::session! {
    // The type has an error of its own, so this adds none.
    mod stall: offer;
    role buyer = seller!{ accept, decline };
    role seller = buyer?{ accept . bank!charge, decline };
    role bank = seller?charge;
}

fn main() {}
