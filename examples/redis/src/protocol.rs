//! What the connections and the store say to each other. Redis clients never see this.
//!
//! `!` sends, `?` receives, `.` is "and then", and braces hold options. While this compiles, Partita
//! proves that nobody is left waiting and nobody gets a message that it does not expect, however
//! many clients there are, and whenever they go.

use bytes::Bytes;

/// Each channel that was joined or left, with the number that the client then had.
pub type Counts = Vec<(Bytes, usize)>;

partita::session! {
    pub mod redis;
    // A connection can end at any moment. Its task then just drops its state.
    unreliable client;

    // The store keeps a status for each client. It is `new` at first, and `as` changes it.
    role store = Serve;
    Serve = {
        // `[same]` is the client that has just spoken.
        client[any new]?{
            get(Bytes) . client[same]!value(Option<Bytes>) . Serve,
            set(Bytes, Bytes) . client[same]!stored . Serve,
            del(Vec<Bytes>) . client[same]!deleted(keys: usize) . Serve,
            publish(Bytes, Bytes) as publishing . Deliver,
        },
        client[any new | subscribed]?{
            subscribe(Vec<Bytes>) . Confirm,
            unsubscribe(Vec<Bytes>) . Confirm,
        },
        gone client[any] . Serve,
        gone client[all],
    };
    Deliver = {
        client[any subscribed]!message(channel: Bytes, text: Bytes) . Deliver,
        client[any publishing]!published(receivers: usize) as new . Serve,
    };
    Confirm = client[same]!{
        some_channels(Counts) as subscribed . Serve,
        no_channels(Counts) as new . Serve,
    };

    // `[..]` means that clients join while the session runs: one for each TCP connection.
    role client[..] = Idle;
    Idle = store!{
        get(key: Bytes) . store?value(Option<Bytes>) . Idle,
        set(key: Bytes, value: Bytes) . store?stored . Idle,
        del(keys: Vec<Bytes>) . store?deleted(usize) . Idle,
        publish(channel: Bytes, text: Bytes) . store?published(usize) . Idle,
        subscribe(channels: Vec<Bytes>) . Changing,
        /// An empty list means every channel.
        unsubscribe(channels: Vec<Bytes>) . Changing,
    };
    Listening = {
        store?message(Bytes, Bytes) . Listening,
        store!{ subscribe(Vec<Bytes>) . Changing, unsubscribe(Vec<Bytes>) . Changing },
    };
    // Messages can cross a request. Leave them out here, and this does not compile.
    Changing = store?{
        message(Bytes, Bytes) . Changing,
        some_channels(Counts) . Listening,
        no_channels(Counts) . Idle,
    };
}
