//! A role's links in one direction.

/// The first is held inline. Most roles have only one, and so reach it without a further load.
pub(super) struct Ports<T> {
    first: Option<T>,
    rest: Vec<T>,
}

impl<T> Ports<T> {
    pub(super) fn with_capacity(ports: usize) -> Self {
        Self { first: None, rest: Vec::with_capacity(ports.saturating_sub(1)) }
    }

    pub(super) fn push(&mut self, port: T) {
        match self.first {
            None => self.first = Some(port),
            Some(_) => self.rest.push(port),
        }
    }

    #[inline]
    pub(super) fn get_mut(&mut self, port: usize) -> Option<&mut T> {
        if port == 0 { self.first.as_mut() } else { self.later(port) }
    }

    /// Out of line, so that the choice above is a predicted branch and not a computed address.
    #[cold]
    #[inline(never)]
    fn later(&mut self, port: usize) -> Option<&mut T> {
        self.rest.get_mut(port - 1)
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.first.iter_mut().chain(&mut self.rest)
    }

    pub(super) fn clear(&mut self) {
        self.first = None;
        self.rest.clear();
    }
}
