partita::session! {
    mod chat;
    role ann = Ann;
    role bob = Bob;
    Ann = { bob!say . Ann, bob?say . Ann };
    Bob = { ann!say . Bob, ann?say . Bob };
}

fn main() {}
