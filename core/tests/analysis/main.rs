//! Tests of the analysis, through its public interface.

mod agreement;
mod buffered_global;
mod diagnostics;
mod inference;
mod language;
mod limits;
mod module_data;
mod mutation;
mod naming;
mod paper;
mod support;
mod theorems;
mod witnesses;
