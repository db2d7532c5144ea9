partita::session! {
    mod desk;
    ignore clerk;
    role guest[1..] = clerk!ask . clerk?answer;
    role clerk = Serve;
    Serve = guest[same]?ask . guest[same]!answer . Serve;
}

fn main() {}
