//! Reading files, finding the calls in them, and writing to pipes.

use std::process::{Command, Stdio};

use crate::support::{Folder, HELLO, PARTITA, SHOP, command, finish, run};

/// `text` must have an `é`, in a comment.
fn as_editors_save_it(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}").encode_utf16().flat_map(bytes).collect()
    };
    vec![
        format!("\u{FEFF}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        text.chars().map(|latin1| u8::try_from(latin1).unwrap()).collect(),
    ]
}

#[test]
fn encodings_and_line_ends_do_not_change_the_result() {
    let rust = format!("/// café\n// é\n{}", SHOP.replace("ignore seller, carrier;", ""));
    let scribble = format!("// café\n{}", include_str!("fixtures/auction.scr"));
    for (arguments, text, status) in [("check --json", rust, 1), ("import", scribble, 0)] {
        let clean = run(arguments, text.clone()).exits(status).out;
        for bytes in as_editors_save_it(&text) {
            assert_eq!(run(arguments, bytes).exits(status).out, clean);
        }
    }
}

#[test]
fn an_accent_is_the_same_composed_or_not() {
    run("check", "partita::session! { mod m; role a = b!\u{e9}; role b = a?e\u{301}; }").exits(0);
}

#[test]
fn a_file_that_cannot_be_decoded_gets_the_cause() {
    let unmarked: Vec<u8> = HELLO.encode_utf16().flat_map(u16::to_le_bytes).collect();
    run("check", unmarked).exits(2).reports("UTF-16 without a byte-order mark");
    run("check", b"\xFF\xFEa\0b").exits(2).reports("cut short");
    run("check", b"\xFF\xFE\0\0a\0\0\0").exits(2).reports("UTF-32");
    run("check", b"\nglobal! { mod caf\xE9; }")
        .exits(2)
        .reports("legacy code page")
        .reports(":2:18");
    run("import", b"protocol Caf\xE9").exits(1).reports("legacy code page").reports(":1:13");
}

#[test]
fn a_shebang_is_passed_over_and_an_inner_attribute_is_not() {
    let row =
        &run("check --json", format!("#!/usr/bin/env -S cargo \"(\n{HELLO}")).exits(0).rows()[0];
    assert_eq!(row["line"], 2);
    run("check", format!("#![allow(unused)] {HELLO}")).exits(0);
}

#[test]
fn text_that_is_not_rust_gets_a_located_error() {
    run("check", "fn main() {\n  (]\n}").exits(2).reports("`]` does not match").reports(":2:4");
    run("check", "mod a {").exits(2).reports("`{` is never closed");
    run("check", "global! { G = a → b }").exits(2).reports("U+2192");
}

#[test]
fn an_unusable_file_does_not_hide_the_others() {
    let folder = Folder::with(&[("a.rs", HELLO), ("empty.rs", "")]);
    folder
        .run("check missing.rs a.rs")
        .exits(2)
        .reports("cannot read missing.rs")
        .prints("accepted");
    folder.run("check empty.rs").exits(2).reports("found no `session!` or `global!` call");
    folder.run("check empty.rs a.rs").exits(0);
}

#[test]
fn a_folder_is_searched_in_order_without_build_output_or_hidden_files() {
    let named = |name| HELLO.replace("hello", name);
    let folder = Folder::with(&[
        ("src/z.rs", named("z")),
        ("src/target/mod.rs", named("t")),
        ("src/a.rs", named("a")),
        ("target/debug/x.rs", named("built")),
        (".git/x.rs", named("hidden")),
        ("notes.txt", named("text")),
    ]);
    assert_eq!(folder.run("check --json . src/a.rs").exits(0).names(), ["a", "t", "z"]);
    folder.run("import src").exits(2).reports("has no .scr or .nuscr files");
}

#[test]
fn calls_are_found_wherever_they_are_and_only_partitas() {
    let source = r#"
        use partita::global as conversation;
        use partita as p;
        global!(mod bare; G = end;);
        ::partita::global![mod rooted; G = end;];
        conversation! { mod renamed; G = end; }
        p::global! { mod aliased; G = end; }
        crate::prelude::global! { mod reexported; G = end; }
        mod inner { fn f() { if true { partita::global! { mod nested; G = end; } } } }
        cfg_if! { if #[cfg(unix)] { global! { mod wrapped; G = end; } } }
        macro_rules! fixed { () => { global! { mod constant; G = end; } } }

        macro_rules! open { ($t:ty) => { global! { mod template; G = a -> b: m($t); } } }
        other::global! { mod foreign; }
        web::session!(user);
        mod web { use actix::session; session!(user); }
        fn g() { quote! { global! { mod quoted; } }; let _ = "global! { mod text; }"; session != (1); }
        // global! { mod comment; }
    "#;
    let outcome = run("check --json", source)
        .exits(0)
        .reports("it has `$`")
        .reports("not imported from `partita`");
    let found =
        ["bare", "rooted", "renamed", "aliased", "reexported", "nested", "wrapped", "constant"];
    assert_eq!(outcome.names(), found);
    assert_eq!(outcome.err.matches("warning").count(), 2);
}

#[test]
fn deep_nesting_does_not_overflow_the_stack() {
    let nested = |open: &str, inside: &str, close: &str| {
        open.repeat(100_000) + inside + &close.repeat(100_000)
    };
    run("check", nested("(", HELLO, ")")).exits(0);
    run("check", nested("mod m {", HELLO, "}")).exits(0);
    run("check", format!("use {}; {HELLO}", nested("a::{", "b", "}"))).exits(0);
    run("check", format!("global! {{ mod g; G = {}; }}", nested("(", "end", ")")))
        .exits(1)
        .reports("P0003");
}

#[test]
fn a_long_line_gives_a_short_snippet() {
    let gap = format!("/*{}*/", "é".repeat(100_000));
    let source = format!("{gap} session! {{ mod s; role a = b!x; {gap} role b = a!y; {gap} }}");
    let outcome = run("check", source).exits(1).reports("b!x").reports("a!y");
    assert!(outcome.err.len() < 3000, "{} bytes", outcome.err.len());
}

#[test]
fn colour_is_only_for_those_who_ask_or_have_a_terminal() {
    let has_colour = |variables: &[&str]| {
        let mut command = command("check -");
        command.write_stdin("session! {}").envs(variables.iter().map(|name| (name, "1")));
        finish(&mut command).exits(1).err.contains('\x1b')
    };
    assert!(!has_colour(&[]));
    assert!(has_colour(&["CLICOLOR_FORCE"]));
    assert!(!has_colour(&["CLICOLOR_FORCE", "NO_COLOR"]));
}

#[test]
fn a_closed_pipe_is_quiet_and_keeps_the_verdict() {
    let folder = Folder::with(&[("good.rs", SHOP), ("bad.rs", "session! {}")]);
    for (arguments, status) in
        [("infer --all --limit 1000000000 good.rs", 0), ("check --json good.rs bad.rs", 1)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = Command::new(PARTITA);
        command
            .args(arguments.split(' '))
            .current_dir(folder.path())
            .stdout(writer)
            .stderr(Stdio::piped());
        let output = watchdog::within_deadline(move || command.output().unwrap());
        assert_eq!((output.status.code(), output.stderr), (Some(status), Vec::new()));
    }
}
