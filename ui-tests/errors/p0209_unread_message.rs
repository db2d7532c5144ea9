partita::session! {
    #[buffered]
    mod upload;
    role client = server!part . server!part . server?stored;
    role server = client?part . client!stored . client?part . client!stored;
}

fn main() {}
