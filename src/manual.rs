//! Makes a doctest of every Rust snippet in the manual.

macro_rules! pages {
    ($($name:ident = $path:literal,)*) => {
        $(
            #[doc = include_str!($path)]
            mod $name {}
        )*
    };
}

pages! {
    readme = "../README.md",
    algorithms = "../docs/algorithms.md",
    architecture = "../docs/architecture.md",
    command_line = "../docs/command-line.md",
    comparison = "../docs/comparison.md",
    errors = "../docs/errors.md",
    generated_api = "../docs/generated-api.md",
    guarantees = "../docs/guarantees.md",
    language = "../docs/language.md",
    performance = "../docs/performance.md",
    runtime = "../docs/runtime.md",
    scribble = "../docs/scribble.md",
    tutorial = "../docs/tutorial.md",
}

#[cfg(feature = "net")]
pages! {
    network = "../docs/network.md",
    wire_format = "../docs/wire-format.md",
    payload_encoding = "../docs/payload-encoding.md",
}
