partita::session! {
    #[modelcheck]
    mod chat;
    role a = b!hi;
    role b = a?hi;
}

fn main() {}
