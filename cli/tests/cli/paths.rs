//! `mod NAME: PATH;` leads to the right `global!`, or to an error.
//!
//! Every `global!` here is called `g`. The session has the type of `RIGHT`, and not that of `WRONG`.

use crate::support::{Folder, Outcome};

fn check(arguments: &str, path: &str, files: &[(&str, &str)]) -> Outcome {
    let expand = |text: &str| {
        text.replace("RIGHT", "partita::global! { pub mod g; G = a -> b: right; }")
            .replace("WRONG", "partita::global! { pub mod g; G = a -> b: wrong; }")
            .replace("PRIVATE", "partita::global! { mod g; G = a -> b: wrong; }")
            .replace(
                "SESSION",
                &format!(
                    "partita::session! {{ mod s: {path}; role a = b!right; role b = a?right; }}"
                ),
            )
    };
    let files: Vec<_> = files.iter().map(|&(name, text)| (name, expand(text))).collect();
    Folder::with(&files).run(&format!("check --protocol s {arguments}"))
}

fn in_one_file(path: &str, text: &str) -> Outcome {
    check("main.rs", path, &[("main.rs", text)])
}

#[test]
fn within_a_file() {
    for (path, text) in [
        ("g", "SESSION RIGHT mod m { WRONG }"),
        ("g", "WRONG mod m { RIGHT SESSION }"),
        ("r#g", "RIGHT fn f() { { SESSION } }"),
        ("g", "WRONG fn f() { RIGHT SESSION }"),
        ("self::g", "RIGHT fn f() { WRONG SESSION }"),
        ("m::g", "WRONG mod m { RIGHT } SESSION"),
        ("super::g", "WRONG mod m { RIGHT mod n { WRONG SESSION } }"),
        ("super::super::g", "RIGHT mod m { WRONG mod n { SESSION } }"),
        ("crate::g", "RIGHT mod m { WRONG SESSION }"),
        ("g", "mod m { RIGHT } mod n { WRONG } use m::g; SESSION"),
        ("h", "WRONG mod m { RIGHT } use self::{m::{g as h}}; SESSION"),
        ("n::g", "mod m { RIGHT } use m::{self as n}; SESSION"),
        ("g", "RIGHT mod tests { use super::*; SESSION }"),
        ("g", "mod m { RIGHT } mod tests { use m::*; use super::*; SESSION }"),
        ("g", "mod m { WRONG } use m::*; RIGHT SESSION"),
        ("g", "mod m { PRIVATE } RIGHT fn f() { use m::*; SESSION }"),
        ("n::h", "mod m { RIGHT } mod n { pub use crate::m::g as h; } SESSION"),
        ("me::g", "extern crate self as me; RIGHT SESSION"),
    ] {
        let outcome = in_one_file(path, text);
        assert_eq!(outcome.status, 0, "{path} in {text}\n{}", outcome.err);
    }
}

#[test]
fn a_namesake_is_never_taken_for_it() {
    for (path, text, why) in [
        ("g", "RIGHT mod m { SESSION }", "does not reach the `global!` at main.rs:1"),
        ("g", "fn f() { RIGHT } SESSION", "cannot find `g` from here"),
        ("other::g", "RIGHT SESSION", "cannot find `other`"),
        ("::m::g", "mod m { RIGHT } SESSION", "cannot find `m`"),
        ("m::g", "mod m {} SESSION", "cannot find `g` in `m`"),
        ("g", "RIGHT fn f() { use elsewhere::g; SESSION }", "cannot find `g`"),
        ("g", "use h as g; use g as h; SESSION", "cannot find `g`"),
        ("g", "#[cfg(unix)] RIGHT #[cfg(not(unix))] WRONG SESSION", "several meanings"),
        ("m", "mod m { RIGHT } SESSION", "an ordinary module"),
        ("t", "session! { mod t; } SESSION", "the `session!` at main.rs:1"),
    ] {
        in_one_file(path, text).exits(1).reports("P0109").reports(why);
    }
    in_one_file("s", "SESSION").exits(1).reports("P0108");
}

#[test]
fn across_the_files_of_a_crate_given_or_not() {
    let files = [
        ("Cargo.toml", "[package]\nname = 'my-app'"),
        (
            "src/lib.rs",
            "pub mod net; #[path = \"odd/place.rs\"] mod moved; mod inline { pub mod deep; } WRONG",
        ),
        ("src/net.rs", "pub mod roles; pub mod types; WRONG"),
        ("src/types.rs", "WRONG"),
        ("src/net/types/mod.rs", "RIGHT"),
        ("src/net/roles.rs", "SESSION"),
        ("src/odd/place.rs", "RIGHT"),
        ("src/inline/deep.rs", "RIGHT"),
    ];
    for path in
        ["super::types::g", "crate::net::types::g", "crate::moved::g", "crate::inline::deep::g"]
    {
        check(".", path, &files).exits(0);
        check("src/net/roles.rs", path, &files).exits(0);
    }
    check(".", "crate::types::g", &files).exits(1).reports("cannot find `types` in `crate`");
    check(".", "super::g", &files).exits(1).reports("P0301").reports("src/net.rs:1");
}

#[test]
fn across_crates() {
    let manifest = "[package]\nname = 'my-app'\n[dependencies]\nwire-types = { path = '../one' }\n\
        two = { package = 'three', path = '../three' }\nshared.workspace = true\npublished = '1'";
    let files = [
        ("Cargo.toml", "[workspace.dependencies]\nshared = { path = 'shared' }"),
        ("app/Cargo.toml", manifest),
        ("app/src/lib.rs", "RIGHT"),
        ("app/examples/demo.rs", "WRONG SESSION"),
        ("one/Cargo.toml", "package.name = 'wire-types'"),
        ("one/src/lib.rs", "pub mod v1;"),
        ("one/src/v1.rs", "RIGHT"),
        ("two/Cargo.toml", "package.name = 'two'"),
        ("two/src/lib.rs", "WRONG"),
        ("three/Cargo.toml", "package.name = 'three'\nlib.path = 'root.rs'"),
        ("three/root.rs", "RIGHT"),
        ("shared/Cargo.toml", "package.name = 'shared'"),
        ("shared/src/lib.rs", "RIGHT"),
        ("vendor/Cargo.toml", "package.name = 'published'"),
        ("vendor/src/lib.rs", "RIGHT"),
    ];
    for path in ["my_app::g", "wire_types::v1::g", "::two::g", "shared::g", "published::g"] {
        check(".", path, &files).exits(0);
    }
    check("app", "wire_types::v1::g", &files).exits(0);
    check("app/src app/examples", "published::g", &files).exits(1).reports("P0109");
    check(".", "three::g", &files).exits(1).reports("cannot find `three`");
}

#[test]
fn a_file_in_two_crates_must_mean_the_same_in_both() {
    let files =
        [("lib.rs", "mod roles; RIGHT"), ("main.rs", "mod roles; WRONG"), ("roles.rs", "SESSION")];
    check(".", "crate::g", &files).exits(1).reports("several meanings");
}

#[test]
fn files_outside_any_crate_see_each_other() {
    let files = [("types.rs", "RIGHT"), ("old.rs", "WRONG"), ("roles.rs", "SESSION")];
    for path in ["g", "crate::g", "types::g", "crate::types::g", "super::types::g"] {
        check("roles.rs types.rs", path, &files).exits(0);
    }
    check(".", "types::g", &files).exits(0);
    check(".", "g", &files).exits(1).reports("several meanings");
    check("roles.rs", "g", &files).exits(1).reports("give that file too");
}
