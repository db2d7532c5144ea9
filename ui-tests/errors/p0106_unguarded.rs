partita::session! {
    mod spin;
    role worker = Work;
    Work = Rest;
    Rest = Work;
}

fn main() {}
