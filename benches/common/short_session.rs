//! Connects two roles, makes one round trip, and drops them.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use rumpsteak::role::{Role, Roles, ToFrom};
use rumpsteak::{End, Label, Receive, Send, try_session};

/// Runs one request and its answer without an executor, whose cost would hide that of the session.
fn round_trip<T>(client: impl Future<Output = T>, server: impl Future) -> T {
    let (mut client, context) = (pin!(client), &mut Context::from_waker(Waker::noop()));
    assert!(client.as_mut().poll(context).is_pending());
    assert!(pin!(server).poll(context).is_ready());
    let Poll::Ready(answer) = client.poll(context) else { panic!("the server has answered") };
    answer
}

partita::global! { mod call; Call = a -> b: ping(u64) . b -> a: pong(u64); }

pub fn with_partita() {
    let call::Endpoints { a, b } = call::connect();
    let client = async { Ok::<_, partita::Error>(a.send_ping(1).await?.recv_pong().await?.0) };
    let server = async {
        let (count, b) = b.recv_ping().await?;
        b.send_pong(count + 1).await
    };
    assert_eq!(round_trip(client, server).unwrap(), 2);
}

#[derive(Label)]
enum Message {
    Go(Go),
}

struct Go(u64);

#[derive(Roles)]
struct Both(A, B);

#[derive(Role)]
#[message(Message)]
struct A(#[route(B)] ToFrom<B>);

#[derive(Role)]
#[message(Message)]
struct B(#[route(A)] ToFrom<A>);

async fn ask<'a>(
    s: Send<'a, A, B, Go, Receive<'a, A, B, Go, End<'a>>>,
) -> rumpsteak::Result<(u64, End<'a>)> {
    let (Go(count), end) = s.send(Go(1))?.receive().await?;
    Ok((count, end))
}

async fn answer<'b>(
    s: Receive<'b, B, A, Go, Send<'b, B, A, Go, End<'b>>>,
) -> rumpsteak::Result<((), End<'b>)> {
    let (Go(count), s) = s.receive().await?;
    Ok(((), s.send(Go(count + 1))?))
}

pub fn with_rumpsteak() {
    let Both(mut a, mut b) = Both::default();
    let count = round_trip(try_session(&mut a, ask), try_session(&mut b, answer));
    assert_eq!(count.unwrap(), 2);
}
