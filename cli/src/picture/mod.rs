//! Protocols as pictures. [`Graph`] and [`Sequence`] say what is shown; `dot` and `mermaid` spell it.

mod dot;
mod graph;
mod mermaid;
mod sequence;

pub use graph::Graph;
use partita_core::internal::Protocol;
pub use sequence::Sequence;

use crate::wording::abridged_list;

/// Follows the name of an ignored role.
const MARK: &str = "*";

fn marked(role: &str, is_ignored: bool) -> String {
    format!("{role}{}", if is_ignored { MARK } else { "" })
}

/// The line that explains the mark, if a role has it.
fn legend(module: &Protocol) -> Option<String> {
    let ignored = module.roles.iter().filter(|role| role.ignored);
    let names = abridged_list(ignored.map(|role| &role.name));
    (!names.is_empty()).then(|| format!("{MARK} ignored, so may be left waiting: {names}"))
}
