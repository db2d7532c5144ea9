//! The type and const parameters of a protocol, as the skeleton's own items repeat them.

use partita_core::internal::{GenericParameter, Generics};

use crate::notation::as_written;
use crate::wording::list;

/// A protocol's generics as source text. All three fields are empty if the protocol is not generic.
pub struct GenericsText {
    /// The parameter list for a declaration, such as `<T: Send + 'static, const N: usize>`.
    pub parameters: String,
    /// The argument list for a use, such as `<T, N>`.
    pub arguments: String,
    /// The `where` clause with a leading space, such as ` where T: Clone`.
    pub where_clause: String,
}

impl GenericsText {
    pub fn new(generics: &Generics) -> Self {
        let angled = |spell: fn(&GenericParameter) -> String| match &generics.parameters[..] {
            [] => String::new(),
            parameters => format!("<{}>", list(parameters.iter().map(spell))),
        };
        let predicates = list(generics.predicates.iter().map(as_written));
        Self {
            parameters: angled(declaration),
            arguments: angled(|parameter| parameter.name.to_string()),
            where_clause: if predicates.is_empty() {
                predicates
            } else {
                format!(" where {predicates}")
            },
        }
    }

    /// `::<T, N>`, to follow the name of a function in a call.
    pub fn turbofish(&self) -> String {
        if self.arguments.is_empty() { String::new() } else { format!("::{}", self.arguments) }
    }
}

/// The macro adds `'static` to the bounds of every type parameter, so the skeleton must too.
fn declaration(GenericParameter { name, is_const, bounds }: &GenericParameter) -> String {
    let bounds = as_written(bounds);
    let bounds = bounds.trim_end_matches(['+', ' ']);
    if *is_const {
        format!("const {name}: {bounds}")
    } else if bounds.is_empty() {
        format!("{name}: 'static")
    } else if bounds.starts_with("'static") || bounds.ends_with("+ 'static") {
        format!("{name}: {bounds}")
    } else {
        format!("{name}: {bounds} + 'static")
    }
}
