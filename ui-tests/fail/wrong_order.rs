partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

fn answer_before_the_question(s: shop::seller::Start) {
    let _ = s.send_price(4);
}

fn main() {}
