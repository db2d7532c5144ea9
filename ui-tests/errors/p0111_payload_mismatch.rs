partita::session! {
    mod shop;
    role buyer = seller!pay(u32);
    role seller = buyer?pay;
}

fn main() {}
