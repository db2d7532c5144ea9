//! Graphviz DOT.

use super::graph::{Graph, Shape};

/// The background is opaque so that the picture can be read on a dark page.
const STYLE: &str = r##"digraph {
    graph [fontname="Helvetica", fontsize=11, bgcolor="white", pad=0.2, ranksep=0.3];
    node [fontname="Helvetica", fontsize=12, shape=box, style="rounded,filled", fillcolor="#eef2fb", margin="0.18,0.06"];
    edge [fontname="Helvetica", fontsize=11, arrowsize=0.8];
    start [shape=point, width=0.1, fillcolor="black"];
    start -> n0;"##;

impl Graph {
    pub fn dot(&self) -> String {
        let caption: Vec<_> = self.caption.iter().map(|line| escaped(line)).collect();
        let mut lines =
            vec![STYLE.to_owned(), format!(r#"    label="\n{}";"#, caption.join(r"\n"))];
        for (index, node) in self.nodes.iter().enumerate() {
            let shape = match node.shape {
                Shape::Step => "",
                Shape::Fork => ", shape=trapezium, style=filled",
                Shape::End => ", shape=doublecircle, margin=0.02, width=0.4",
            };
            lines.push(format!(r#"    n{index} [label="{}"{shape}];"#, escaped(&node.text)));
            for (next, texts) in &node.arrows {
                // The spaces keep the text off its arrow.
                let texts =
                    Vec::from_iter(texts.iter().map(|text| format!("  {}  ", escaped(text))));
                lines.push(format!(r#"    n{index} -> n{next} [label="{}"];"#, texts.join(r"\n")));
            }
        }
        lines.join("\n") + "\n}"
    }
}

/// Graphviz reads entities such as `&lt;` even in plain strings.
fn escaped(text: &str) -> String {
    text.replace('\\', r"\\").replace('"', r#"\""#).replace('&', "&amp;").replace('\n', " ")
}
