partita::session! {
    mod pool;
    role boss = worker!stop;
    role worker[1..] = boss?stop;
}

fn main() {}
