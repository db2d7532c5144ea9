partita::global! {
    mod status;
    G = server -> client: { not_found, NotFound };
}

partita::global! {
    mod game;
    Lobby = a -> b: join . Start;
    Start = b -> a: go;
}

fn main() {}
