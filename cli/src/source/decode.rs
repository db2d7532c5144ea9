//! Turning a file's bytes into text. It is UTF-8, unless a byte-order mark says UTF-16.

use std::io;

use unicode_normalization::UnicodeNormalization;

pub struct Decoded {
    pub text: String,
    /// The offsets at which `text` has U+FFFD in place of bytes that were not UTF-8.
    pub undecodable: Vec<usize>,
}

/// Decodes a file's bytes. A file in an old encoding such as Latin-1 is still read: its non-ASCII
/// bytes become U+FFFD, which does no harm in a comment and is an error anywhere else.
pub fn decode(bytes: &[u8]) -> io::Result<Decoded> {
    let decoded = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(io::Error::other("it is in UTF-32; save it as UTF-8"));
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        _ => utf8(bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes)),
    };
    if decoded.text.contains('\0') {
        return Err(io::Error::other(
            "it has NUL bytes, so it is not text, or is UTF-16 without a byte-order mark; save it as UTF-8",
        ));
    }
    Ok(decoded)
}

fn utf8(bytes: &[u8]) -> Decoded {
    let (mut text, mut undecodable) = (String::with_capacity(bytes.len()), Vec::new());
    for chunk in bytes.utf8_chunks() {
        text += &normalised(chunk.valid());
        if !chunk.invalid().is_empty() {
            undecodable.push(text.len());
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }
    Decoded { text, undecodable }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> io::Result<Decoded> {
    let (pairs, odd) = bytes.as_chunks();
    let units: Vec<_> = pairs.iter().copied().map(unit).collect();
    let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty()).ok_or_else(|| {
        io::Error::other("it starts as UTF-16 but is damaged or cut short; save it as UTF-8")
    })?;
    Ok(Decoded { text: normalised(&text), undecodable: Vec::new() })
}

/// Converts line endings to `\n`, and normalises the text to Unicode NFC. Unicode has two ways to
/// write `é`, and rustc treats them as the same name.
fn normalised(text: &str) -> String {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.is_ascii() { text } else { text.nfc().collect() }
}
