partita::session! {
    mod checkout;
    role customer = shop!order(u32) . shop?{ shipped, refused };
    role shop = customer?order(u32) . bank!charge(u32) . bank?{
        paid . customer!shipped,
        declined,
    };
    role bank = shop?charge(u32) . shop!{ paid, declined };
}

fn main() {}
