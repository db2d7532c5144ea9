// A plain send would wait for room while the proof counts on the role also reading.
partita::session! {
    mod duplex;
    role a = A;
    A = { try b!data(u8) . A, b?data(u8) . A };
    role b = B;
    B = { try a!data(u8) . B, a?data(u8) . B };
}

fn sends(state: duplex::a::A) {
    let _ = state.send_data(1);
}

fn receives(state: duplex::a::A) {
    let _ = state.recv_data();
}

fn main() {}
