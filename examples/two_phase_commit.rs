//! Two-phase commit: an order is charged by the bank and picked by the warehouse, or neither.
//!
//! Each site first puts its part aside and votes. The coordinator commits if all vote yes in time,
//! and aborts otherwise. A site that crashes keeps what it has put aside, and asks the coordinator
//! for the decision when it is back.
//!
//! **What two-phase commit cannot survive** is the loss of its coordinator. A site that has voted
//! yes may neither commit nor abort on its own, as another may have been told the opposite. Until
//! the coordinator is back with its log, the money and the goods stay locked and the client does not
//! know the outcome. If the log is lost, that is for ever. No role hangs meanwhile, which is what
//! Partita proves, but the order does.
//!
//! In the protocols, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use Trouble::{CrashesAfter, StartsAfter, Well};
use checkout::{client, coordinator, site};
use tokio::time::{sleep, timeout};

const TIME_TO_VOTE: Duration = Duration::from_millis(200);

const BANK: usize = 0;
const WAREHOUSE: usize = 1;

#[derive(Clone, Copy, Debug)]
struct Order {
    id: u64,
    /// What it takes from each site: a price, and a number of items.
    amounts: [u32; 2],
}

partita::session! {
    #[peer_names]
    mod checkout;
    // These may crash or be cut off at any moment, so whoever waits for one needs a `gone` or a `_`.
    unreliable coordinator, site;

    role client = coordinator!order(order: Order) . Await;
    Await = { coordinator?{ committed, aborted(String) }, gone coordinator };

    role coordinator = client?order(Order) . site[all]!prepare(id: u64, amount: u32) . Votes;
    Votes = site[all]?{ yes . Commit, no(String) . Abort, _ . Abort };
    Commit = site[all]!commit . client!committed;
    Abort = site[all]!abort . client!aborted(reason: String);

    role site[2] = Idle;
    Idle = { coordinator?prepare(u64, u32) . Vote, gone coordinator };
    Vote = coordinator!{ yes . InDoubt, no(reason: String) . Refused };
    InDoubt = { coordinator?{ commit, abort }, gone coordinator };
    // There is no `commit` here, so a protocol that could commit against a vote would not compile.
    Refused = { coordinator?abort, gone coordinator };
}

partita::global! {
    /// How a site learns a decision that it has missed.
    mod inquiry;
    Ask = site -> coordinator: ask(id: u64) . coordinator -> site: decision(commit: bool);
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// What the client learns.
#[derive(Debug, PartialEq)]
enum Told {
    /// Every site has done its part, or will when it is back.
    Committed,
    Aborted(String),
    /// It may have gone either way. The client must ask later, and not just order again.
    Unknown,
}

async fn place(s: client::Start, order: Order) -> Outcome<Told> {
    Ok(match s.send_order_to_coordinator(order).await?.recv().await? {
        client::AwaitBranch::Committed(_end) => Told::Committed,
        client::AwaitBranch::Aborted(reason, _end) => Told::Aborted(reason),
        client::AwaitBranch::CoordinatorGone(_end) => Told::Unknown,
    })
}

/// The orders that were committed. It stands for a file: it outlasts a crash.
type Log = BTreeSet<u64>;

async fn coordinate(s: coordinator::Start, log: &mut Log) -> Outcome {
    use coordinator::{VotesAnswer, VotesBranch};

    let (order, s) = s.recv_order_from_client().await?;
    let mut s = s.send_prepare_to_site_each(|site| (order.id, order.amounts[site])).await?;
    if timeout(TIME_TO_VOTE, s.ready()).await.is_err() {
        s.give_up(); // whoever has not voted now counts as gone
    }
    let (reasons, s): (Vec<_>, _) = match s.recv().await? {
        VotesBranch::Yes(s) => {
            log.insert(order.id); // the decision is made here, before anyone is told
            let s = s.send_commit_to_site().await?;
            s.send_committed_to_client().await?;
            return Ok(());
        }
        VotesBranch::No(reasons, s) => (reasons.into_values().collect(), s),
        VotesBranch::Mixed(votes, s) => {
            let reasons = votes.into_iter().filter_map(|(site, vote)| match vote {
                VotesAnswer::Yes => None,
                VotesAnswer::No(reason) => Some(reason),
                VotesAnswer::Gone => Some(format!("site {site} did not vote")),
            });
            (reasons.collect(), s)
        }
    };
    let s = s.send_abort_to_site().await?;
    s.send_aborted_to_client(reasons.join(", and ")).await?;
    Ok(())
}

/// An order that is not in the log was aborted. So answer only once its `coordinate` is over.
async fn answer(s: inquiry::coordinator::Start, log: &Log) -> Outcome {
    let (id, s) = s.recv_ask().await?;
    s.send_decision(log.contains(&id)).await?;
    Ok(())
}

/// The bank or the warehouse. Like the log, all of it outlasts a crash.
#[derive(Debug, Default)]
struct Site {
    available: u32,
    /// What has been put aside for each undecided order.
    held: BTreeMap<u64, u32>,
    spent: u32,
}

impl Site {
    async fn take_part(&mut self, s: site::Start) -> Outcome {
        let site::IdleBranch::Prepare(id, amount, s) = s.recv().await? else { return Ok(()) };
        if amount > self.available {
            let reason = format!("site {} has less than {amount}", s.index());
            let s = s.send_no_to_coordinator(reason).await?;
            let _abort_or_gone = s.recv().await?;
            return Ok(());
        }
        self.available -= amount;
        self.held.insert(id, amount);
        let s = s.send_yes_to_coordinator().await?;
        let commit = match s.recv().await? {
            site::InDoubtBranch::Commit(_end) => true,
            site::InDoubtBranch::Abort(_end) => false,
            site::InDoubtBranch::CoordinatorGone(_end) => return Ok(()), // it stays held
        };
        self.settle(id, commit);
        Ok(())
    }

    async fn inquire(&mut self, s: inquiry::site::Start, id: u64) -> Outcome {
        let (commit, _end) = s.send_ask(id).await?.recv_decision().await?;
        self.settle(id, commit);
        Ok(())
    }

    fn settle(&mut self, id: u64, commit: bool) {
        let account = if commit { &mut self.spent } else { &mut self.available };
        *account += self.held.remove(&id).unwrap_or(0);
    }
}

#[derive(Debug)]
struct Shop {
    log: Log,
    sites: [Site; 2],
}

impl Shop {
    fn new() -> Self {
        let sites = [100, 5].map(|available| Site { available, ..Site::default() });
        Self { log: Log::new(), sites }
    }

    /// The troubles are those of the coordinator, the bank and the warehouse.
    async fn transact(&mut self, order: Order, troubles: [Trouble; 3]) -> Outcome<Told> {
        let checkout::Endpoints { client, coordinator, site: mut sites } = checkout::connect();
        let [bank, warehouse] = &mut self.sites;
        // An error of an unreliable role is a crash, which the others have dealt with.
        let (told, ..) = tokio::join!(
            place(client, order),
            troubles[0].befall(coordinate(coordinator, &mut self.log)),
            troubles[1].befall(bank.take_part(sites.remove(0))),
            troubles[2].befall(warehouse.take_part(sites.remove(0))),
        );
        told
    }

    /// What happens once everyone is running again.
    async fn recover(&mut self) -> Outcome {
        for site in &mut self.sites {
            while let Some(&id) = site.held.keys().next() {
                let s = inquiry::connect();
                tokio::try_join!(site.inquire(s.site, id), answer(s.coordinator, &self.log))?;
            }
        }
        Ok(())
    }
}

/// What is done to a role on purpose, for the stories in `main`. Times are in milliseconds.
#[derive(Clone, Copy)]
enum Trouble {
    Well,
    StartsAfter(u64),
    CrashesAfter(u64),
}

impl Trouble {
    async fn befall(self, role: impl Future<Output = Outcome>) -> Outcome {
        match self {
            Well => role.await,
            StartsAfter(time) => {
                sleep(Duration::from_millis(time)).await;
                role.await
            }
            CrashesAfter(time) => timeout(Duration::from_millis(time), role).await?,
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let stories = [
        ("All is well", [8, 2], [Well; 3]),
        ("There is too little stock", [36, 9], [Well; 3]),
        ("The bank is slow", [4, 1], [Well, StartsAfter(400), Well]),
        ("The warehouse crashes after its yes", [4, 1], [Well, StartsAfter(100), CrashesAfter(50)]),
        (
            "The coordinator crashes before deciding",
            [4, 1],
            [CrashesAfter(50), StartsAfter(100), Well],
        ),
    ];
    let mut shop = Shop::new();
    for (id, (story, amounts, troubles)) in (1..).zip(stories) {
        println!("{story}: {:?}", shop.transact(Order { id, amounts }, troubles).await?);
        println!("    bank {:?}, warehouse {:?}", shop.sites[BANK], shop.sites[WAREHOUSE]);
        if shop.sites.iter().any(|site| !site.held.is_empty()) {
            shop.recover().await?;
            println!("    later {:?} and {:?}", shop.sites[BANK], shop.sites[WAREHOUSE]);
        }
    }
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use partita_sim::Simulation;

    use super::*;

    const GOOD: [u32; 2] = [8, 2];

    async fn transact(amounts: [u32; 2], troubles: [Trouble; 3]) -> (Told, Shop) {
        let mut shop = Shop::new();
        let told = shop.transact(Order { id: 1, amounts }, troubles).await;
        (told.expect("the client gets no error"), shop)
    }

    /// The simulator crashes roles and holds up messages, differently in each of 1,000 runs.
    #[test]
    fn money_and_goods_agree_whatever_happens() {
        partita_sim::check(|sim| async move {
            let amounts = sim.pick([GOOD, GOOD, [101, 2], [8, 6], [101, 6]]);
            let (told, mut shop) = transact(amounts, [Well; 3]).await;
            shop.recover().await.unwrap();

            let books = shop.sites.each_ref().map(|it| (it.available, it.spent, it.held.len()));
            let is_sold = books == [(92, 8, 0), (3, 2, 0)];
            assert!(is_sold || books == [(100, 0, 0), (5, 0, 0)], "{shop:?}");
            match told {
                Told::Committed => assert!(is_sold),
                Told::Aborted(_) => assert!(!is_sold),
                Told::Unknown => {}
            }
        });
    }

    #[tokio::test(start_paused = true)]
    async fn the_client_is_told_the_real_reason() {
        let aborted = |reason: &str| Told::Aborted(reason.to_owned());
        for (amounts, [bank, warehouse], expected) in [
            (GOOD, [Well; 2], Told::Committed),
            ([101, 2], [Well; 2], aborted("site 0 has less than 101")),
            ([101, 6], [Well; 2], aborted("site 0 has less than 101, and site 1 has less than 6")),
            (GOOD, [Well, StartsAfter(400)], aborted("site 1 did not vote")),
            (GOOD, [StartsAfter(100), CrashesAfter(50)], Told::Committed),
        ] {
            assert_eq!(transact(amounts, [Well, bank, warehouse]).await.0, expected);
        }
    }

    /// A crash just before the decision and one just after it look the same to everyone else.
    #[test]
    fn without_the_coordinator_the_sites_cannot_tell() {
        let spent_in_the_end = &RefCell::new(BTreeSet::new());
        let runs = Simulation::new().run(|_| async move {
            let (told, mut shop) = transact(GOOD, [Well; 3]).await;
            if told == Told::Unknown && shop.sites.iter().all(|site| !site.held.is_empty()) {
                shop.recover().await.unwrap();
                spent_in_the_end.borrow_mut().insert(shop.sites[BANK].spent);
            }
        });
        runs.unwrap();
        assert_eq!(spent_in_the_end.take(), BTreeSet::from([0, 8]));
    }
}
