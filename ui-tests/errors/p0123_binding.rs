partita::session! {
    #[part]
    mod ping;
    role a = b!ping;
    role b = a?ping;
}

partita::session! {
    mod health;
    use ping as probe { a: client };
    role client = do probe;
    role server = do probe;
}

fn main() {}
