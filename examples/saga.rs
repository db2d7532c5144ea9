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
//! In the protocols, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::time::Duration;

use saga::{client, orchestrator, payment, shipping};
use tokio::time::{sleep, timeout};

const PATIENCE: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug)]
struct Order {
    id: u64,
    price: u32,
    count: u32,
}

partita::session! {
    #[peer_names]
    mod saga;
    // These may crash or be cut off at any moment, so whoever waits for one needs a `gone`.
    unreliable payment, shipping;

    role client = orchestrator!order(order: Order) . Await;
    Await = orchestrator?{ confirmed, cancelled(String), refund_due(String) };

    role orchestrator = client?order(Order) . payment!charge(id: u64, price: u32) . Charging;
    Charging = {
        payment?{ charged . shipping!book(id: u64, count: u32) . Booking, declined . Cancel },
        gone payment . Owe,
    };
    Booking = { shipping?{ booked . client!confirmed, refused . Refund }, gone shipping . Refund };
    Refund = payment!refund . Refunding;
    Refunding = { payment?refunded . Cancel, gone payment . Owe };
    Cancel = client!cancelled(reason: String);
    Owe = client!refund_due(reason: String);

    // `gone` also covers a peer that has finished, so a service that is not needed just ends.
    role payment = orchestrator?charge(u64, u32) . orchestrator!{ charged . Charged, declined };
    Charged = { orchestrator?refund . orchestrator!refunded, gone orchestrator };

    role shipping = Idle;
    Idle = { orchestrator?book(u64, u32) . orchestrator!{ booked, refused }, gone orchestrator };
}

partita::session! {
    /// Undoes a step at a service that has come back. It may crash again.
    mod retry;
    unreliable service;

    role orchestrator = service!undo(id: u64) . Undoing;
    Undoing = { service?undone, gone service };
    role service = orchestrator?undo(u64) . orchestrator!undone;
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
    Ok(match s.send_order_to_orchestrator(order).await?.recv().await? {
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

/// Receives, but first gives up on a peer that takes too long, which then counts as gone. It is a
/// macro because each state is a type of its own.
macro_rules! recv_in_time {
    ($state:expr) => {{
        let mut s = $state;
        if timeout(PATIENCE, s.ready()).await.is_err() {
            s.give_up();
        }
        s.recv().await?
    }};
}

async fn orchestrate(s: orchestrator::Start, to_undo: &mut ToUndo) -> Outcome<orchestrator::End> {
    use orchestrator::{BookingBranch, ChargingBranch, RefundingBranch};

    let (Order { id, price, count }, s) = s.recv_order_from_client().await?;
    let s = match recv_in_time!(s.send_charge_to_payment(id, price).await?) {
        ChargingBranch::Charged(s) => s,
        ChargingBranch::Declined(s) => {
            return Ok(s.send_cancelled_to_client("payment was declined".into()).await?);
        }
        ChargingBranch::PaymentGone(s) => {
            to_undo.push((Service::Payment, id));
            return Ok(s.send_refund_due_to_client("payment did not answer".into()).await?);
        }
    };
    let (reason, s) = match recv_in_time!(s.send_book_to_shipping(id, count).await?) {
        BookingBranch::Booked(s) => return Ok(s.send_confirmed_to_client().await?),
        BookingBranch::Refused(s) => ("out of stock", s),
        BookingBranch::ShippingGone(s) => {
            to_undo.push((Service::Shipping, id));
            ("shipping did not answer", s)
        }
    };
    Ok(match recv_in_time!(s.send_refund_to_payment().await?) {
        RefundingBranch::Refunded(s) => s.send_cancelled_to_client(reason.into()).await?,
        RefundingBranch::PaymentGone(s) => {
            to_undo.push((Service::Payment, id));
            s.send_refund_due_to_client(reason.into()).await?
        }
    })
}

/// Returns whether the service has confirmed it.
async fn ask_to_undo(s: retry::orchestrator::Start, id: u64) -> Outcome<bool> {
    let answer = recv_in_time!(s.send_undo(id).await?);
    Ok(matches!(answer, retry::orchestrator::UndoingBranch::Undone(_)))
}

/// A service's money or goods. It stands for a database: it outlasts a crash.
#[derive(Debug)]
struct Ledger {
    available: u32,
    /// What each order has taken. One that was undone stays, with 0, so that it cannot take again.
    taken: BTreeMap<u64, u32>,
}

impl Ledger {
    fn take(&mut self, id: u64, amount: u32) -> bool {
        if self.taken.contains_key(&id) || amount > self.available {
            return false;
        }
        self.available -= amount;
        self.taken.insert(id, amount);
        true
    }

    fn undo(&mut self, id: u64) {
        self.available += self.taken.insert(id, 0).unwrap_or(0);
    }
}

async fn charge(s: payment::Start, money: &mut Ledger, fate: &Fate) -> Outcome<payment::End> {
    fate.step().await?;
    let (id, price, s) = s.recv_charge_from_orchestrator().await?;
    fate.step().await?;
    if !money.take(id, price) {
        return Ok(s.send_declined_to_orchestrator().await?);
    }
    fate.step().await?;
    let s = s.send_charged_to_orchestrator().await?;
    fate.step().await?;
    match s.recv().await? {
        payment::ChargedBranch::Refund(s) => {
            fate.step().await?;
            money.undo(id);
            fate.step().await?;
            Ok(s.send_refunded_to_orchestrator().await?)
        }
        payment::ChargedBranch::OrchestratorGone(end) => Ok(end),
    }
}

async fn ship(s: shipping::Start, goods: &mut Ledger, fate: &Fate) -> Outcome<shipping::End> {
    fate.step().await?;
    let (id, count, s) = match s.recv().await? {
        shipping::IdleBranch::Book(id, count, s) => (id, count, s),
        shipping::IdleBranch::OrchestratorGone(end) => return Ok(end),
    };
    fate.step().await?;
    if !goods.take(id, count) {
        return Ok(s.send_refused_to_orchestrator().await?);
    }
    fate.step().await?;
    Ok(s.send_booked_to_orchestrator().await?)
}

async fn undo(s: retry::service::Start, ledger: &mut Ledger, fate: &Fate) -> Outcome {
    fate.step().await?;
    let (id, s) = s.recv_undo().await?;
    fate.step().await?;
    ledger.undo(id);
    fate.step().await?;
    s.send_undone().await?;
    Ok(())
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
            let s = retry::connect();
            if tokio::join!(ask_to_undo(s.orchestrator, id), undo(s.service, ledger, fate)).0? {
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
        assert!(!money.take(1, 8));
        assert_eq!(money.available, 100);
    }
}
