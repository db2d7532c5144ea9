//! Runs the roles of a `#[wire]` protocol in separate processes. Needs the feature `net`.
//!
//! Each role's module gets a function `net()`, which gives a [`Setup`]. Tell it how to reach each
//! peer, and it gives the same `Start` as `connect()` does.
//!
//! ```
//! partita::global! {
//!     #[wire]
//!     mod adder;
//!     Add = client -> server: add(i32, i32) . server -> client: sum(i32);
//! }
//!
//! let listener = std::net::TcpListener::bind("127.0.0.1:0")?;
//! let address = listener.local_addr()?;
//!
//! let client = std::thread::spawn(move || {
//!     let s = adder::client::net().dial("server", address).connect().wait().unwrap();
//!     s.send_add(2, 3).wait()?.recv_sum().wait()
//! });
//!
//! let s = adder::server::net().listen(listener).connect().wait()?;
//! let (a, b, s) = s.recv_add().wait()?;
//! s.send_sum(a + b).wait()?;
//!
//! assert_eq!(client.join().unwrap()?.0, 5);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The handshake refuses a peer that was built from another protocol. **It is not
//! authentication**, and nothing is encrypted: on a network that you do not trust, make each
//! [`Link`] from a TLS stream.

mod background;
mod basic;
mod buffered;
mod connection;
mod events;
mod frame;
mod leaving;
mod link;
mod local_role;
mod monitor;
mod payload;
mod peer;
mod queue;
mod session;
mod settings;
mod setup;
mod tcp;
mod wire;

pub use leaving::{Aborting, Finishing, abort, finish};
pub use link::Link;
pub use payload::Encoding;
pub use session::{PeerInfo, Session};
pub use setup::{Connecting, Destination, Listener, Server, Setup, SetupError, SetupErrorKind};

/// What generated code calls.
pub(crate) mod generated {
    pub use super::leaving::EndState;
    pub use super::payload::{Codec, PartCodecs, WirePayload, WirePayloads};
    pub use super::setup::{EachSize, SizesFor};

    /// A basic protocol that can run over a network.
    pub type Wire = super::wire::WireProtocol<crate::basic::plan::BasicProtocol>;
    /// A buffered protocol that can run over a network.
    pub type BufferedWire = super::wire::WireProtocol<crate::buffered::plan::Protocol>;
}
