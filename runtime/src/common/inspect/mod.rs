//! The feature `inspect`: who waits for whom, in all the sessions of this process.

mod record;
mod snapshot;

#[cfg(feature = "sim")]
pub use record::RoleRecord;
pub use record::inspect;
pub(crate) use record::{CurrentWait, Probe, Registration, WaitGuard};
pub use snapshot::{BufferUse, RoleSnapshot, Snapshot, StatusCount, Wait};
