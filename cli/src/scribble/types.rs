//! Rust types for Scribble's payload types, and the items that define them.

use std::rc::Rc;

use indexmap::IndexMap;
use partita_core::GlobalType;

use super::syntax::{Declared, Document};
use crate::names::{Names, camel_case};
use crate::report::Report;
use crate::source::Source;

const RUST_PRIMITIVES: [&str; 16] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32",
    "u64", "u128", "usize",
];
/// An item with one of these names would hide something that the output, or a skeleton, relies on.
const RELIED_ON: [&str; 20] = [
    "Box", "Clone", "Copy", "Debug", "Default", "Err", "None", "Ok", "Option", "Result", "Send",
    "Some", "String", "Sync", "Vec", "core", "partita", "std", "str", "tokio",
];

/// What a Scribble type comes to in Rust.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Definition {
    Alias(String),
    /// Describes the type that the user has to supply.
    Placeholder(String),
}

/// The items of the output, which may come from several files.
pub struct Items {
    /// Modules and types share a namespace.
    pub names: Names,
    /// The Rust name for each Scribble name and its meaning.
    types: IndexMap<(String, Definition), String>,
}

impl Items {
    pub fn new() -> Self {
        Self {
            names: Names::without(RELIED_ON.into_iter().chain(RUST_PRIMITIVES)),
            types: IndexMap::new(),
        }
    }

    pub fn rust_type(
        &mut self,
        name: &str,
        document: &Document,
        source: &Rc<Source>,
    ) -> Result<String, Report> {
        let name = document.local(name);
        let definition = match (document.types.get(name), built_in(name)) {
            (Some(declared), _) => define(declared, source)?,
            (None, Some(rust)) => return Ok(rust.to_owned()),
            (None, None) => Definition::Placeholder(format!("`{name}`")),
        };
        let wanted = camel_case(name);
        if let Definition::Alias(rust) = &definition
            && (rust == name || *rust == wanted)
        {
            return Ok(rust.clone());
        }
        Ok(self
            .types
            .entry((name.to_owned(), definition))
            .or_insert_with(|| self.names.fresh(&wanted))
            .clone())
    }

    pub fn definitions(&self) -> impl Iterator<Item = String> {
        self.types.iter().map(|((_, definition), name)| match definition {
            Definition::Alias(rust) => format!("pub type {name} = {rust};"),
            Definition::Placeholder(what) => {
                format!("/// Stands in for {what}: give it its fields.\n#[derive(Clone, Debug, Default)]\npub struct {name};")
            }
        })
    }
}

fn built_in(name: &str) -> Option<&str> {
    Some(match name.to_ascii_lowercase().as_str() {
        _ if RUST_PRIMITIVES.contains(&name) => name,
        "int" | "integer" | "long" => "i64",
        "float" | "double" | "real" => "f64",
        "string" | "str" => "String",
        "bool" | "boolean" => "bool",
        "unit" => "()",
        _ => return None,
    })
}

fn define(declared: &Declared, source: &Rc<Source>) -> Result<Definition, Report> {
    let Declared { schema, foreign, .. } = declared;
    let rust = match (schema.as_str(), foreign.text.trim_start_matches("java.lang.")) {
        ("rust", rust) if is_rust_type(rust) => rust,
        ("rust", _) => {
            return Err(
                Report::error("this is not a Rust type").at(source.at(foreign.range.clone()), "")
            );
        }
        ("java", "Boolean" | "boolean") => "bool",
        ("java", "Byte" | "byte") => "i8",
        ("java", "Short" | "short") => "i16",
        ("java", "Integer" | "int") => "i32",
        ("java", "Long" | "long") => "i64",
        ("java", "Float" | "float") => "f32",
        ("java", "Double" | "double") => "f64",
        ("java", "String") => "String",
        _ => {
            return Ok(Definition::Placeholder(format!(
                "the {schema} type `{}`",
                foreign.text.escape_debug()
            )));
        }
    };
    Ok(Definition::Alias(rust.to_owned()))
}

/// Whether the text is one type and nothing else, as the macros would judge a payload.
fn is_rust_type(text: &str) -> bool {
    let is_balanced = text.parse::<proc_macro2::TokenStream>().is_ok();
    is_balanced && format!("G = a -> b: m([{text}; 1]);").parse::<GlobalType>().is_ok()
}
