partita::global! {
    mod web;
    Get = {
        proxy -> cache: hit . cache -> client: page . proxy -> origin: idle,
        proxy -> origin: miss . origin -> client: fresh . origin -> cache: store . cache -> client: page,
    };
}

partita::global! {
    mod relay;
    G = a -> c: first . b -> c: second;
}

partita::session! {
    mod eager: relay;
    role a = c!first;
    role b = c!second;
    role c = { a?first . b?second, b?second . a?first };
}

fn main() {}
