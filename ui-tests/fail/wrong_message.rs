partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

fn wrong_label(s: shop::buyer::Start) {
    let _ = s.send_coupon();
}

fn wrong_payload(s: shop::buyer::Start) {
    let _ = s.send_item(7_u32);
}

fn main() {}
