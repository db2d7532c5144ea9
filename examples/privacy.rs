//! Partial typing for privacy, from Barbanera and Dezani-Ciancaglini, "Partially Typed Multiparty
//! Sessions". Each role is a thread; there is no async code.
//!
//! Carl asks his parents for a game. The global type is what he may know: that he asked. How Alice
//! and Bob then settle on a version is in the session only.

use std::thread;

use family::{alice, bob, carl};
use partita::Error;

partita::global! {
    mod public;
    Ask = carl -> alice: present(String) . carl -> bob: present(String);
}

partita::session! {
    #[peer_names]
    mod family: public;
    ignore alice, bob;

    role carl = alice!present(String) . bob!present(String);
    role alice = carl?present(String) . Propose;
    role bob = carl?present(String) . Consider;

    Propose = bob!{ suggest(String, u32) . bob?opinion(bool) . Propose, ok };
    Consider = alice?{ suggest(String, u32) . alice!opinion(bool) . Consider, ok };
}

fn ask(s: carl::Start) -> Result<carl::End, Error> {
    let wish = "Space Chess";
    println!("public:  Carl asks for {wish}");
    s.send_present_to_alice(wish.into()).wait()?.send_present_to_bob(wish.into()).wait()
}

fn propose(s: alice::Start) -> Result<alice::End, Error> {
    let (game, mut s) = s.recv_present_from_carl().wait()?;
    for (edition, price) in [("Collector's", 120), ("Deluxe", 70), ("Standard", 40)] {
        let version = format!("{game} {edition}");
        println!("private: Alice suggests {version}, at {price}");
        let agreed;
        (agreed, s) =
            s.send_suggest_to_bob(version, price).wait()?.recv_opinion_from_bob().wait()?;
        if agreed {
            break;
        }
    }
    s.send_ok_to_bob().wait()
}

fn consider(s: bob::Start) -> Result<bob::End, Error> {
    let (_game, mut s) = s.recv_present_from_carl().wait()?;
    loop {
        match s.recv().wait()? {
            bob::ConsiderBranch::Suggest(version, price, next) => {
                let agreed = price <= 80;
                println!("private: Bob says {} to {version}", if agreed { "yes" } else { "no" });
                s = next.send_opinion_to_alice(agreed).wait()?;
            }
            bob::ConsiderBranch::Ok(end) => return Ok(end),
        }
    }
}

fn main() -> Result<(), Error> {
    println!("All that the global type tells:\n{}\n", family::GLOBAL_TYPE);

    let family::Endpoints { alice, bob, carl } = family::connect();
    let alice = thread::spawn(|| propose(alice));
    let bob = thread::spawn(|| consider(bob));
    ask(carl)?;
    alice.join().expect("Alice does not panic")?;
    bob.join().expect("Bob does not panic")?;
    Ok(())
}
