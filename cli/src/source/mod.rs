//! Input files: finding them, decoding them, and positions in them.

mod decode;
mod find;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub use find::files;

use crate::report::Report;

const MOST_MEBIBYTES: u64 = 64;

/// The text of a file, with `\n` for line ends and no byte-order mark.
pub struct Source {
    /// The name to show.
    pub name: String,
    /// The canonical path; `None` for standard input.
    pub path: Option<PathBuf>,
    pub text: String,
    /// Where `text` has U+FFFD for bytes that are not UTF-8, in order.
    undecodable: Vec<usize>,
    line_starts: Vec<usize>,
}

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Location {
    pub source: Rc<Source>,
    pub range: Range<usize>,
}

impl Source {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Rc<Self>, Report> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
        let bytes = if is_stdin { read(io::stdin()) } else { File::open(path).and_then(read) };
        let decoded = bytes
            .and_then(|bytes| decode::decode(&bytes))
            .map_err(|cause| Report::error(format!("cannot read {name}: {cause}")))?;
        let decode::Decoded { text, undecodable } = decoded;
        let line_ends = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(line_ends).collect();
        let path = if is_stdin { None } else { path.canonicalize().ok() };
        Ok(Rc::new(Self { name, path, text, undecodable, line_starts }))
    }

    pub fn at(self: &Rc<Self>, range: Range<usize>) -> Location {
        Location { source: Rc::clone(self), range }
    }

    /// The error for a character that no token can have.
    pub fn stray_character(self: &Rc<Self>, at: usize) -> Report {
        let stray = self.text[at..].chars().next().unwrap_or(' ');
        let location = self.at(at..self.text.len().min(at + stray.len_utf8()));
        if self.undecodable.binary_search(&at).is_ok() {
            return Report::error("this is not UTF-8, which is passed over only in comments")
                .at(location, "")
                .help("save the file as UTF-8; it seems to be in a legacy code page");
        }
        let (shown, number) = (stray.escape_debug(), u32::from(stray));
        Report::error(format!("unexpected character `{shown}` (U+{number:04X})")).at(location, "")
    }

    /// The number of the line that holds a byte, from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// The whole lines that hold a range, without the last line end.
    pub fn lines_around(&self, range: &Range<usize>) -> Range<usize> {
        let next_line = self.line_starts.get(self.line(range.end));
        self.line_starts[self.line(range.start) - 1]..next_line.map_or(self.text.len(), |at| at - 1)
    }
}

impl Location {
    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    pub fn line(&self) -> usize {
        self.source.line(self.range.start)
    }

    /// In characters, from 1.
    pub fn column(&self) -> usize {
        let line = self.source.lines_around(&self.range);
        self.source.text[line.start..self.range.start].chars().count() + 1
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line())
    }
}

fn read(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take((MOST_MEBIBYTES << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MOST_MEBIBYTES << 20 {
        return Err(io::Error::other(format!("it is larger than {MOST_MEBIBYTES} MiB")));
    }
    Ok(bytes)
}
