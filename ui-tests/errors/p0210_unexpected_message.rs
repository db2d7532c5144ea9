partita::session! {
    mod call;
    role ann = { bob!bye . bob?ok, bob?bye . bob!ok };
    role bob = { ann!bye . ann?ok, ann?bye . ann!ok };
}

fn main() {}
