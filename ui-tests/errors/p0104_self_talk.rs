partita::session! {
    mod chat;
    role alice = alice!hi;
    role bob = alice?hi;
}

fn main() {}
