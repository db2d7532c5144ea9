partita::session! {
    mod news;
    role hub = reader[all]!headline;
    role reader[..] = hub?headline;
}

fn main() {}
