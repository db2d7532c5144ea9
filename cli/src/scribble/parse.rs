//! Parses the top-level declarations of a Scribble file: its module name, imports, types and
//! protocol headers.

use std::collections::HashMap;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::body::{Body, FIXED_ROLES};
use super::cursor::Cursor;
use super::lex::TokenKind;
use super::syntax::{ImportLine, Name, Program, ProtocolText, ScribbleFile, TypeDeclaration};
use crate::report::Report;
use crate::source::Source;

/// The nuScr pragma that turns the label `crash` into the failure of its sender.
const CRASH_PRAGMA: &str = "ErrorHandlingCrashBranch";

/// Adds a file to the program, and gives its position in [`Program::modules`].
pub fn module(source: &Rc<Source>, program: &mut Program) -> Result<usize, Report> {
    let cursor = &mut Cursor::new(source)?;
    let mut module = ScribbleFile {
        source: Rc::clone(source),
        name: None,
        imports: Vec::new(),
        types: HashMap::new(),
        protocols: IndexMap::new(),
        // At this point `left_out` holds only pragmas, as nothing else has been skipped yet.
        models_crashes: cursor.left_out.iter().any(|(_, at)| at.text().contains(CRASH_PRAGMA)),
        left_out: Vec::new(),
        first_clock: None,
    };
    loop {
        match cursor.peek(0).text {
            "" => break,
            keyword @ ("module" | "import") => {
                cursor.eat(keyword);
                let name = cursor.qualified("the name of a module")?;
                let alias = cursor.eat("as").then(|| cursor.word("a name")).transpose()?;
                cursor.expect(";")?;
                if keyword == "module" {
                    module.name = Some(name.text);
                } else {
                    module.imports.push(ImportLine { name, alias, module: None });
                }
            }
            "type" | "data" | "sig" => {
                let (name, declared) = type_declaration(cursor)?;
                if module.types.insert(name.text.clone(), declared).is_some() {
                    return Err(declared_twice("type", &name));
                }
            }
            "aux" | "explicit" | "timed" | "global" | "protocol" => {
                let protocol = protocol(cursor, &mut module, program)?;
                let position = program.protocols.len();
                if module.protocols.insert(protocol.name.text.clone(), position).is_some() {
                    return Err(declared_twice("protocol", &protocol.name));
                }
                program.protocols.push(protocol);
            }
            "nested" => return Err(cursor.unsupported(0, FIXED_ROLES)),
            "local" => return Err(cursor.unsupported(0, "only global protocols are imported")),
            _ => return Err(cursor.expected("`global protocol` or a declaration")),
        }
    }
    check_aliases(&module)?;
    module.left_out = std::mem::take(&mut cursor.left_out);
    module.first_clock = cursor.first_clock.take();
    program.modules.push(module);
    Ok(program.modules.len() - 1)
}

/// Checks that no import alias stands for two modules, so that `alias.Name` is unambiguous.
fn check_aliases(module: &ScribbleFile) -> Result<(), Report> {
    let own_name = module.name.as_ref().and_then(|name| name.rsplit('.').next());
    let mut meanings = HashMap::new();
    for ImportLine { name, alias, .. } in &module.imports {
        let used = alias.as_ref().unwrap_or(name);
        let error = |message| Report::error(message).at(used.location.clone(), "");
        if alias.is_some() && own_name == Some(&used.text) {
            return Err(error(format!("`{}` is already the name of this module", used.text))
                .help("choose another alias"));
        }
        if meanings.insert(&used.text, &name.text).is_some_and(|other| *other != name.text) {
            return Err(error(format!("`{}` already names another module", used.text))
                .help("choose another alias"));
        }
    }
    Ok(())
}

fn type_declaration(cursor: &mut Cursor) -> Result<(Name, TypeDeclaration), Report> {
    let is_signature = cursor.word("`type`")?.text == "sig";
    cursor.expect("<")?;
    let schema = cursor.word("a language, such as `java`")?.text;
    cursor.expect(">")?;
    let mut foreign = cursor.take(TokenKind::Quoted, "the type in quotes")?;
    foreign.text = foreign.text[1..foreign.text.len() - 1].to_owned();
    if cursor.eat("from") {
        cursor.take(TokenKind::Quoted, "a place in quotes")?;
    }
    cursor.expect("as")?;
    let name = cursor.word("a name for the type")?;
    cursor.expect(";")?;
    cursor.skip_annotations();
    Ok((name, TypeDeclaration { is_signature, schema, foreign }))
}

fn protocol(
    cursor: &mut Cursor,
    module: &mut ScribbleFile,
    program: &mut Program,
) -> Result<ProtocolText, Report> {
    let mut is_aux = false;
    while let modifier @ ("aux" | "explicit" | "timed") = cursor.peek(0).text {
        cursor.eat(modifier);
        is_aux |= modifier == "aux";
    }
    // nuScr accepts `global` or `protocol` alone in place of `global protocol`.
    if !(cursor.eat("global") | cursor.eat("protocol")) {
        return Err(cursor.expected("`global protocol`"));
    }
    let name = cursor.word("a name for the protocol")?;
    let mut parameters = Vec::new();
    if cursor.eat("<") {
        parameters = cursor.list(">", |cursor| {
            if !cursor.eat("type") && !cursor.eat("data") && !cursor.eat("sig") {
                return Err(cursor.expected("`type` or `sig`"));
            }
            let name = cursor.word("a name for the parameter")?;
            // With `sig M as N`, the protocol's body refers to the parameter as `N`.
            if cursor.eat("as") { cursor.word("a name") } else { Ok(name) }
        })?;
    }
    distinct("parameter", &parameters)?;
    cursor.expect("(")?;
    let declared = cursor.list(")", |cursor| {
        let is_reliable = cursor.eat("reliable");
        cursor.expect("role")?;
        Ok((cursor.word("a name for the role")?, is_reliable))
    })?;
    let marks_reliable = declared.iter().any(|(_, is_reliable)| *is_reliable);
    module.models_crashes |= marks_reliable;
    let unreliable_role = declared.iter().find(|(_, is_reliable)| marks_reliable && !is_reliable);
    let unreliable_role = unreliable_role.map(|(role, _)| role.clone());
    let roles: Vec<_> = declared.into_iter().map(|(role, _)| role).collect();
    cursor.skip_bracketed("(", ")", "list of recursion variables")?;
    cursor.skip_annotations();
    let first = program.statements.len();
    Body::parse(cursor, &mut program.statements, distinct("role", &roles)?)?;
    cursor.skip_annotations();
    let (module, statements) = (program.modules.len(), first..program.statements.len());
    Ok(ProtocolText { name, module, is_aux, parameters, roles, unreliable_role, statements })
}

fn distinct(what: &str, names: &[Name]) -> Result<IndexSet<String>, Report> {
    let mut seen = IndexSet::new();
    match names.iter().find(|name| !seen.insert(name.text.clone())) {
        Some(again) => Err(declared_twice(what, again)),
        None => Ok(seen),
    }
}

fn declared_twice(what: &str, name: &Name) -> Report {
    Report::error(format!("the {what} `{}` is declared twice", name.text))
        .at(name.location.clone(), "")
}
