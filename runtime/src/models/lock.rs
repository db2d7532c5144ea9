//! Stands for the lock of an inbox in the models, where each retry of the real one would multiply the
//! cases.

pub(in crate::buffered) use loom::sync::MutexGuard as Guard;

pub(in crate::buffered) struct Lock<T>(loom::sync::Mutex<T>);

impl<T> Lock<T> {
    pub(in crate::buffered) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(in crate::buffered) fn lock(&self) -> Guard<'_, T> {
        self.0.lock().unwrap()
    }
}
