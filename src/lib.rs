//! Message-passing protocols that rustc checks: multiparty session types for Rust.
//!
//! Write who sends what to whom, role by role with [`session!`] or as one conversation with
//! [`global!`]. The macro proves that no role can be left waiting for ever, or be sent a message
//! that it does not expect. It then generates a type for each state of each role, so code that
//! departs from the protocol does not compile.
//!
//! Read `!` as "send", `?` as "receive", `.` as "and then", and braces as the sender's choice:
//!
//! ```
//! partita::session! {
//!     mod login;
//!     role client = server!password(String) . server?{ welcome(u64), denied };
//!     role server = client?password(String) . client!{ welcome(u64), denied };
//! }
//!
//! use login::{client, server};
//! use partita::Error;
//!
//! async fn log_in(s: client::Start) -> Result<Option<u64>, Error> {
//!     match s.send_password("sesame".into()).await?.recv().await? {
//!         client::WelcomeOrDenied::Welcome(user, _end) => Ok(Some(user)),
//!         client::WelcomeOrDenied::Denied(_end) => Ok(None),
//!     }
//! }
//!
//! async fn serve(s: server::Start) -> Result<server::End, Error> {
//!     let (password, s) = s.recv_password().await?;
//!     if password == "sesame" { s.send_welcome(7).await } else { s.send_denied().await }
//! }
//!
//! let login::Endpoints { client, server } = login::connect();
//! let both = futures::future::try_join(log_in(client), serve(server));
//! assert_eq!(futures::executor::block_on(both)?.0, Some(7));
//! # Ok::<(), Error>(())
//! ```
//!
//! Each step is an [`Operation`]: `.await` it on any executor, or `.wait()` for it on a thread. When
//! a role goes away, those that depend on it get an [`Error`] instead of hanging. A protocol can
//! also have races, timeouts, roles that crash, and any number of workers or clients.
//!
//! # The manual
//!
//! - [The tutorial](manual::tutorial) starts from nothing, and [the cookbook](manual::cookbook) has
//!   programs to copy.
//! - [The guarantees](manual::guarantees) say what is proved, and what is not.
//! - [The error index](manual::errors) explains each code, such as P0203.
//! - [The language](manual::language) and [the generated API](manual::generated_api) are the
//!   reference, [the glossary](manual::glossary) has the terms, and [`manual`] lists every page.
//!
//! # Features
//!
//! None is on by default, and then Partita brings in no async runtime and no serde.
//!
//! | feature | effect |
//! |---|---|
//! | `net` | roles of a `#[wire]` protocol can run [in separate processes](manual::network); brings in tokio and serde |
//! | `tracing` | emits [an event](manual::operating#tracing) for each message and each failure |
//! | `inspect` | adds `inspect()`, which [shows who waits for whom](manual::operating#a-stuck-session) |
//!
//! The crate `partita-sim` [tests a program](manual::testing) under crashes and delays.
//! The crate `partita-nats` runs sessions [through NATS](manual::nats), and `partita-cli` has
//! [a command](manual::command_line) that checks and draws protocols.
//!
//! The type system is that of Barbanera and Dezani-Ciancaglini, "Partially Typed Multiparty
//! Sessions", extended to buffers, failures and families of roles.

#[cfg(any(doc, doctest))]
pub mod manual;

/// Verifies a protocol written as one conversation, and generates a module to run it.
///
/// The first equation is the whole protocol. Each role's part is derived from it, and the module is
/// the one that [`session!`] would generate for those parts.
///
/// ```
/// partita::global! {
///     pub mod cart;
///     Cart = buyer -> seller: { add(String) . Cart, pay(u32) };
/// }
///
/// let cart::Endpoints { buyer, seller } = cart::connect();
/// buyer.send_add("tea".into()).wait()?.send_pay(4).wait()?;
/// cart::seller::stub(seller, 0).wait()?;
/// # Ok::<(), partita::Error>(())
/// ```
///
/// A session names it with `mod NAME: PATH;`, from any module or crate, to be checked against it.
///
/// # Syntax
///
/// This is a summary of [the language](manual::language#global-types). The `mod` line, attributes,
/// payloads, equations and `ignore` are as in [`session!`].
///
/// | global type | meaning |
/// |---|---|
/// | `p -> q: a(T) . G` | `p` sends `a` to `q`, and the conversation goes on as `G` |
/// | `p -> q: { a . G, b . H }` | `p` chooses which label to send |
/// | `{ p -> q: a . G, p -> r: b . H }` | `p` chooses whom to send to |
/// | `p -> w[all]: a`, `w[all] -> p: { a . G, _ . H }` | a message to, or from, each member of a family that is declared as `role w[1..];` |
/// | `(G \|\| H)` | `G` and `H` go on side by side, and share no role |
/// | `Name`, `end` | go on as that equation; stop, which can be left out |
///
/// `timeout`, `gone`, `try`, `unreliable`, `droppable`, statuses and the other selectors are about a
/// single role, so only [`session!`] has them.
pub use partita_macros::global;
/// Verifies a protocol written role by role, and generates a module to run it.
///
/// ```
/// partita::session! {
///     /// Doc comments pass through.
///     pub mod adder;
///     ignore server; // may be left waiting; no other role can be
///
///     role client = server!add(i32, i32) . server?sum(i32);
///     role server = Serve;
///
///     Serve = client?add(i32, i32) . client!sum(i32) . Serve;
/// }
///
/// let adder::Endpoints { client, server } = adder::connect();
/// let client = client.send_add(2, 3).wait()?;
/// let (a, b, server) = server.recv_add().wait()?;
/// let _server = server.send_sum(a + b).wait()?;
/// assert_eq!(client.recv_sum().wait()?.0, 5);
/// # Ok::<(), partita::Error>(())
/// ```
///
/// # Syntax
///
/// This is a summary of [the language](manual::language). After the `mod` line come items, in any
/// order:
///
/// | item | meaning |
/// |---|---|
/// | `role a = P;` | the role `a` runs the process `P` |
/// | `role w[1..] = P;` | a [family](manual::language#families) of roles that all run `P`; also `[4]`, `[1..=16]`, and `[..]` for members that join later |
/// | `Name = P;` | names a process, which is how to write a loop |
/// | `ignore a, b;` | these roles may be left waiting, as a server is |
/// | `unreliable a, b;` | these roles may crash or be cut off, at any moment |
/// | `droppable x, y;` | messages with these labels need not be read |
/// | `use PATH as NAME { its_role: a, … };` | names a [part](manual::language#parts), and says who plays its roles |
///
/// | process | meaning |
/// |---|---|
/// | `q!a(T, U) . P` | send the label `a`, with a payload, to `q`, and then go on as `P` |
/// | `q?a(T, U) . P` | receive it from `q` |
/// | `q!{ a . P, b . Q }`, `q?{ a . P, b . Q }` | choose a label; follow the choice of `q` |
/// | `{ q?a . P, r?b . Q, r!c . R }` | take one of several options, such as whichever message is first |
/// | `{ q?a . P, timeout . Q, gone q . R }` | or stop waiting, or find that `q` will send nothing more |
/// | `{ try q!a . P, q?b . Q }` | send only when there is room, and go on receiving until then |
/// | `w[all]!a`, `w[all]?{ a . P, _ . Q }` | send to every member; hear from every member, with `_` for when they differ |
/// | `w[any]`, `w[same]`, `w[waiting]` | any member; the one last picked; one that awaits an answer |
/// | `w[any]!a as busy`, `w[any busy]`, `w[all busy]`, `{ no w[busy] . P, … }` | give a member a [status](manual::language#statuses); select by status; go on when no member has it |
/// | `do NAME . P`, `do NAME { x . P, y . Q }` | call a part, and go on by whether it came to `end x` or `end y` |
/// | `Name`, `end` | go on as that equation; stop, which can be left out |
///
/// Payloads are any `Send + 'static` types, and may have names: `add(count: u32)`. The `mod` line
/// can have [generic parameters](manual::language#generics-and-doc-comments). With `mod NAME: PATH;` the
/// session must follow the [`global!`] module at that path.
///
/// | attribute, before `mod` | effect |
/// |---|---|
/// | `#[model_check]` | let a role wait while others loop: [a weaker promise](manual::guarantees), which more protocols keep |
/// | `#[buffered]`, `#[buffered(N)]` | [check with buffers](manual::guarantees#which-check-a-protocol-gets), so that two roles may both send first. Options, `unreliable`, `droppable`, families and calls imply it |
/// | `#[wire]` | let roles run [in separate processes](manual::network); needs the feature `net` |
/// | `#[peer_names]` | have each method say its peer: `send_LABEL_to_PEER` |
/// | `#[handle]` | add `ROLE::Handle`, [one type for all a role's states](manual::generated_api#handles) |
/// | `#[part]` | let other protocols [call this one](manual::language#parts) |
/// | `#[budget(N)]` | let the check visit up to `N` states |
///
/// A protocol that can go wrong gets an error with a code from [the index](manual::errors).
///
/// # The generated module
///
/// This is a summary of [the generated API](manual::generated_api).
///
/// | item | meaning |
/// |---|---|
/// | `connect()`, `connect_with(Config)` | start a session, and give its `Endpoints`: a field per role. They first take `Sizes` if a family's size is a range |
/// | `ROLE::Start`, `ROLE::End`, … | a struct per state, named after its equation or what it does |
/// | `state.send_LABEL(payload…)` | gives the next state |
/// | `state.recv_LABEL()` | where one label is on offer; gives `(payload…, next)`, or just `next` |
/// | `state.recv()` | where several are; gives an enum with a variant for each |
/// | `state.recv_or(future)`, `state.recv_timeout(duration)` | in their place, where the role can also send or time out; see [`Raced`] |
/// | `state.timed_out()`, `state.give_up()` | takes the `timeout` option; cuts off the unreliable peers that it is waiting for |
/// | `state.ready()` | waits for the message without receiving it; see [`Ready`] |
/// | `state.try_send_LABEL(payload…)`, `state.send_LABEL_or_recv(payload…)` | for a `try`: send if there is room; wait for room or a message |
/// | `state.status(index)`, `state.members(status)` | what the role knows of a family's members |
/// | `ROLE::stub(start, seed)` | plays the role with random choices and `Default` payloads |
/// | `ROLE::net()` | under `#[wire]`, begins to connect the role to other processes |
/// | `GLOBAL_TYPE`, `IGNORED`, `MIN_CAPACITY` | what was proved; only a buffered protocol has the last |
pub use partita_macros::session;
#[cfg(feature = "inspect")]
pub use partita_runtime::inspect;
#[cfg(feature = "net")]
pub use partita_runtime::net;
pub use partita_runtime::{
    Alone, Config, Each, Error, ErrorKind, Exchanged, HandleCall, HandleError, Joiner, Members,
    Operation, Output, Participant, Raced, Ready, RecvOr, SizeError, TimedRecv, Tried, Waiting,
    prelude,
};

/// What generated code calls. It is not part of the public interface and changes without notice.
#[doc(hidden)]
pub mod __private {
    pub use partita_macros::{
        replace_with, session_with_global, session_with_part, session_with_session,
    };
    pub use partita_runtime::__private::*;
}
