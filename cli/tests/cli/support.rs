//! A scratch folder to run the binary in.

use std::fs;
use std::path::Path;

use assert_cmd::Command;
use serde_json::Value;
use tempfile::TempDir;

pub const PARTITA: &str = env!("CARGO_BIN_EXE_partita");

pub const HELLO: &str = "partita::global! { pub mod hello; G = a -> b: hi; }\n";
pub const SHOP: &str = include_str!("fixtures/shop.rs");

pub struct Folder(TempDir);

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn with<T: AsRef<[u8]>>(files: &[(&str, T)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, contents) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, contents).unwrap();
        }
        Self(folder)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// `arguments` are split at spaces.
    pub fn run(&self, arguments: &str) -> Outcome {
        finish(command(arguments).current_dir(self.path()))
    }
}

/// Runs the binary on standard input.
pub fn run(arguments: &str, input: impl Into<Vec<u8>>) -> Outcome {
    finish(command(arguments).arg("-").write_stdin(input))
}

pub fn command(arguments: &str) -> Command {
    let mut command = Command::new(PARTITA);
    command.args(arguments.split_whitespace()).timeout(watchdog::DEADLINE);
    command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
    command
}

pub fn finish(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
    let status = output.status.code().unwrap_or_else(|| panic!("killed or timed out:\n{err}"));
    Outcome { status, out, err }
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}\n{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.out.contains(text), "no `{text}` in:\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn reports(self, text: &str) -> Self {
        assert!(self.err.contains(text), "no `{text}` in:\n{}", self.err);
        self
    }

    pub fn rows(&self) -> Vec<Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn names(&self) -> Vec<String> {
        self.rows().iter().map(|row| row["name"].as_str().unwrap().to_owned()).collect()
    }
}

/// The text inside each macro call that the binary printed.
pub fn bodies(output: &str) -> Vec<&str> {
    output.split("! {\n").skip(1).map(|call| call.split_once("\n}").unwrap().0).collect()
}
