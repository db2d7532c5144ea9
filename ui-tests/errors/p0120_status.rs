partita::session! {
    mod visit;
    role host = guest[any]!invite as invited . guest[all invted]?accept . guest[all]!bye;
    role guest[1..] = host?{ invite . host!accept . host?bye, bye };
}

fn main() {}
