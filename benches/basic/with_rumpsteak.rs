//! The protocols in rumpsteak.

use rumpsteak::choice::Choice;
use rumpsteak::role::{From, Role, Roles, To, ToFrom};
use rumpsteak::{Branch, End, Label, Receive, Result, Select, Send, try_session};

use crate::{Executor, sum_below};
pub use {ping_pong::run as ping_pong, ring::run as ring, stream::run as stream};

#[derive(Label)]
pub enum Message {
    Go(Go),
    Stop(Stop),
}

pub struct Go(u64);
pub struct Stop;

pub mod ping_pong {
    use super::*;

    #[derive(Roles)]
    pub struct Both(pub A, pub B);

    #[derive(Role)]
    #[message(Message)]
    pub struct A(#[route(B)] ToFrom<B>);

    #[derive(Role)]
    #[message(Message)]
    pub struct B(#[route(A)] ToFrom<A>);

    #[derive(Choice)]
    #[role('a, A)]
    #[allow(dead_code, reason = "the variants only describe the protocol")]
    enum Ask<'a> {
        Go(Go, Receive<'a, A, B, Go, Select<'a, A, B, Ask<'a>>>),
        Stop(Stop, End<'a>),
    }

    #[derive(Choice)]
    #[role('b, B)]
    enum Answer<'b> {
        Go(Go, Send<'b, B, A, Go, Branch<'b, B, A, Answer<'b>>>),
        Stop(Stop, End<'b>),
    }

    async fn ask<'a>(mut s: Select<'a, A, B, Ask<'a>>, rounds: u64) -> Result<(u64, End<'a>)> {
        let mut count = 0;
        for _ in 0..rounds {
            (Go(count), s) = s.select(Go(count))?.receive().await?;
        }
        Ok((count, s.select(Stop)?))
    }

    async fn answer<'b>(mut s: Branch<'b, B, A, Answer<'b>>) -> Result<((), End<'b>)> {
        loop {
            match s.branch().await? {
                Answer::Go(Go(count), next) => s = next.send(Go(count + 1))?,
                Answer::Stop(Stop, end) => return Ok(((), end)),
            }
        }
    }

    pub fn run(executor: &Executor, rounds: u64) -> u64 {
        let Both(mut a, mut b) = Both::default();
        executor.spawn(async move { try_session(&mut b, answer).await });
        let count = executor.finish(async move { try_session(&mut a, |s| ask(s, rounds)).await });
        assert_eq!(count.unwrap(), rounds);
        2 * rounds
    }
}

pub mod ring {
    use super::*;

    #[derive(Roles)]
    pub struct All(A, B, C);

    #[derive(Role)]
    #[message(Message)]
    pub struct A(#[route(B)] To<B>, #[route(C)] From<C>);

    #[derive(Role)]
    #[message(Message)]
    pub struct B(#[route(A)] From<A>, #[route(C)] To<C>);

    #[derive(Role)]
    #[message(Message)]
    pub struct C(#[route(A)] To<A>, #[route(B)] From<B>);

    #[derive(Choice)]
    #[role('a, A)]
    #[allow(dead_code, reason = "the variants only describe the protocol")]
    enum First<'a> {
        Go(Go, Receive<'a, A, C, Go, Select<'a, A, B, First<'a>>>),
        Stop(Stop, End<'a>),
    }

    #[derive(Choice)]
    #[role('b, B)]
    enum Second<'b> {
        Go(Go, Send<'b, B, C, Go, Branch<'b, B, A, Second<'b>>>),
        Stop(Stop, Send<'b, B, C, Stop, End<'b>>),
    }

    #[derive(Choice)]
    #[role('c, C)]
    enum Third<'c> {
        Go(Go, Send<'c, C, A, Go, Branch<'c, C, B, Third<'c>>>),
        Stop(Stop, End<'c>),
    }

    async fn first<'a>(mut s: Select<'a, A, B, First<'a>>, rounds: u64) -> Result<(u64, End<'a>)> {
        let mut count = 0;
        for _ in 0..rounds {
            (Go(count), s) = s.select(Go(count))?.receive().await?;
        }
        Ok((count, s.select(Stop)?))
    }

    async fn second<'b>(mut s: Branch<'b, B, A, Second<'b>>) -> Result<((), End<'b>)> {
        loop {
            match s.branch().await? {
                Second::Go(Go(count), next) => s = next.send(Go(count + 1))?,
                Second::Stop(Stop, next) => return Ok(((), next.send(Stop)?)),
            }
        }
    }

    async fn third<'c>(mut s: Branch<'c, C, B, Third<'c>>) -> Result<((), End<'c>)> {
        loop {
            match s.branch().await? {
                Third::Go(Go(count), next) => s = next.send(Go(count + 1))?,
                Third::Stop(Stop, end) => return Ok(((), end)),
            }
        }
    }

    pub fn run(executor: &Executor, rounds: u64) -> u64 {
        let All(mut a, mut b, mut c) = All::default();
        executor.spawn(async move { try_session(&mut b, second).await });
        executor.spawn(async move { try_session(&mut c, third).await });
        let count = executor.finish(async move { try_session(&mut a, |s| first(s, rounds)).await });
        assert_eq!(count.unwrap(), 2 * rounds);
        3 * rounds
    }
}

pub mod stream {
    use super::*;

    #[derive(Roles)]
    pub struct Both(pub A, pub B);

    #[derive(Role)]
    #[message(Message)]
    pub struct A(#[route(B)] To<B>);

    #[derive(Role)]
    #[message(Message)]
    pub struct B(#[route(A)] From<A>);

    #[derive(Choice)]
    #[role('a, A)]
    #[allow(dead_code, reason = "the variants only describe the protocol")]
    enum Produce<'a> {
        Go(Go, Select<'a, A, B, Produce<'a>>),
        Stop(Stop, End<'a>),
    }

    #[derive(Choice)]
    #[role('b, B)]
    enum Consume<'b> {
        Go(Go, Branch<'b, B, A, Consume<'b>>),
        Stop(Stop, End<'b>),
    }

    async fn produce<'a>(
        mut s: Select<'a, A, B, Produce<'a>>,
        items: u64,
    ) -> Result<((), End<'a>)> {
        for item in 0..items {
            s = s.select(Go(item))?;
        }
        Ok(((), s.select(Stop)?))
    }

    async fn consume<'b>(mut s: Branch<'b, B, A, Consume<'b>>) -> Result<(u64, End<'b>)> {
        let mut sum = 0;
        loop {
            match s.branch().await? {
                Consume::Go(Go(item), next) => (sum, s) = (sum + item, next),
                Consume::Stop(Stop, end) => return Ok((sum, end)),
            }
        }
    }

    pub fn run(executor: &Executor, rounds: u64) -> u64 {
        let Both(mut a, mut b) = Both::default();
        executor.spawn(async move { try_session(&mut a, |s| produce(s, rounds)).await });
        let sum = executor.finish(async move { try_session(&mut b, consume).await });
        assert_eq!(sum.unwrap(), sum_below(rounds));
        rounds
    }
}
