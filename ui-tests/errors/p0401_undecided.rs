partita::session! {
    #[budget(2)]
    mod chat;
    role a = b!one . b!two . b!three;
    role b = a?one . a?two . a?three;
}

fn main() {}
