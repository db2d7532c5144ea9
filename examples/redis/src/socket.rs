//! A client's TCP connection, with a buffer each way. There is no Partita in here.

use std::time::Duration;

use bytes::{Buf, BytesMut};
use redis_protocol::resp2::encode::extend_encode_borrowed;
use redis_protocol::resp2::types::BorrowedFrame::{self, Array, BulkString, Error, SimpleString};
use tokio::io::{self, AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::watch;
use tokio::time::timeout;

use crate::command::{Command, Decoder};

/// A client's next command waits while it has this many bytes of replies to read.
const PAUSE_AT: usize = 64 << 10;
/// The most bytes that are held for a client each way. A subscriber further behind is cut off.
const MAX_BACKLOG: usize = 32 << 20;
/// How long a connection that is closing may take to read its last replies.
const GRACE: Duration = Duration::from_secs(2);

/// Why a connection ends.
#[derive(Clone, Copy)]
pub enum Close {
    HungUp,
    Quit,
    Shutdown,
    /// The client is told this first.
    Error(&'static str),
}

impl From<io::Error> for Close {
    fn from(_: io::Error) -> Self {
        Self::HungUp
    }
}

impl From<partita::Error> for Close {
    fn from(_: partita::Error) -> Self {
        Self::Error("ERR the store has failed")
    }
}

pub struct Socket {
    stream: TcpStream,
    input: BytesMut,
    output: BytesMut,
    decoder: Decoder,
    /// Changes once, at Ctrl-C. The server exits when every socket has dropped its receiver.
    shutdown: watch::Receiver<()>,
    /// Set once nothing more will be read. The commands that are in `input` still run.
    input_ended: Option<Close>,
}

impl Socket {
    pub fn new(stream: TcpStream, shutdown: watch::Receiver<()>) -> Self {
        _ = stream.set_nodelay(true);
        let (input, output, decoder) = Default::default();
        Self { stream, input, output, decoder, shutdown, input_ended: None }
    }

    /// Writes replies while it waits, so those of a pipeline go out together. It can be cancelled.
    pub async fn next_command(&mut self) -> Result<Command, Close> {
        loop {
            if self.output.len() < PAUSE_AT {
                if let Some(command) = self.decoder.decode(&mut self.input).map_err(Close::Error)? {
                    return Ok(command);
                } else if let Some(reason) = self.input_ended {
                    return Err(reason);
                }
            }
            // It reads even when paused, as many clients write a whole pipeline before they read.
            let may_read = self.input_ended.is_none() && self.input.len() < MAX_BACKLOG;
            self.input.reserve(4096);
            let (mut reader, mut writer) = self.stream.split();
            tokio::select! {
                biased;
                Ok(()) = self.shutdown.changed() => self.input_ended = Some(Close::Shutdown),
                written = writer.write_buf(&mut self.output), if !self.output.is_empty() => {
                    written?;
                }
                read = reader.read_buf(&mut self.input), if may_read => {
                    if read? == 0 {
                        self.input_ended = Some(Close::HungUp);
                    }
                }
            }
        }
    }

    pub fn reply(&mut self, frame: BorrowedFrame) {
        extend_encode_borrowed(&mut self.output, &frame, false).expect("the buffer grows to fit");
    }

    /// Adds a published message to the replies, unless the subscriber has stopped reading them.
    pub fn push(&mut self, channel: &[u8], text: &[u8]) -> Result<(), Close> {
        // `next_command` gets no turn to write while messages keep coming.
        if self.output.len() >= PAUSE_AT
            && let Ok(written) = self.stream.try_write(&self.output)
        {
            self.output.advance(written);
        }
        if self.output.len() > MAX_BACKLOG {
            return Err(Close::Error("ERR too many messages were left unread"));
        }
        self.reply(Array(&[BulkString(b"message"), BulkString(channel), BulkString(text)]));
        Ok(())
    }

    pub async fn close(mut self, reason: Close) {
        match reason {
            Close::Quit => self.reply(SimpleString(b"OK")),
            Close::Error(text) => self.reply(Error(text)),
            Close::HungUp | Close::Shutdown => {}
        }
        let (mut reader, mut writer) = self.stream.split();
        let flush = async {
            writer.write_all(&self.output).await?;
            writer.shutdown().await
        };
        // Closing with input unread would reset the connection, which can lose the last replies.
        let discard = async { io::copy(&mut reader, &mut io::sink()).await };
        _ = timeout(GRACE, async { tokio::try_join!(flush, discard) }).await;
    }
}
