//! The one role that owns the data, so there is no lock.

use std::collections::{BTreeSet, HashMap};

use bytes::Bytes;
use partita::Error;

use crate::protocol::Counts;
use crate::protocol::redis::store::{Confirm, Serve, ServeBranch};

/// Serves until every client has gone, and no more can join.
pub async fn run(mut s: Serve) -> Result<(), Error> {
    let mut values = HashMap::new();
    let mut subscriptions = Subscriptions::default();
    loop {
        s = match s.recv().await? {
            ServeBranch::Get(_, key, s) => s.send_value(values.get(&key).cloned()).await?,
            ServeBranch::Set(_, key, value, s) => {
                values.insert(key, value);
                s.send_stored().await?
            }
            ServeBranch::Del(_, keys, s) => {
                s.send_deleted(keys.iter().filter_map(|key| values.remove(key)).count()).await?
            }
            ServeBranch::Publish(publisher, channel, text, mut s) => {
                let mut receivers = 0;
                // A subscriber's task never waits for its socket alone, so it soon has room.
                for &client in subscriptions.by_channel.get(&channel).into_iter().flatten() {
                    s = s.send_message(client, channel.clone(), text.clone()).await?;
                    receivers += 1;
                }
                s.send_published(publisher, receivers).await?
            }
            ServeBranch::Subscribe(client, channels, s) => {
                confirm(s, subscriptions.add(client, channels)).await?
            }
            ServeBranch::Unsubscribe(client, channels, s) => {
                confirm(s, subscriptions.remove(client, channels)).await?
            }
            ServeBranch::ClientGone(client, s) => {
                subscriptions.remove(client, Vec::new());
                s
            }
            ServeBranch::AllClientGone(_end) => return Ok(()),
        };
    }
}

async fn confirm(s: Confirm, counts: Counts) -> Result<Serve, Error> {
    match counts.last() {
        Some((_, 1..)) => s.send_some_channels(counts).await,
        _ => s.send_no_channels(counts).await,
    }
}

/// Who has which channels, both ways round.
#[derive(Default)]
struct Subscriptions {
    by_channel: HashMap<Bytes, BTreeSet<usize>>,
    by_client: HashMap<usize, BTreeSet<Bytes>>,
}

impl Subscriptions {
    fn add(&mut self, client: usize, channels: Vec<Bytes>) -> Counts {
        let own = self.by_client.entry(client).or_default();
        let mut counts = Counts::new();
        for channel in channels {
            self.by_channel.entry(channel.clone()).or_default().insert(client);
            own.insert(channel.clone());
            counts.push((channel, own.len()));
        }
        counts
    }

    /// An empty list means all of the client's channels.
    fn remove(&mut self, client: usize, mut channels: Vec<Bytes>) -> Counts {
        let mut own = self.by_client.remove(&client).unwrap_or_default();
        if channels.is_empty() {
            channels.extend(own.iter().cloned());
        }
        let mut counts = Counts::new();
        for channel in channels {
            if let Some(clients) = self.by_channel.get_mut(&channel) {
                clients.remove(&client);
                if clients.is_empty() {
                    self.by_channel.remove(&channel);
                }
            }
            own.remove(&channel);
            counts.push((channel, own.len()));
        }
        if !own.is_empty() {
            self.by_client.insert(client, own);
        }
        counts
    }
}
