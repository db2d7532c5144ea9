partita::session! {
    mod shop;
    role buyer = seler!order . seler?price;
    role seller = buyer?order . buyer!price;
}

fn main() {}
