partita::session! {
    mod login;
    role user = gate!password . gate?{ welcome, denied };
    role gate = user?password . user!{ welcome . log!entered, denied };
    role log = gate?entered;
}

partita::session! {
    mod echo;
    role client = server!say . server?heard . log!done;
    role server = Serve;
    role log = client?done;

    Serve = client?say . client!heard . Serve;
}

fn main() {}
