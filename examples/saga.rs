//! A saga: charge the customer, then book the parcel, and refund the charge if that fails.
//!
//! Unlike in two-phase commit nothing is locked. Each step takes effect at once, and is undone by a
//! later one. A service that goes silent may or may not have acted, so the orchestrator notes that
//! it has something to undo there, and tries until the service answers. For that to be safe, undoing
//! must be harmless when there is nothing to undo, and must stop a step that comes late.
//!
//! So money and goods agree in the end, but not at every moment: shipping must catch up on its
//! cancellations before it sends parcels out. The orchestrator is trusted not to crash. A real one
//! writes each step to disk first.
//!
//! Every step is the same exchange, so it is written once, as a part, with one function for each
//! side. In the protocols, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::BTreeMap;
use std::time::Duration;

use partita::prelude::*;
use saga::{client, orchestrator, payment, shipping};
use step::{asker, service};
use tokio::time::sleep;

const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
struct Order {
    id: u64,
    price: u32,
    count: u32,
}

/// Money or goods for an order.
struct Claim {
    id: u64,
    amount: u32,
}

partita::session! {
    /// Asks a service to do something.
    #[part]
    mod step<Task: Send + 'static>;
    // It may crash or be cut off at any moment, so whoever waits for it needs a `gone`.
    unreliable service;

    role asker = service!request(task: Task) . Waiting;
    Waiting = { service?{ done . end done, refused . end refused }, gone service . end silent };
    role service = asker?request(Task) . asker!{ done . end done, refused . end refused };
}

partita::session! {
    mod saga;
    unreliable payment, shipping;
    use step<Claim> as charge { asker: orchestrator, service: payment };
    use step<Claim> as book { asker: orchestrator, service: shipping };
    use step<u64> as refund { asker: orchestrator, service: payment };

    role client = orchestrator!order(order: Order) . Await;
    Await = orchestrator?{ confirmed, cancelled(String), refund_due(String) };

    role orchestrator = client?order(Order) . do charge { done . Book, refused . Cancel, silent . Owe };
    Book = do book { done . client!confirmed, refused . Refund, silent . Refund };
    Refund = do refund { done . Cancel, refused . Owe, silent . Owe };
    Cancel = client!cancelled(reason: String);
    Owe = client!refund_due(reason: String);

    // `gone` also covers a peer that has finished, so a service that is not needed just ends.
    role payment = do charge { done . Charged, refused };
    Charged = { do refund, gone orchestrator };

    role shipping = Idle;
    Idle = { do book, gone orchestrator };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// What the client learns.
#[derive(Debug, PartialEq)]
enum Told {
    Confirmed,
    /// The money was not taken, or is back.
    Cancelled(String),
    /// It is cancelled, but the money may have been taken. If so, it will come back.
    RefundDue(String),
}

async fn place(s: client::Start, order: Order) -> Outcome<Told> {
    Ok(match s.send_order(order).await?.recv().await? {
        client::AwaitBranch::Confirmed(_end) => Told::Confirmed,
        client::AwaitBranch::Cancelled(reason, _end) => Told::Cancelled(reason),
        client::AwaitBranch::RefundDue(reason, _end) => Told::RefundDue(reason),
    })
}

#[derive(Clone, Copy, Debug)]
enum Service {
    Payment,
    Shipping,
}

/// The orders that a service may have acted on, and has yet to undo.
type ToUndo = Vec<(Service, u64)>;

/// How a step went, with the state in which the protocol that called it goes on.
enum Reply<C: asker::Caller> {
    Done(C::Done),
    Refused(C::Refused),
    /// The service may or may not have acted.
    Silent(C::Silent),
}

/// Plays the asker of every step. A service that takes too long is given up on, and counts as gone.
async fn ask<Task: Send + 'static, C: asker::Caller>(
    s: asker::Start<Task, C>,
    task: Task,
) -> Outcome<Reply<C>> {
    Ok(match s.send_request(task).await?.recv_within(sleep(PATIENCE)).await? {
        asker::WaitingBranch::Done(end) => Reply::Done(end.resume()),
        asker::WaitingBranch::Refused(end) => Reply::Refused(end.resume()),
        asker::WaitingBranch::ServiceGone(end) => Reply::Silent(end.resume()),
    })
}

/// Plays the service of every step. `act` returns whether it has done the task.
async fn serve<Task: Send + 'static, C: service::Caller>(
    s: service::Start<Task, C>,
    act: impl FnOnce(Task) -> bool,
) -> Outcome<Result<C::Done, C::Refused>> {
    let (task, s) = s.recv_request().await?;
    Ok(if act(task) {
        Ok(s.send_done().await?.resume())
    } else {
        Err(s.send_refused().await?.resume())
    })
}

async fn orchestrate(s: orchestrator::Start, to_undo: &mut ToUndo) -> Outcome<orchestrator::End> {
    let (Order { id, price, count }, s) = s.recv_order().await?;
    let s = match ask(s.do_charge(), Claim { id, amount: price }).await? {
        Reply::Done(s) => s,
        Reply::Refused(s) => return Ok(s.send_cancelled("payment was declined".into()).await?),
        Reply::Silent(s) => {
            to_undo.push((Service::Payment, id));
            return Ok(s.send_refund_due("payment did not answer".into()).await?);
        }
    };
    let (reason, s) = match ask(s.do_book(), Claim { id, amount: count }).await? {
        Reply::Done(s) => return Ok(s.send_confirmed().await?),
        Reply::Refused(s) => ("out of stock", s),
        Reply::Silent(s) => {
            to_undo.push((Service::Shipping, id));
            ("shipping did not answer", s)
        }
    };
    Ok(match ask(s.do_refund(), id).await? {
        Reply::Done(s) => s.send_cancelled(reason.into()).await?,
        Reply::Refused(s) | Reply::Silent(s) => {
            to_undo.push((Service::Payment, id));
            s.send_refund_due(reason.into()).await?
        }
    })
}

/// A service's money or goods. It stands for a database: it outlasts a crash.
#[derive(Debug)]
struct Ledger {
    available: u32,
    /// What each order has taken. One that was undone stays, with 0, so that it cannot take again.
    taken: BTreeMap<u64, u32>,
}

impl Ledger {
    fn take(&mut self, Claim { id, amount }: Claim) -> bool {
        if self.taken.contains_key(&id) || amount > self.available {
            return false;
        }
        self.available -= amount;
        self.taken.insert(id, amount);
        true
    }

    /// This always succeeds.
    fn undo(&mut self, id: u64) -> bool {
        self.available += self.taken.insert(id, 0).unwrap_or(0);
        true
    }
}

async fn charge(s: payment::Start, money: &mut Ledger) -> Outcome {
    let Ok(s) = serve(s.do_charge(), |claim| money.take(claim)).await? else { return Ok(()) };
    match s.recv().await? {
        payment::ChargedBranch::Refund(s) => serve(s, |id| money.undo(id)).await.map(drop),
        payment::ChargedBranch::OrchestratorGone(_end) => Ok(()),
    }
}

async fn ship(s: shipping::Start, goods: &mut Ledger) -> Outcome {
    match s.recv().await? {
        shipping::IdleBranch::Book(s) => serve(s, |claim| goods.take(claim)).await.map(drop),
        shipping::IdleBranch::OrchestratorGone(_end) => Ok(()),
    }
}

async fn undo(s: service::Start<u64>, ledger: &mut Ledger) -> Outcome {
    serve(s, |id| ledger.undo(id)).await.map(drop)
}

#[derive(Debug)]
struct Shop {
    money: Ledger,
    goods: Ledger,
    to_undo: ToUndo,
}

impl Shop {
    fn new() -> Self {
        let ledger = |available| Ledger { available, taken: BTreeMap::new() };
        Self { money: ledger(100), goods: ledger(5), to_undo: Vec::new() }
    }

    /// `delays` are how long payment and shipping take to start, for the stories in `main`.
    async fn sell(&mut self, order: Order, delays: [Duration; 2]) -> Outcome<Told> {
        let s = saga::connect();
        // An error of an unreliable role is a crash, which the others have dealt with.
        let (told, orchestrated, ..) = tokio::join!(
            place(s.client, order),
            orchestrate(s.orchestrator, &mut self.to_undo),
            after(delays[0], charge(s.payment, &mut self.money)),
            after(delays[1], ship(s.shipping, &mut self.goods)),
        );
        orchestrated.and(told)
    }

    /// Tries until all is undone. A real orchestrator would pause between tries.
    async fn catch_up(&mut self) -> Outcome {
        while let Some(&(service, id)) = self.to_undo.last() {
            let ledger = match service {
                Service::Payment => &mut self.money,
                Service::Shipping => &mut self.goods,
            };
            // The service has come back, in a session of its own. It may crash again.
            let s = step::connect();
            if let Reply::Done(_end) = tokio::join!(ask(s.asker, id), undo(s.service, ledger)).0? {
                self.to_undo.pop();
            }
        }
        Ok(())
    }
}

const PROMPT: Duration = Duration::ZERO;
const SLOW: Duration = PATIENCE.saturating_mul(3);

async fn after(delay: Duration, role: impl Future<Output = Outcome>) -> Outcome {
    sleep(delay).await;
    role.await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let stories = [
        ("All is well", 2, [PROMPT; 2]),
        ("There is too little stock", 9, [PROMPT; 2]),
        ("Shipping is slow, and books too late", 1, [PROMPT, SLOW]),
        ("Payment is slow, and charges too late", 1, [SLOW, PROMPT]),
    ];
    let mut shop = Shop::new();
    for (id, (story, count, delays)) in (1..).zip(stories) {
        println!("{story}: {:?}", shop.sell(Order { id, price: 4 * count, count }, delays).await?);
        println!("    balance {}, stock {}", shop.money.available, shop.goods.available);
        if !shop.to_undo.is_empty() {
            shop.catch_up().await?;
            println!("    later {} and {}", shop.money.available, shop.goods.available);
        }
    }
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use super::*;

    async fn sell(price: u32, count: u32, delays: [Duration; 2]) -> (Told, Shop) {
        let mut shop = Shop::new();
        let told = shop.sell(Order { id: 1, price, count }, delays).await;
        (told.expect("reliable roles get no error"), shop)
    }

    /// The simulator crashes services and holds up messages, differently in each of 1,000 runs.
    #[test]
    fn money_and_goods_agree_whatever_happens() {
        partita_sim::check(|sim| async move {
            let (price, count) = sim.pick([(8, 2), (101, 2), (8, 6)]);
            let (told, mut shop) = sell(price, count, [PROMPT; 2]).await;
            let at_once = (shop.money.available, shop.goods.available);
            shop.catch_up().await.unwrap();
            let later = (shop.money.available, shop.goods.available);
            match told {
                Told::Confirmed => assert_eq!([at_once, later], [(92, 3); 2]),
                Told::Cancelled(_) => assert_eq!((at_once.0, later), (100, (100, 5))),
                Told::RefundDue(_) => assert_eq!(later, (100, 5)),
            }
        });
    }

    #[tokio::test(start_paused = true)]
    async fn the_client_is_told_the_real_reason() {
        use Told::{Cancelled, Confirmed, RefundDue};
        for (price, count, delays, expected) in [
            (8, 2, [PROMPT; 2], Confirmed),
            (101, 2, [PROMPT; 2], Cancelled("payment was declined".into())),
            (8, 6, [PROMPT; 2], Cancelled("out of stock".into())),
            (8, 2, [PROMPT, SLOW], Cancelled("shipping did not answer".into())),
            (8, 2, [SLOW, PROMPT], RefundDue("payment did not answer".into())),
        ] {
            assert_eq!(sell(price, count, delays).await.0, expected);
        }
    }

    #[test]
    fn a_step_that_comes_after_its_undoing_does_nothing() {
        let mut money = Shop::new().money;
        money.undo(1);
        assert!(!money.take(Claim { id: 1, amount: 8 }));
        assert_eq!(money.available, 100);
    }
}
