//! Pieces of a function body, as text.

use crate::wording::indented;

/// Statements, then an expression.
#[derive(Default)]
pub struct Block {
    pub statements: String,
    pub result: String,
}

/// The current state, as code.
#[derive(Clone)]
pub enum Value {
    Variable(String),
    /// An operation that gives it, before the `?`.
    Operation(String),
}

impl Value {
    pub fn current() -> Self {
        Self::Variable("s".to_owned())
    }

    pub fn code(&self) -> String {
        match self {
            Self::Variable(variable) => variable.clone(),
            Self::Operation(operation) => format!("{operation}?"),
        }
    }

    /// A variable that holds it.
    pub fn bind(&self, statements: &mut String) -> String {
        match self {
            Self::Variable(variable) => variable.clone(),
            Self::Operation(operation) => {
                *statements += &format!("let s = {operation}?;\n");
                "s".to_owned()
            }
        }
    }
}

impl Block {
    pub fn of(result: String) -> Self {
        Self { result, ..Self::default() }
    }

    pub fn braced(self) -> String {
        let is_jump =
            matches!(self.result.split(' ').next(), Some("return" | "break" | "continue"));
        braced(&format!("{}{}{}", self.statements, self.result, if is_jump { ";" } else { "" }))
    }

    pub fn arm(self, pattern: &str) -> String {
        if self.statements.is_empty() {
            return format!("{pattern} => {},\n", self.result);
        }
        format!("{pattern} => {}\n", self.braced())
    }
}

pub fn braced(code: &str) -> String {
    format!("{{\n{}}}", indented(code))
}
