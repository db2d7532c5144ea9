partita::global! {
    mod poll;
    role voter[1..];
    Vote = voter[all] -> chair: { yes, no };
}

partita::global! {
    mod scatter;
    role voter[1..];
    Vote = { voter[all] -> chair: ballot, voter[all] -> clerk: ballot };
}

fn main() {}
