//! Pieces of Rust code, as text.

use crate::wording::indented;

/// Whether the generated functions are blocking or async.
#[derive(Clone, Copy)]
pub enum Style {
    /// The functions block, and each role runs on its own thread.
    Blocking,
    /// The functions are `async`, and run on tokio.
    Async,
}

impl Style {
    pub fn keyword(self) -> &'static str {
        match self {
            Self::Blocking => "fn",
            Self::Async => "async fn",
        }
    }

    /// What is written after a send or a receive to carry it out.
    pub fn wait(self) -> &'static str {
        match self {
            Self::Blocking => ".wait()",
            Self::Async => ".await",
        }
    }
}

/// The inside of a generated block: statements, each ending in a newline, and then the final
/// expression.
#[derive(Default)]
pub struct Block {
    pub statements: String,
    pub result: String,
}

impl Block {
    /// A block with no statements.
    pub fn of(result: String) -> Self {
        Self { result, ..Self::default() }
    }

    /// The same block, with more statements in front.
    pub fn after(self, statements: String) -> Self {
        Self { statements: statements + &self.statements, ..self }
    }

    pub fn braced(self) -> String {
        let is_jump =
            matches!(self.result.split(' ').next(), Some("return" | "break" | "continue"));
        braced(&format!("{}{}{}", self.statements, self.result, if is_jump { ";" } else { "" }))
    }

    /// The block as one arm of a `match`.
    pub fn arm(self, pattern: &str) -> String {
        if self.statements.is_empty() {
            return format!("{pattern} => {},\n", self.result);
        }
        format!("{pattern} => {}\n", self.braced())
    }
}

/// A generated expression that evaluates to the role's current state.
#[derive(Clone)]
pub enum Value {
    Variable(String),
    /// A call that cannot fail, such as `s.timed_out()`.
    Call(String),
    /// A call that gives a `Result`, without the `?` after it.
    Fallible(String),
}

impl Value {
    /// The variable `s`, which holds the state unless a loop has a variable of its own for it.
    pub fn current() -> Self {
        Self::Variable("s".to_owned())
    }

    /// An expression whose value is the state.
    pub fn code(&self) -> String {
        match self {
            Self::Variable(code) | Self::Call(code) => code.clone(),
            Self::Fallible(call) => format!("{call}?"),
        }
    }

    /// An expression of type `Result`, with the state in its `Ok`.
    pub fn as_result(&self) -> String {
        match self {
            Self::Variable(code) | Self::Call(code) => format!("Ok({code})"),
            Self::Fallible(call) => call.clone(),
        }
    }

    /// Returns the name of a variable that holds the state. If this value is a call, a `let` that
    /// stores its result is first appended to `statements`.
    pub fn bind(&self, statements: &mut String) -> String {
        match self {
            Self::Variable(variable) => variable.clone(),
            Self::Call(_) | Self::Fallible(_) => {
                *statements += &format!("let s = {};\n", self.code());
                "s".to_owned()
            }
        }
    }
}

pub fn braced(code: &str) -> String {
    format!("{{\n{}}}", indented(code))
}

/// A `todo!()` whose message says what the user has to supply.
pub fn todo(what: &str) -> String {
    format!("todo!({:?})", what.replace('{', "{{").replace('}', "}}"))
}
