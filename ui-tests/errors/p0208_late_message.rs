partita::session! {
    mod search;
    role client = server!find . { server?found, timeout };
    role server = client?find . client!found;
}

partita::session! {
    mod prices;
    role client = server!quote . { server?price(u32) . Order, timeout . Order };
    role server = client?quote . client!price(u32) . client?order . client!receipt;
    Order = server!order . server?receipt;
}

fn main() {}
