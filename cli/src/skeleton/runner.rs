//! The function that starts a session and runs all its roles, and the `main` that calls it.

use partita_core::internal::{Protocol, RoleDef, Size};

use super::code::{Style, braced};
use super::generics::GenericsText;
use crate::wording::{indented, list};

/// The number of members that the generated code gives a family of variable size. It is clamped to
/// the range that the protocol allows.
const PREFERRED_SIZE: usize = 3;

/// Writes the function `name`, which connects a session and runs all its roles. `players` holds the
/// name of each role's function.
pub fn runner(
    name: &str,
    protocol: &Protocol,
    players: &[String],
    style: Style,
    generics: &GenericsText,
) -> String {
    let GenericsText { parameters, where_clause, .. } = generics;
    let roles: Vec<_> = protocol.roles.iter().zip(players).collect();
    let mut body = String::new();
    if !roles.is_empty() {
        let has_family = protocol.roles.iter().any(|role| role.family.is_some());
        let (start, results) =
            if has_family { start_each(&roles, style) } else { start_all(&roles, style) };
        let check = if protocol.roles.iter().any(|role| role.ignored) {
            "// An ignored role is released with this error when its peer has finished.\n\
             if !matches!(result, Err(partita::Error::Finished { .. })) {\n    result?;\n}"
        } else {
            "result?;"
        };
        let connect = connect(protocol, generics);
        body = format!(
            "let endpoints = {connect};\n{start}\nfor result in {results} {}\n",
            braced(check)
        );
    }
    let (keyword, body) = (style.keyword(), braced(&(body + "Ok(())")));
    format!("{keyword} {name}{parameters}() -> Result<(), partita::Error>{where_clause} {body}")
}

/// The expression that gives a new session's endpoints.
fn connect(protocol: &Protocol, generics: &GenericsText) -> String {
    let (module, turbofish) = (&protocol.name, generics.turbofish());
    let sizes = list(protocol.roles.iter().filter_map(|role| {
        let size = role.family?.size;
        let chosen = PREFERRED_SIZE.clamp(size.min(), size.max().unwrap_or(usize::MAX));
        size.is_chosen_at_start().then(|| format!("{}: {chosen}", role.ident))
    }));
    if sizes.is_empty() {
        return format!("{module}::connect{turbofish}()");
    }
    format!(
        "{module}::connect{turbofish}({module}::Sizes {{ {sizes} }}).expect(\"the protocol allows these sizes\")"
    )
}

/// For a protocol without families, returns the statement that starts all roles, and the expression
/// that lists their results.
fn start_all(roles: &[(&RoleDef, &String)], style: Style) -> (String, String) {
    let calls = roles.iter().map(|(role, player)| format!("{player}(endpoints.{})", role.ident));
    let each = |line: fn(String) -> String| indented(&calls.clone().map(line).collect::<String>());
    match style {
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
            format!("[{}]", list((0..roles.len()).map(|index| format!("results.{index}")))),
        ),
    }
}

/// For a protocol with families, returns the statements that start each role and each family
/// member, and the expression that lists their results.
fn start_each(roles: &[(&RoleDef, &String)], style: Style) -> (String, String) {
    let spawn = |player: &str, start: &str| match style {
        Style::Blocking => {
            format!("threads.push(std::thread::spawn(|| {player}({start}).map(drop)));")
        }
        Style::Async => format!("tasks.spawn(async {{ {player}({start}).await.map(drop) }});"),
    };
    let start = |(role, player): &(&RoleDef, &String)| {
        let field = format!("endpoints.{}", role.ident);
        match role.family.map(|family| family.size) {
            None => spawn(player, &field),
            Some(Size::Exactly(_) | Size::AtLeast(_) | Size::Between(..)) => {
                format!("for member in {field} {}", braced(&spawn(player, "member")))
            }
            Some(Size::Joining) => {
                let join =
                    braced(&format!("let member = {field}.join();\n{}", spawn(player, "member")));
                format!("for _ in 0..{PREFERRED_SIZE} {join}\ndrop({field}); // Nobody else joins.")
            }
        }
    };
    let (declaration, results) = match style {
        Style::Blocking => (
            "let mut threads = Vec::new();",
            "threads.into_iter().map(|thread| thread.join().expect(\"a role panicked\"))",
        ),
        Style::Async => ("let mut tasks = tokio::task::JoinSet::new();", "tasks.join_all().await"),
    };
    let statements: Vec<_> =
        [declaration.to_owned()].into_iter().chain(roles.iter().map(start)).collect();
    (statements.join("\n"), results.to_owned())
}

/// Writes a `main` that calls each function in `runners` in turn.
pub fn main_function(runners: &[String], style: Style) -> String {
    let (attribute, wait) = match style {
        Style::Blocking => ("", ""),
        Style::Async => ("#[tokio::main]\n", ".await"),
    };
    let calls: Vec<_> = runners.iter().map(|runner| format!("{runner}(){wait}")).collect();
    let body = braced(&if calls.is_empty() { "Ok(())".to_owned() } else { calls.join("?;\n") });
    format!("{attribute}{} main() -> Result<(), partita::Error> {body}", style.keyword())
}
