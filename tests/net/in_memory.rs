//! A network in memory, on tokio's paused clock.
//!
//! That clock moves only when every task is waiting. So a timeout that passes shows that what was
//! awaited cannot happen, however slow the machine is, and it takes no real time.

use std::io;
use std::time::Duration;

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedSender, unbounded};
use partita::net::{Link, Setup};
use tokio::io::{AsyncReadExt, AsyncWriteExt, DuplexStream, duplex};
use tokio::time::{sleep, timeout};

use crate::raw::{answer_to, framed, numbered, report, version_2};
use crate::within_deadline;

pub const SECOND: Duration = Duration::from_secs(1);
/// How many bytes a link holds in each direction.
const PIPE: usize = 4096;

/// Runs a test on the calling thread. Its roles must be set up `on_runtime_clock`.
pub fn run_paused<T>(test: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_time().start_paused(true).build().unwrap();
    runtime.block_on(async { timeout(1000 * SECOND, test).await.expect("the test hangs") })
}

pub fn on_paused_clock<T: Send + 'static>(test: impl Future<Output = T> + Send + 'static) -> T {
    within_deadline(|| run_paused(test))
}

/// Whether `future` is still waiting when nothing else is left to happen.
pub async fn is_stuck(future: impl Future) -> bool {
    timeout(SECOND, future).await.is_err()
}

/// Where a role listens.
#[derive(Clone)]
pub struct Address(UnboundedSender<Link>);

impl Address {
    /// An address, and what makes a role listen there. Until one does, connections go unanswered.
    pub fn new<Start>() -> (Self, impl FnOnce(Setup<Start>) -> Setup<Start>) {
        let (address, arrivals) = unbounded();
        let arrivals = arrivals.map(|link| Ok(async { Ok(link) }));
        (Self(address), |setup: Setup<Start>| setup.on_runtime_clock().listen_with(arrivals))
    }

    pub fn of<Start>(setup: Setup<Start>) -> (Setup<Start>, Self) {
        let (address, listen) = Self::new();
        (listen(setup), address)
    }

    pub fn open(&self) -> io::Result<DuplexStream> {
        let (near, far) = duplex(PIPE);
        let link = Link::stream(far).with_address(([127, 0, 0, 1], 0).into());
        self.0.unbounded_send(link).map_err(|_| io::ErrorKind::ConnectionRefused)?;
        Ok(near)
    }

    pub fn dialled_by<Start>(&self, setup: Setup<Start>, peer: &str) -> Setup<Start> {
        let address = self.clone();
        let dial = move || std::future::ready(address.open().map(Link::stream));
        setup.on_runtime_clock().dial_with(peer, dial)
    }
}

/// Has the first role dial the second, which is called `name`.
pub async fn in_memory<A, B>(dialler: Setup<A>, name: &str, acceptor: Setup<B>) -> (A, B) {
    let (acceptor, address) = Address::of(acceptor);
    tokio::try_join!(address.dialled_by(dialler, name).connect(), acceptor.connect()).unwrap()
}

/// A peer that writes its own frames.
pub struct Foreign {
    stream: DuplexStream,
    frames_sent: u32,
}

impl Foreign {
    /// Lets a real role dial `peer`, and gives its hello.
    async fn dialled<Start: Send + 'static>(
        setup: Setup<Start>,
        peer: &str,
    ) -> (Self, Vec<u8>, impl Future<Output = Start> + use<Start>) {
        let (far_ends, mut dialled) = unbounded();
        let dial = move || {
            let (near, far) = duplex(PIPE);
            let sent = far_ends.unbounded_send(far).map_err(|_| io::ErrorKind::InvalidData.into());
            std::future::ready(sent.map(|()| Link::stream(near)))
        };
        let real = tokio::spawn(setup.on_runtime_clock().dial_with(peer, dial).connect());
        let mut foreign = Self { stream: dialled.next().await.unwrap(), frames_sent: 0 };
        let hello = foreign.next_frame().await.unwrap();
        (foreign, hello, async { real.await.unwrap().unwrap() })
    }

    /// The hello with which a real role dials `peer`.
    pub async fn hello_of<Start: Send + 'static>(setup: Setup<Start>, peer: &str) -> Vec<u8> {
        Self::dialled(setup, peer).await.1
    }

    /// Connects a real role to one that stands for `peer`. That speaks version 2 if it has a first
    /// `allowance` to give, and otherwise version 1.
    pub async fn facing<Start: Send + 'static>(
        setup: Setup<Start>,
        peer: &str,
        allowance: Option<u64>,
    ) -> (Start, Self) {
        let role = setup.role();
        let (mut foreign, hello, real) = Self::dialled(setup, peer).await;
        let answer = allowance.into_iter().fold(answer_to(&hello, role, peer), version_2);
        foreign.write(&framed(&answer)).await;
        (real.await, foreign)
    }

    /// Dials and says `hello`, without waiting for the answer.
    pub async fn greet(address: &Address, hello: &[u8]) -> Self {
        let mut foreign = Self { stream: address.open().unwrap(), frames_sent: 0 };
        foreign.write(&framed(hello)).await;
        foreign
    }

    /// Dials until it is given a place.
    pub async fn join(address: &Address, hello: &[u8]) -> Self {
        loop {
            let mut foreign = Self::greet(address, hello).await;
            if let Some(answer) = foreign.next_frame().await {
                assert!(answer.starts_with(b"partita\0"), "{}", String::from_utf8_lossy(&answer));
                return foreign;
            }
            sleep(SECOND / 10).await;
        }
    }

    /// Whether the other end is still there, as it may have hung up with good reason.
    pub async fn write(&mut self, bytes: &[u8]) -> bool {
        self.stream.write_all(bytes).await.is_ok()
    }

    /// Sends the next frame of version 2.
    pub async fn send(&mut self, kind: u8, body: &[u8]) -> bool {
        self.frames_sent += 1;
        self.write(&framed(&numbered(self.frames_sent - 1, kind, body))).await
    }

    /// Sends a message without a payload.
    pub async fn say(&mut self, label: u8) -> bool {
        self.send(7, &[label, 0xf6]).await
    }

    /// Shows signs of life until the other end hangs up, but never reads or makes room.
    pub async fn stall(&mut self) {
        while self.send(0, &report(0, 0)).await {
            sleep(SECOND / 10).await;
        }
    }

    /// `None` if the other end has hung up.
    pub async fn next_frame(&mut self) -> Option<Vec<u8>> {
        let mut frame = vec![0; self.stream.read_u32().await.ok()? as usize];
        self.stream.read_exact(&mut frame).await.ok().map(|_| frame)
    }

    /// The kind and the body of the next frame of version 2 that is not a heartbeat.
    pub async fn receive(&mut self) -> Option<Vec<u8>> {
        loop {
            let frame = self.next_frame().await?;
            if frame[4] != 0 {
                return Some(frame[4..].to_vec());
            }
        }
    }

    /// Reads up to the other end's *aborted*, and gives the text in it.
    pub async fn abort_text(&mut self) -> String {
        loop {
            if let [2, rest @ ..] = &self.receive().await.expect("a goodbye")[..] {
                let text = &rest[17 + usize::from(rest[16] >= 128)..rest.len() - 1];
                return String::from_utf8(text.to_vec()).unwrap();
            }
        }
    }
}
