//! Tests of the analysis, through its public interface.

mod agreement;
mod buffered_global;
mod buffered_language;
mod diagnostics;
mod inference;
mod language;
mod limits;
mod module_data;
mod mutation;
mod naming;
mod paper;
mod reuse_language;
mod support;
mod text_errors;
mod theorems;
mod witnesses;
