partita::global! {
    mod typo;
    G = a -> b: { say(Strng) . G, bye };
}

fn main() {}
