partita::global! {
    mod chat;
    Chat = a -> b: hi . Chat;
    Chat = b -> a: bye;
}

fn main() {}
