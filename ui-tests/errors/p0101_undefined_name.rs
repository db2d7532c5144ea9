partita::session! {
    mod shop;
    role buyer = Browse;
    role seller = Serve;

    Browse = seller!{ add . Brwose, pay };
    Serve = buyer?{ add . Serve, pay };
}

fn main() {}
