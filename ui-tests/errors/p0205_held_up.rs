partita::session! {
    mod delivery;
    ignore seller, carrier;
    role buyer = Browse;
    role seller = Serve;
    role carrier = seller?ship . buyer!deliver;

    Browse = seller!{ add . Browse, pay . carrier?deliver };
    Serve = buyer?{ add . Serve, pay . carrier!ship };
}

partita::session! {
    mod lookup;
    ignore server, store;
    role client = server!ask . server?answer;
    role server = client?ask . store?row . client!answer;
    role store = server?query . server!row;
}

fn main() {}
