//! Turns a bug in Partita's own analyses into an ordinary compile error.
//!
//! An analysis states its invariants with `assert!`, `expect` or `unreachable!`, which also hold in
//! a release build, and never carries on with a made-up value. The driver runs every analysis under
//! [`catch_bugs`], so the user gets error P0004 at the `mod` line instead of a panicking macro.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Code, Diagnostic, Place};

impl Diagnostic {
    /// Builds error P0004, which reports a bug in Partita. `what` says which invariant is broken.
    #[doc(hidden)]
    pub fn internal(place: impl Into<Place>, what: &str) -> Self {
        Self::new(Code::Internal, place, format!("internal error: {what}"))
            .note("the protocol was not checked, and may well be correct")
            .help("this is a bug in Partita: please report it, with this protocol")
    }
}

/// The result of `work`, or error P0004 at `place` if it panics. The caller must not rely on
/// anything that `work` was changing.
pub fn catch_bugs<T>(place: Place, work: impl FnOnce() -> T) -> Result<T, Box<Diagnostic>> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let formatted = panic.downcast_ref::<String>().map(String::as_str);
        let what = formatted.or_else(|| panic.downcast_ref::<&str>().copied());
        Box::new(Diagnostic::internal(place, what.unwrap_or("the analysis panicked")))
    })
}

#[cfg(test)]
mod tests {
    use proc_macro2::Span;

    use super::*;

    #[test]
    fn a_broken_invariant_becomes_an_error_that_names_it() {
        let place = Span::call_site().into();
        let plain = catch_bugs(place, || panic!("no such branch")).unwrap_err();
        assert_eq!(plain.to_string(), "[P0004] internal error: no such branch");
        assert!(plain.is_error());
        let node = std::hint::black_box(7);
        let formatted = catch_bugs(place, || panic!("no node {node}")).unwrap_err();
        assert_eq!(formatted.message, "internal error: no node 7");
        assert_eq!(catch_bugs(place, || 1).ok(), Some(1));
    }
}
