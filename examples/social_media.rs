//! The social medium of Barbanera and Dezani-Ciancaglini, "Partially Typed Multiparty Sessions".
//!
//! `q` greets `p`, who may greet back only with the permission of the server `u`. The server is
//! written to serve for ever, so it is left waiting when the others are done. Ignoring it lets the
//! macro prove the rest, and at run time it is told when its client has finished.

use partita::Error;
use social::{p, q, u};

partita::session! {
    #[peer_names]
    mod social;
    ignore u;

    role p = Listen;
    role q = Greet;
    role u = Serve;

    Listen = q?hello(String) . u!req . u?{ dnd . Listen, grtd . q!hello(String) };
    Greet = p!hello(String) . u?{ dnd . Greet, grtd . p?hello(String) };
    Serve = p?req . p!{ dnd . q!dnd . Serve, grtd . q!grtd . Serve };
}

async fn listen(mut s: p::Start) -> Result<p::End, Error> {
    loop {
        let (greeting, next) = s.recv_hello_from_q().await?;
        println!("p: heard {greeting:?}, and asks to reply");
        match next.send_req_to_u().await?.recv().await? {
            p::DndOrGrtd::Dnd(next) => s = next,
            p::DndOrGrtd::Grtd(next) => return next.send_hello_to_q("Hello at last!".into()).await,
        }
    }
}

async fn greet(mut s: q::Start) -> Result<q::End, Error> {
    let mut greeting = String::from("Hello");
    loop {
        greeting.push('?');
        match s.send_hello_to_p(greeting.clone()).await?.recv().await? {
            q::DndOrGrtd::Dnd(next) => s = next,
            q::DndOrGrtd::Grtd(next) => {
                let (reply, end) = next.recv_hello_from_p().await?;
                println!("q: heard {reply:?}");
                return Ok(end);
            }
        }
    }
}

/// Grants every third request, and has no way out but an error.
async fn serve(mut s: u::Start) -> Result<u::End, Error> {
    let mut requests = 0;
    loop {
        let asked = s.recv_req_from_p().await?;
        requests += 1;
        s = if requests % 3 == 0 {
            println!("u: grants request {requests}");
            asked.send_grtd_to_p().await?.send_grtd_to_q().await?
        } else {
            println!("u: denies request {requests}");
            asked.send_dnd_to_p().await?.send_dnd_to_q().await?
        };
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    println!("Inferred global type, ignoring {:?}:\n{}\n", social::IGNORED, social::GLOBAL_TYPE);

    let social::Endpoints { p, q, u } = social::connect();
    let (p, q, u) = tokio::join!(listen(p), greet(q), serve(u));
    p?;
    q?;
    match u {
        Err(Error::Finished { peer, .. }) => println!("u: released, as {peer} has finished"),
        other => drop(other?),
    }
    Ok(())
}
