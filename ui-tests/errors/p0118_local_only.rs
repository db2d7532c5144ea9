partita::global! {
    mod ask;
    Ask = client -> server: ask . { server -> client: answer, timeout };
}

fn main() {}
