//! A request with a deadline and a cancel: book a seat, unless that takes too long.
//!
//! The hard part is that the cancel and the answer can cross. A client that just stopped listening
//! would believe that it had no seat while it had one. Partita refuses a protocol that leaves the
//! late answer unread: try taking `booked` out of `Cancelling`.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::cell::Cell;
use std::time::Duration;

use booking::{client, server};
use partita::Raced;
use tokio::time::{sleep, timeout};

const DEADLINE: Duration = Duration::from_millis(200);
const TIME_TO_CANCEL: Duration = Duration::from_millis(200);

partita::session! {
    mod booking;
    // It may crash or be cut off at any moment, so whoever waits for it needs a `gone`.
    unreliable server;

    role client = server!book(name: String) . Await;
    Await = { server?booked(u32), gone server, timeout . server!cancel . Cancelling };
    Cancelling = { server?{ cancelled, booked(u32) }, gone server };

    role server = client?book(String) . Working;
    Working = { client!booked(seat: u32) . Answered, client?cancel . client!cancelled };
    // A cancel may be on its way. If not, the client ends, and is then `gone`.
    Answered = { client?cancel, gone client };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// What the client learns.
#[derive(Debug, PartialEq)]
enum Told {
    Booked(u32),
    /// The cancel came too late, so the client has this seat all the same.
    BookedLate(u32),
    /// There is no booking, and there will be none.
    Cancelled,
    /// The server went away, before or after booking. No protocol can tell which.
    Unknown,
}

async fn ask(s: client::Start, name: &str) -> Outcome<Told> {
    use client::{AwaitBranch, CancellingBranch};

    let mut s = match s.send_book(name.into()).await?.recv_or(sleep(DEADLINE)).await? {
        Raced::Received(AwaitBranch::Booked(seat, _end)) => return Ok(Told::Booked(seat)),
        Raced::Received(AwaitBranch::ServerGone(_end)) => return Ok(Told::Unknown),
        Raced::Other((), s) => s.timed_out().send_cancel().await?,
    };
    if timeout(TIME_TO_CANCEL, s.ready()).await.is_err() {
        s.give_up(); // the server now counts as gone
    }
    Ok(match s.recv().await? {
        CancellingBranch::Cancelled(_end) => Told::Cancelled,
        CancellingBranch::Booked(seat, _end) => Told::BookedLate(seat),
        CancellingBranch::ServerGone(_end) => Told::Unknown,
    })
}

async fn serve(s: server::Start, seats: &mut Vec<String>, work: Duration, fate: &Fate) -> Outcome {
    fate.step().await?;
    let (name, s) = s.recv_book().await?;
    fate.step().await?;
    // A cancel drops the future that it races with, so that part must change nothing.
    match s.recv_or(sleep(work)).await? {
        Raced::Received(cancelled) => {
            fate.step().await?;
            cancelled.send_cancelled().await?;
        }
        Raced::Other((), s) => {
            fate.step().await?;
            seats.push(name);
            fate.step().await?;
            let s = s.send_booked(seats.len().try_into()?).await?;
            fate.step().await?;
            let _cancel_or_gone = s.recv().await?;
        }
    }
    Ok(())
}

async fn book(seats: &mut Vec<String>, name: &str, work: Duration, fate: &Fate) -> Outcome<Told> {
    let booking::Endpoints { client, server } = booking::connect();
    // An error of the server is a crash, which the client has dealt with.
    tokio::join!(ask(client, name), serve(server, seats, work, fate)).0
}

/// Makes a role fail on purpose, at its nth call of `step`. A real role has none of this.
#[derive(Debug, Default)]
struct Fate {
    crash_at: Option<u32>,
    stall_at: Option<(u32, Duration)>,
    steps: Cell<u32>,
}

impl Fate {
    fn crash(step: u32) -> Self {
        Self { crash_at: Some(step), ..Self::default() }
    }

    fn stall(step: u32, time: Duration) -> Self {
        Self { stall_at: Some((step, time)), ..Self::default() }
    }

    async fn step(&self) -> Outcome {
        let step = self.steps.replace(self.steps.get() + 1);
        if let Some((_, time)) = self.stall_at.filter(|&(at, _)| at == step) {
            sleep(time).await;
        }
        if Some(step) == self.crash_at { Err("crashed".into()) } else { Ok(()) }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let (quick, slow) = (DEADLINE / 4, DEADLINE * 4);
    let mut seats = Vec::new();
    for (name, story, work, fate) in [
        ("Ada", "the server is quick", quick, Fate::default()),
        ("Bo", "the server is slow", slow, Fate::default()),
        ("Cy", "the answer crosses the cancel", quick, Fate::stall(3, DEADLINE)),
        ("Di", "the server crashes after booking", quick, Fate::crash(3)),
    ] {
        println!("For {name}, {story}: {:?}", book(&mut seats, name, work, &fate).await?);
    }
    println!("The seats have gone to {seats:?}");
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use tokio::time::Instant;

    use super::*;

    const STEPS: u32 = 5;

    /// What the client is told, and how many seats are booked in the end.
    async fn outcome(work: Duration, fate: &Fate) -> (Told, usize) {
        let booking::Endpoints { client, server } = booking::connect();
        let (mut seats, start) = (Vec::new(), Instant::now());
        let client = async { (ask(client, "Ada").await, start.elapsed()) };
        let both = async { tokio::join!(client, serve(server, &mut seats, work, fate)).0 };
        let (told, took) = timeout(100 * DEADLINE, both).await.expect("nobody hangs");
        assert!(took <= DEADLINE + TIME_TO_CANCEL, "the client waited for {took:?}");
        assert!(fate.steps.get() <= STEPS, "the tests cover every step");
        (told.expect("the client gets no error"), seats.len())
    }

    #[tokio::test(start_paused = true)]
    async fn the_client_is_told_the_truth_in_time_wherever_the_server_fails() {
        for work in [Duration::ZERO, DEADLINE / 4, DEADLINE, DEADLINE * 4] {
            for step in 0..STEPS {
                for (fate, may_be_lost) in [
                    (Fate::crash(step), true),
                    (Fate::stall(step, DEADLINE * 10), true),
                    (Fate::stall(step, TIME_TO_CANCEL * 9 / 10), false),
                ] {
                    let (told, seats) = outcome(work, &fate).await;
                    let is_true = match told {
                        Told::Booked(seat) | Told::BookedLate(seat) => (seat, seats) == (1, 1),
                        Told::Cancelled => seats == 0,
                        Told::Unknown => may_be_lost,
                    };
                    assert!(is_true, "{work:?} {fate:?}: {told:?} with {seats} seats");
                }
            }
        }
    }

    #[tokio::test(start_paused = true)]
    async fn each_outcome_can_happen() {
        let (quick, slow) = (DEADLINE / 4, DEADLINE * 4);
        assert_eq!(outcome(quick, &Fate::default()).await, (Told::Booked(1), 1));
        assert_eq!(outcome(slow, &Fate::default()).await, (Told::Cancelled, 0));
        assert_eq!(outcome(quick, &Fate::stall(3, DEADLINE)).await, (Told::BookedLate(1), 1));
        assert_eq!(outcome(quick, &Fate::crash(2)).await, (Told::Unknown, 0));
        assert_eq!(outcome(quick, &Fate::crash(3)).await, (Told::Unknown, 1));
    }
}
