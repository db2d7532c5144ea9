partita::global! {
    #[wire]
    mod shop;
    Shop = buyer -> seller: note(&'static str);
}

fn main() {}
