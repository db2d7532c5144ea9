partita::global! {
    mod vote;
    G = voter -> clerk: { yes, no, yes . clerk -> voter: thanks };
}

fn main() {}
