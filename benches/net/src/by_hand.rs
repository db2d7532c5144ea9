//! The same exchange on tokio, the length-delimited codec and postcard or minicbor, with a reused
//! buffer and with no handshake, heartbeat or limit on payloads.

use std::net::SocketAddr;
use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt};
use partita::net::Encoding;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::net::{TcpListener, TcpStream};
use tokio_util::codec::{Framed, LengthDelimitedCodec};

use crate::Load;

/// One of the kinds below, a number and a text.
type Request = (u8, u64, String);
const ASK: u8 = 0;
const TELL: u8 = 1;
const DONE: u8 = 2;

struct Socket {
    framed: Framed<TcpStream, LengthDelimitedCodec>,
    buffer: Vec<u8>,
    encoding: Encoding,
}

impl Socket {
    fn new(stream: TcpStream, encoding: Encoding) -> Self {
        stream.set_nodelay(true).unwrap();
        Self {
            framed: Framed::new(stream, LengthDelimitedCodec::new()),
            buffer: Vec::new(),
            encoding,
        }
    }

    async fn send(&mut self, message: impl Serialize + minicbor::Encode<()>, flush: bool) {
        self.buffer.clear();
        if self.encoding == Encoding::Cbor {
            minicbor::encode(message, &mut self.buffer).unwrap();
        } else {
            self.buffer = postcard::to_extend(&message, std::mem::take(&mut self.buffer)).unwrap();
        }
        let frame = self.buffer.as_slice();
        if flush { self.framed.send(frame).await } else { self.framed.feed(frame).await }.unwrap();
    }

    async fn receive<T: DeserializeOwned + for<'a> minicbor::Decode<'a, ()>>(&mut self) -> T {
        let frame = self.framed.next().await.unwrap().unwrap();
        if self.encoding == Encoding::Cbor {
            minicbor::decode(&frame).unwrap()
        } else {
            postcard::from_bytes(&frame).unwrap()
        }
    }
}

/// Without `flush_each`, an item stays unsent until the codec's buffer is full.
pub async fn client(address: SocketAddr, load: Load, flush_each: bool) -> (Duration, u64) {
    let mut socket = Socket::new(TcpStream::connect(address).await.unwrap(), load.encoding);
    // Like a handshake, this keeps the server's start out of the time.
    socket.receive::<()>().await;
    let (text, start) = ("x".repeat(load.bytes), Instant::now());
    for number in 0..load.items {
        if load.round_trips {
            socket.send((ASK, number, text.clone()), true).await;
            socket.receive::<u64>().await;
        } else {
            socket.send((TELL, number, text.clone()), flush_each).await;
        }
    }
    socket.send((DONE, 0_u64, String::new()), true).await;
    let total = socket.receive().await;
    (start.elapsed(), total)
}

pub async fn server(listener: std::net::TcpListener, encoding: Encoding) {
    listener.set_nonblocking(true).unwrap();
    let (stream, _) = TcpListener::from_std(listener).unwrap().accept().await.unwrap();
    let (mut socket, mut total) = (Socket::new(stream, encoding), 0);
    socket.send((), true).await;
    loop {
        match socket.receive::<Request>().await {
            (ASK, number, text) => {
                total += number + text.len() as u64;
                socket.send(total, true).await;
            }
            (TELL, number, text) => total += number + text.len() as u64,
            _ => return socket.send(total, true).await,
        }
    }
}
