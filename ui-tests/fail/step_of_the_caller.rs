partita::session! {
    #[part]
    mod ping;
    role a = b!ping;
    role b = a?ping;
}

partita::session! {
    mod twice;
    use ping as probe { a: client, b: server };
    role client = do probe . server!between . do probe;
    role server = do probe . client?between . do probe;
}

fn during(s: ping::a::Start<twice::client::ProbeCaller>) {
    let _ = s.send_between();
}

fn after<C: ping::a::Caller>(end: ping::a::End<C>) {
    let _ = end.resume().send_between();
}

fn without_playing<C: ping::a::Caller>(s: ping::a::Start<C>) -> C::End {
    s.resume()
}

fn main() {}
