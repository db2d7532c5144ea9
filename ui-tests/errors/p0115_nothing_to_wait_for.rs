partita::session! {
    mod retry;
    role client = { timeout . server!ask };
    role server = client?ask;
}

fn main() {}
