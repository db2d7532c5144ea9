//! The declarations of a Scribble file.

use indexmap::IndexSet;

use super::body::Body;
use super::cursor::Cursor;
use super::lex::Kind;
use super::syntax::{Declared, Document, Name, Protocol};
use crate::report::Report;

pub fn document(cursor: &mut Cursor) -> Result<Document, Report> {
    let mut document = Document::default();
    loop {
        let first = cursor.peek(0);
        match first.text {
            "" => return Ok(document),
            "module" | "import" => {
                cursor.eat(first.text);
                let name = cursor.qualified("the name of a module")?;
                if cursor.eat("as") {
                    cursor.word("a name")?;
                }
                cursor.expect(";")?;
                match first.text {
                    "module" => document.module = Some(name.text),
                    _ => cursor.left_out.push(("import", cursor.since(first.start))),
                }
            }
            "type" | "data" | "sig" => {
                let (name, declared) = declaration(cursor)?;
                if document.types.insert(name.text.clone(), declared).is_some() {
                    return Err(twice(cursor, "type", name));
                }
            }
            "aux" | "explicit" | "global" | "protocol" => {
                let protocol = protocol(cursor, &mut document)?;
                let name = protocol.name.clone();
                if document.protocols.insert(name.text.clone(), protocol).is_some() {
                    return Err(twice(cursor, "protocol", name));
                }
            }
            "nested" => return Err(cursor.unsupported(0, super::body::FIXED_ROLES)),
            "local" => return Err(cursor.unsupported(0, "only global protocols are imported")),
            _ => return Err(cursor.expected("`global protocol` or a declaration")),
        }
    }
}

fn declaration(cursor: &mut Cursor) -> Result<(Name, Declared), Report> {
    let is_signature = cursor.word("`type`")?.text == "sig";
    cursor.expect("<")?;
    let schema = cursor.word("a language, such as `java`")?.text;
    cursor.expect(">")?;
    let mut foreign = cursor.take(Kind::Quoted, "the type in quotes")?;
    foreign.text = foreign.text[1..foreign.text.len() - 1].to_owned();
    if cursor.eat("from") {
        cursor.take(Kind::Quoted, "a place in quotes")?;
    }
    cursor.expect("as")?;
    let name = cursor.word("a name for the type")?;
    cursor.expect(";")?;
    cursor.annotations();
    Ok((name, Declared { is_signature, schema, foreign }))
}

fn protocol(cursor: &mut Cursor, document: &mut Document) -> Result<Protocol, Report> {
    cursor.eat("explicit");
    let is_aux = cursor.eat("aux");
    cursor.eat("explicit");
    // nuScr lets either keyword stand for both.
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
            cursor.word("a name for the parameter")
        })?;
    }
    distinct(cursor, "parameter", &parameters)?;
    cursor.expect("(")?;
    let roles = cursor.list(")", |cursor| {
        cursor.expect("role")?;
        cursor.word("a name for the role")
    })?;
    cursor.annotations();
    let first = document.statements.len();
    let role_names = distinct(cursor, "role", &roles)?;
    Body::parse(cursor, &mut document.statements, role_names)?;
    cursor.annotations();
    Ok(Protocol { name, is_aux, parameters, roles, statements: first..document.statements.len() })
}

fn distinct(cursor: &Cursor, what: &str, names: &[Name]) -> Result<IndexSet<String>, Report> {
    let mut seen = IndexSet::new();
    match names.iter().find(|name| !seen.insert(name.text.clone())) {
        Some(again) => Err(twice(cursor, what, again.clone())),
        None => Ok(seen),
    }
}

fn twice(cursor: &Cursor, what: &str, name: Name) -> Report {
    cursor.error(format!("the {what} `{}` is declared twice", name.text), name.range)
}
