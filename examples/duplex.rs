//! Full duplex over TCP, with pings and a joint close. Each end is one role, on one task.
//!
//! Two programs that both write to a full socket hang, since neither reads. Here the client's sends
//! are `try`, so it goes on reading while it waits for room, and that keeps both ends moving. Either
//! end may close first. It is over when both have, and each has read all that the other sent.
//!
//! In the protocol, `!` sends, `?` receives, `.` is "and then", and braces hold options.

use std::net::TcpListener;
use std::pin::pin;
use std::time::Duration;

use duplex::client::{self, ClosedBranch, OpenBranch};
use duplex::server::{self, DrainBranch, ServeBranch};
use futures_util::stream::{self, Stream, StreamExt};
use partita::{Error, Exchanged, Raced};
use tokio::time::{sleep, timeout};

/// After this much silence, the client pings.
const QUIET: Duration = Duration::from_millis(200);

partita::session! {
    #[wire]
    mod duplex;

    role client = Open;
    // Without `try`, this can deadlock, and so does not compile.
    Open = {
        try server!{ line(String) . Open, ping . Open, close . Closed },
        server?{ line(String) . Open, pong . Open, close . Finish },
    };
    Closed = server?{ line(String) . Closed, pong . Closed, close };
    Finish = server!{ line(String) . Finish, close };

    role server = Serve;
    Serve = {
        client!{ line(String) . Serve, close . Drain },
        client?{ line(String) . Serve, ping . client!pong . Serve, close . Flush },
    };
    Drain = client?{ line(String) . Drain, ping . Drain, close };
    Flush = client!{ line(String) . Flush, close };
}

#[derive(Debug, PartialEq)]
enum Heard {
    Line(String),
    Pong,
}

enum Outgoing {
    Line(String),
    Ping,
    Close,
}

/// Sends `lines` and then closes, and meanwhile passes on what it hears.
async fn be_client(
    mut s: client::Open,
    lines: impl Stream<Item = String>,
    mut hear: impl FnMut(Heard),
) -> Result<client::End, Error> {
    let (mut lines, mut unsent) = (pin!(lines.fuse()), None);
    let mut closed = loop {
        // Whether it waits for something to send or for room to send it, it also receives.
        let received;
        (unsent, received) = match unsent {
            None => match s.recv_or(timeout(QUIET, lines.next())).await? {
                Raced::Received(received) => (None, received),
                Raced::Other(next_line, same) => {
                    unsent = Some(match next_line {
                        Ok(Some(line)) => Outgoing::Line(line),
                        Ok(None) => Outgoing::Close,
                        Err(_quiet) => Outgoing::Ping,
                    });
                    s = same;
                    continue;
                }
            },
            Some(Outgoing::Line(line)) => match s.send_line_or_recv(line).await? {
                Exchanged::Received(line, received) => (Some(Outgoing::Line(line)), received),
                Exchanged::Sent(next) => {
                    (unsent, s) = (None, next);
                    continue;
                }
            },
            Some(Outgoing::Ping) => match s.send_ping_or_recv().await? {
                Exchanged::Received((), received) => (None, received), // it is no longer quiet
                Exchanged::Sent(next) => {
                    (unsent, s) = (None, next);
                    continue;
                }
            },
            Some(Outgoing::Close) => match s.send_close_or_recv().await? {
                Exchanged::Received((), received) => (Some(Outgoing::Close), received),
                Exchanged::Sent(closed) => break closed,
            },
        };
        let heard;
        (heard, s) = match received {
            OpenBranch::Line(line, s) => (Heard::Line(line), s),
            OpenBranch::Pong(s) => (Heard::Pong, s),
            OpenBranch::Close(mut s) => {
                if let Some(Outgoing::Line(line)) = unsent {
                    s = s.send_line(line).await?;
                }
                while let Some(line) = lines.next().await {
                    s = s.send_line(line).await?;
                }
                return s.send_close().await;
            }
        };
        hear(heard);
    };
    loop {
        let heard;
        (heard, closed) = match closed.recv().await? {
            ClosedBranch::Line(line, s) => (Heard::Line(line), s),
            ClosedBranch::Pong(s) => (Heard::Pong, s),
            ClosedBranch::Close(end) => return Ok(end),
        };
        hear(heard);
    }
}

/// The same for the server. Its sends can simply wait, because the client never stops reading.
async fn be_server(
    mut s: server::Serve,
    lines: impl Stream<Item = String>,
    mut hear: impl FnMut(Heard),
) -> Result<server::End, Error> {
    let mut lines = pin!(lines);
    let mut closed = loop {
        s = match s.recv_or(lines.next()).await? {
            Raced::Other(Some(line), s) => s.send_line(line).await?,
            Raced::Other(None, s) => break s.send_close().await?,
            Raced::Received(ServeBranch::Ping(s)) => s.send_pong().await?,
            Raced::Received(ServeBranch::Line(line, s)) => {
                hear(Heard::Line(line));
                s
            }
            Raced::Received(ServeBranch::Close(mut s)) => {
                while let Some(line) = lines.next().await {
                    s = s.send_line(line).await?;
                }
                return s.send_close().await;
            }
        };
    };
    loop {
        closed = match closed.recv().await? {
            DrainBranch::Line(line, s) => {
                hear(Heard::Line(line));
                s
            }
            DrainBranch::Ping(s) => s,
            DrainBranch::Close(end) => return Ok(end),
        };
    }
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// Connects the two ends over loopback. Each could as well be a process of its own.
async fn connect() -> Outcome<(client::Start, server::Start)> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let client = client::net().dial("server", listener.local_addr()?.to_string()).connect();
    Ok(tokio::try_join!(client, server::net().listen(listener).connect())?)
}

fn slowly(words: &str) -> impl Stream<Item = String> {
    stream::iter(words.split(' ')).then(async |word| {
        sleep(QUIET * 3 / 2).await;
        word.to_owned()
    })
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let (client, server) = connect().await?;
    tokio::try_join!(
        be_client(client, slowly("hello goodbye"), |heard| println!("client hears {heard:?}")),
        be_server(server, slowly("hi one more thing"), |heard| println!("server hears {heard:?}")),
    )?;
    println!("both ends have closed");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn long_lines(count: usize) -> impl Iterator<Item = String> {
        (0..count).map(|number| format!("{number:10000}"))
    }

    #[tokio::test]
    async fn both_send_more_than_the_buffers_hold_and_nothing_is_lost_at_the_close() {
        watchdog::before_deadline(async {
            for (up, down) in [(1000, 1000), (0, 300), (300, 1), (0, 0)] {
                let (client, server) = connect().await.unwrap();
                let (mut at_client, mut at_server) = (Vec::new(), Vec::new());
                tokio::try_join!(
                    be_client(client, stream::iter(long_lines(up)), |it| at_client.push(it)),
                    be_server(server, stream::iter(long_lines(down)), |it| at_server.push(it)),
                )
                .unwrap();
                assert!(at_client.into_iter().eq(long_lines(down).map(Heard::Line)));
                assert!(at_server.into_iter().eq(long_lines(up).map(Heard::Line)));
            }
        })
        .await;
    }

    #[tokio::test(start_paused = true)]
    async fn each_silence_brings_a_ping_and_its_pong() {
        let (session, mut heard) = (duplex::connect(), Vec::new());
        let silence = || stream::pending().take_until(sleep(QUIET * 7 / 2));
        let client = be_client(session.client, silence(), |it| heard.push(it));
        let both = async { tokio::try_join!(client, be_server(session.server, silence(), drop)) };
        timeout(100 * QUIET, both).await.expect("nobody hangs").unwrap();
        assert_eq!(heard, [Heard::Pong, Heard::Pong, Heard::Pong]);
    }
}
