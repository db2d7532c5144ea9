partita::global! {
    mod cart;
    Cart = buyer -> seller: { add . Cart, pay };
}

partita::session! {
    mod shop: cart;
    role buyer = Browse;
    role seller = Serve;
    role carrier = seller?ship;

    Browse = seller!{ add . Browse, pay };
    Serve = buyer?{ add . Serve, pay . carrier!ship };
}

partita::global! {
    mod audit;
    G = user -> app: {
        edit . app -> log: line . app -> log: line,
        view . app -> log: line,
    };
}

fn main() {}
