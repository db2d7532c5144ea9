//! The exchange as a protocol, once as it is and once `#[buffered]`; and a stream of structs.

use std::net::{SocketAddr, TcpListener};
use std::time::{Duration, Instant};

use partita::net::Encoding;
use serde::{Deserialize, Serialize};

use crate::Load;

macro_rules! contender {
    ($module:ident $(#[$buffered:ident])?) => {
        pub mod $module {
            use super::*;

            partita::session! {
                #[wire]
                $(#[$buffered])?
                mod adder;
                role client = Ask;
                role server = Add;
                Ask = server!{
                    ask(u64, String) . server?so_far(u64) . Ask,
                    tell(u64, String) . Ask,
                    order(Order) . Ask,
                    done . server?so_far(u64),
                };
                Add = client?{
                    ask(u64, String) . client!so_far(u64) . Add,
                    tell(u64, String) . Add,
                    order(Order) . Add,
                    done . client!so_far(u64),
                };
            }

            /// With `structs`, each item is an `Order`.
            pub async fn client(address: SocketAddr, load: Load, structs: bool) -> (Duration, u64) {
                let setup = adder::client::net().dial("server", address).encoding(load.encoding);
                let mut s = setup.connect().await.unwrap();
                let (text, start) = ("x".repeat(load.bytes), Instant::now());
                for number in 0..load.items {
                    s = if load.round_trips {
                        let s = s.send_ask(number, text.clone()).await.unwrap();
                        s.recv_so_far().await.unwrap().1
                    } else if structs {
                        s.send_order(Order::new(number, text.clone())).await.unwrap()
                    } else {
                        s.send_tell(number, text.clone()).await.unwrap()
                    };
                }
                let (total, _end) = s.send_done().await.unwrap().recv_so_far().await.unwrap();
                (start.elapsed(), total)
            }

            pub async fn server(listener: TcpListener, encoding: Encoding) {
                use adder::server::AddBranch::{Ask, Done, Order, Tell};
                let setup = adder::server::net().listen(listener).encoding(encoding);
                let (mut s, mut total) = (setup.connect().await.unwrap(), 0);
                loop {
                    s = match s.recv().await.unwrap() {
                        Ask(number, text, s) => {
                            total += number + text.len() as u64;
                            s.send_so_far(total).await.unwrap()
                        }
                        Tell(number, text, s) | Order(super::Order { number, text, .. }, s) => {
                            total += number + text.len() as u64;
                            s
                        }
                        Done(s) => return drop(s.send_so_far(total).await.unwrap()),
                    }
                }
            }
        }
    };
}

contender!(typed);
contender!(buffered #[buffered]);

#[derive(Default, Serialize, Deserialize)]
pub struct Order {
    number: u64,
    text: String,
    quantity: u32,
    unit_price: f64,
    express: bool,
    coupon: Option<u32>,
}

impl Order {
    fn new(number: u64, text: String) -> Self {
        Self { number, text, quantity: 3, unit_price: 9.99, express: true, coupon: Some(1234) }
    }
}
