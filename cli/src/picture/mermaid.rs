//! Graphs and sequence diagrams in the language of Mermaid.
//!
//! The ids of nodes and columns are numbered, such as `n3` and `r0`. The user's own names occur
//! only as escaped text, so a role called `end` cannot be taken for a keyword.

use super::graph::{Graph, Panel, Shape};
use super::sequence::{Delivery, Row, Sequence};

/// A note on one column is wrapped at this many characters. That is done here because Mermaid's own
/// wrapping would break a line in the middle of an escape such as `#60;`.
const NOTE_WIDTH: usize = 28;

const RED: &str = "rgba(255, 0, 0, 0.25)";
const ORANGE: &str = "rgba(255, 150, 0, 0.3)";

impl Graph {
    pub fn mermaid(&self) -> String {
        let mut lines = vec!["flowchart TD".to_owned()];
        for (first, panel) in self.numbered_panels() {
            match &panel.title {
                None => lines.extend(drawing("start", first, panel)),
                Some(title) => {
                    lines.push(format!(r#"subgraph panel{first}["{}"]"#, escaped(title)));
                    lines.push("direction TB".to_owned());
                    lines.extend(drawing(&format!("start{first}"), first, panel));
                    lines.push("end".to_owned());
                }
            }
        }
        let caption: Vec<_> = self.caption.iter().map(|line| escaped(line)).collect();
        lines.push(format!(r#"caption["{}"]"#, caption.join("<br>")));
        lines.push("style caption fill:none,stroke:none".to_owned());
        lines.join("\n    ")
    }
}

/// The nodes and arrows of a panel, with nodes numbered from `first`. `start` is the id of the dot
/// that points at the first node.
fn drawing(start: &str, first: usize, panel: &Panel) -> Vec<String> {
    let mut lines = vec![format!(r#"{start}((" ")) --> n{first}"#)];
    for (index, node) in (first..).zip(&panel.nodes) {
        let (open, close) = match node.shape {
            Shape::Step => ("(", ")"),
            Shape::Fork => ("[/", r"\]"),
            Shape::End => ("(((", ")))"),
        };
        lines.push(format!(r#"n{index}{open}"{}"{close}"#, escaped(&node.text)));
        for (next, texts) in &node.arrows {
            let next = first + next;
            let text = Vec::from_iter(texts.iter().map(|text| escaped(text))).join("<br>");
            if text.is_empty() {
                lines.push(format!("n{index} --> n{next}"));
            } else if next == index {
                // Mermaid leaves no room for text on an arrow from a node to itself. So the text
                // becomes a node without a frame, which the arrow passes through.
                lines.push(format!(r#"n{index} --- again{index}["{text}"] --> n{index}"#));
                lines.push(format!("style again{index} fill:none,stroke:none"));
            } else {
                lines.push(format!(r#"n{index} -->|"{text}"| n{next}"#));
            }
        }
    }
    lines
}

impl Sequence<'_> {
    pub fn mermaid(&self) -> String {
        let mut lines = vec!["sequenceDiagram".to_owned()];
        let columns = self.columns.iter().map(|name| self.namer.marked(name)).enumerate();
        lines.extend(
            columns.map(|(index, role)| format!("participant r{index} as {}", escaped(&role))),
        );
        let all = match self.columns.len() {
            0 => {
                lines.push("participant r0 as nobody".to_owned());
                "r0".to_owned()
            }
            1 => "r0".to_owned(),
            columns => format!("r0,r{}", columns - 1),
        };
        let banner = |text: &str| {
            format!(
                "Note over {all}: {}",
                wrapped(text, NOTE_WIDTH * (self.columns.len().clamp(2, 4) - 1))
            )
        };
        let note = |role, text| format!("Note over r{role}: {}", wrapped(text, NOTE_WIDTH));
        lines.extend(self.caption.iter().cloned().chain(self.namer.legend()).map(|it| banner(&it)));
        for row in &self.rows {
            match row {
                Row::Message { from, to, delivery, text } => {
                    let arrow = match delivery {
                        Delivery::Received => "->>",
                        Delivery::Buffered => "-->>",
                        Delivery::Dropped => "-x",
                    };
                    lines.push(format!("r{from}{arrow}r{to}: {}", escaped(text)));
                }
                Row::Note(role, text) => lines.push(note(role, text)),
                Row::Fault(role, text) => lines.extend(highlighted(RED, note(role, text))),
                Row::BrokenLink(left, right, text) => {
                    let note = format!("Note over r{left},r{right}: {}", wrapped(text, NOTE_WIDTH));
                    lines.extend(highlighted(ORANGE, note));
                }
                Row::Banner(text) => lines.push(banner(text)),
                Row::BeginLoop => lines.push("loop for ever".to_owned()),
                Row::EndLoop => lines.push("end".to_owned()),
            }
        }
        lines.join("\n    ")
    }
}

/// A row on a coloured background.
fn highlighted(colour: &str, row: String) -> [String; 3] {
    [format!("rect {colour}"), row, "end".to_owned()]
}

/// Escaped text, with a `<br>` between words wherever a line would pass `width` characters.
fn wrapped(text: &str, width: usize) -> String {
    let (mut lines, mut used) = (String::new(), 0);
    for word in text.split(' ') {
        let length = word.chars().count();
        if used > 0 && used + length > width {
            lines += "<br>";
            used = 0;
        } else if used > 0 {
            lines += " ";
        }
        lines += &escaped(word);
        used += length + 1;
    }
    lines
}

/// Escapes `text` for Mermaid. Any character that could be read as syntax, Markdown or HTML is
/// written by its code point, such as `#60;` for `<`.
fn escaped(text: &str) -> String {
    let letters: Vec<_> = text.chars().collect();
    let is_letter = |at: Option<usize>| {
        at.and_then(|at| letters.get(at)).is_some_and(|letter| letter.is_alphanumeric())
    };
    let mut escaped = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let is_inside_word =
            letter == '_' && is_letter(at.checked_sub(1)) && is_letter(Some(at + 1));
        if letter.is_alphanumeric() || " (),?!→†".contains(letter) || is_inside_word {
            escaped.push(letter);
        } else {
            escaped += &format!("#{};", u32::from(letter));
        }
    }
    escaped
}
