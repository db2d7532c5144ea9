#![deny(deprecated)]

partita::global! {
    mod chat;
    Chat = a -> b: hi;
    Bye = b -> a: bye;
}

fn main() {}
