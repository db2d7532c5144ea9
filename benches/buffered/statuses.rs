//! A server that keeps a status for each member of a `[..]` family.

use std::time::{Duration, Instant};

use partita::prelude::*;
use partita::{Error, Tried};
use tokio::sync::mpsc::channel;
use tokio::task::{JoinSet, yield_now};

use crate::common::Sample;
use crate::{CAPACITY, Executor, repeatable, sum_below};

/// How many members take part in [`step`], spread evenly over their family. The others are idle.
const ACTIVE_MEMBERS: usize = 10;

partita::session! {
    mod desk;
    unreliable client;
    role server = Serve;
    Serve = {
        client[any new | off]?{ note(u64) . Serve, switch(u64) as on . Serve },
        client[any on]?{ note(u64) . Serve, switch(u64) as off . Serve },
        try client[any on]!news(u64) . Serve,
        gone client[all],
    };
    role client[..] = Talk;
    Talk = { try server!{ note(u64) . Talk, switch(u64) . Talk }, server?news(u64) . Talk };
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Send,
    Receive,
    /// A receive that also changes its member's status.
    Change,
}

fn sent<Next, Payload, State>(tried: Result<Tried<Next, Payload, State>, Error>) -> Next {
    let Ok(Tried::Sent(next)) = tried else { panic!("there is room") };
    next
}

fn serve(server: desk::server::Serve) -> (u64, desk::server::Serve) {
    use desk::server::ServeBranch::{Note, Switch};
    let Ok(Note(_, item, next) | Switch(_, item, next)) = server.recv_only().wait() else {
        panic!("a member has sent")
    };
    (item, next)
}

/// Times the server's part alone, on one thread. In a round each active member's buffer is filled
/// and emptied.
pub fn step(members: usize, step: Step) -> impl FnMut(u64) -> Sample {
    let desk::Endpoints { server, client: joiner } = desk::connect();
    let clients: Vec<_> = (0..members).map(|_| sent(joiner.join().try_send_switch(0))).collect();
    let mut server = Some((0..members).fold(server, |server, _| serve(server).1));
    let mut clients: Vec<_> = clients.into_iter().map(Some).collect();
    let turn = move |item| (0..members).step_by(members / ACTIVE_MEMBERS).map(move |it| (it, item));
    move |rounds| {
        let (mut state, mut time, mut sum) = (server.take().unwrap(), Duration::ZERO, 0);
        for _ in 0..rounds {
            let messages = (0..CAPACITY as u64).flat_map(turn);
            if step == Step::Send {
                let start = Instant::now();
                for (index, item) in messages.clone() {
                    state = sent(state.try_send_news(index, item));
                }
                time += start.elapsed();
            }
            for (index, item) in messages {
                let client = clients[index].take().unwrap();
                clients[index] = Some(match step {
                    Step::Receive => sent(client.try_send_note(item)),
                    Step::Change => sent(client.try_send_switch(item)),
                    Step::Send => {
                        let (item, next) = client.recv_only().wait().unwrap();
                        sum += item;
                        next
                    }
                });
            }
            if step != Step::Send {
                let start = Instant::now();
                for _ in 0..CAPACITY * ACTIVE_MEMBERS {
                    let (item, next) = serve(state);
                    (sum, state) = (sum + item, next);
                }
                time += start.elapsed();
            }
        }
        server = Some(state);
        assert_eq!(sum, rounds * ACTIVE_MEMBERS as u64 * sum_below(CAPACITY as u64));
        Sample(rounds * (CAPACITY * ACTIVE_MEMBERS) as u64, Some(time))
    }
}

partita::session! {
    mod news;
    ignore press;
    unreliable reader;
    role press = Serve;
    Serve = {
        reader[any new]?subscribe as subscribed . Serve,
        reader[all subscribed]!item(u64) . Serve,
        try reader[any subscribed]!offer(u64) . Serve,
    };
    role reader[..] = press!subscribe . Read;
    Read = press?{ item(u64) . Read, offer(u64) . Read };
}

#[derive(Clone, Copy, PartialEq)]
pub enum Push {
    /// A send to `[all]`, or a loop of `send`.
    Waiting,
    /// A loop of `try`, or of `try_send`. A run must not have more items than a buffer holds.
    Trying,
}

/// Each subscriber is a task, and the publisher lets them run after each item.
pub fn push(executor: &Executor, subscribers: usize, push: Push) -> impl Fn(u64) -> u64 {
    let news::Endpoints { mut press, reader: joiner } = news::connect();
    let mut readers = Vec::new();
    for _ in 0..subscribers {
        readers.push(joiner.join().send_subscribe().wait().unwrap());
        (_, press) = press.recv_only().wait().unwrap();
    }
    repeatable(executor, (press, readers), move |(mut press, readers), items| async move {
        let read = |mut reader: news::reader::Read| async move {
            use news::reader::ReadBranch::{Item, Offer};
            for expected in 0..items {
                let (Item(item, next) | Offer(item, next)) = reader.recv().await.unwrap();
                assert_eq!(item, expected);
                reader = next;
            }
            reader
        };
        let tasks: JoinSet<_> = readers.into_iter().map(read).collect();
        for item in 0..items {
            yield_now().await;
            press = match push {
                Push::Waiting => press.send_item(item).await?,
                Push::Trying => {
                    (0..subscribers).fold(press, |press, it| sent(press.try_send_offer(it, item)))
                }
            };
        }
        Ok(((press, tasks.join_all().await), subscribers as u64 * items))
    })
}

pub fn push_by_hand(executor: &Executor, subscribers: usize, push: Push) -> impl Fn(u64) -> u64 {
    let channels: (Vec<_>, Vec<_>) = (0..subscribers).map(|_| channel(CAPACITY)).unzip();
    repeatable(executor, channels, move |(senders, receivers), items| async move {
        let read = |mut receiver: tokio::sync::mpsc::Receiver<u64>| async move {
            for expected in 0..items {
                assert_eq!(receiver.recv().await, Some(expected));
            }
            receiver
        };
        let tasks: JoinSet<_> = receivers.into_iter().map(read).collect();
        for item in 0..items {
            yield_now().await;
            for sender in &senders {
                match push {
                    Push::Waiting => sender.send(item).await.unwrap(),
                    Push::Trying => sender.try_send(item).unwrap(),
                }
            }
        }
        Ok(((senders, tasks.join_all().await), subscribers as u64 * items))
    })
}
