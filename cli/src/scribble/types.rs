//! Rust types for Scribble's payload types, and the items that define them.

use indexmap::IndexMap;
use partita_core::GlobalType;

use super::message::TypeName;
use super::syntax::{Program, TypeDeclaration};
use crate::names::{Names, camel_case};
use crate::report::Report;

const RUST_PRIMITIVES: [&str; 16] = [
    "bool", "char", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32",
    "u64", "u128", "usize",
];
/// No generated type or module gets one of these names, since it would hide something that the
/// output, or a skeleton made from it, relies on.
const RELIED_ON: [&str; 20] = [
    "Box", "Clone", "Copy", "Debug", "Default", "Err", "None", "Ok", "Option", "Result", "Send",
    "Some", "String", "Sync", "Vec", "core", "partita", "std", "str", "tokio",
];

/// How a Scribble type is defined in the generated Rust.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Definition {
    /// A type alias, `pub type NAME = …;`. The string is its right-hand side.
    Alias(String),
    /// An empty struct for the user to fill in. The string describes the original type, for the
    /// struct's doc comment.
    Placeholder(String),
}

/// The types and modules of the output. Several Scribble files may add to them.
pub struct Items {
    /// The type and module names already used. They share one set, because in Rust a module and a
    /// type cannot have the same name.
    pub names: Names,
    /// The Rust name for each Scribble name. The definition is part of the key, since two files may
    /// use one name for different types.
    types: IndexMap<(String, Definition), String>,
}

impl Items {
    pub fn new() -> Self {
        Self {
            names: Names::without(RELIED_ON.into_iter().chain(RUST_PRIMITIVES)),
            types: IndexMap::new(),
        }
    }

    /// The Rust type for a Scribble type. If it needs an alias or a placeholder struct, that
    /// definition is added to the output.
    pub fn rust_type(&mut self, scribble: &TypeName, program: &Program) -> Result<String, Report> {
        let name = scribble.name.as_str();
        let definition = match (scribble.declaration(program), built_in(name)) {
            (Some(declared), _) => define(declared)?,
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
        "unit" | "()" => "()",
        _ => return None,
    })
}

fn define(declared: &TypeDeclaration) -> Result<Definition, Report> {
    let TypeDeclaration { schema, foreign, .. } = declared;
    let rust = match (schema.as_str(), foreign.text.trim_start_matches("java.lang.")) {
        ("rust", rust) if is_rust_type(rust) => rust,
        ("rust", _) => {
            return Err(Report::error("this is not a Rust type").at(foreign.location.clone(), ""));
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

/// Whether `text` is exactly one Rust type that the macros would accept as a payload.
fn is_rust_type(text: &str) -> bool {
    let is_balanced = text.parse::<proc_macro2::TokenStream>().is_ok();
    is_balanced && format!("G = a -> b: m([{text}; 1]);").parse::<GlobalType>().is_ok()
}
