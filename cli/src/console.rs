//! All that a command prints, and its exit status. Results go to standard output, and errors and
//! warnings to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use serde::Serialize;

use crate::report::Report;

/// The exit status. When several apply, the highest is used.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Accepted = 0,
    Rejected = 1,
    Unusable = 2,
}

pub struct Console {
    status: Status,
    is_closed: bool,
    has_printed: bool,
}

impl Console {
    pub fn new() -> Self {
        Self { status: Status::Accepted, is_closed: false, has_printed: false }
    }

    /// Prints one line of output. If the pipe has closed, as in `partita check . | head`, that is
    /// not an error and does not change the exit status.
    pub fn line(&mut self, text: impl Display) {
        self.write(|out| writeln!(out, "{text}"));
    }

    /// Prints `text` to standard output, after a blank line if anything was printed before.
    pub fn paragraph(&mut self, text: impl Display) {
        if self.has_printed {
            self.line("");
        }
        self.line(text);
    }

    pub fn json(&mut self, row: &impl Serialize) {
        self.write(|out| {
            serde_json::to_writer(&mut *out, row)?;
            writeln!(out)
        });
    }

    fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) {
        if self.is_closed {
            return;
        }
        self.has_printed = true;
        let mut out = BufWriter::new(io::stdout().lock());
        if let Err(error) = write(&mut out).and_then(|()| out.flush()) {
            self.is_closed = true;
            if error.kind() != ErrorKind::BrokenPipe {
                self.unusable(&Report::error(format!("cannot write the output: {error}")));
            }
        }
    }

    /// Whether a write to standard output has failed, so that further output is discarded.
    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    /// Prints an error or warning to standard error, without changing the exit status.
    pub fn show(&self, report: &Report) {
        // If standard error is closed, there is nowhere left to complain.
        let _ = writeln!(anstream::stderr(), "{}\n", report.render());
    }

    pub fn set_rejected(&mut self) {
        self.status = self.status.max(Status::Rejected);
    }

    /// Shows why a protocol is rejected, and makes the exit status at least 1.
    pub fn reject(&mut self, report: &Report) {
        self.show(report);
        self.set_rejected();
    }

    /// Shows why an argument or a file cannot be used, and makes the exit status 2.
    pub fn unusable(&mut self, report: &Report) {
        self.show(report);
        self.status = Status::Unusable;
    }

    pub fn is_unusable(&self) -> bool {
        self.status == Status::Unusable
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(self.status as u8)
    }
}
