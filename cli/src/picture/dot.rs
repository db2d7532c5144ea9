//! A graph in DOT, the language of Graphviz.

use super::graph::{Graph, Panel, Shape};
use crate::wording::indented;

/// The background is opaque so that the picture can be read on a dark page.
const STYLE: &str = r##"graph [fontname="Helvetica", fontsize=11, bgcolor="white", pad=0.2, ranksep=0.3];
node [fontname="Helvetica", fontsize=12, shape=box, style="rounded,filled", fillcolor="#eef2fb", margin="0.18,0.06"];
edge [fontname="Helvetica", fontsize=11, arrowsize=0.8];"##;

impl Graph {
    pub fn dot(&self) -> String {
        let caption: Vec<_> = self.caption.iter().map(|line| escaped(line)).collect();
        // The caption starts with a blank line, to separate it from the drawing. That line holds a
        // space, because an empty line can crash Graphviz.
        let mut lines = vec![STYLE.to_owned(), format!(r#"label=" \n{}";"#, caption.join(r"\n"))];
        for (first, panel) in self.numbered_panels() {
            let drawing = drawing(first, panel);
            lines.push(match &panel.title {
                None => drawing,
                Some(title) => {
                    let frame =
                        format!(r#"label="{}"; fontsize=14; color="gray";"#, escaped(title));
                    format!(
                        "subgraph cluster{first} {{\n{}}}",
                        indented(&format!("{frame}\n{drawing}"))
                    )
                }
            });
        }
        format!("digraph {{\n{}}}", indented(&lines.join("\n")))
    }
}

/// The nodes and arrows of a panel, numbered from `first`.
fn drawing(first: usize, panel: &Panel) -> String {
    let mut lines = vec![
        format!(r#"start{first} [shape=point, width=0.1, fillcolor="black"];"#),
        format!("start{first} -> n{first};"),
    ];
    for (index, node) in (first..).zip(&panel.nodes) {
        let shape = match node.shape {
            Shape::Step => "",
            Shape::Fork => ", shape=trapezium, style=filled",
            Shape::End => ", shape=doublecircle, margin=0.02, width=0.4",
        };
        lines.push(format!(r#"n{index} [label="{}"{shape}];"#, escaped(&node.text)));
        for (next, texts) in &node.arrows {
            // The spaces keep the text from touching its arrow.
            let texts = Vec::from_iter(texts.iter().map(|text| format!("  {}  ", escaped(text))));
            lines.push(format!(
                r#"n{index} -> n{} [label="{}"];"#,
                first + next,
                texts.join(r"\n")
            ));
        }
    }
    lines.join("\n")
}

/// Text for a quoted string. `&` is escaped too, since Graphviz would read `&lt;` as `<`.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', r#"\""#).replace('&', "&amp;").replace('\n', " ")
}
