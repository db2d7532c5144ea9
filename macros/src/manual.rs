//! Adapts a Markdown page of the manual for rustdoc, where its links to other files would otherwise
//! be broken.

use std::path::Path;

use proc_macro2::TokenStream;
use quote::quote;

/// Expands to the adapted text of the page at `path`. That is a string literal, relative to the
/// `src` folder of the crate being documented.
pub(crate) fn page(path: &TokenStream) -> TokenStream {
    let root = std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default();
    let file = Path::new(&root).join("src").join(path.to_string().trim_matches('"'));
    match std::fs::read_to_string(&file) {
        Ok(text) => {
            let text = with_watchdogs(&with_rustdoc_links(&with_diffs_as_programs(&text)));
            quote!(#text)
        }
        Err(error) => {
            let message = format!("cannot read {}: {error}", file.display());
            quote!(::core::compile_error!(#message))
        }
    }
}

/// Replaces each `diff` block by two doctests: the program before the change, which must not
/// compile, and the program after it.
fn with_diffs_as_programs(page: &str) -> String {
    let mut output = String::new();
    let mut rest = page;
    while let Some((before, after)) = rest.split_once("```diff")
        && let Some((diff, after)) = after.split_once("```")
    {
        output += before;
        for (opening, left_out) in [("```rust,compile_fail", '+'), ("\n\nMended:\n\n```rust", '-')]
        {
            output += opening;
            for line in diff.lines().filter(|line| !line.starts_with(left_out)) {
                output += line.get(1..).unwrap_or_default();
                output += "\n";
            }
            output += "```";
        }
        rest = after;
    }
    output + rest
}

/// A hidden line that fails a doctest which is still running after five minutes.
const WATCHDOG: &str = "# std::thread::spawn(|| { \
    std::thread::sleep(std::time::Duration::from_secs(300)); std::process::abort() });\n";

/// Inserts the `WATCHDOG` line into each `fn main`, because rustdoc has no time limit for doctests.
/// Adding it here keeps the programs on the page itself fit to paste.
fn with_watchdogs(page: &str) -> String {
    let opens_main = |line: &str| line.starts_with("fn main(") && line.trim_end().ends_with('{');
    page.split_inclusive('\n')
        .flat_map(|line| [line, if opens_main(line) { WATCHDOG } else { "" }])
        .collect()
}

/// Rewrites each link to a manual page so that it points at that page's rustdoc module. A link to
/// any other file keeps only its text.
fn with_rustdoc_links(page: &str) -> String {
    let in_prose = |(index, part): (usize, &str)| {
        if index % 2 == 0 { relink(part) } else { part.to_owned() }
    };
    Vec::from_iter(page.split("```").enumerate().map(in_prose)).join("```")
}

fn relink(mut prose: &str) -> String {
    let mut output = String::new();
    while let Some((before, after)) = prose.split_once("](")
        && let Some((target, rest)) = after.split_once(')')
    {
        match (rustdoc_target(target), before.rsplit_once('[')) {
            (Some(target), _) => output += &format!("{before}]({target})"),
            (None, Some((lead, text))) => output.extend([lead.trim_end_matches('!'), text]),
            (None, None) => output += &format!("{before}]({target})"),
        }
        prose = rest;
    }
    output + prose
}

fn rustdoc_target(target: &str) -> Option<String> {
    if target.starts_with('#') || target.contains("://") {
        return Some(target.to_owned());
    }
    let (page, section) = target.split_once(".md").filter(|(page, _)| !page.contains('/'))?;
    Some(format!("crate::manual::{}{section}", page.replace('-', "_")))
}

#[test]
fn links_lead_to_modules_and_code_is_left_alone() {
    let page = "[a](wire-format.md#frames), [b](#here), [c](../examples/c.rs) ![d](d.svg)\n```\nf[0](x)\n```";
    let expected = "[a](crate::manual::wire_format#frames), [b](#here), c d\n```\nf[0](x)\n```";
    assert_eq!(with_rustdoc_links(page), expected);
}

#[test]
fn a_main_with_a_body_gets_a_watchdog() {
    let expected = format!("fn main() {{}}\nfn main() {{\n{WATCHDOG}}}\n");
    assert_eq!(with_watchdogs("fn main() {}\nfn main() {\n}\n"), expected);
}

#[test]
fn a_diff_becomes_the_program_before_and_the_program_after() {
    let expected =
        "a\n```rust,compile_fail\nsame\nold\n```\n\nMended:\n\n```rust\nsame\nnew\n```\nb";
    assert_eq!(with_diffs_as_programs("a\n```diff\n same\n-old\n+new\n```\nb"), expected);
}
