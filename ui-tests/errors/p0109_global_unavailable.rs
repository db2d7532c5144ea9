partita::session! {
    mod first;
    role a = b!hi;
    role b = a?hi;
}

partita::session! {
    mod second: first;
    role a = b!hi;
    role b = a?hi;
}

fn main() {}
