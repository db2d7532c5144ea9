partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

fn order_twice(s: shop::buyer::Start) {
    let _ = s.send_item("tea".into());
    let _ = s.send_item("jam".into());
}

fn main() {}
