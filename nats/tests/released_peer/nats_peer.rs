//! The roles of one session, written so that they build against the release and against this commit.
//!
//! As a program it takes a server's address, a prefix and a role, and prints the role's total.

use partita::net::Setup;
use partita_nats::Nats;

partita::session! {
    #[wire]
    mod tally;
    role boss = Collect;
    Collect = { worker[any]?part(Vec<u8>) . Collect, worker[any]?done . worker[same]!total(u64) };
    role worker[1] = Send;
    Send = { boss!part(Vec<u8>) . Send, boss!done . boss?total(u64) };
}

/// Several times a link's window in all, in parts that each take several NATS messages.
const PARTS: u8 = 100;
const PART: usize = 30_000;
/// The sum of all the bytes that are sent.
pub const TOTAL: u64 = (PARTS as u64 - 1) * PARTS as u64 / 2 * PART as u64;

pub fn boss() -> Setup<tally::boss::Start> {
    tally::boss::net()
}

pub async fn play_boss(mut s: tally::boss::Start) -> u64 {
    let mut total = 0;
    loop {
        s = match s.recv().await.unwrap() {
            tally::boss::CollectBranch::Part(_, part, s) => {
                total += part.into_iter().map(u64::from).sum::<u64>();
                s
            }
            tally::boss::CollectBranch::Done(_, s) => {
                s.send_total(total).await.unwrap();
                return total;
            }
        };
    }
}

pub async fn play(nats: &Nats, role: &str) -> u64 {
    if role == "boss" {
        return play_boss(nats.role(boss()).connect().await.unwrap()).await;
    }
    let mut s = nats.role(tally::worker::net().member(0)).dial("boss").connect().await.unwrap();
    for number in 0..PARTS {
        s = s.send_part(vec![number; PART]).await.unwrap();
    }
    s.send_done().await.unwrap().recv_total().await.unwrap().0
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let [_, server, prefix, role] = Vec::from_iter(std::env::args()).try_into().unwrap();
    let nats = Nats::new(async_nats::connect(server).await.unwrap(), &prefix).unwrap();
    println!("{}", play(&nats, &role).await);
}
