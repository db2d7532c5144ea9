//! The manual. Begin with the [`tutorial`], and then look for your problem in the [`cookbook`].
//!
//! - **Guide:** [`tutorial`], [`cookbook`], [`testing`], [`network`], [`nats`], [`operating`].
//! - **Reference:** [`language`], [`generated_api`], [`failure`], [`guarantees`], [`errors`],
//!   [`command_line`], [`scribble`], [`wire_format`], [`glossary`].
//! - **Figures:** [`performance`], [`comparison`].
//! - **Internals:** [`architecture`], [`algorithms`], [`buffered_proof`], [`families_proof`],
//!   [`local_proof`].

/// Turns each page of the manual into a module whose docs are that page. The page's Rust snippets
/// run as doctests if the `cfg` condition `$tested` holds.
macro_rules! pages {
    (if $tested:meta: $($name:ident = $path:literal,)*) => {
        $(
            #[cfg_attr(all(doctest, $tested), doc = include_str!($path))]
            #[cfg_attr(not(doctest), doc = partita_macros::manual_page!($path))]
            pub mod $name {}
        )*
    };
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
mod readme {}

// The doctests of these pages go through `manual_page!` too. It adds a time limit to the programs
// that use several threads, and turns each diff of `errors` into two programs.
#[cfg(any(not(doctest), feature = "net"))]
#[doc = partita_macros::manual_page!("../docs/cookbook.md")]
pub mod cookbook {}
#[doc = partita_macros::manual_page!("../docs/errors.md")]
pub mod errors {}
#[doc = partita_macros::manual_page!("../docs/testing.md")]
pub mod testing {}
#[doc = partita_macros::manual_page!("../docs/tutorial.md")]
pub mod tutorial {}

pages! { if all():
    algorithms = "../docs/algorithms.md",
    architecture = "../docs/architecture.md",
    buffered_proof = "../docs/buffered-proof.md",
    command_line = "../docs/command-line.md",
    comparison = "../docs/comparison.md",
    failure = "../docs/failure.md",
    families_proof = "../docs/families-proof.md",
    generated_api = "../docs/generated-api.md",
    glossary = "../docs/glossary.md",
    guarantees = "../docs/guarantees.md",
    language = "../docs/language.md",
    local_proof = "../docs/local-proof.md",
    performance = "../docs/performance.md",
    scribble = "../docs/scribble.md",
}

pages! { if feature = "net":
    network = "../docs/network.md",
    wire_format = "../docs/wire-format.md",
}

pages! { if all(feature = "net", feature = "inspect"):
    operating = "../docs/operating.md",
}

// The snippets of this page are doctests of partita-nats.
pages! { if any():
    nats = "../docs/nats.md",
}

/// See [the guarantees](guarantees#the-buffered-promise), and [their proof](buffered_proof).
pub mod buffered {}
/// See [the generated API](generated_api).
pub mod buffered_api {}
/// See [changing a type](operating#changing-a-type), and [the encodings](wire_format#payloads).
pub mod payload_encoding {}
/// See [generics](language#generics-and-doc-comments) and [handles](generated_api#handles).
pub mod reuse {}
/// See [buffers](generated_api#buffers), [failure], and [the runtime](architecture#the-runtime).
pub mod runtime {}
