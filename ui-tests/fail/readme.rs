partita::session! {
    mod adder;
    role client = server!add(i32, i32) . server?sum(i32);
    role server = Serve;
    Serve = client?add(i32, i32) . client!sum(i32) . Serve;
}

fn main() {}
