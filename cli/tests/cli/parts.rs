//! `use` leads to a part, for each command.

use crate::support::{Folder, run};

const TRIP: &str = include_str!("fixtures/parts.rs");

#[test]
fn a_part_and_its_caller_are_checked() {
    assert_eq!(run("check --json", TRIP).exits(0).names(), ["request", "trip"]);
}

#[test]
fn a_parts_paths_are_followed_from_its_own_file_and_an_error_shows_both() {
    let inner = "partita::session! { #[part] pub mod ping; role a = b!knock; role b = a?knock; }";
    let outer = "mod inner;
        partita::session! {
            #[part] pub mod once;
            use inner::ping as first { a: x, b: y };
            role x = do first; role y = do first;
        }";
    let main = "mod outer;
        partita::session! {
            mod top;
            use outer::once as greet { x: host, y: guest };
            role host = do greet; role guest = GUEST;
        }";
    let check = |guest| {
        let main = main.replace("GUEST", guest);
        Folder::with(&[("main.rs", &*main), ("outer.rs", outer), ("outer/inner.rs", inner)])
            .run("check main.rs")
    };
    check("do greet").exits(0);
    check("end")
        .exits(1)
        .reports("greet.first.knock")
        .reports("do greet")
        .reports("inner.rs:1:")
        .reports("b!knock");
}

#[test]
fn each_part_of_a_cycle_gets_one_error() {
    let part = |name, other| {
        format!(
            "partita::session! {{ #[part] mod {name}; use {other} as it {{ a: a, b: b }}; role a = do it; role b = do it; }}\n"
        )
    };
    let parts = part("one", "two") + &part("two", "three") + &part("three", "one");
    run("check -p two", parts)
        .exits(1)
        .reports("a part cannot call itself")
        .reports("use three as it");
}

#[test]
fn a_picture_shows_each_ending_and_a_run_each_message() {
    run("draw --role agent", TRIP).exits(0).prints("do flight: done").prints("do stay: failed");
    run("draw --run", TRIP).exits(0).prints("flight#46;ask(u8)");
    run("draw -p request --role asker", TRIP).exits(0).prints("Failed");
}

#[test]
fn a_skeleton_resumes_after_each_ending() {
    run("skeleton", TRIP)
        .exits(0)
        .prints("request::asker::Failed::<trip::agent::FlightCaller>::resume(todo!(")
        .prints("trip::hotel::IdleBranch::Stay(s)");
}
