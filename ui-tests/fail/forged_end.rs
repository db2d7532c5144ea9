partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

fn from_nothing() -> shop::buyer::End {
    shop::buyer::End {}
}

fn by_default() -> shop::buyer::End {
    Default::default()
}

fn from_the_start(s: shop::buyer::Start) -> shop::buyer::End {
    s.into()
}

fn from_another_role(end: shop::seller::End) -> shop::buyer::End {
    end
}

fn main() {}
