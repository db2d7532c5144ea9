mod requests {
    partita::session! {
        #[part]
        pub mod request<Q: Send, A: Send>;
        role asker = answerer!{ one(Q) . end done, other(A) . end failed };
        role answerer = asker?{ one(Q) . end done, other(A) . end failed };
    }
}

elsewhere::request_and!(crate::requests::request);

// These two spellings do lead to one part.
macro_rules! ours_twice {
    () => {
        partita::session! {
            mod twice;
            use $crate::requests::request<u8, u8> as first { asker: a, answerer: b };
            use crate::requests::request<u8, char> as second { asker: a, answerer: b };
            role a = do first . do second;
            role b = do first . do second;
        }
    };
}
ours_twice!();

fn main() {}
