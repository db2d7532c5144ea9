//! WebSocket, through `Link::frames`: each of Partita's frames is one binary message.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use futures::stream::BoxStream;
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt, future};
use partita::net::Link;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio_tungstenite::tungstenite::{self, Message};
use tokio_tungstenite::{WebSocketStream, accept_async, client_async};

use crate::cases::{Opening, Relay, Transport, cases_over};

cases_over!(WebSocket);

fn link(socket: WebSocketStream<TcpStream>) -> io::Result<Link> {
    socket.get_ref().set_nodelay(true)?;
    let (sink, stream) = socket.split();
    Ok(Link::frames(
        sink.with(|frame| future::ok::<_, tungstenite::Error>(Message::Binary(frame))),
        stream
            .try_filter_map(|message| future::ok(message.is_binary().then(|| message.into_data()))),
    ))
}

fn bind() -> (TcpListener, SocketAddr) {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let address = listener.local_addr().unwrap();
    (TcpListener::from_std(listener).unwrap(), address)
}

#[derive(Clone)]
struct WebSocket;

impl Transport for WebSocket {
    fn listen() -> (Self, SocketAddr, BoxStream<'static, io::Result<Opening>>) {
        let (listener, address) = bind();
        let open = |(socket, _)| {
            async { link(accept_async(socket).await.map_err(io::Error::other)?) }.boxed()
        };
        let incoming = futures::stream::poll_fn(move |context| {
            listener.poll_accept(context).map_ok(open).map(Some)
        });
        (Self, address, incoming.boxed())
    }

    fn dial(&self, address: SocketAddr) -> Opening {
        Box::pin(async move {
            let opened =
                client_async(format!("ws://{address}"), TcpStream::connect(address).await?);
            link(opened.await.map_err(io::Error::other)?.0)
        })
    }

    fn relay(target: SocketAddr, bytes_per_second: u32) -> Relay {
        let (listener, address) = bind();
        let task = tokio::spawn(async move {
            let (mut near, mut far) =
                (listener.accept().await?.0, TcpStream::connect(target).await?);
            near.set_nodelay(true).and(far.set_nodelay(true))?;
            let ((mut from_near, mut to_near), (mut from_far, mut to_far)) =
                (near.split(), far.split());
            let forwards = async {
                let mut buffer = [0; 16 << 10];
                while let length @ 1.. = from_near.read(&mut buffer).await? {
                    to_far.write_all(&buffer[..length]).await?;
                    let pause = Duration::from_secs(length as u64) / bytes_per_second;
                    if pause >= Duration::from_millis(1) {
                        tokio::time::sleep(pause).await;
                    }
                }
                to_far.shutdown().await
            };
            let backwards = async {
                tokio::io::copy(&mut from_far, &mut to_near).await?;
                to_near.shutdown().await
            };
            future::try_join(forwards, backwards).await.map(drop)
        });
        Relay { address, task }
    }
}
