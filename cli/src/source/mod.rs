//! The text of an input file, and positions in it.

mod decode;

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const MAX_MEBIBYTES: u64 = 64;

/// The text of a file, with `\n` for line ends and no byte-order mark.
pub struct Source {
    /// The file's name in messages: its path as the user gave it, or `<stdin>`.
    pub name: String,
    /// The canonical path; `None` for standard input.
    pub path: Option<PathBuf>,
    pub text: String,
    /// The offsets, in order, at which `text` has U+FFFD in place of bytes that were not UTF-8.
    undecodable: Vec<usize>,
    /// The offset at which each line starts.
    line_starts: Vec<usize>,
}

/// Says why a file could not be read, or is not text.
pub struct Unreadable(pub String);

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Location {
    pub source: Rc<Source>,
    pub range: Range<usize>,
}

impl Source {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path) -> Result<Rc<Self>, Unreadable> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { "<stdin>".to_owned() } else { path.display().to_string() };
        let bytes = if is_stdin { read(io::stdin()) } else { File::open(path).and_then(read) };
        let decode::Decoded { text, undecodable } = bytes
            .and_then(|bytes| decode::decode(&bytes))
            .map_err(|cause| Unreadable(format!("cannot read {name}: {cause}")))?;
        let line_ends = text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(line_ends).collect();
        let path = if is_stdin { None } else { path.canonicalize().ok() };
        Ok(Rc::new(Self { name, path, text, undecodable, line_starts }))
    }

    pub fn at(self: &Rc<Self>, range: Range<usize>) -> Location {
        Location { source: Rc::clone(self), range }
    }

    /// Whether the character at an offset stands for bytes that were not UTF-8.
    pub fn is_undecodable(&self, offset: usize) -> bool {
        self.undecodable.binary_search(&offset).is_ok()
    }

    /// The number of the line that holds a byte. The first line is 1.
    pub fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    /// Widens a byte range to whole lines, leaving out the final newline.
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

    /// The column where this location starts, counted in characters from 1, as rustc counts.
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
    input.take((MAX_MEBIBYTES << 20) + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_MEBIBYTES << 20 {
        return Err(io::Error::other(format!("it is larger than {MAX_MEBIBYTES} MiB")));
    }
    Ok(bytes)
}
