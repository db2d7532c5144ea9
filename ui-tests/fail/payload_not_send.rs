use std::rc::Rc;

partita::global! {
    mod share;
    G = a -> b: { one(Rc<u8>) . G, two(u8, *const u8) };
}

fn main() {}
