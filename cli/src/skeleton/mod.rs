//! Code that plays each role of a protocol, with `todo!()` for its decisions and values.

mod code;
mod function;
mod layout;

use partita_core::internal::Protocol;

use crate::names::{Names, snake_case};
use code::braced;

#[derive(Clone, Copy)]
pub enum Style {
    /// A thread for each role.
    Blocking,
    /// All roles in one tokio task.
    Async,
}

impl Style {
    fn keyword(self) -> &'static str {
        match self {
            Self::Blocking => "fn",
            Self::Async => "async fn",
        }
    }

    /// What completes an operation.
    fn wait(self) -> &'static str {
        match self {
            Self::Blocking => ".wait()",
            Self::Async => ".await",
        }
    }
}

pub struct Skeleton {
    pub functions: Vec<String>,
    /// The name of the last function, which runs the others.
    pub runner: String,
}

impl Skeleton {
    /// `prefix` starts the name of each role's function.
    pub fn new(module: &Protocol, prefix: &str, style: Style, names: &mut Names) -> Self {
        let (mut functions, mut calls) = (Vec::new(), Vec::new());
        for role in &module.roles {
            let name = names.fresh(&format!("{prefix}_{}", snake_case(&role.name)));
            functions.push(function::function(&name, module, role, style));
            calls.push(format!("{name}(endpoints.{})", role.ident));
        }
        let runner = names.fresh(&format!("run_{}", snake_case(&module.name.to_string())));
        let body = braced(&run_all(module, &calls, style));
        functions
            .push(format!("{} {runner}() -> Result<(), partita::Error> {body}", style.keyword()));
        Self { functions, runner }
    }
}

fn run_all(module: &Protocol, calls: &[String], style: Style) -> String {
    if calls.is_empty() {
        return "Ok(())".to_owned();
    }
    let each = |line: fn(&String) -> String| {
        crate::wording::indented(&calls.iter().map(line).collect::<String>())
    };
    let (start, results) = match style {
        Style::Blocking => (
            format!(
                "let threads = [\n{}];",
                each(|call| format!("std::thread::spawn(|| {call}.map(drop)),\n"))
            ),
            "threads.map(|thread| thread.join().expect(\"a role panicked\"))".to_owned(),
        ),
        Style::Async => (
            format!(
                "let results = tokio::join!(\n{});",
                each(|call| format!("async {{ {call}.await.map(drop) }},\n"))
            ),
            format!(
                "[{}]",
                crate::wording::list((0..calls.len()).map(|index| format!("results.{index}")))
            ),
        ),
    };
    let judge = if module.roles.iter().any(|role| role.ignored) {
        "// An ignored role is released with this error when its peer has finished.\n\
         if !matches!(result, Err(partita::Error::Finished { .. })) {\n    result?;\n}"
    } else {
        "result?;"
    };
    format!(
        "let endpoints = {}::connect();\n{start}\nfor result in {results} {}\nOk(())",
        module.name,
        braced(judge)
    )
}

/// A `main` that calls these functions in turn.
pub fn main_function(runners: &[String], style: Style) -> String {
    let (attribute, wait) = match style {
        Style::Blocking => ("", ""),
        Style::Async => ("#[tokio::main]\n", ".await"),
    };
    let calls: Vec<_> = runners.iter().map(|runner| format!("{runner}(){wait}")).collect();
    let body = braced(&calls.join("?;\n"));
    format!("{attribute}{} main() -> Result<(), partita::Error> {body}", style.keyword())
}
