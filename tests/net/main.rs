//! Roles in separate processes, and peers that do not keep to the protocol. All traffic is in
//! memory, or on loopback sockets that the tests open.

mod absent;
mod allocations;
mod bad_client_schedules;
mod bad_frames;
mod bad_peers;
mod buffered;
mod child;
mod delivery;
mod families;
mod fault_schedules;
mod faulty_link;
mod fingerprints;
mod flow;
mod format;
mod handles;
mod in_memory;
mod links;
mod memory;
mod operating;
mod parts;
mod processes;
mod protocols;
mod raw;
mod resilience;
mod servers;
mod setup;
mod streams;

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use partita::Error;
use partita::net::{Link, Setup};
use watchdog::within_deadline;

/// Longer than any test runs, so what happens under this timeout is not caused by it.
const NEVER: Duration = Duration::from_secs(3600);
/// A timeout that tests let pass, yet long enough for a heartbeat on a loaded machine.
const BRIEF: Duration = Duration::from_secs(1);

/// Runs a test on a single-threaded tokio runtime.
fn on_tokio<T: Send + 'static>(test: impl Future<Output = T> + Send + 'static) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    within_deadline(move || runtime.block_on(test))
}

fn listener() -> (TcpListener, SocketAddr) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    (listener, address)
}

/// Has the first role dial the second, which is called `name`.
async fn over_tcp<A, B>(dialler: Setup<A>, name: &str, acceptor: Setup<B>) -> (A, B) {
    let (listener, address) = listener();
    let connecting = (dialler.dial(name, address).connect(), acceptor.listen(listener).connect());
    futures::future::try_join(connecting.0, connecting.1).await.unwrap()
}

/// The two ends of a byte stream in memory.
fn pipe(buffer: usize) -> (Link, Link) {
    let (near, far) = tokio::io::duplex(buffer);
    (Link::stream(near), Link::stream(far))
}

/// The kind and the text of the fault behind a transport error.
#[track_caller]
fn cause(error: &Error) -> (io::ErrorKind, String) {
    let Error::Transport { source, .. } = error else { panic!("not a transport fault: {error}") };
    (source.kind(), source.to_string())
}
