//! What `partita-core` offers to tools, and the macros never call. Users of the macros do not
//! compile it.

mod call;
mod derivation;
mod enumerate;
mod global;
mod global_nodes;
mod global_steps;
pub mod module;
mod print_session;
mod session;
mod text;
mod typing;
mod undecided;

pub use call::Compiled;
pub use derivation::Derivation;
pub use enumerate::Typings;
pub use global::{Depth, ProjectError};
pub use global_nodes::GlobalNode;
pub use text::ParseError;
pub use typing::{CheckError, Typing};
pub use undecided::Undecided;
