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

use std::cell::Cell;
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
    fate: &Fate,
    act: impl FnOnce(Task) -> bool,
) -> Outcome<Result<C::Done, C::Refused>> {
    let (task, s) = s.recv_request().await?;
    fate.step().await?;
    let is_done = act(task);
    fate.step().await?;
    Ok(if is_done {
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

async fn charge(s: payment::Start, money: &mut Ledger, fate: &Fate) -> Outcome {
    fate.step().await?;
    let Ok(s) = serve(s.do_charge(), fate, |claim| money.take(claim)).await? else { return Ok(()) };
    fate.step().await?;
    match s.recv().await? {
        payment::ChargedBranch::Refund(s) => serve(s, fate, |id| money.undo(id)).await.map(drop),
        payment::ChargedBranch::OrchestratorGone(_end) => Ok(()),
    }
}

async fn ship(s: shipping::Start, goods: &mut Ledger, fate: &Fate) -> Outcome {
    fate.step().await?;
    match s.recv().await? {
        shipping::IdleBranch::Book(s) => serve(s, fate, |claim| goods.take(claim)).await.map(drop),
        shipping::IdleBranch::OrchestratorGone(_end) => Ok(()),
    }
}

async fn undo(s: service::Start<u64>, ledger: &mut Ledger, fate: &Fate) -> Outcome {
    fate.step().await?;
    serve(s, fate, |id| ledger.undo(id)).await.map(drop)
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

    /// The fates are those of payment and of shipping.
    async fn sell(&mut self, order: Order, fates: &[Fate; 2]) -> Outcome<Told> {
        let s = saga::connect();
        // An error of an unreliable role is a crash, which the others have dealt with.
        let (told, orchestrated, ..) = tokio::join!(
            place(s.client, order),
            orchestrate(s.orchestrator, &mut self.to_undo),
            charge(s.payment, &mut self.money, &fates[0]),
            ship(s.shipping, &mut self.goods, &fates[1]),
        );
        orchestrated.and(told)
    }

    /// Tries until all is undone. A real orchestrator would pause between tries.
    async fn catch_up(&mut self, fate: &Fate) -> Outcome {
        while let Some(&(service, id)) = self.to_undo.last() {
            let ledger = match service {
                Service::Payment => &mut self.money,
                Service::Shipping => &mut self.goods,
            };
            // The service has come back, in a session of its own. It may crash again.
            let s = step::connect();
            if let Reply::Done(_end) =
                tokio::join!(ask(s.asker, id), undo(s.service, ledger, fate)).0?
            {
                self.to_undo.pop();
            }
        }
        Ok(())
    }
}

/// Makes a role fail on purpose, at its nth call of `step`. A real role has none of this.
#[derive(Clone, Debug, Default)]
struct Fate {
    crash_at: Option<u32>,
    stall_at: Option<u32>,
    steps: Cell<u32>,
}

impl Fate {
    fn crash(step: u32) -> Self {
        Self { crash_at: Some(step), ..Self::default() }
    }

    fn stall(step: u32) -> Self {
        Self { stall_at: Some(step), ..Self::default() }
    }

    async fn step(&self) -> Outcome {
        let step = Some(self.steps.replace(self.steps.get() + 1));
        if step == self.stall_at {
            sleep(3 * PATIENCE).await;
        }
        if step == self.crash_at { Err("crashed".into()) } else { Ok(()) }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let well = Fate::default;
    let stories = [
        ("All is well", 2, [well(), well()]),
        ("There is too little stock", 9, [well(), well()]),
        ("Shipping crashes after booking", 1, [well(), Fate::crash(2)]),
        ("Payment is slow, and charges too late", 1, [Fate::stall(1), well()]),
    ];
    let mut shop = Shop::new();
    for (id, (story, count, fates)) in (1..).zip(stories) {
        println!("{story}: {:?}", shop.sell(Order { id, price: 4 * count, count }, &fates).await?);
        println!("    balance {}, stock {}", shop.money.available, shop.goods.available);
        if !shop.to_undo.is_empty() {
            shop.catch_up(&well()).await?;
            println!("    later {} and {}", shop.money.available, shop.goods.available);
        }
    }
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use tokio::time::timeout;

    use super::*;

    const STEPS: u32 = 6;

    async fn sell(price: u32, count: u32, fates: &[Fate; 2]) -> (Told, Shop) {
        let mut shop = Shop::new();
        let told = timeout(100 * PATIENCE, shop.sell(Order { id: 1, price, count }, fates));
        let told = told.await.expect("nobody hangs").expect("reliable roles get no error");
        assert!(fates.iter().all(|fate| fate.steps.get() <= STEPS), "the tests cover every step");
        (told, shop)
    }

    #[tokio::test(start_paused = true)]
    async fn money_and_goods_agree_whoever_fails_at_whichever_step() {
        let faults = (0..STEPS).flat_map(|step| [Fate::crash(step), Fate::stall(step)]);
        let fates: Vec<_> = faults.chain([Fate::default()]).collect();
        let n = fates.len();
        for (price, count) in [(8, 2), (101, 2), (8, 6)] {
            for case in 0..n * n * n {
                let [payment, shipping, again] =
                    [case % n, case / n % n, case / n / n].map(|it| fates[it].clone());
                let fates = [payment, shipping];
                let (told, mut shop) = sell(price, count, &fates).await;
                let story = format!("{price} {count} {fates:?} {again:?}: {told:?} {shop:?}");
                let at_once = (shop.money.available, shop.goods.available);
                timeout(100 * PATIENCE, shop.catch_up(&again)).await.expect(&story).unwrap();
                let later = (shop.money.available, shop.goods.available);
                match told {
                    Told::Confirmed => assert_eq!([at_once, later], [(92, 3); 2], "{story}"),
                    Told::Cancelled(_) => {
                        assert_eq!((at_once.0, later), (100, (100, 5)), "{story}")
                    }
                    Told::RefundDue(_) => assert_eq!(later, (100, 5), "{story}"),
                }
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn the_client_is_told_the_real_reason() {
        use Told::{Cancelled, Confirmed, RefundDue};
        let well = Fate::default;
        for (price, count, fates, expected) in [
            (8, 2, [well(), well()], Confirmed),
            (8, 2, [Fate::crash(3), well()], Confirmed),
            (101, 2, [well(), well()], Cancelled("payment was declined".into())),
            (8, 6, [well(), well()], Cancelled("out of stock".into())),
            (8, 2, [well(), Fate::crash(2)], Cancelled("shipping did not answer".into())),
            (8, 2, [Fate::stall(1), well()], RefundDue("payment did not answer".into())),
            (8, 6, [Fate::crash(4), well()], RefundDue("out of stock".into())),
        ] {
            assert_eq!(sell(price, count, &fates).await.0, expected);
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
