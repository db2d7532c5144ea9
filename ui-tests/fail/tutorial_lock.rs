partita::session! {
    mod shop;
    role buyer = seller!{ pay . seller?receipt, leave };
    role seller = buyer?{ pay . buyer!receipt . carrier!ship, leave };
    role carrier = seller?ship;
}

fn main() {}
