//! The thread on which [`Nats::connect`](crate::Nats::connect) runs its clients and their links, so
//! that heartbeats get through while the program's own runtime is blocked.

use std::io;
use std::sync::{Mutex, PoisonError, mpsc};

use tokio::runtime::{Builder, Handle};

/// Starts the thread unless it is running, and returns its runtime.
pub(crate) fn runtime() -> io::Result<Handle> {
    static RUNTIME: Mutex<Option<Handle>> = Mutex::new(None);
    let mut runtime = RUNTIME.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(handle) = &*runtime {
        return Ok(handle.clone());
    }
    let (report, built) = mpsc::channel();
    std::thread::Builder::new().name("partita-nats".into()).spawn(move || {
        match Builder::new_current_thread().enable_all().build() {
            Ok(runtime) => {
                let _ = report.send(Ok(runtime.handle().clone()));
                runtime.block_on(std::future::pending::<()>());
            }
            Err(error) => drop(report.send(Err(error))),
        }
    })?;
    Ok(runtime.insert(built.recv().map_err(io::Error::other)??).clone())
}
