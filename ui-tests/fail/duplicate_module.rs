// The errors after the first come from the second module, and do not grow with its states.
partita::global! { mod shop; G = a -> b: { more . G, stop . b -> a: one . a -> b: two . b -> a: three }; }
partita::global! { mod shop; G = a -> b: { more . G, stop . b -> a: one . a -> b: two . b -> a: three }; }

fn main() {
    let shop::Endpoints { a, .. } = shop::connect();
    let _ = a.send_stop();
}
