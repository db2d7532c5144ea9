partita::session! {
    mod shy;
    role client = server?welcome . server!hello;
    role server = client?hello . client!welcome;
}

partita::session! {
    mod circle;
    role a = boss?go . b!token . c?token;
    role b = c!token . a?token;
    role c = a!token . b?token;
    role boss = a!go;
}

fn main() {}
