partita::session! { mod first; role a = b!x; role b = a?x; }
partita::session! { mod second: first; role a = b!x; role b = a?x; }

mod plain {}
partita::session! { mod third: plain; role a = b!x; role b = a?x; }

fn main() {
    let second::Endpoints { .. } = second::connect();
}
