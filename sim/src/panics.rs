//! Notices a panic in any task. Tokio catches those, and tells only whoever awaits the task, so the
//! one place that sees them all is the process's panic hook.

use std::cell::RefCell;
use std::panic::{self, PanicHookInfo};
use std::sync::{Arc, Once};

use crate::failure::Cause;
use crate::world::World;

thread_local! {
    /// The run that this thread belongs to, and whether its panics are printed as usual too.
    static WATCHED: RefCell<Option<(Arc<World>, bool)>> = const { RefCell::new(None) };
}

/// Makes a panic on this thread end `run`, or with `None` behave as it did before.
pub(crate) fn watch(run: Option<(Arc<World>, bool)>) {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let previous = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let watched = WATCHED.try_with(|it| it.borrow().clone()).ok().flatten();
            if let Some((world, _)) = &watched {
                world.end(Some(cause_of(info)));
            }
            if watched.is_none_or(|(_, is_printed)| is_printed) {
                previous(info);
            }
        }));
    });
    drop(WATCHED.replace(run));
}

pub(crate) fn watched() -> Option<Arc<World>> {
    WATCHED.with_borrow(|watched| watched.as_ref().map(|(world, _)| world.clone()))
}

fn cause_of(info: &PanicHookInfo<'_>) -> Cause {
    Cause::Panic {
        message: message_of(info.payload()),
        location: info.location().map(ToString::to_string),
    }
}

pub(crate) fn message_of(payload: &(dyn std::any::Any + Send)) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("its payload is not text").to_owned()
}
