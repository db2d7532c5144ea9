partita::session! {
    mod checkout;
    unreliable bank;
    role shop = bank!charge . bank?{ paid, declined };
    role bank = shop?charge . shop!{ paid, declined };
}

partita::session! {
    mod poll;
    unreliable voter;
    role chair = voter[all]!motion . voter[all]?ballot(bool);
    role voter[1..] = chair?motion . chair!ballot(bool);
}

fn main() {}
