//! Accepts links, reads their hellos, and passes each to the role that it is meant for.

use std::collections::VecDeque;
use std::net::TcpListener;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;
use std::{fmt, io};

use futures_util::future::BoxFuture;
use futures_util::stream::BoxStream;
use futures_util::{FutureExt, Stream, StreamExt, TryStreamExt};
use tokio::time::{sleep, timeout};

use super::error::SetupErrorKind::Incompatible;
use super::handshake::{self, HandshakeError, awaits_answer};
use super::hello::{Hello, addressee};
use super::refusal::Refusal;
use crate::net::background::{self, AbortOnDrop, lock};
use crate::net::link::Link;
use crate::net::local_role::LocalRole;
use crate::net::settings::Settings;
use crate::net::{events, tcp};

/// How long to pause after an accept fails, most likely for lack of file descriptors.
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(20);

/// A link that may have a handshake of its own to finish first, such as TLS's.
type Arriving = BoxFuture<'static, io::Result<Link>>;
type Arrivals = BoxStream<'static, io::Result<Arriving>>;
/// Opens the listener. It is called within the tokio runtime that will own the listening socket.
type Open = Box<dyn FnOnce() -> io::Result<Arrivals> + Send>;

/// One listening socket that several roles or protocols share, through
/// [`Setup::listen_on`](super::Setup::listen_on).
///
/// Each connection goes to the role and the protocol that it asks for, so an old and a new version
/// of a protocol can be served side by side on one port.
///
/// ```no_run
/// partita::global! { #[wire] mod old; Ask = client -> server: ask(u32); }
/// partita::global! { #[wire] mod new; Ask = client -> server: ask(u64); }
///
/// let listener = partita::net::Listener::tcp(std::net::TcpListener::bind("127.0.0.1:7000")?);
/// let old_server = old::server::net().listen_on(&listener).serve()?;
/// let new_server = new::server::net().listen_on(&listener).serve()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// The first role to use the listener starts it, on that role's runtime and with that role's
/// `max_pending` and `peer_timeout`. It closes when its last clone and the last role that listens
/// on it are gone. If a peer dials a role that was set up on this listener but is not accepting at
/// the moment, the connection is closed without a refusal, so the peer tries again.
#[derive(Clone)]
pub struct Listener {
    stage: Arc<Mutex<ListenerStage>>,
    directory: Arc<Mutex<Directory>>,
}

enum ListenerStage {
    Unopened(Open),
    Running { _task: AbortOnDrop<()> },
    Failed,
}

/// The roles that take connections from one listener.
#[derive(Default)]
struct Directory {
    hosts: Vec<Weak<dyn ListeningRole>>,
    /// The fingerprint and the name of each role that has shared the listener, now or earlier.
    sharers: Vec<(u64, &'static str)>,
    closed: bool,
}

/// A role that takes links from a listener.
pub(super) trait ListeningRole: Send + Sync {
    /// Parses the first `frame` that came over `link`, and checks that this role accepts its
    /// sender.
    fn examine(&self, frame: &[u8], link: &Link) -> Result<Hello, Refusal>;
    /// Takes over a link that [`Self::examine`] has accepted. If the link must be refused after
    /// all, returns it with the reason.
    fn admit(self: Arc<Self>, hello: Hello, link: Link) -> Option<(Link, Refusal)>;
    /// Called when the listener refuses a connection. The reason may later explain why a peer never
    /// connected.
    fn note_refusal(&self, refusal: &Refusal);
    /// Called when the listener closes, after which no more links will come.
    fn note_closed(&self);
}

impl Listener {
    /// Accepts over TCP.
    pub fn tcp(listener: TcpListener) -> Self {
        Self::unopened(Box::new(|| {
            Ok(tcp::incoming(listener)?.map_ok(|link| async { Ok(link) }.boxed()).boxed())
        }))
    }

    /// Accepts over any transport. See [`Setup::listen_with`](super::Setup::listen_with).
    pub fn new<Accepting>(
        incoming: impl Stream<Item = io::Result<Accepting>> + Send + 'static,
    ) -> Self
    where
        Accepting: Future<Output = io::Result<Link>> + Send + 'static,
    {
        Self::unopened(Box::new(|| Ok(incoming.map_ok(FutureExt::boxed).boxed())))
    }

    fn unopened(open: Open) -> Self {
        Self {
            stage: Arc::new(Mutex::new(ListenerStage::Unopened(open))),
            directory: Arc::default(),
        }
    }

    /// Notes that `local` is one of several that use this listener.
    pub(super) fn share_with(&self, local: &LocalRole) {
        let sharer = (local.fingerprint, local.name());
        let sharers = &mut lock(&self.directory).sharers;
        if !sharers.contains(&sharer) {
            sharers.push(sharer);
        }
    }

    /// Offers incoming links to `host` until `host` is dropped. Starts the listener if it is not
    /// running yet.
    pub(super) fn add_host(
        &self,
        host: Weak<dyn ListeningRole>,
        settings: &Settings,
    ) -> io::Result<()> {
        let stage = &mut *lock(&self.stage);
        {
            let directory = &mut *lock(&self.directory);
            if directory.closed || matches!(stage, ListenerStage::Failed) {
                return Err(io::Error::other("it has closed"));
            }
            directory.hosts.retain(|host| host.strong_count() > 0);
            directory.hosts.push(host);
        }
        *stage = match std::mem::replace(stage, ListenerStage::Failed) {
            ListenerStage::Unopened(open) => {
                let runtime = background::current();
                let _context = runtime.enter();
                let closing = Closing(self.directory.clone());
                ListenerStage::Running {
                    _task: AbortOnDrop::spawn(accept_all(open()?, closing, settings.clone())),
                }
            }
            running => running,
        };
        Ok(())
    }

    pub(super) fn is_open(&self) -> bool {
        !lock(&self.directory).closed
    }

    pub(super) fn remove_host(&self, host: &Weak<dyn ListeningRole>) {
        lock(&self.directory).hosts.retain(|other| !other.ptr_eq(host));
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Listener").finish_non_exhaustive()
    }
}

fn hosts(directory: &Mutex<Directory>) -> Vec<Arc<dyn ListeningRole>> {
    lock(directory).hosts.iter().filter_map(Weak::upgrade).collect()
}

/// A guard that tells every listening role that the listener has closed, however the listener's
/// task ends.
struct Closing(Arc<Mutex<Directory>>);

impl Drop for Closing {
    fn drop(&mut self) {
        lock(&self.0).closed = true;
        hosts(&self.0).iter().for_each(|host| host.note_closed());
    }
}

/// Accepts connections, and reads each one's hello in a task of its own, so that a slow connection
/// delays no other.
async fn accept_all(mut arrivals: Arrivals, closing: Closing, settings: Settings) {
    let mut greetings = VecDeque::<AbortOnDrop<()>>::new();
    while let Some(arrival) = arrivals.next().await {
        greetings.retain(|greeting| !greeting.is_finished());
        // Make room by closing the oldest connection that has not finished its handshake. It is the
        // least likely to be a real peer, and a real peer dials again.
        let crowded = arrival.is_err() || greetings.len() == settings.max_pending;
        if crowded && greetings.pop_front().is_some() {
            events::warn("evicted", None, &"the oldest connection that had not said hello");
        }
        let arriving = match arrival {
            Ok(arriving) => arriving,
            Err(error) => {
                events::warn("accept failed", None, &error);
                sleep(PAUSE_AFTER_ERROR).await;
                continue;
            }
        };
        let greeting = timeout(settings.peer_timeout, greet(closing.0.clone(), arriving));
        greetings.push_back(AbortOnDrop::spawn(async {
            if greeting.await.is_err() {
                events::warn("evicted", None, &"a connection did not finish its handshake in time");
            }
        }));
        tokio::task::yield_now().await;
    }
    for greeting in greetings {
        greeting.await;
    }
}

/// Reads a link's hello, and then passes the link to the role that it asks for, refuses it, or
/// hangs up.
async fn greet(directory: Arc<Mutex<Directory>>, arriving: Arriving) {
    let mut link = match arriving.await {
        Ok(link) => link,
        Err(error) => return events::warn("accept failed", None, &error),
    };
    let address = link.far_end.address;
    let examined = match handshake::receive(&mut link).await {
        Ok(frame) => find_host(&directory, &frame, &link),
        Err(HandshakeError::Refusal(refusal)) => Err(Some(refusal)),
        Err(HandshakeError::Link(error)) => return events::warn("accept failed", address, &error),
    };
    let refused = match examined {
        Ok((host, hello)) => {
            // The dialler may have hung up while its connection was in the accept queue. Yield
            // first, because tokio notices that only after it has polled the operating system.
            tokio::task::yield_now().await;
            if awaits_answer(&mut link) { host.admit(hello, link) } else { None }
        }
        Err(refusal) => refusal.map(|refusal| (link, refusal)),
    };
    if let Some((link, refusal)) = refused {
        events::warn("refused", address, &refusal.reason);
        hosts(&directory).iter().for_each(|host| host.note_refusal(&refusal));
        handshake::refuse(link, &refusal).await;
    }
}

/// Finds the listening role that accepts a link whose first frame is `frame`. The error is the
/// refusal to send, or `None` if the dialler should try again later.
fn find_host(
    directory: &Mutex<Directory>,
    frame: &[u8],
    link: &Link,
) -> Result<(Arc<dyn ListeningRole>, Hello), Option<Refusal>> {
    let wanted = addressee(frame);
    let is_shared = wanted.is_some_and(|wanted| lock(directory).sharers.contains(&wanted));
    let mut refusals = Vec::new();
    for host in hosts(directory) {
        match host.examine(frame, link) {
            Ok(hello) => return Ok((host, hello)),
            // Do not refuse: the role that the hello is meant for shares this listener, and may
            // start listening later.
            Err(refusal) if is_shared && refusal.for_someone_else => {}
            Err(refusal) => refusals.push(refusal),
        }
    }
    // Prefer a refusal from a role that runs the dialler's protocol, as it is more specific than
    // "incompatible".
    Err(refusals.into_iter().min_by_key(|refusal| refusal.kind == Incompatible))
}
