partita::session! {
    #[part]
    mod ping;
    role a = b!ping . b?{ pong . end heard, busy . end refused };
    role b = a?ping . a!{ pong, busy };
}

partita::session! {
    mod health;
    use ping as probe { a: client, b: server };
    role client = do probe { heard };
    role server = do probe;
}

fn main() {}
