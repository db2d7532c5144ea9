//! A connection's task. It speaks Redis's protocol on one side, and plays a `client` on the other.

use std::convert::Infallible;

use bytes::Bytes;
use partita::Raced;
use redis_protocol::resp2::types::BorrowedFrame::{
    Array, BulkString, Error, Integer, Null, SimpleString,
};

use crate::command::Command;
use crate::protocol::Counts;
use crate::protocol::redis::client::{Changing, ChangingBranch, Idle};
use crate::socket::{Close, Socket};

pub async fn run(s: Idle, mut socket: Socket) {
    // By the time this returns, the state has been dropped, and the store is not waiting for us.
    let Err(reason) = serve(s, &mut socket).await;
    socket.close(reason).await;
}

async fn serve(mut s: Idle, socket: &mut Socket) -> Result<Infallible, Close> {
    loop {
        match socket.next_command().await? {
            Command::Get(key) => {
                let value;
                (value, s) = s.send_get(key).await?.recv_value().await?;
                socket.reply(value.as_deref().map_or(Null, BulkString));
            }
            Command::Set(key, value) => {
                s = s.send_set(key, value).await?.recv_stored().await?;
                socket.reply(SimpleString(b"OK"));
            }
            Command::Del(keys) => {
                let deleted;
                (deleted, s) = s.send_del(keys).await?.recv_deleted().await?;
                socket.reply(Integer(deleted as i64));
            }
            Command::Publish(channel, text) => {
                let receivers;
                (receivers, s) = s.send_publish(channel, text).await?.recv_published().await?;
                socket.reply(Integer(receivers as i64));
            }
            Command::Subscribe(channels) => {
                s = listen(s.send_subscribe(channels).await?, "subscribe", socket).await?;
            }
            Command::Unsubscribe(channels) => {
                s = listen(s.send_unsubscribe(channels).await?, "unsubscribe", socket).await?;
            }
            Command::UnsubscribePatterns => confirm_one(socket, "punsubscribe", None, 0),
            Command::Ping(text) => {
                socket.reply(text.as_deref().map_or(SimpleString(b"PONG"), BulkString));
            }
            Command::Quit => return Err(Close::Quit),
            Command::Refused(reason) => socket.reply(Error(&reason)),
        }
    }
}

/// Passes messages on until the client has no channel left. `request` names the one under way.
async fn listen(
    mut changing: Changing,
    mut request: &'static str,
    socket: &mut Socket,
) -> Result<Idle, Close> {
    loop {
        let (channels, mut s) = match changing.recv().await? {
            ChangingBranch::Message(channel, text, next) => {
                socket.push(&channel, &text)?;
                changing = next;
                continue;
            }
            ChangingBranch::SomeChannels(counts, s) => (confirm(socket, request, counts), s),
            ChangingBranch::NoChannels(counts, s) => {
                confirm(socket, request, counts);
                return Ok(s);
            }
        };
        (request, changing) = loop {
            // It takes the store's messages even while the socket is stuck.
            let command;
            (command, s) = match s.recv_or(socket.next_command()).await? {
                Raced::Other(command, s) => (command, s),
                Raced::Received((channel, text, next)) => {
                    socket.push(&channel, &text)?;
                    s = next;
                    continue;
                }
            };
            match command {
                Ok(Command::Subscribe(it)) => break ("subscribe", s.send_subscribe(it).await?),
                Ok(Command::Unsubscribe(it)) => {
                    break ("unsubscribe", s.send_unsubscribe(it).await?);
                }
                Ok(Command::UnsubscribePatterns) => {
                    confirm_one(socket, "punsubscribe", None, channels);
                }
                Ok(Command::Ping(text)) => {
                    let text = text.unwrap_or_default();
                    socket.reply(Array(&[BulkString(b"pong"), BulkString(&text)]));
                }
                Ok(Command::Quit) => return Err(Close::Quit),
                Ok(Command::Refused(reason)) => socket.reply(Error(&reason)),
                Ok(Command::Get(_) | Command::Set(..) | Command::Del(_) | Command::Publish(..)) => {
                    socket.reply(Error("ERR this command is not allowed while subscribed"));
                }
                Err(Close::Shutdown) => {
                    return Err(Close::Error("ERR the server is shutting down"));
                }
                Err(reason) => return Err(reason),
            }
        };
    }
}

/// Gives the number of channels that the client is left with.
fn confirm(socket: &mut Socket, request: &str, counts: Counts) -> usize {
    if counts.is_empty() {
        confirm_one(socket, request, None, 0);
    }
    for (channel, count) in &counts {
        confirm_one(socket, request, Some(channel), *count);
    }
    counts.last().map_or(0, |&(_, count)| count)
}

fn confirm_one(socket: &mut Socket, request: &str, channel: Option<&Bytes>, count: usize) {
    let channel = channel.map_or(Null, |it| BulkString(it));
    socket.reply(Array(&[BulkString(request.as_bytes()), channel, Integer(count as i64)]));
}
