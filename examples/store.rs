//! A key-value store with subscriptions, whose clients come, go and crash.
//!
//! One task owns the data and serves whoever is first, so there is no lock. A subscriber says which
//! version it has seen, and is answered when there is a newer one. So it never misses the latest
//! value, and a client that is slow to read is owed one message at most and holds nobody up.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::{BTreeMap, HashMap};
use std::convert::Infallible;
use std::future::pending;
use std::time::Duration;

use kv::client::{self, CancellingBranch};
use kv::store::{self, ServeBranch};
use partita::{Error, Raced};
use tokio::time::sleep;

/// A key that has never been written has version 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Entry {
    version: u64,
    value: i64,
}

partita::session! {
    mod kv;
    // Any client may crash or be cut off, at any moment.
    unreliable client;

    role store = Serve;
    Serve = {
        // `[same]` is the client that has just spoken.
        client[any]?{
            get(String) . client[same]!entry(entry: Entry) . Serve,
            put(String, u64, i64) . client[same]!{ stored . Serve, conflict(now: Entry) . Serve },
            watch(String, u64) . Serve,
            cancel . client[same]!cancelled . Serve,
            bye . client[same]!bye . Serve,
        },
        // `[waiting]` are those that have not been answered yet: here, the ones that watch.
        client[waiting]!changed(entry: Entry) . Serve,
        gone client[any] . Serve,
        gone client[all],
    };

    // `[..]` means that clients join while the session runs.
    role client[..] = Idle;
    Idle = store!{
        get(key: String) . store?entry(Entry) . Idle,
        /// Writes the value, unless the key has changed since the version `seen`.
        put(key: String, seen: u64, value: i64) . Writing,
        /// Asks for the entry, as soon as it is newer than the version `seen`.
        watch(key: String, seen: u64) . Watching,
        bye . store?bye,
    };
    Writing = store?{ stored . Idle, conflict(Entry) . Idle };
    Watching = { store?changed(Entry) . Idle, store!cancel . Cancelling };
    // A change can cross the cancel.
    Cancelling = store?{ changed(Entry) . store?cancelled . Idle, cancelled . Idle };
}

#[derive(Debug, Default)]
struct Store {
    entries: HashMap<String, Entry>,
    /// By client: the key that it watches, and the version that it has seen.
    watches: BTreeMap<usize, (String, u64)>,
}

impl Store {
    fn get(&self, key: &str) -> Entry {
        self.entries.get(key).copied().unwrap_or_default()
    }

    /// Serves until every client has left, and no more can join.
    async fn serve(mut self, mut s: store::Start) -> Result<Self, Error> {
        loop {
            // The store has nothing to send until it hears from someone, so it races with nothing.
            let Raced::Received(request) = s.recv_or(pending::<Infallible>()).await?;
            s = match request {
                ServeBranch::Get(_, key, s) => s.send_entry(self.get(&key)).await?,
                ServeBranch::Put(_, key, seen, _, s) if self.get(&key).version != seen => {
                    s.send_conflict(self.get(&key)).await?
                }
                ServeBranch::Put(_, key, seen, value, s) => {
                    self.entries.insert(key, Entry { version: seen + 1, value });
                    self.notify(s.send_stored().await?).await?
                }
                ServeBranch::Watch(client, key, seen, s) => {
                    self.watches.insert(client, (key, seen));
                    self.notify(s).await?
                }
                ServeBranch::Cancel(client, s) => {
                    self.watches.remove(&client);
                    s.send_cancelled().await?
                }
                ServeBranch::Bye(_, s) => s.send_bye().await?,
                ServeBranch::ClientGone(client, s) => {
                    self.watches.remove(&client);
                    s
                }
                ServeBranch::AllClientGone(_end) => return Ok(self),
            };
        }
    }

    /// Answers the watches that have news. A large store would keep them by key.
    async fn notify(&mut self, mut s: store::Serve) -> Result<store::Serve, Error> {
        for (client, (key, seen)) in std::mem::take(&mut self.watches) {
            let entry = self.get(&key);
            if entry.version > seen {
                s = s.send_changed(client, entry).await?;
            } else {
                self.watches.insert(client, (key, seen));
            }
        }
        Ok(s)
    }
}

/// Adds to a value, and tries again if another client has written it in between.
async fn add(s: client::Idle, key: &str, amount: i64) -> Result<client::Idle, Error> {
    let (mut entry, mut s) = s.send_get(key.into()).await?.recv_entry().await?;
    loop {
        match s.send_put(key.into(), entry.version, entry.value + amount).await?.recv().await? {
            client::WritingBranch::Stored(s) => return Ok(s),
            client::WritingBranch::Conflict(now, next) => (entry, s) = (now, next),
        }
    }
}

/// Waits for a version after `seen`, or until `stop` completes.
async fn next_change(
    s: client::Idle,
    key: &str,
    seen: u64,
    stop: impl Future,
) -> Result<(Option<Entry>, client::Idle), Error> {
    match s.send_watch(key.into(), seen).await?.recv_or(stop).await? {
        Raced::Received((entry, s)) => Ok((Some(entry), s)),
        Raced::Other(_, s) => match s.send_cancel().await?.recv().await? {
            CancellingBranch::Changed(entry, s) => Ok((Some(entry), s.recv_cancelled().await?)),
            CancellingBranch::Cancelled(s) => Ok((None, s)),
        },
    }
}

/// Follows a key until it has been quiet for a while, and gives the values that it saw.
async fn follow(mut s: client::Idle, key: &str, quiet: Duration) -> Result<Vec<i64>, Error> {
    let (mut seen, mut values) = (0, Vec::new());
    loop {
        let change;
        (change, s) = next_change(s, key, seen, sleep(quiet)).await?;
        let Some(entry) = change else { break };
        seen = entry.version;
        values.push(entry.value);
    }
    s.send_bye().await?.recv_bye().await?;
    Ok(values)
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kv::Endpoints { store, client: clients } = kv::connect();
    let store = tokio::spawn(Store::default().serve(store));
    let follower = tokio::spawn(follow(clients.join(), "visits", Duration::from_millis(300)));

    // One client crashes while it watches, and three others come, write and go.
    drop(clients.join().send_watch("visits".into(), 0).await?);
    for amount in [1, 10, 100] {
        add(clients.join(), "visits", amount).await?.send_bye().await?.recv_bye().await?;
    }
    drop(clients); // nobody else can join, so the store ends after its last client

    println!("The follower saw {:?}", follower.await??);
    println!("The store ends as {:?}", store.await??);
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use futures::future::try_join_all;
    use partita::Joiner;
    use tokio::time::timeout;

    use super::*;

    const QUIET: Duration = Duration::from_secs(1);

    /// Runs a store until `clients` are done, and gives it back.
    async fn with_store(
        clients: impl AsyncFnOnce(Joiner<client::Start>) -> Result<(), Error>,
    ) -> Store {
        let kv::Endpoints { store, client } = kv::connect();
        let both = async { tokio::try_join!(Store::default().serve(store), clients(client)) };
        let (store, ()) = timeout(100 * QUIET, both).await.expect("nobody hangs").unwrap();
        assert!(store.watches.is_empty(), "a client that has left is forgotten");
        store
    }

    #[tokio::test(start_paused = true)]
    async fn no_update_is_lost_and_followers_end_on_the_latest() {
        let store = with_store(async |clients| {
            let writers = try_join_all((0..20).map(|_| add(clients.join(), "n", 1)));
            let followers = try_join_all((0..3).map(|_| follow(clients.join(), "n", QUIET)));
            let elsewhere = follow(clients.join(), "other", QUIET);
            let (followed, _, elsewhere) = tokio::try_join!(followers, writers, elsewhere)?;
            for values in followed {
                assert!(values.is_sorted_by(|a, b| a < b) && values.ends_with(&[20]), "{values:?}");
            }
            assert!(elsewhere.is_empty());
            assert_eq!(follow(clients.join(), "n", QUIET).await?, [20], "a latecomer catches up");
            Ok(())
        });
        assert_eq!(store.await.get("n"), Entry { version: 20, value: 20 });
    }

    #[tokio::test(start_paused = true)]
    async fn clients_that_crash_or_hang_in_any_state_hold_nobody_up() {
        for do_they_crash in [true, false] {
            let store = with_store(async |clients| {
                let watch = || clients.join().send_watch("n".into(), 0);
                let stuck = (
                    clients.join(),
                    clients.join().send_get("n".into()).await?,
                    clients.join().send_put("theirs".into(), 0, 7).await?,
                    watch().await?,
                    clients.join().send_watch("never".into(), 0).await?,
                    watch().await?.send_cancel().await?,
                    clients.join().send_bye().await?,
                );
                let _hanging = (!do_they_crash).then_some(stuck);
                let mut s = clients.join();
                for _ in 0..200 {
                    s = add(s, "n", 1).await?;
                }
                Ok(())
            });
            let store = store.await;
            assert_eq!((store.get("n").value, store.get("theirs").value), (200, 7));
        }
    }

    #[tokio::test(start_paused = true)]
    async fn a_change_that_crosses_the_cancel_is_not_lost() {
        with_store(async |clients| {
            let s = add(clients.join(), "n", 5).await?;
            // The store has not run between the watch and the cancel, as this is the same task.
            let (change, s) = next_change(s, "n", 0, std::future::ready(())).await?;
            assert_eq!(change, Some(Entry { version: 1, value: 5 }));
            assert_eq!(next_change(s, "n", 1, std::future::ready(())).await?.0, None);
            Ok(())
        })
        .await;
    }
}
