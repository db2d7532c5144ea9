//! Calls of parts over loopback. The parts have no `#[wire]` of their own.

#[path = "../buffered/trip.rs"]
mod trip;

use std::collections::HashSet;

use elsewhere::requests::request;
use futures::future::try_join_all;

use crate::raw::fingerprint;
use crate::{listener, on_tokio, within_deadline};

macro_rules! session {
    ($($tokens:tt)*) => { partita::session! { #[wire] $($tokens)* } };
}
use session;

#[test]
fn a_librarys_functions_serve_every_call() {
    for (city, told, is_paid, guests) in trip::JOURNEYS {
        on_tokio(async move {
            let (listener, address) = listener();
            let agent =
                trip::agent::net().sizes(trip::Sizes { hotel: 2 }).listen(listener).connect();
            let airline = trip::airline::net().dial("agent", address).connect();
            let hotels = (0..2)
                .map(|index| trip::hotel::net().dial("agent", address).member(index).connect());
            let (agent, airline, hotels) =
                tokio::try_join!(agent, airline, try_join_all(hotels)).unwrap();
            let hosts = try_join_all(hotels.into_iter().map(trip::host));
            let found =
                tokio::try_join!(trip::travel(agent, city), trip::fly(airline), hosts).unwrap();
            assert_eq!(found, (told.to_owned(), is_paid, guests.to_vec()));
        });
    }
}

/// The fingerprint of a protocol in which `client` talks only to `server`.
macro_rules! of {
    ($($items:tt)*) => {{
        session! { mod protocol; $($items)* }
        within_deadline(move || fingerprint(protocol::client::net(), "server"))
    }};
}

#[test]
fn the_fingerprint_is_that_of_the_text_written_out() {
    session! {
        #[part]
        mod echo<T: Send + 'static>;
        droppable pong;
        role a = b!ping(Vec<T>) . b?{ pong . end heard, busy . end refused };
        role b = a?ping(Vec<T>) . a!{ pong . end heard, busy . end refused };
    }
    let found = of! {
        use echo<u8> as probe { a: client, b: server };
        role client = do probe { heard, refused . Again };
        Again = do probe { heard, refused . Again };
        role server = Serve;
        Serve = do probe { heard, refused . Serve };
    };
    let text = "buffered role client\n\
                0 server!probe.ping(Vec<u8>) 1\n\
                1 server?probe.busy() 0\n\
                1 server?probe.pong() 2\n\
                buffered role server\n\
                0 client?probe.ping(Vec<u8>) 1\n\
                1 client!probe.busy() 0\n\
                1 client!probe.pong() 2\n\
                droppable probe.pong\n";
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    assert_eq!(found, text.bytes().fold(0xcbf2_9ce4_8422_2325, fnv_1a));
}

#[test]
fn the_fingerprint_covers_arguments_names_and_bindings() {
    let all = [
        of! { use request<u8, u8> as x { asker: client, answerer: server }; role client = do x; role server = do x; },
        of! { use request<u8, i8> as x { asker: client, answerer: server }; role client = do x; role server = do x; },
        of! { use request<u8, u8> as y { asker: client, answerer: server }; role client = do y; role server = do y; },
        of! { use request<u8, u8> as x { asker: server, answerer: client }; role client = do x; role server = do x; },
    ];
    assert_eq!(HashSet::from(all).len(), all.len());
}
