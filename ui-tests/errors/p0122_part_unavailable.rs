partita::session! {
    mod ping;
    role a = b!ping;
    role b = a?ping;
}

partita::session! {
    mod health;
    use ping as probe { a: client, b: server };
    role client = do probe;
    role server = do probe;
}

partita::global! { mod told; Told = a -> b: ping; }

partita::session! {
    mod gossip;
    use told as tell { a: client, b: server };
    role client = do tell;
    role server = do tell;
}

partita::session! {
    #[part]
    mod again;
    use again as more { a: a, b: b };
    role a = b!ping . do more;
    role b = a?ping . do more;
}

fn main() {
    let _ = health::connect().client.do_probe().send_ping();
}
