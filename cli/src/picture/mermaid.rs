//! Mermaid. Identifiers are numbered, so that the user's names only ever occur as escaped text.

use super::graph::{Graph, Shape};
use super::sequence::{Row, Sequence};

/// Mermaid's own wrapping would break lines inside an entity.
const NOTE_WIDTH: usize = 28;

impl Graph {
    pub fn mermaid(&self) -> String {
        let mut lines = vec!["flowchart TD".to_owned(), r#"start((" ")) --> n0"#.to_owned()];
        for (index, node) in self.nodes.iter().enumerate() {
            let (open, close) = match node.shape {
                Shape::Step => ("(", ")"),
                Shape::Fork => ("[/", r"\]"),
                Shape::End => ("(((", ")))"),
            };
            lines.push(format!(r#"n{index}{open}"{}"{close}"#, escaped(&node.text)));
            for (&next, texts) in &node.arrows {
                let text = Vec::from_iter(texts.iter().map(|text| escaped(text))).join("<br>");
                if text.is_empty() {
                    lines.push(format!("n{index} --> n{next}"));
                } else if next == index {
                    // Mermaid leaves no room for the text of a loop, so the text is a node on it.
                    lines.push(format!(r#"n{index} --- again{index}["{text}"] --> n{index}"#));
                    lines.push(format!("style again{index} fill:none,stroke:none"));
                } else {
                    lines.push(format!(r#"n{index} -->|"{text}"| n{next}"#));
                }
            }
        }
        let caption: Vec<_> = self.caption.iter().map(|line| escaped(line)).collect();
        lines.push(format!(r#"caption["{}"]"#, caption.join("<br>")));
        lines.push("style caption fill:none,stroke:none".to_owned());
        lines.join("\n    ")
    }
}

impl Sequence {
    pub fn mermaid(&self) -> String {
        let mut lines = vec!["sequenceDiagram".to_owned()];
        let columns = self.columns.iter().enumerate();
        lines.extend(
            columns.map(|(index, role)| format!("participant r{index} as {}", escaped(role))),
        );
        let all = match self.columns.len() {
            0 => {
                lines.push("participant r0 as nobody".to_owned());
                "r0".to_owned()
            }
            1 => "r0".to_owned(),
            columns => format!("r0,r{}", columns - 1),
        };
        let banner = |text| {
            format!(
                "Note over {all}: {}",
                wrapped(text, NOTE_WIDTH * (self.columns.len().clamp(2, 4) - 1))
            )
        };
        let note = |role, text| format!("Note over r{role}: {}", wrapped(text, NOTE_WIDTH));
        lines.extend(self.caption.iter().map(|line| banner(line)));
        for row in &self.rows {
            match row {
                Row::Message(sender, receiver, text) => {
                    lines.push(format!("r{sender}->>r{receiver}: {}", escaped(text)))
                }
                Row::Note(role, text) => lines.push(note(role, text)),
                Row::Fault(role, text) => {
                    lines.extend([
                        "rect rgba(255, 0, 0, 0.25)".to_owned(),
                        note(role, text),
                        "end".to_owned(),
                    ]);
                }
                Row::Banner(text) => lines.push(banner(text)),
                Row::BeginLoop(text) => lines.push(format!("loop {}", escaped(text))),
                Row::EndLoop => lines.push("end".to_owned()),
            }
        }
        lines.join("\n    ")
    }
}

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

/// Whatever could be syntax, Markdown or HTML becomes an entity, such as `#60;` for `<`.
fn escaped(text: &str) -> String {
    let letters: Vec<_> = text.chars().collect();
    let is_letter = |at: Option<usize>| {
        at.and_then(|at| letters.get(at)).is_some_and(|letter| letter.is_alphanumeric())
    };
    let mut escaped = String::new();
    for (at, &letter) in letters.iter().enumerate() {
        let is_inside_word =
            letter == '_' && is_letter(at.checked_sub(1)) && is_letter(Some(at + 1));
        if letter.is_alphanumeric() || " (),?!→".contains(letter) || is_inside_word {
            escaped.push(letter);
        } else {
            escaped += &format!("#{};", u32::from(letter));
        }
    }
    escaped
}
