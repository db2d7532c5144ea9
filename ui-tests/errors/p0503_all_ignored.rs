#![deny(deprecated)]

partita::session! {
    mod shy;
    ignore a, b;
    role a = b?hi;
    role b = a?hi;
}

fn main() {}
