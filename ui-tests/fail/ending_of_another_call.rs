partita::session! {
    #[part]
    mod ping;
    role a = b!ping;
    role b = a?ping;
}

partita::session! {
    mod twice;
    use ping as probe { a: client, b: server };
    role client = do probe . server!between . do probe;
    role server = do probe . client?between . do probe;
}

use twice::client::{ProbeCaller, ProbeCaller2};

fn skip_ahead(first: ping::a::End<ProbeCaller>) -> twice::client::End {
    first.resume()
}

fn pass_off(first: ping::a::End<ProbeCaller>) -> ping::a::End<ProbeCaller2> {
    first
}

fn rebrand(first: ping::a::End<ProbeCaller>) -> ping::a::End<ProbeCaller2> {
    ping::a::End { __endpoint: first.__endpoint }
}

fn main() {}
