partita::session! { mod parts: nowhere; role a = b!x; role b = a?x; }

fn main() {
    let parts::Endpoints { .. } = parts::connect();
}
