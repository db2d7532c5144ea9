partita::session! {
    mod semicolon;
    role client = server!ask; server?answer;
    role server = client?ask . client!answer;
}

partita::global! {
    mod arrow;
    G = client => server: ask;
}

partita::session! {
    mod wrong_macro;
    G = client -> server: ask . Reply;
    Reply = server -> client: answer;
}

partita::session! {
    mod value_in_payload;
    role client = server!ask("the time");
    role server = client?ask(String);
}

partita::session! {
    mod after_choice;
    role client = server!{ left, right } . server!bye;
    role server = client?{ left . client?bye, right . client?bye };
}

partita::session! {
    role client = server!ask;
    role server = client?ask;
}

partita::session! {
    mod guesses;
    role boss = left?done + right?done;
    role left = boss, right!done;
    role right = login::Start;
    role worker[N] = end;
}

fn main() {}
