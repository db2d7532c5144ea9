//! QUIC, through `Link::stream`, with a connection for each session. QUIC discards what it has not
//! yet delivered when a connection is dropped, so this shows that links are closed in good order.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use partita::net::Link;
use quinn::rustls::RootCertStore;
use quinn::{ClientConfig, Endpoint, RecvStream, SendStream, ServerConfig};
use tokio::net::UdpSocket;
use tokio::time::{Instant, sleep_until};

use crate::cases::{Opening, Relay, Transport, cases_over};

cases_over!(Quic);

const LOOPBACK: SocketAddr =
    SocketAddr::new(std::net::IpAddr::V4(std::net::Ipv4Addr::LOCALHOST), 0);

fn link((send, receive): (SendStream, RecvStream)) -> Link {
    Link::stream(tokio::io::join(receive, send))
}

#[derive(Clone)]
struct Quic(Endpoint);

impl Transport for Quic {
    fn listen() -> (Self, SocketAddr, BoxStream<'static, io::Result<Opening>>) {
        let identity = rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
        let certificate = identity.cert.der().clone();
        let mut trusted = RootCertStore::empty();
        trusted.add(certificate.clone()).unwrap();
        let mut client = Endpoint::client(LOOPBACK).unwrap();
        client.set_default_client_config(
            ClientConfig::with_root_certificates(Arc::new(trusted)).unwrap(),
        );

        let config = ServerConfig::with_single_cert(vec![certificate], identity.signing_key.into());
        let server = Endpoint::server(config.unwrap(), LOOPBACK).unwrap();
        let address = server.local_addr().unwrap();
        let incoming = futures::stream::unfold(server, |server| async {
            let attempt = server.accept().await?;
            let opening = async { Ok(link(attempt.await?.accept_bi().await?)) };
            Some((Ok(opening.boxed()), server))
        });
        (Self(client), address, incoming.boxed())
    }

    fn dial(&self, address: SocketAddr) -> Opening {
        let attempt = self.0.connect(address, "localhost");
        Box::pin(async { Ok(link(attempt.map_err(io::Error::other)?.await?.open_bi().await?)) })
    }

    fn relay(target: SocketAddr, bytes_per_second: u32) -> Relay {
        let bind = || {
            let socket = std::net::UdpSocket::bind(LOOPBACK).unwrap();
            socket.set_nonblocking(true).unwrap();
            UdpSocket::from_std(socket).unwrap()
        };
        let (near, far) = (bind(), bind());
        let address = near.local_addr().unwrap();
        let task = tokio::spawn(async move {
            near.connect(near.peek_sender().await?).await?;
            far.connect(target).await?;
            tokio::try_join!(forward(&near, &far, bytes_per_second), forward(&far, &near, u32::MAX))
                .map(drop)
        });
        Relay { address, task }
    }
}

async fn forward(from: &UdpSocket, to: &UdpSocket, bytes_per_second: u32) -> io::Result<()> {
    let (mut packet, mut due) = ([0; 2048], Instant::now());
    loop {
        let length = from.recv(&mut packet).await?;
        to.send(&packet[..length]).await?;
        due += Duration::from_secs(length as u64) / bytes_per_second;
        if due > Instant::now() {
            sleep_until(due).await;
        }
    }
}
