//! What tells one session from another.

#[cfg(feature = "sim")]
use std::sync::Arc;

#[cfg(feature = "sim")]
use super::simulation::{self, Simulator};

/// A session's number, and the simulator that runs it. It is empty unless a feature needs these.
pub(crate) struct SessionTag {
    #[cfg(feature = "names")]
    pub(crate) number: u128,
    #[cfg(feature = "sim")]
    pub(crate) simulator: Option<Arc<dyn Simulator>>,
}

impl SessionTag {
    /// For a session in this process. If a simulator is running on this thread, it takes the session.
    #[inline]
    pub(crate) fn local() -> Self {
        #[cfg(feature = "sim")]
        if let Some(simulator) = simulation::current() {
            return Self { number: simulator.next_session(), simulator: Some(simulator) };
        }
        Self::unsimulated(None)
    }

    /// `id` is the identity that the roles of a session across processes share, if they have one.
    #[inline]
    #[cfg_attr(not(feature = "names"), expect(unused_variables))]
    pub(crate) fn unsimulated(id: Option<u128>) -> Self {
        Self {
            #[cfg(feature = "names")]
            number: id.unwrap_or_else(|| {
                use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
                static NEXT: AtomicUsize = AtomicUsize::new(1);
                NEXT.fetch_add(1, Relaxed) as u128
            }),
            #[cfg(feature = "sim")]
            simulator: None,
        }
    }

    /// The settings to connect with. A simulator chooses the capacity, unless the program has.
    #[cfg(feature = "sim")]
    pub(crate) fn adjust(
        &self,
        names: &'static super::names::Names,
        config: crate::Config,
    ) -> crate::Config {
        let simulator = self.simulator.as_ref().filter(|_| config == crate::Config::new());
        let chosen = simulator.and_then(|it| it.choose_capacity(names, self.number));
        chosen.map_or(config, |capacity| config.capacity(capacity))
    }
}
