partita::global! {
    mod fan_out;
    G = (boss -> left: job || boss -> right: job);
}

fn main() {}
