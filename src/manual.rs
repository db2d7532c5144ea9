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
    comparison = "../docs/comparison.md",
    errors = "../docs/errors.md",
    generated_api = "../docs/generated-api.md",
    guarantees = "../docs/guarantees.md",
    language = "../docs/language.md",
    runtime = "../docs/runtime.md",
    tutorial = "../docs/tutorial.md",
}
