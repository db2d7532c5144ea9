partita::session! {
    mod shop;
    role buyer = seller!order . seller?price . seller!{ accept, haggle, rejcet };
    role seller = buyer?order . buyer!price . buyer?{ accept, haggle, reject };
}

fn main() {}
