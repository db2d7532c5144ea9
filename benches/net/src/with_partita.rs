use std::net::{SocketAddr, TcpListener};
use std::time::{Duration, Instant};

use crate::Load;
use adder::server::AddBranch;

partita::global! {
    #[wire]
    mod adder;
    Add = client -> server: {
        ask(u64, String) . server -> client: so_far(u64) . Add,
        tell(u64, String) . Add,
        done . server -> client: so_far(u64),
    };
}

pub async fn client(address: SocketAddr, load: Load) -> (Duration, u64) {
    let mut s = adder::client::net().dial("server", address).connect().await.unwrap();
    let (text, start) = ("x".repeat(load.bytes), Instant::now());
    for number in 0..load.items {
        s = if load.round_trips {
            s.send_ask(number, text.clone()).await.unwrap().recv_so_far().await.unwrap().1
        } else {
            s.send_tell(number, text.clone()).await.unwrap()
        };
    }
    let (total, _end) = s.send_done().await.unwrap().recv_so_far().await.unwrap();
    (start.elapsed(), total)
}

pub async fn server(listener: TcpListener) {
    let mut s = adder::server::net().listen(listener).connect().await.unwrap();
    let mut total = 0;
    loop {
        s = match s.recv().await.unwrap() {
            AddBranch::Ask(number, text, s) => {
                total += number + text.len() as u64;
                s.send_so_far(total).await.unwrap()
            }
            AddBranch::Tell(number, text, s) => {
                total += number + text.len() as u64;
                s
            }
            AddBranch::Done(s) => return drop(s.send_so_far(total).await.unwrap()),
        }
    }
}
