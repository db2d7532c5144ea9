//! Races, broadcasts and gathers, beside the same written by hand on tokio's bounded channels.
//!
//! Each contender is set up once, so that a run times only its messages. The hand-written ones have
//! the same room in all as Partita's: 64 messages for each sender that is active.

use partita::Error;
use tokio::sync::mpsc::{Receiver, Sender, channel};
use tokio::task::JoinSet;

use crate::{CAPACITY, Executor, repeatable, sum_below};

/// How many members send, whatever the size of their family. The others are idle.
const ACTIVE_MEMBERS: usize = 4;

partita::session! {
    mod race;
    role a = Produce;
    role b = Produce;
    Produce = sink!item(u64) . Produce;
    role sink = Take;
    Take = { a?item(u64) . Take, b?item(u64) . Take };
}

partita::session! {
    mod any;
    role source[1..] = Produce;
    Produce = sink!{ item(u64) . Produce, last };
    role sink = Take;
    Take = { source[any]?{ item(u64) . Take, last . Take }, gone source[all] };
}

partita::session! {
    mod round;
    role boss = Round;
    Round = worker[all]!{ task(u64) . worker[all]?result(u64) . Round, stop };
    role worker[1..] = Work;
    Work = boss?{ task(u64) . boss!result(u64) . Work, stop };
}

/// A task that sends `0..items`, and gives its state back.
macro_rules! produce {
    ($state:expr, $items:expr) => {{
        let mut state = $state;
        async move {
            for item in 0..$items {
                state = state.send_item(item).await.unwrap();
            }
            state
        }
    }};
}

pub fn race_of_two(executor: &Executor) -> impl Fn(u64) -> u64 {
    repeatable(executor, race::connect(), |race::Endpoints { a, b, mut sink }, items| async move {
        use race::sink::TakeBranch::{AItem, BItem};
        let (a, b) = (tokio::spawn(produce!(a, items)), tokio::spawn(produce!(b, items)));
        let mut sum = 0;
        for _ in 0..2 * items {
            let (AItem(item, next) | BItem(item, next)) = sink.recv().await?;
            (sum, sink) = (sum + item, next);
        }
        assert_eq!(sum, 2 * sum_below(items));
        Ok((race::Endpoints { a: a.await.unwrap(), b: b.await.unwrap(), sink }, 2 * items))
    })
}

pub fn from_any(executor: &Executor, members: usize) -> impl Fn(u64) -> u64 {
    let session = any::connect(any::Sizes { source: members }).unwrap();
    repeatable(executor, session, |any::Endpoints { mut source, mut sink }, items| async move {
        let active = source.drain(source.len() - ACTIVE_MEMBERS..);
        let active: JoinSet<_> = active.map(|member| produce!(member, items)).collect();
        let (messages, mut sum) = (ACTIVE_MEMBERS as u64 * items, 0);
        for _ in 0..messages {
            let any::sink::TakeBranch::Item(_, item, next) = sink.recv().await? else { panic!() };
            (sum, sink) = (sum + item, next);
        }
        assert_eq!(sum, ACTIVE_MEMBERS as u64 * sum_below(items));
        source.extend(active.join_all().await);
        Ok((any::Endpoints { source, sink }, messages))
    })
}

/// Each message says who sent it, as Partita's do.
async fn produce(sender: Sender<(usize, u64)>, index: usize, items: u64) {
    for item in 0..items {
        sender.send((index, item)).await.unwrap();
    }
}

fn shared_channel(executor: &Executor, senders: usize, active: usize) -> impl Fn(u64) -> u64 {
    let (sender, receiver) = channel(CAPACITY * active);
    repeatable(
        executor,
        (vec![sender; senders], receiver),
        move |(senders, mut receiver), items| async move {
            let tasks: JoinSet<_> =
                (0..active).map(|it| produce(senders[it].clone(), it, items)).collect();
            let (messages, mut sum) = (active as u64 * items, 0);
            for _ in 0..messages {
                sum += receiver.recv().await.unwrap().1;
            }
            assert_eq!(sum, active as u64 * sum_below(items));
            tasks.join_all().await;
            Ok(((senders, receiver), messages))
        },
    )
}

pub fn two_into_one_channel(executor: &Executor) -> impl Fn(u64) -> u64 {
    shared_channel(executor, 2, 2)
}

pub fn members_into_one_channel(executor: &Executor, members: usize) -> impl Fn(u64) -> u64 {
    shared_channel(executor, members, ACTIVE_MEMBERS)
}

pub fn select_over_two(executor: &Executor) -> impl Fn(u64) -> u64 {
    repeatable(executor, [channel(CAPACITY), channel(CAPACITY)], |mut channels, items| async move {
        let tasks: JoinSet<_> =
            (0..2).map(|it| produce(channels[it].0.clone(), it, items)).collect();
        let ([(_, a), (_, b)], mut sum) = (&mut channels, 0);
        for _ in 0..2 * items {
            sum += tokio::select! { item = a.recv() => item, item = b.recv() => item }.unwrap().1;
        }
        assert_eq!(sum, 2 * sum_below(items));
        tasks.join_all().await;
        Ok((channels, 2 * items))
    })
}

pub fn broadcast_and_gather(executor: &Executor, members: usize) -> impl Fn(u64) -> u64 {
    let round::Endpoints { boss, worker } =
        round::connect(round::Sizes { worker: members }).unwrap();
    for mut worker in worker {
        executor.spawn(async move {
            while let round::worker::WorkBranch::Task(task, next) = worker.recv().await? {
                worker = next.send_result(task + 1).await?;
            }
            Ok::<_, Error>(())
        });
    }
    repeatable(executor, boss, move |mut boss, rounds| async move {
        for task in 0..rounds {
            let results;
            (results, boss) = boss.send_task(task).await?.recv_result().await?;
            assert_eq!(results.values().sum::<u64>(), members as u64 * (task + 1));
        }
        Ok((boss, 2 * members as u64 * rounds))
    })
}

/// A channel to each worker, and one back that they share.
pub fn broadcast_and_gather_by_hand(executor: &Executor, members: usize) -> impl Fn(u64) -> u64 {
    let (to_boss, results) = channel(members);
    let worker = |index: usize| {
        let ((to_worker, mut tasks), to_boss) = (channel::<u64>(CAPACITY), to_boss.clone());
        executor.spawn(async move {
            while let Some(task) = tasks.recv().await {
                to_boss.send((index, task + 1)).await.unwrap();
            }
        });
        to_worker
    };
    let boss: (Vec<_>, Receiver<_>) = ((0..members).map(worker).collect(), results);
    repeatable(executor, boss, move |(workers, mut results), rounds| async move {
        for task in 0..rounds {
            for worker in &workers {
                worker.send(task).await.unwrap();
            }
            let mut gathered = vec![0; members];
            for _ in 0..members {
                let (index, result) = results.recv().await.unwrap();
                gathered[index] = result;
            }
            assert_eq!(gathered.iter().sum::<u64>(), members as u64 * (task + 1));
        }
        Ok(((workers, results), 2 * members as u64 * rounds))
    })
}
