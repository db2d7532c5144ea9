//! The manual. Begin with the [`tutorial`], and then look for your problem in the [`cookbook`].
//! The [`errors`] page explains every error code, and the [`glossary`] every term.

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

// The examples in these two pages use several threads, and so could hang. Their doctests therefore
// go through `manual_page!` too, which adds a time limit.
#[doc = partita_macros::manual_page!("../docs/cookbook.md")]
pub mod cookbook {}
#[doc = partita_macros::manual_page!("../docs/tutorial.md")]
pub mod tutorial {}

pages! { if all():
    algorithms = "../docs/algorithms.md",
    architecture = "../docs/architecture.md",
    buffered = "../docs/buffered.md",
    buffered_api = "../docs/buffered-api.md",
    command_line = "../docs/command-line.md",
    comparison = "../docs/comparison.md",
    errors = "../docs/errors.md",
    families_proof = "../docs/families-proof.md",
    generated_api = "../docs/generated-api.md",
    glossary = "../docs/glossary.md",
    guarantees = "../docs/guarantees.md",
    language = "../docs/language.md",
    local_proof = "../docs/local-proof.md",
    performance = "../docs/performance.md",
    reuse = "../docs/reuse.md",
    parts = "../docs/parts.md",
    runtime = "../docs/runtime.md",
    scribble = "../docs/scribble.md",
    testing = "../docs/testing.md",
}

pages! { if feature = "net":
    network = "../docs/network.md",
    wire_format = "../docs/wire-format.md",
    payload_encoding = "../docs/payload-encoding.md",
}

// The snippets of this page are doctests of partita-nats.
pages! { if any():
    nats = "../docs/nats.md",
}
