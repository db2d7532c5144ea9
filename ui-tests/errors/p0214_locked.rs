partita::session! {
    #[buffered]
    mod feed;
    role sensor = Read;
    role store = Keep;
    role report = store?total;
    Read = store!value . Read;
    Keep = sensor?{ value . Keep, last . report!total };
}

fn main() {}
