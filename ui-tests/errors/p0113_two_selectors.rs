partita::session! {
    mod pool;
    role boss = Serve;
    role worker[1..] = boss!{ done, failed };
    Serve = { worker[any]?done . Serve, worker[all]?failed . Serve, gone worker[all] };
}

fn main() {}
