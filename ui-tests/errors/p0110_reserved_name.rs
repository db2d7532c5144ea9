partita::global! {
    mod chat;
    G = self -> other: hi;
}

fn main() {}
