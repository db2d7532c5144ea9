//! The program as a user runs it, in one process and in several.

use std::time::Duration;

use assert_cmd::Command;

/// Whether it succeeded, and all that it printed.
fn frost(arguments: &str) -> (bool, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_frost-example"));
    let output = command.args(arguments.split(' ')).timeout(Duration::from_secs(300)).output();
    let output = output.unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn assert_signs(arguments: &str) -> String {
    let (succeeded, output) = frost(&format!("-m pay {arguments}"));
    assert!(succeeded, "{output}");
    let bytes = |name| hex::decode(output.lines().find_map(|it| it.strip_prefix(name)).unwrap());
    let key = ed25519_compact::PublicKey::from_slice(&bytes("public key: ").unwrap()).unwrap();
    let signature = ed25519_compact::Signature::from_slice(&bytes("signature: ").unwrap()).unwrap();
    key.verify("pay", &signature).unwrap();
    output
}

#[test]
fn signs_in_one_process() {
    assert_signs("--patience 60");
}

#[test]
fn signs_in_processes_when_two_of_five_die() {
    let output = assert_signs("--processes --patience 60 --crash 0,3@offer");
    assert_eq!(output.matches(" is process ").count(), 5);
    assert!(output.contains("asked signers [1, 2, 4]\npublic key"), "{output}");
}

#[test]
fn signs_in_processes_when_one_is_silent() {
    let output = assert_signs("--processes -n 3 -t 2 --stall 1@offer");
    assert!(output.contains("attempt 1: asked signers [0, 2]\npublic key"), "{output}");
}

#[test]
fn names_the_dead_processes_when_too_few_are_left() {
    let (succeeded, output) = frost("--processes --patience 60 -n 3 -t 2 --crash 0,2");
    let error = "error: fewer than 2 signers are left: signer 0 is gone; signer 2 is gone\n";
    assert!(!succeeded && output.contains(error), "{output}");
}

#[test]
fn refuses_what_makes_no_sense() {
    for (arguments, error) in [
        ("-n 2 -t 3", "a threshold of 3 is more than the 2 signers"),
        ("-t 1", "invalid value '1'"),
        ("--crash 5", "there is no signer 5"),
        ("--stall 1@lunch", "the steps are"),
    ] {
        let (succeeded, output) = frost(arguments);
        assert!(!succeeded && output.contains(error), "{output}");
    }
}
