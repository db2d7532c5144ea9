partita::global! {
    mod deep;
    G = a -> b: data(&&&&&&&&&&&&&&&&&&&&&&&&&u8);
}

fn main() {}
