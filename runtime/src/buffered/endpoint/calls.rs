//! What the states of parts and their callers need.
//!
//! The tables have each call written out, so a step inside one is like any other. But one piece of
//! generated code serves many copies of a state, and so knows an option only by its position there.

use super::{Endpoint, Machine};
use crate::Participant;
use crate::common::tables::{Action, Selector};

impl Endpoint {
    /// The number of the transition at this position among the current state's options.
    #[inline]
    pub fn option(&self, position: usize) -> usize {
        self.0.state_plan().first_transition + position
    }

    /// The position of the option that the latest receive took, among those of its state.
    #[inline]
    pub fn option_taken(&self) -> usize {
        let (role, transition) = (self.0.role, self.transition());
        transition - role.states[role.table.transitions[transition].from].first_transition
    }

    /// Chooses the call that begins with the send at `position`, and for `[any]` the member. If
    /// that is not allowed the role fails, as its next step will report.
    pub fn enter(mut self, position: usize, index: Option<usize>) -> Self {
        let (transition, machine) = (self.option(position), &mut *self.0);
        let send = machine.send_numbered(transition);
        if index.is_some()
            && let Ok(slot) = machine.receiver(send, index)
        {
            machine.peers.pick(send.to.group, slot);
        }
        let entry = machine.role.table.transitions[transition].entry;
        machine.state = entry.expect("the option begins a call") as u32;
        #[cfg(feature = "inspect")]
        machine.observe_state();
        self
    }

    /// As [`Self::give_up`], for a state of a part.
    pub fn give_up_in_call(&mut self) -> Vec<Participant> {
        if self.0.waits_on_any() { Vec::new() } else { self.give_up() }
    }
}

impl Machine {
    /// Whether the state waits for `[any]`, where giving up would cut off every idle member. A state
    /// that has `give_up` can do so only in a call that has yet to pick its member.
    pub(super) fn waits_on_any(&self) -> bool {
        let action = |transition: usize| self.role.table.transitions[transition].action;
        self.state_plan().incoming.iter().any(|option| {
            matches!(
                action(option.transition),
                Action::Receive(_, Selector::Any) | Action::Gone(_, Selector::Any)
            )
        })
    }
}
