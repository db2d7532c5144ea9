partita::session! {
    mod meeting;
    role host = { ann?here . bob?here . ann!start . bob!start, bob?here . ann?here . ann!start . bob!start };
    role ann = host!here . host?start;
    role bob = host?start . host!here;
}

fn main() {}
