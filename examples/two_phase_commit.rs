//! Two-phase commit: an order is charged by the bank and picked by the warehouse, or neither.
//!
//! Each order is one session. The coordinator gives the votes a deadline, with `ready()` under a
//! timeout. A protocol cannot be skipped, so when the deadline passes it drops its endpoint; the
//! other roles then get `Error::Aborted`, and undo what they had prepared. (A real coordinator
//! would also log its decision, to survive a crash between its two `commit`s.)

use std::collections::BTreeMap;
use std::time::Duration;

use checkout::{bank, client, coordinator, warehouse};
use partita::Error;
use tokio::time::{Instant, sleep, timeout_at};

const TIME_TO_VOTE: Duration = Duration::from_millis(500);

#[derive(Clone, Copy)]
struct Order {
    item: &'static str,
    count: u32,
    price: u32,
}

partita::session! {
    mod checkout;

    role client = coordinator!order(Order) . coordinator?{ committed(u32), aborted(String) };

    role coordinator = client?order(Order)
        . bank!prepare(u32)
        . warehouse!prepare(&'static str, u32)
        . BankVote;
    BankVote = bank?{ yes . Deciding, no(String) . Doomed };
    Deciding = warehouse?{ yes . Commit, no(String) . Abort };
    Doomed = warehouse?{ yes . Abort, no(String) . Abort };
    Commit = bank!commit . warehouse!commit . warehouse?picked(u32) . client!committed(u32);
    Abort = bank!abort . warehouse!abort . client!aborted(String);

    // A participant that votes `no` offers only `abort`, so a coordinator that could commit
    // against a vote would not compile.
    role bank = coordinator?prepare(u32) . coordinator!{
        yes . coordinator?{ commit, abort },
        no(String) . coordinator?abort,
    };
    role warehouse = coordinator?prepare(&'static str, u32) . coordinator!{
        yes . coordinator?{ commit . coordinator!picked(u32), abort },
        no(String) . coordinator?abort,
    };
}

/// What the client learns.
#[derive(Debug, PartialEq)]
enum Outcome {
    Committed { parcel: u32 },
    Aborted(String),
    TimedOut,
}

async fn place(s: client::Start, order: Order) -> Result<Outcome, Error> {
    match s.send_order(order).await?.recv().await {
        Ok(client::CommittedOrAborted::Committed(parcel, _end)) => {
            Ok(Outcome::Committed { parcel })
        }
        Ok(client::CommittedOrAborted::Aborted(reason, _end)) => Ok(Outcome::Aborted(reason)),
        Err(Error::Aborted { .. }) => Ok(Outcome::TimedOut),
        Err(error) => Err(error),
    }
}

/// Gives `None` if it abandons the session because a vote is late.
async fn coordinate(s: coordinator::Start) -> Result<Option<coordinator::End>, Error> {
    use coordinator::{BankVoteBranch, DecidingBranch, DoomedBranch};

    let (order, s) = s.recv_order().await?;
    let s = s.send_prepare(order.price).await?;
    let mut s = s.send_prepare(order.item, order.count).await?;

    let deadline = Instant::now() + TIME_TO_VOTE;
    if !is_on_time(deadline, s.ready()).await? {
        return Ok(None);
    }
    let (reason, s) = match s.recv().await? {
        BankVoteBranch::Yes(mut s) => {
            if !is_on_time(deadline, s.ready()).await? {
                return Ok(None);
            }
            match s.recv().await? {
                DecidingBranch::Yes(s) => return commit(s).await.map(Some),
                DecidingBranch::No(reason, s) => (reason, s),
            }
        }
        BankVoteBranch::No(reason, mut s) => {
            if !is_on_time(deadline, s.ready()).await? {
                return Ok(None);
            }
            match s.recv().await? {
                DoomedBranch::Yes(s) => (reason, s),
                DoomedBranch::No(other, s) => (format!("{reason}, and {other}"), s),
            }
        }
    };
    s.send_abort().await?.send_abort().await?.send_aborted(reason).await.map(Some)
}

async fn is_on_time(deadline: Instant, message: partita::Ready<'_>) -> Result<bool, Error> {
    Ok(timeout_at(deadline, message).await.ok().transpose()?.is_some())
}

/// The type of `s` is proof that both votes were `yes`.
async fn commit(s: coordinator::Commit) -> Result<coordinator::End, Error> {
    let (parcel, s) = s.send_commit().await?.send_commit().await?.recv_picked().await?;
    s.send_committed(parcel).await
}

/// An amount taken out of a store. It goes back unless it is kept, however the role ends.
struct Hold<'a> {
    store: &'a mut u32,
    amount: u32,
}

impl<'a> Hold<'a> {
    fn take(store: &'a mut u32, amount: u32) -> Option<Self> {
        *store = store.checked_sub(amount)?;
        Some(Self { store, amount })
    }

    fn keep(&mut self) {
        self.amount = 0;
    }
}

impl Drop for Hold<'_> {
    fn drop(&mut self) {
        *self.store += self.amount;
    }
}

async fn charge(s: bank::Start, balance: &mut u32) -> Result<bank::End, Error> {
    let (price, s) = s.recv_prepare().await?;
    let Some(mut hold) = Hold::take(balance, price) else {
        return s.send_no(format!("the account has less than {price}")).await?.recv_abort().await;
    };
    match s.send_yes().await?.recv().await? {
        bank::CommitOrAbort::Commit(end) => {
            hold.keep();
            Ok(end)
        }
        bank::CommitOrAbort::Abort(end) => Ok(end),
    }
}

struct Warehouse {
    stock: BTreeMap<&'static str, u32>,
    parcels: u32,
}

impl Warehouse {
    async fn pick(&mut self, s: warehouse::Start) -> Result<warehouse::End, Error> {
        let (item, count, s) = s.recv_prepare().await?;
        if item == "piano" {
            sleep(2 * TIME_TO_VOTE).await; // somebody has to go and look
        }
        let Some(mut hold) = self.stock.get_mut(item).and_then(|stock| Hold::take(stock, count))
        else {
            return s.send_no(format!("there is not enough {item}")).await?.recv_abort().await;
        };
        match s.send_yes().await?.recv().await? {
            warehouse::CommitOrAbort::Commit(s) => {
                hold.keep();
                self.parcels += 1;
                s.send_picked(self.parcels).await
            }
            warehouse::CommitOrAbort::Abort(end) => Ok(end),
        }
    }
}

struct Shop {
    balance: u32,
    warehouse: Warehouse,
}

impl Shop {
    fn new() -> Self {
        let stock = BTreeMap::from([("piano", 1), ("tea", 5)]);
        Self { balance: 100, warehouse: Warehouse { stock, parcels: 0 } }
    }

    async fn transact(&mut self, order: Order) -> Result<Outcome, Error> {
        let checkout::Endpoints { bank, client, coordinator, warehouse } = checkout::connect();
        let (outcome, coordinated, charged, picked) = tokio::join!(
            place(client, order),
            coordinate(coordinator),
            charge(bank, &mut self.balance),
            self.warehouse.pick(warehouse),
        );
        // In an abandoned session, an error is how the participants hear of it.
        if coordinated?.is_some() {
            charged.and(picked).map(drop)?;
        }
        outcome
    }
}

const ORDERS: [Order; 5] = [
    Order { item: "tea", count: 2, price: 8 },
    Order { item: "tea", count: 9, price: 36 },
    Order { item: "tea", count: 1, price: 400 },
    Order { item: "piano", count: 1, price: 90 },
    Order { item: "tea", count: 3, price: 12 },
];

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Error> {
    let mut shop = Shop::new();
    for order in ORDERS {
        let outcome = match shop.transact(order).await? {
            Outcome::Committed { parcel } => format!("committed, as parcel {parcel}"),
            Outcome::Aborted(reason) => format!("aborted, as {reason}"),
            Outcome::TimedOut => "abandoned, as a vote was late".to_owned(),
        };
        println!("{} x {} for {}: {outcome}", order.count, order.item, order.price);
        println!("    balance {}, stock {:?}", shop.balance, shop.warehouse.stock);
    }
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[tokio::test(start_paused = true)]
async fn money_and_stock_move_together_or_not_at_all() {
    let expected = [
        (Outcome::Committed { parcel: 1 }, 92, 3),
        (Outcome::Aborted("there is not enough tea".into()), 92, 3),
        (Outcome::Aborted("the account has less than 400".into()), 92, 3),
        (Outcome::TimedOut, 92, 3),
        (Outcome::Committed { parcel: 2 }, 80, 0),
    ];
    let mut shop = Shop::new();
    for (order, expected) in ORDERS.into_iter().zip(expected) {
        let outcome = tokio::time::timeout(100 * TIME_TO_VOTE, shop.transact(order)).await;
        let outcome = outcome.expect("nobody hangs").unwrap();
        assert_eq!((outcome, shop.balance, shop.warehouse.stock["tea"]), expected);
        assert_eq!(shop.warehouse.stock["piano"], 1);
    }
}
