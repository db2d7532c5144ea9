partita::session! {
    #[part]
    mod one;
    use two as other { a: a, b: b };
    role a = b!ping . do other;
    role b = a?ping . do other;
}

partita::session! {
    #[part]
    mod two;
    use one as other { a: a, b: b };
    role a = do other;
    role b = do other;
}

fn main() {}
