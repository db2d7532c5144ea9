partita::session! {
    #[part]
    mod ping;
    role a = b!ping . b?{ pong . end heard, busy . end refused };
    role b = a?ping . a!{ pong, busy };
}

partita::session! {
    mod health;
    use ping as first { a: client, b: server };
    use ping as second { a: client, b: server };
    role client = do first { heard, refused . do second };
    role server = do first;
}

fn main() {}
