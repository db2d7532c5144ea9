//! What changes a protocol's fingerprint, and what does not.

use std::collections::HashSet;

use crate::format::TALLY;
use crate::raw::fingerprint;
use crate::within_deadline;

/// The fingerprint of a protocol in which `client` talks only to `server`.
macro_rules! of {
    ($kind:ident! { $($items:tt)* }) => {{
        partita::$kind! { #[wire] mod protocol; $($items)* }
        within_deadline(move || fingerprint(protocol::client::net(), "server"))
    }};
}

#[test]
fn spelling_does_not_matter() {
    type Text = String;
    let same = [
        of!(global! {
            // Another name, a comment, and the branches the other way round.
            Other = client->server:{bye.end,add(u32,String).Reply,};
            Reply = server -> client: total(u64) . Other;
        }),
        of!(session! {
            Serve = client?{ bye, add(u32, Text) . client!total(u64) . Serve };
            role server = Serve;
            role client = server!{ add(u32, String) . server?total(u64) . Unrolled, bye };
            Unrolled = server!{ bye, add(u32, String) . server?total(u64) . Unrolled };
        }),
    ];
    assert_eq!(same, [TALLY; 2]);
}

#[test]
fn behaviour_labels_and_payloads_do() {
    let all = [
        TALLY,
        of!(
            global! { G = client -> server: { add(u64, String) . server -> client: total(u64) . G, bye }; }
        ),
        of!(
            global! { G = client -> server: { add(u32, String) . server -> client: sum(u64) . G, bye }; }
        ),
        of!(
            global! { G = client -> server: { add(u32, String) . server -> client: total(u64), bye }; }
        ),
        of!(
            global! { G = client -> server: { add(u32, String) . client -> server: total(u64) . G, bye }; }
        ),
        // These two differ only in what other roles do.
        of!(global! { G = client -> server: bye . server -> log: one; }),
        of!(global! { G = client -> server: bye . server -> log: one . server -> log: one; }),
    ];
    assert_eq!(HashSet::from(all).len(), all.len());
}

#[test]
fn try_statuses_and_droppable_are_hashed_as_the_manual_says() {
    let text = "buffered role client\n\
                0 try server!x() 1\n\
                buffered role server\n\
                0 client?x() 1\n\
                1 no w[new] 2\n\
                1 w[any new | told]!y() as told 1\n\
                buffered role w[1]\n\
                0 gone server 1\n\
                0 server?y() 0\n\
                droppable x\n\
                droppable y\n";
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    let found = of!(session! {
        droppable y, x;
        role client = { try server!x };
        role server = client?x . Tell;
        Tell = { w[any told | new]!y as told . Tell, no w[new] };
        role w[1] = Hear;
        Hear = { server?y . Hear, gone server };
    });
    assert_eq!(found, text.bytes().fold(0xcbf2_9ce4_8422_2325, fnv_1a));
}
