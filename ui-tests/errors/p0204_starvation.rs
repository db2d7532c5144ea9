partita::session! {
    mod shop;
    role buyer = Browse;
    role seller = Serve;
    role carrier = seller?ship;

    Browse = seller!{ add . Browse, pay };
    Serve = buyer?{ add . Serve, pay . carrier!ship };
}

fn main() {}
