partita::session! {
    mod search;
    droppable fuond;
    role client = server!find . { server?found, timeout };
    role server = client?find . client!found;
}

fn main() {}
