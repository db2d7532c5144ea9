//! The same exchange on tokio, the length-delimited codec and postcard, with a reused buffer and
//! with no handshake, heartbeat or limit on payloads.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use crate::Load;

#[derive(Serialize, Deserialize)]
enum Request {
    Ask(u64, String),
    Tell(u64, String),
    Done,
}

struct Socket {
    framed: Framed<TcpStream, LengthDelimitedCodec>,
    buffer: Vec<u8>,
}

impl Socket {
    fn new(stream: TcpStream) -> Self {
        stream.set_nodelay(true).unwrap();
        Self { framed: Framed::new(stream, LengthDelimitedCodec::new()), buffer: Vec::new() }
    }

    async fn send(&mut self, message: impl Serialize, flush: bool) {
        self.buffer.clear();
        self.buffer = postcard::to_extend(&message, std::mem::take(&mut self.buffer)).unwrap();
        let frame = self.buffer.as_slice();
        if flush { self.framed.send(frame).await } else { self.framed.feed(frame).await }.unwrap();
    }

    async fn receive<T: DeserializeOwned>(&mut self) -> T {
        postcard::from_bytes(&self.framed.next().await.unwrap().unwrap()).unwrap()
    }
}

/// Without `flush_each`, an item stays unsent until the codec's buffer is full.
pub async fn client(address: SocketAddr, load: Load, flush_each: bool) -> (Duration, u64) {
    let mut socket = Socket::new(TcpStream::connect(address).await.unwrap());
    // Like a handshake, this keeps the server's start out of the time.
    socket.receive::<()>().await;
    let (text, start) = ("x".repeat(load.bytes), Instant::now());
    for number in 0..load.items {
        if load.round_trips {
            socket.send(Request::Ask(number, text.clone()), true).await;
            socket.receive::<u64>().await;
        } else {
            socket.send(Request::Tell(number, text.clone()), flush_each).await;
        }
    }
    socket.send(Request::Done, true).await;
    let total = socket.receive().await;
    (start.elapsed(), total)
}

pub async fn server(listener: std::net::TcpListener) {
    listener.set_nonblocking(true).unwrap();
    let (stream, _) = TcpListener::from_std(listener).unwrap().accept().await.unwrap();
    let (mut socket, mut total) = (Socket::new(stream), 0);
    socket.send((), true).await;
    loop {
        match socket.receive().await {
            Request::Ask(number, text) => {
                total += number + text.len() as u64;
                socket.send(total, true).await;
            }
            Request::Tell(number, text) => total += number + text.len() as u64,
            Request::Done => return socket.send(total, true).await,
        }
    }
}
