//! What a caller knows of a part: each role's share, and the numbers of its messages.

use partita_syntax::diagnostic::Place;
use partita_syntax::parse::{Family, Name, Syntax, WrittenBranch, WrittenCall};
use proc_macro2::Ident;

use crate::resolve::{Messages, Scope};

/// A `#[part]` whose text has no errors, with its own calls written out.
pub(crate) struct Part<'a> {
    pub(super) syntax: &'a Syntax,
    /// The names of its roles, sorted.
    pub(super) roles: Vec<String>,
    pub(super) modules: Vec<Ident>,
    /// For each role, the names of its endings, sorted.
    pub(super) endings: Vec<Vec<&'a str>>,
    pub(super) families: Vec<Option<Family>>,
    pub(super) droppable: Vec<Name>,
    pub(super) shares: Vec<Share<'a>>,
    pub(super) numbers: Numbers,
}

/// All that one role does in a protocol. The first state is its start.
pub(super) type Share<'a> = Vec<ShareState<'a>>;

pub(super) struct ShareState<'a> {
    /// What to call the state in a log: its type's name, after the names of the calls that it is in.
    pub name: String,
    /// The role's own options, sorted by their actions, and then those of its calls, sorted by name.
    pub options: Vec<ShareOption<'a>>,
    /// Whether the options are the labels of one choice, such as `b!{ x, y }`.
    pub is_choice: bool,
    /// The name of the ending that this state is, which may be `end`.
    pub ending: Option<&'a str>,
    pub place: Place,
    /// The call that this state was copied for. `place` is then in a part.
    pub call: Option<&'a WrittenCall>,
}

pub(super) struct ShareOption<'a> {
    /// The option, in the caller's roles and with its names set apart. Its `next` means nothing.
    /// It is `None` while the written-out syntax tree has it.
    pub branch: Option<WrittenBranch>,
    /// Where the branch and its peer are written. In a copy, `branch` has places [in the call](super::locate::in_call).
    pub written_at: [Place; 2],
    pub call: Option<&'a WrittenCall>,
    pub next: usize,
    /// See [`Transition::entry`](crate::internal::Transition::entry).
    pub entry: Option<usize>,
}

impl ShareOption<'_> {
    pub fn branch(&self) -> &WrittenBranch {
        self.branch.as_ref().expect("the share has its branches")
    }
}

/// What the numbers of a written-out protocol's messages and statuses stand for.
pub(crate) struct Numbers {
    /// The sender, the receiver and the label of each message. They are sorted.
    pub(super) messages: Vec<(usize, usize, String)>,
    pub(super) statuses: Vec<Vec<String>>,
}

impl Numbers {
    pub fn new(scope: &Scope, messages: &Messages) -> Self {
        let mut numbers = Self { messages: Vec::new(), statuses: scope.names.statuses.clone() };
        for message in messages.iter() {
            let step = message.step;
            numbers.messages.push((
                step.sender.index(),
                step.receiver.index(),
                scope.names.label(step.label).to_owned(),
            ));
        }
        numbers
    }
}
