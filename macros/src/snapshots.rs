//! Snapshot tests: compares a few macro expansions with the expected output in `snapshots/`.
//!
//! After an intended change, update the files with `UPDATE_SNAPSHOTS=1 cargo test -p
//! partita-macros`, and review the diff.

use std::path::Path;

use proc_macro2::TokenStream;

use crate::expand;

/// Expands a macro call and compares the result with `snapshots/{name}.rs`. `call` is the text
/// between the macro's braces, which the snapshot quotes at the top.
fn check(name: &str, macro_name: &str, call: &str) {
    let tokens: TokenStream = call.parse().unwrap();
    let expansion = match macro_name {
        "session" => expand::session(tokens),
        _ => expand::global(tokens),
    };
    let expansion = without_names(&expansion);
    let lines = call.trim().lines().map(|line| format!("//     {}\n", line.trim()));
    let found = format!(
        "// partita::{macro_name}! {{\n{}// }}\n\n{}",
        String::from_iter(lines),
        with_line_comments(&prettyplease::unparse(&syn::parse2(expansion).unwrap()))
    );
    let file = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("snapshots/{name}.rs"));
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&file, &found).unwrap();
    }
    let expected = std::fs::read_to_string(&file).unwrap();
    let lines = || expected.lines().map(Some).chain([None]);
    let difference = lines().zip(found.lines().map(Some).chain([None])).position(|(a, b)| a != b);
    if let Some(line) = difference {
        panic!(
            "the expansion differs from {}:{}, where it has {:?}\n\
             If that is meant, run this test with UPDATE_SNAPSHOTS=1.",
            file.display(),
            line + 1,
            found.lines().nth(line)
        );
    }
}

/// Removes what the feature `names` adds to the tables' text, so that one snapshot fits either way.
fn without_names(expansion: &TokenStream) -> TokenStream {
    let mut text = expansion.to_string();
    if let Some(tables) = text.find("PackedTables").filter(|_| cfg!(feature = "names")) {
        let names = tables + text[tables..].find(';').unwrap();
        text.replace_range(names..names + text[names..].find('"').unwrap(), "");
        return text.parse().unwrap();
    }
    expansion.clone()
}

/// Rewrites `/** … */` doc comments as `///` lines. The pretty-printer uses the block form,
/// unindented, for any doc string of several lines.
fn with_line_comments(code: &str) -> String {
    let mut parts = code.split("/**");
    let mut text = parts.next().unwrap().to_owned();
    for part in parts {
        let (comment, rest) = part.split_once("*/").unwrap();
        let line_start = format!("\n{}///", text.rsplit('\n').next().unwrap());
        text += &format!("///{}{rest}", comment.replace('\n', &line_start));
    }
    text
}

#[test]
fn a_plain_session() {
    let call = "
        mod quote;
        role buyer = seller!item(String) . seller?{ price(u32), sold_out };
        role seller = buyer?item(String) . buyer!{ price(Cents), sold_out };";
    check("session", "session", call);
}

#[test]
fn a_session_with_a_path() {
    check("session_with_path", "session", "mod parts: library::whole; role a = b!x; role b = a?x;");
}

#[test]
fn a_generic_global() {
    let call = "
        pub mod stream<T: Send>;
        Stream = source -> sink: {
        /// Some more.
        items(batch: Vec<T>) . Stream, done };";
    check("generic_global", "global", call);
}

#[test]
fn a_handle() {
    check(
        "handle",
        "session",
        "#[handle] mod bell; role a = b!ring(times: u8); role b = a?ring(u8);",
    );
}

#[test]
fn a_buffered_session_with_a_family() {
    let call = "
        mod poll;
        unreliable voter;
        role chair = voter[all]?{ vote(bool), _ };
        role voter[1..] = chair!vote(bool);";
    check("buffered", "session", call);
}

#[test]
fn try_and_statuses() {
    let call = "
        mod pool;
        role boss = Deal;
        Deal = { try w[any new]!job(u8) as busy . Deal, w[any busy]?done as new . Deal, no w[busy] . w[all]!stop };
        role w[2] = Work;
        Work = boss?{ job(u8) . Busy, stop };
        Busy = { try boss!done . Work, gone boss };";
    check("streams", "session", call);
}
