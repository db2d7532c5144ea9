//! Runs the real `partita` binary.

mod buffered;
mod draw;
mod files;
mod import;
mod import_dialects;
mod import_model;
mod import_modules;
mod parts;
mod paths;
mod skeleton;
mod support;
mod verdicts;
