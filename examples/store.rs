//! A key-value store that pushes each change to its followers, and whose clients come, go and crash.
//!
//! One task owns the data and serves whoever is first, so there is no lock. A follower gets every
//! change in order. If it lets its buffer fill up, it is cut off, and so it holds nobody up.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use kv::client;
use kv::store::{self, ServeBranch};
use partita::{Error, Raced, Tried};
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
    // A follower may leave with changes unread.
    droppable changed;

    // The store keeps a status for each client. It is `new` at first, and `as` changes it.
    role store = Serve;
    Serve = {
        // `[same]` is the client that has just spoken.
        client[any new]?{
            get(String) . client[same]!entry(entry: Entry) . Serve,
            put(String, u64, i64) . client[same]!{ stored . Push, conflict(now: Entry) . Serve },
            follow(String) as following . client[same]!entry(entry: Entry) . Serve,
        },
        client[any]?bye . Serve,
        gone client[any] . Serve,
        gone client[all],
    };
    // `try` sends only if there is room, and `timeout` lets the store move on when it likes.
    Push = { try client[any following]!changed(entry: Entry) . Push, timeout . Serve };

    // `[..]` means that clients join while the session runs.
    role client[..] = Idle;
    Idle = store!{
        get(key: String) . store?entry(Entry) . Idle,
        /// Writes the value, unless the key has changed since the version `seen`.
        put(key: String, seen: u64, value: i64) . Writing,
        /// Asks for the entry, and then for each change to it.
        follow(key: String) . store?entry(Entry) . Following,
        bye,
    };
    Writing = store?{ stored . Idle, conflict(Entry) . Idle };
    Following = { store?changed(Entry) . Following, store!bye };
}

#[derive(Debug, Default)]
struct Store {
    entries: HashMap<String, Entry>,
    /// The key that each follower follows. A large store would also keep them by key.
    followers: BTreeMap<usize, String>,
}

impl Store {
    fn get(&self, key: &str) -> Entry {
        self.entries.get(key).copied().unwrap_or_default()
    }

    /// Serves until every client has left, and no more can join.
    async fn serve(mut self, mut s: store::Serve) -> Result<Self, Error> {
        loop {
            s = match s.recv().await? {
                ServeBranch::Get(_, key, s) => s.send_entry(self.get(&key)).await?,
                ServeBranch::Put(_, key, seen, _, s) if self.get(&key).version != seen => {
                    s.send_conflict(self.get(&key)).await?
                }
                ServeBranch::Put(_, key, seen, value, s) => {
                    self.entries.insert(key.clone(), Entry { version: seen + 1, value });
                    self.push(s.send_stored().await?, &key)?
                }
                ServeBranch::Follow(client, key, s) => {
                    let entry = self.get(&key);
                    self.followers.insert(client, key);
                    s.send_entry(entry).await?
                }
                ServeBranch::Bye(client, s) | ServeBranch::ClientGone(client, s) => {
                    self.followers.remove(&client);
                    s
                }
                ServeBranch::AllClientGone(_end) => return Ok(self),
            };
        }
    }

    /// This is not `async`: it waits for nobody.
    fn push(&self, mut s: store::Push, key: &str) -> Result<store::Serve, Error> {
        for (&client, _) in self.followers.iter().filter(|&(_, followed)| followed == key) {
            s = match s.try_send_changed(client, self.get(key))? {
                Tried::Sent(s) => s,
                Tried::Full(_, mut s) => {
                    s.give_up_on(client); // it comes back as `ClientGone`
                    s
                }
            };
        }
        Ok(s.timed_out())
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

/// Follows a key until it has been quiet for a while, and gives the values that it had.
async fn follow(s: client::Idle, key: &str, quiet: Duration) -> Result<Vec<i64>, Error> {
    let (first, mut s) = s.send_follow(key.into()).await?.recv_entry().await?;
    let mut values = vec![first.value];
    loop {
        match s.recv_or(sleep(quiet)).await? {
            Raced::Received((entry, next)) => {
                values.push(entry.value);
                s = next;
            }
            Raced::Other((), s) => return s.send_bye().await.map(|_end| values),
        }
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let kv::Endpoints { store, client: clients } = kv::connect();
    let store = tokio::spawn(Store::default().serve(store));
    let follower = tokio::spawn(follow(clients.join(), "visits", Duration::from_millis(300)));

    // One client crashes while it follows, and three others come, write and go.
    drop(clients.join().send_follow("visits".into()).await?);
    for amount in [1, 10, 100] {
        add(clients.join(), "visits", amount).await?.send_bye().await?;
    }
    drop(clients); // nobody else can join, so the store ends after its last client

    println!("The follower saw {:?}", follower.await??);
    println!("The store ends as {:?}", store.await??);
    Ok(())
}

/// The clock is simulated, so the deadlines do not depend on the machine.
#[cfg(test)]
mod tests {
    use futures::future::{join_all, try_join_all};
    use partita::prelude::*;
    use partita::{ErrorKind, Joiner};
    use tokio::time::timeout;

    use super::*;

    const QUIET: Duration = Duration::from_secs(1);
    const NEVER: Duration = Duration::from_secs(30 * 24 * 3600);

    /// Runs a store until `clients` are done, and gives it back.
    async fn with_store(
        clients: impl AsyncFnOnce(Joiner<client::Start>) -> Result<(), Error>,
    ) -> Store {
        let kv::Endpoints { store, client } = kv::connect();
        let both = async { tokio::try_join!(Store::default().serve(store), clients(client)) };
        let (store, ()) = timeout(NEVER, both).await.expect("nobody hangs").unwrap();
        assert!(store.followers.is_empty(), "a client that has left is forgotten");
        store
    }

    #[tokio::test(start_paused = true)]
    async fn no_update_is_lost_and_followers_see_each_one() {
        let store = with_store(async |clients| {
            let writers = try_join_all((0..20).map(|_| add(clients.join(), "n", 1)));
            let followers = try_join_all((0..3).map(|_| follow(clients.join(), "n", QUIET)));
            let elsewhere = follow(clients.join(), "other", QUIET);
            let (followed, _, elsewhere) = tokio::try_join!(followers, writers, elsewhere)?;
            assert_eq!(followed, vec![Vec::from_iter(0..=20); 3]);
            assert_eq!(elsewhere, [0]);
            assert_eq!(follow(clients.join(), "n", QUIET).await?, [20], "a latecomer catches up");
            Ok(())
        });
        assert_eq!(store.await.get("n"), Entry { version: 20, value: 20 });
    }

    /// The simulator crashes clients and holds up messages, differently in each of 1,000 runs.
    #[test]
    fn whatever_happens_no_update_is_lost_and_no_follower_sees_a_gap() {
        partita_sim::check(|sim| async move {
            let (writers, followers) = (sim.pick(1..=4), sim.pick(0..=2));
            let mut confirmed = 0;
            let store = with_store(async |clients| {
                // These hang in each state that a client has, and must hold nobody up.
                let _hanging = (
                    clients.join(),
                    clients.join().send_get("n".into()).await?,
                    clients.join().send_put("theirs".into(), 0, 7).await?,
                    clients.join().send_follow("n".into()).await?,
                    clients.join().send_bye().await?,
                );
                let (written, followed) = tokio::join!(
                    join_all((0..writers).map(|_| add(clients.join(), "n", 1))),
                    join_all((0..followers).map(|_| follow(clients.join(), "n", QUIET))),
                );
                confirmed = written.iter().flatten().count() as i64;
                for values in followed.iter().flatten() {
                    assert!(values.windows(2).all(|pair| pair[1] == pair[0] + 1), "{values:?}");
                }
                Ok(())
            });
            // A writer that was cut off may or may not have got its update through.
            let Entry { version, value } = store.await.get("n");
            assert!((confirmed..=writers).contains(&value) && version == value as u64);
        });
    }

    #[tokio::test(start_paused = true)]
    async fn a_follower_that_falls_behind_gets_an_error_and_never_a_gap() {
        with_store(async |clients| {
            let (mut last, mut slow) =
                clients.join().send_follow("n".into()).await?.recv_entry().await?;
            for _ in 0..200 {
                add(clients.join(), "n", 1).await?.send_bye().await?;
            }
            let error = loop {
                match slow.recv_only().await {
                    Ok(next) if next.0.value == last.value + 1 => (last, slow) = next,
                    Ok((entry, _)) => panic!("{entry:?} came after {last:?}"),
                    Err(error) => break error,
                }
            };
            assert_eq!((last.value, error.kind()), (64, ErrorKind::Disconnected));
            Ok(())
        })
        .await;
    }
}
