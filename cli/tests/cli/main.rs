//! Runs the real `partita` binary.

mod buffered;
mod draw;
mod files;
mod import;
mod import_model;
mod paths;
mod skeleton;
mod support;
mod verdicts;
