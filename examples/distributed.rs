//! A buyer, a seller and a carrier, each in a process of its own. Without arguments this starts all
//! three on loopback. To start them by hand, on any machines and in any order:
//!
//! ```text
//! distributed carrier LISTEN
//! distributed seller LISTEN CARRIER
//! distributed buyer SELLER CARRIER
//! ```

use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Command, ExitCode, Stdio};

use partita::Error;
use serde::{Deserialize, Serialize};
use shop::{buyer, carrier, seller};

#[derive(Debug, Serialize, Deserialize)]
struct Item {
    name: String,
    count: u32,
}

partita::global! {
    #[wire]
    mod shop;
    Order = buyer -> seller: order(Vec<Item>)
        . seller -> buyer: quote(u32)
        . buyer -> seller: {
            pay(u32) . seller -> carrier: ship(Vec<Item>) . carrier -> buyer: deliver(Vec<Item>),
            decline . seller -> carrier: cancel,
        };
}

async fn buy(s: buyer::Start) -> Result<buyer::End, Error> {
    let items = [("tea", 2), ("scone", 3)].map(|(name, count)| Item { name: name.into(), count });
    let (price, s) = s.send_order(items.into()).await?.recv_quote().await?;
    if price > 25 {
        return s.send_decline().await;
    }
    let (items, end) = s.send_pay(price).await?.recv_deliver().await?;
    say("buyer", format!("paid {price} and got {items:?}"));
    Ok(end)
}

async fn sell(s: seller::Start) -> Result<seller::End, Error> {
    let (items, s) = s.recv_order().await?;
    let price = items.iter().map(|item| 4 * item.count).sum();
    say("seller", format!("asks {price} for {} kinds of item", items.len()));
    match s.send_quote(price).await?.recv().await? {
        seller::PayOrDecline::Pay(_, s) => s.send_ship(items).await,
        seller::PayOrDecline::Decline(s) => s.send_cancel().await,
    }
}

async fn carry(s: carrier::Start) -> Result<carrier::End, Error> {
    match s.recv().await? {
        carrier::OrderBranch::Ship(items, s) => {
            say("carrier", format!("delivers {} boxes", items.len()));
            s.send_deliver(items).await
        }
        carrier::OrderBranch::Cancel(end) => Ok(end),
    }
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// The buyer is the only role that does not listen, so the session's identity comes from it.
async fn run(arguments: &[&str]) -> Outcome {
    match *arguments {
        [] => start_all()?,
        ["buyer", seller, carrier] => {
            let setup = buyer::net().dial("seller", seller).dial("carrier", carrier);
            buy(setup.connect().await?).await?;
        }
        ["seller", own, carrier] => {
            let setup = seller::net().listen(bind(own)?).dial("carrier", carrier);
            sell(setup.connect().await?).await?;
        }
        ["carrier", own] => {
            carry(carrier::net().listen(bind(own)?).connect().await?).await?;
        }
        _ => Err("expected `carrier LISTEN`, `seller LISTEN CARRIER` or `buyer SELLER CARRIER`")?,
    }
    Ok(())
}

/// Prints the address, as the system chooses the port if that is 0.
fn bind(address: &str) -> Outcome<TcpListener> {
    let listener = TcpListener::bind(address)?;
    println!("{}", listener.local_addr()?);
    Ok(listener)
}

fn say(role: &str, words: String) {
    eprintln!("{role:>7} (process {}) {words}", std::process::id());
}

fn start_all() -> Outcome {
    let start = |arguments: &[&str]| {
        Command::new(std::env::current_exe()?).args(arguments).stdout(Stdio::piped()).spawn()
    };
    let mut carrier = start(&["carrier", "127.0.0.1:0"])?;
    let carrier_address = address_of(&mut carrier)?;
    let mut seller = start(&["seller", "127.0.0.1:0", &carrier_address])?;
    let mut buyer = start(&["buyer", &address_of(&mut seller)?, &carrier_address])?;
    if ![buyer.wait()?, seller.wait()?, carrier.wait()?].iter().all(|status| status.success()) {
        Err("a role has failed")?;
    }
    println!("all three processes have finished");
    Ok(())
}

fn address_of(child: &mut Child) -> Outcome<String> {
    let first_line = child.stdout.take().and_then(|output| BufReader::new(output).lines().next());
    Ok(first_line.ok_or("a role has failed to listen")??)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let Err(error) = run(&arguments.iter().map(String::as_str).collect::<Vec<_>>()).await else {
        return ExitCode::SUCCESS;
    };
    let causes = std::iter::successors(Some(&*error), |error| error.source());
    eprintln!("error: {}", causes.map(ToString::to_string).collect::<Vec<_>>().join(": "));
    ExitCode::FAILURE
}
