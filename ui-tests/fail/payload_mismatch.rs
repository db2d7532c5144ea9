partita::session! {
    mod shop;
    role buyer = seller!pay(String, u32);
    role seller = buyer?pay(String, Option<u64>);
}

partita::global! {
    mod cart;
    Cart = buyer -> seller: add(String);
}

partita::session! {
    mod stall: cart;
    role buyer = seller!add(&'static str);
    role seller = buyer?add(String);
}

mod meanings {
    pub type Item = u8;

    partita::global! {
        pub mod list;
        List = a -> b: { one(u32) . List, two(u64) . List, put(Item) . List, last(Item) };
    }
}

type Item = char;

// `two` is wrong although `u32` is right for `one`. The other `Item` is one mistake, made twice.
partita::session! {
    mod lister: meanings::list;
    role a = A;
    role b = B;
    A = b!{ one(u32) . A, two(u32) . A, put(Item) . A, last(Item) };
    B = a?{ one(u32) . B, two(u32) . B, put(Item) . B, last(Item) };
}

fn main() {}
