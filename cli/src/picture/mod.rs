//! Protocols as pictures.
//!
//! A [`Graph`] has boxes and arrows, and a [`Sequence`] shows one run from top to bottom. Both only
//! describe what is shown. The modules `dot` and `mermaid` print them for Graphviz and Mermaid.

mod buffered_run;
mod dot;
mod graph;
mod mermaid;
mod namer;
mod plain_run;
mod sequence;

pub use graph::Graph;
use partita_core::Witness;
use partita_core::internal::Protocol;
pub use sequence::Sequence;

pub use buffered_run::sample as buffered_sample;
pub use plain_run::sample as plain_sample;

/// A sequence diagram of the run that leads to an error. `message` is the error's headline, and
/// becomes the title.
pub fn counterexample<'a>(
    message: &str,
    protocol: &'a Protocol,
    witness: &Witness,
) -> Sequence<'a> {
    let title = message.replace('`', "");
    match &witness.buffered {
        Some(run) => buffered_run::counterexample(title, protocol, witness, run),
        None => plain_run::counterexample(title, protocol, witness),
    }
}
