struct Ticket;

partita::global! { mod gate; G = guest -> guard: show(Ticket); }

fn main() {
    let gate::Endpoints { guest, guard } = gate::connect();
    let _ = gate::guard::stub(guard, 0);
    let _ = gate::guest::stub(guest, 0);
}
