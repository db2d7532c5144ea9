#![deny(deprecated)]

partita::session! {
    mod chat;
    ignore server;
    role client = server!hi;
    role server = client?hi;
}

fn main() {}
