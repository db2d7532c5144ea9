//! Formats a source excerpt the way rustc does. A macro can give rustc only one span per error, so
//! any other location is quoted in the message text.

use partita_syntax::diagnostic::Place;

/// The most characters of a source line to quote. A longer line is cut down to the part around the
/// underline.
const WIDTH: usize = 100;

/// The `--> file:line:column` of `place`, followed by its underlined source line if the file can be
/// read.
pub(crate) fn excerpt(place: Place) -> String {
    let (first, last) = (place.first.unwrap(), place.last.unwrap().end());
    let (line, column) = (first.line(), first.column());
    let margin = " ".repeat(line.to_string().len());
    let location = format!("{margin}--> {}:{line}:{column}", first.file());
    let source = first.local_file().and_then(|path| std::fs::read_to_string(path).ok());
    let Some(text) = source.as_ref().and_then(|source| source.lines().nth(line.checked_sub(1)?))
    else {
        return location;
    };
    let start = column.saturating_sub(1);
    let end = if last.line() == line { last.column().saturating_sub(1) } else { usize::MAX };
    let (text, underline) = underlined(text, start, end);
    format!("{location}\n{margin} |\n{line} | {text}\n{margin} | {underline}")
}

/// Returns the line to display, and a row of dashes that underlines its characters from `start` up
/// to `end`.
fn underlined(line: &str, start: usize, end: usize) -> (String, String) {
    let line: Vec<char> = line.trim_end().chars().collect();
    let from = if line.len() > WIDTH { start.saturating_sub(WIDTH / 4).min(line.len()) } else { 0 };
    let to = line.len().min(from + WIDTH);
    let (mut text, mut underline) = (String::new(), String::new());
    if from > 0 {
        (text, underline) = ("...".to_owned(), "   ".to_owned());
    }
    for (index, &character) in line.iter().enumerate().take(to).skip(from) {
        let shown = if character == '\t' { "    ".to_owned() } else { character.to_string() };
        if index < end {
            underline += &if index < start { " " } else { "-" }.repeat(shown.chars().count());
        }
        text += &shown;
    }
    (text + if to < line.len() { "..." } else { "" }, underline)
}

#[cfg(test)]
mod tests {
    use super::underlined;

    #[test]
    fn the_underline_follows_tabs_and_accents() {
        assert_eq!(underlined("\té = b!x;", 5, 8), ("    é = b!x;".into(), "        ---".into()));
    }

    #[test]
    fn a_long_line_is_cut_around_the_place() {
        let (text, underline) = underlined(&format!("{0}b!x{0}", "_".repeat(500)), 500, 503);
        assert!(text.len() == 106 && text.starts_with("...") && text.ends_with("..."));
        assert_eq!((text.find("b!x"), underline.trim()), (underline.find('-'), "---"));
    }
}
