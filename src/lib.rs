//! Multiparty session types written inline, verified by rustc, and run.
