//! The form in which generated code holds a protocol's [`Tables`]: one text and one array, because
//! rustc compiles those fastest. The code generator's `tables.rs` writes what this file reads.

use super::tables::{
    Action, Capacity, MessageTable, RoleTable, Selector, Size, Tables, Transition,
};

/// The labels and then the names of the roles, separated by spaces; and all the numbers, in the
/// order in which `unpack` reads them.
#[derive(Clone, Copy)]
pub struct PackedTables(pub &'static str, pub &'static [usize]);

impl PackedTables {
    /// This leaks the tables, which is fine as it is done once for each `static` protocol.
    pub(crate) fn unpack(self) -> Tables {
        let mut reader = PackedReader { names: self.0.split(' '), numbers: self.1 };
        let capacity = match reader.take() {
            [0, least] => Capacity::AtLeast(least),
            [_, pinned] => Capacity::Exactly(pinned),
        };
        let messages = reader.list(|reader| {
            let [sender, receiver] = reader.take();
            MessageTable { sender, receiver, label: reader.name(), droppable: false }
        });
        for &message in reader.numbers() {
            messages[message].droppable = true;
        }
        Tables { roles: reader.list(PackedReader::role), messages, capacity }
    }
}

struct PackedReader {
    names: std::str::Split<'static, char>,
    numbers: &'static [usize],
}

impl PackedReader {
    fn role(&mut self) -> RoleTable {
        let [flags, end] = self.take();
        let size = match flags >> 2 {
            0 => Size::One,
            1 => Size::Exactly(self.number()),
            2 => Size::Chosen(self.number(), None),
            3 => Size::Chosen(self.number(), Some(self.number())),
            _ => Size::Joining,
        };
        let mut transitions = Vec::new();
        for from in 0..self.number() {
            for _ in 0..self.number() {
                transitions.push(self.transition(from));
            }
        }
        let (ignored, unreliable) = (flags & 1 != 0, flags & 2 != 0);
        RoleTable {
            name: self.name(),
            ignored,
            unreliable,
            size,
            end,
            transitions: transitions.leak(),
        }
    }

    /// From its lowest bit up, `code` has three bits for the kind of action, three for the selector,
    /// one that says whether statuses follow, and then the number of the message or the role.
    /// Kind 7 is no action, but gives the entry of the transition that follows.
    fn transition(&mut self, from: usize) -> Transition {
        use Selector::{All, Any, Only, Same, Waiting};
        let [code, next] = self.take();
        if code == 7 {
            return Transition { entry: Some(next), ..self.transition(from) };
        }
        let (selector, subject) = ([Only, All, Any, Same, Waiting][(code >> 3) & 7], code >> 7);
        let action = match code & 7 {
            0 => Action::Send(subject, selector),
            1 => Action::Receive(subject, selector),
            2 => Action::Mixed(subject),
            3 => Action::Gone(subject, selector),
            4 => Action::Timeout,
            5 => Action::Try(subject, selector),
            _ => Action::No(subject),
        };
        let mut transition =
            Transition { from, action, next, among: &[], becomes: None, entry: None };
        if code & 64 != 0 {
            (transition.among, transition.becomes) = (self.numbers(), self.number().checked_sub(1));
        }
        transition
    }

    /// Reads a count, and then that many items.
    fn list<T>(&mut self, item: fn(&mut Self) -> T) -> &'static mut [T] {
        (0..self.number()).map(|_| item(self)).collect::<Vec<_>>().leak()
    }

    /// Reads a count, and then that many numbers.
    fn numbers(&mut self) -> &'static [usize] {
        let (count, numbers) = (self.number(), self.numbers);
        self.numbers = &numbers[count..];
        &numbers[..count]
    }

    fn take(&mut self) -> [usize; 2] {
        [self.number(), self.number()]
    }

    fn number(&mut self) -> usize {
        *self.numbers.split_off_first().expect("the tables are whole")
    }

    fn name(&mut self) -> &'static str {
        self.names.next().expect("the tables are whole")
    }
}
