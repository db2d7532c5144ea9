partita::session! {
    mod greet;
    role party[1..] = party[all]!hello . party[all]?hello;
}

fn main() {}
