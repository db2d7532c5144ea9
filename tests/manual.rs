//! The manual says what the product does. Its snippets are compiled as doctests, which cannot tell
//! why one fails; these tests can.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use partita_core::UsedPart;
use partita_core::{Call, Code, Kind};

fn path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().path());
    entries.filter(|file| file.extension().is_some_and(|found| found == extension)).collect()
}

fn pages() -> Vec<PathBuf> {
    [vec![path("README.md"), path("CONTRIBUTING.md")], files("docs", "md")].concat()
}

/// Each fenced block's language and text.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

/// The codes of the last call in `snippet`, whose path, if it has one, names the first.
fn codes(snippet: &str) -> Vec<Code> {
    let parse = |call: &str| {
        let (name, body) = call.split_once("! {").unwrap();
        let kind = if name == "global" { Kind::Global } else { Kind::Session };
        Call::parse(kind, body.rsplit_once('}').unwrap().0.parse().unwrap())
    };
    let calls = snippet.split("partita::").skip(1);
    let first = Rc::new(parse(calls.clone().next().unwrap()));
    let mut last = parse(calls.last().unwrap());
    last.set_parts(vec![UsedPart::Found(Rc::clone(&first))]);
    last.compile(Some(&first)).diagnostics.iter().map(|found| found.code).collect()
}

/// The macros never show a note, and never ask for a protocol as a value of the calculus.
fn codes_that_a_protocol_can_cause() -> impl Iterator<Item = Code> {
    Code::ALL.iter().copied().filter(|code| {
        ![
            Code::Internal,
            Code::BeyondCalculus,
            Code::NeverSent,
            Code::ImpossibleSend,
            Code::StaleReply,
        ]
        .contains(code)
    })
}

#[test]
fn every_code_has_an_entry_that_fails_with_it_and_is_then_mended() {
    // As rustdoc shows it, with each diff as two programs. `include_str!` tells cargo of the file.
    const _: &str = include_str!("../docs/errors.md");
    let page = partita_macros::manual_page!("../docs/errors.md");
    assert!(Code::ALL.iter().all(|code| page.contains(&format!("\n### {code}"))));
    for code in codes_that_a_protocol_can_cause() {
        let entry = page.split("\n### ").find(|entry| entry.starts_with(code.as_str()));
        let [("rust,compile_fail", failing), ("rust", mended)] =
            blocks(entry.unwrap_or_default())[..]
        else {
            panic!("{code} needs a failing and a mended protocol");
        };
        assert_eq!((codes(failing), codes(mended)), (vec![code], vec![]));
    }
}

#[test]
fn every_code_has_a_ui_case() {
    let outputs: String =
        files("ui-tests/errors", "stderr").iter().map(|file| read(file)).collect();
    for code in codes_that_a_protocol_can_cause() {
        assert!(outputs.contains(&format!("[{code}]")), "{code}");
    }
}

#[test]
fn quoted_errors_are_what_rustc_prints() {
    let as_quoted = |file: PathBuf| {
        let source = file.strip_prefix(path("")).unwrap().with_extension("rs");
        read(&file).replace(&source.to_str().unwrap().replace('\\', "/"), "src/main.rs")
    };
    let real: Vec<_> = ["ui-tests/errors", "ui-tests/fail"]
        .into_iter()
        .flat_map(|folder| files(folder, "stderr"))
        .map(as_quoted)
        .collect();
    let pages: Vec<_> = pages().iter().map(|page| read(page)).collect();
    let quoted: Vec<_> = pages
        .iter()
        .flat_map(|page| blocks(page))
        .filter(|(_, text)| text.starts_with("error: [P"))
        .collect();
    assert!(!quoted.is_empty());
    for (_, text) in quoted {
        assert!(real.iter().any(|output| output == text), "no UI case prints\n{text}");
    }
}

#[test]
fn the_readme_shows_its_mistake_and_its_program_as_they_are() {
    let readme = read(&path("README.md"));
    let snippets = blocks(&readme);
    let (mistake, hello) = (path("ui-tests/fail/readme.rs"), path("examples/hello/src/main.rs"));
    let (mistake, hello) = (read(&mistake), read(&hello));
    let without_main = mistake.strip_suffix("\nfn main() {}\n").unwrap();
    let (_doc_comment, program) = hello.split_once("\n\n").unwrap();
    assert!(snippets.contains(&("rust,compile_fail", without_main)));
    assert!(snippets.contains(&("rust", program)));
}

#[test]
fn the_naive_retry_is_rejected_for_filling_its_buffers() {
    let page = read(&path("docs/cookbook.md"));
    let found: Vec<_> = blocks(&page)
        .into_iter()
        .filter(|(language, _)| *language == "rust,compile_fail")
        .flat_map(|(_, naive)| codes(naive))
        .map(Code::as_str)
        .collect();
    assert_eq!(found, ["P0213"]);
}

#[test]
fn every_page_is_a_doctest_and_is_listed_in_the_readme() {
    let (doctests, readme) = (read(&path("src/manual.rs")), read(&path("README.md")));
    for page in files("docs", "md") {
        let name = format!("docs/{}", page.file_name().unwrap().to_str().unwrap());
        assert!(doctests.contains(&name) && readme.contains(&name), "{name}");
    }
}

#[test]
fn links_lead_somewhere() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|mark: char| !mark.is_alphanumeric() && !matches!(mark, '-' | '_'), "")
    };
    for page in pages() {
        let text = read(&page);
        let prose: String = text.split("```").step_by(2).collect();
        for link in prose
            .split("](")
            .skip(1)
            .filter_map(|rest| Some(rest.split_once(')')?.0))
            .filter(|link| !link.contains("://"))
        {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target =
                if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let has_section = || {
                read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == section)
            };
            assert!(
                target.exists() && (section.is_empty() || has_section()),
                "{link} in {}",
                page.display()
            );
        }
    }
}
