//! From the bytes that a client sends to its commands.

use std::mem::take;

use bytes::{Buf, Bytes, BytesMut};
use redis_protocol::resp2::decode::decode_range;
use redis_protocol::resp2::types::RangeFrame;

/// The most bytes that one command may take.
const MAX_COMMAND: usize = 8 << 20;
/// The most bytes in an inline command.
const MAX_LINE: usize = 64 << 10;

pub enum Command {
    Get(Bytes),
    Set(Bytes, Bytes),
    Del(Vec<Bytes>),
    Publish(Bytes, Bytes),
    Subscribe(Vec<Bytes>),
    Unsubscribe(Vec<Bytes>),
    /// There are no patterns here, but clients send this whenever they stop listening.
    UnsubscribePatterns,
    Ping(Option<Bytes>),
    Quit,
    /// Anything else, with the error to reply.
    Refused(String),
}

impl Command {
    /// `words` is not empty.
    fn new(mut words: Vec<Bytes>) -> Self {
        let name = words.remove(0);
        match (&*name.to_ascii_uppercase(), &mut *words) {
            (b"GET", [key]) => Self::Get(take(key)),
            (b"SET", [key, value]) => Self::Set(take(key), take(value)),
            (b"SET", [_, _, ..]) => Self::Refused("ERR SET takes no options here".into()),
            (b"DEL", [_, ..]) => Self::Del(words),
            (b"PUBLISH", [channel, text]) => Self::Publish(take(channel), take(text)),
            (b"SUBSCRIBE", [_, ..]) => Self::Subscribe(words),
            (b"UNSUBSCRIBE", _) => Self::Unsubscribe(words),
            (b"PUNSUBSCRIBE", []) => Self::UnsubscribePatterns,
            (b"PING", [] | [_]) => Self::Ping(words.pop()),
            (b"QUIT", _) => Self::Quit,
            (b"GET" | b"SET" | b"DEL" | b"PUBLISH" | b"SUBSCRIBE" | b"PING", _) => {
                let name = name.escape_ascii();
                Self::Refused(format!("ERR wrong number of arguments for '{name}' command"))
            }
            _ => {
                let name = name[..name.len().min(64)].escape_ascii();
                Self::Refused(format!("ERR unknown command '{name}'"))
            }
        }
    }
}

/// A command is an array of bulk strings, or an inline one: a line of words, as typed into telnet.
///
/// `redis-protocol` is given one string at a time. Given the whole array it would recurse into nested
/// ones until the stack overflowed, and start again whenever more of a long command arrived.
#[derive(Default)]
pub struct Decoder {
    /// The words so far of a command that has only partly arrived.
    words: Vec<Bytes>,
    missing_words: usize,
    bytes_taken: usize,
}

impl Decoder {
    /// Gives `None` if it needs more input. After an error, the next command cannot be found.
    pub fn decode(&mut self, input: &mut BytesMut) -> Result<Option<Command>, &'static str> {
        while self.words.is_empty() || self.missing_words > 0 {
            let step = if self.missing_words == 0 { Self::take_line } else { Self::take_string };
            if !step(self, input)? {
                return Ok(None);
            }
        }
        Ok(Some(Command::new(take(self).words)))
    }

    /// Takes an array's header or an inline command, and gives whether there was one.
    fn take_line(&mut self, input: &mut BytesMut) -> Result<bool, &'static str> {
        let Some(end) = input.iter().take(MAX_LINE).position(|&byte| byte == b'\n') else {
            let is_short = input.len() < MAX_LINE;
            return if is_short { Ok(false) } else { Err("ERR Protocol error: line too long") };
        };
        let line = input.split_to(end + 1);
        if let Some(count) = line.trim_ascii_end().strip_prefix(b"*") {
            let count = str::from_utf8(count).ok().and_then(|it| it.parse().ok());
            self.missing_words = count.ok_or("ERR Protocol error: invalid array length")?;
        } else if line.contains(&b'"') || line.contains(&b'\'') {
            return Err("ERR Protocol error: inline commands take no quotes here");
        } else {
            let words = line[..].split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            self.words.extend(words.map(Bytes::copy_from_slice));
        }
        Ok(true)
    }

    /// Takes a bulk string, and gives whether there was one.
    fn take_string(&mut self, input: &mut BytesMut) -> Result<bool, &'static str> {
        if input.first().is_some_and(|&kind| kind != b'$') {
            return Err("ERR Protocol error: expected a bulk string");
        }
        let allowed = &input[..input.len().min(MAX_COMMAND - self.bytes_taken)];
        match decode_range(allowed) {
            Ok(Some((RangeFrame::BulkString((start, end)), length)))
                if &input[end..length] == b"\r\n" =>
            {
                // A copy, so that a stored value does not keep the whole buffer alive.
                self.words.push(Bytes::copy_from_slice(&input[start..end]));
                self.missing_words -= 1;
                self.bytes_taken += length;
                input.advance(length);
                Ok(true)
            }
            Ok(None) if allowed.len() == input.len() => Ok(false),
            Ok(None) => Err("ERR Protocol error: command too large"),
            _ => Err("ERR Protocol error: invalid bulk string"),
        }
    }
}
