//! Tests of the check for buffered protocols, through its public interface.

mod agreement;
mod errors;
mod local;
mod oracle;
mod parts;
mod sizes;
#[allow(dead_code, reason = "it also serves the tests of the default check")]
#[path = "../analysis/support/mod.rs"]
mod support;
mod verdicts;

/// Roles that are right only because all three agree. Beside another protocol, they keep the local
/// proof from deciding it.
const THREE_AGREE: &str = "role p = q!{ left . r!left, right . r!right };
    role q = p?{ left . r!x, right . r?y }; role r = p?{ left . q?x, right . q!y };";
