//! A protocol that calls another crate's parts, and plays them with only that crate's functions.
//! The tests of the network use it too, so the module around it says whether it has `#[wire]`.

use std::future::{pending, ready};

use elsewhere::requests::{Asked, answer, ask, insist, relent, request};
use partita::Error;
pub use trip::*;

#[derive(Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
struct Seat(u8, char);

super::session! {
    mod trip;
    use request<String, Seat> as flight { asker: agent, answerer: airline };
    use request<u32, bool> as bill { asker: airline, answerer: agent };
    use request<(u8, u8), Vec<u16>> as stay { asker: agent, answerer: hotel[any] };
    use elsewhere::requests::with_retry<char> as insure { client: agent, server: airline };

    role agent = do flight { done . do bill . do stay . Close, failed . do insure . Close };
    Close = hotel[all]!close;
    role airline = do flight { done . do bill, failed . do insure };
    role hotel[1..] = Idle;
    Idle = { do stay . Idle, agent?close };
}

/// Flies to `city` and stays at the hotel with the index 1. Gives what it was told.
pub async fn travel(s: agent::Start, city: &str) -> Result<String, Error> {
    let is_impatient = city == "Atlantis";
    let deadline = async move { if is_impatient { ready(()).await } else { pending().await } };
    let (told, s) = match ask(s.do_flight(), city.to_owned(), deadline).await? {
        Asked::Done(seat, end) => {
            let (Ok(s) | Err(s)) =
                answer(end.resume().do_bill(), |price| Some(price == 400)).await?;
            let Asked::Done(rooms, end) = ask(s.do_stay(1), (3, 5), pending::<()>()).await? else {
                panic!("there is no deadline");
            };
            (format!("{seat:?} {rooms:?}"), end.resume())
        }
        Asked::Failed(end) => {
            let (attempt, s) = insist(end.resume().do_insure(), 'x', 2).await?;
            (format!("insured at attempt {attempt}"), s)
        }
    };
    s.send_close().await?;
    Ok(told)
}

/// Gives whether it was paid.
pub async fn fly(s: airline::Start) -> Result<bool, Error> {
    match answer(s.do_flight(), |city| (city == "Oslo").then_some(Seat(12, 'c'))).await? {
        Ok(s) => Ok(matches!(ask(s.do_bill(), 400, pending::<()>()).await?, Asked::Done(true, _))),
        Err(s) => relent(s.do_insure(), 2).await.map(|_: airline::End| false),
    }
}

/// Gives how many guests came.
pub async fn host(mut s: hotel::Start) -> Result<u32, Error> {
    let (floor, mut guests) = (100 * s.index() as u16, 0);
    while let hotel::IdleBranch::Stay(call) = s.recv().await? {
        let rooms =
            |(first, last)| Some((first..last).map(|room| floor + u16::from(room)).collect());
        let (Ok(next) | Err(next)) = answer(call, rooms).await?;
        (s, guests) = (next, guests + 1);
    }
    Ok(guests)
}

/// For each city, what `travel`, `fly` and each of two `host`s give.
pub const JOURNEYS: [(&str, &str, bool, [u32; 2]); 2] = [
    ("Oslo", "Seat(12, 'c') [103, 104]", true, [0, 1]),
    ("Atlantis", "insured at attempt 2", false, [0, 0]),
];
