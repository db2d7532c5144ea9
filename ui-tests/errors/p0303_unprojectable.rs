partita::global! {
    mod trip;
    G = traveller -> agent: {
        book . hotel -> agent: key,
        cancel . hotel -> agent: refund,
    };
}

fn main() {}
