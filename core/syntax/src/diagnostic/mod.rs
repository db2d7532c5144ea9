//! Errors and warnings as data. The macros and the command line each render them.

mod code;
mod internal;
mod run;
pub mod wording;

use std::fmt;

pub use code::Code;
pub use internal::catch_bugs;
use partita_term::budget::OutOfBudget;
use partita_term::{Communication, Names, Step};
use proc_macro2::Span;
pub use run::{BufferedRun, Event};

/// A range of tokens in the source. It needs two spans, since stable Rust cannot join spans inside
/// a macro.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The span of the first token in the range.
    pub first: Span,
    /// The span of the last token in the range.
    pub last: Span,
}

impl From<Span> for Place {
    fn from(span: Span) -> Self {
        Self { first: span, last: span }
    }
}

/// An error or a warning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The code that identifies this kind of error or warning.
    pub code: Code,
    /// What is wrong, on one line.
    pub message: String,
    /// The tokens at fault. They are always in the macro call that was compiled.
    pub place: Place,
    /// A few words to show at `place`; may be empty.
    pub label: String,
    /// Other places in the source that are involved in the problem.
    pub related: Vec<Related>,
    /// Explanations, such as the trace. They may have several lines.
    pub notes: Vec<String>,
    /// Suggested fixes, the likeliest first.
    pub helps: Vec<Help>,
    /// The full example execution that shows the problem, if there is one.
    pub witness: Option<Witness>,
    /// Whether the cause is in the `global!` that this session names. That call reports the error
    /// itself, so a tool that shows both calls can leave this one out.
    pub follows_from_global: bool,
}

/// A secondary source location in a [`Diagnostic`], with a label.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Related {
    /// The tokens that the label is about.
    pub place: Place,
    /// A few words to show at `place`, saying how it is involved.
    pub label: String,
    /// Whether the place is in the `global!` that the session names, and so maybe in another file.
    pub in_global: bool,
}

/// A suggested fix for the problem that a diagnostic reports.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Help {
    /// The suggestion in words.
    pub message: String,
    /// The source edits that apply this fix; empty if they are not known. They do not overlap.
    pub edits: Vec<Edit>,
}

impl Help {
    #[doc(hidden)]
    pub fn new(message: String, edits: Vec<Edit>) -> Self {
        Self { message, edits }
    }
}

/// A change to the source.
#[derive(Clone, Debug)]
pub enum Edit {
    /// Replaces these tokens with the text.
    Replace(Place, String),
    /// Puts the text before this token.
    Before(Span, String),
    /// Puts the text after this token.
    After(Span, String),
}

/// An example execution that demonstrates an error.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Witness {
    /// The role that the error is about.
    pub role: String,
    /// What goes wrong for `role` in this execution.
    pub claim: Claim,
    /// The messages exchanged, in order from the start of the session.
    pub trace: Vec<Communication>,
    /// Messages that can repeat for ever after `trace`, none of them involving `role`; may be
    /// empty.
    pub cycle: Vec<Communication>,
    /// For [`Claim::Uninformed`], the other path of the global type: the one that the role cannot
    /// tell from `trace`. Otherwise empty.
    pub other_trace: Vec<Communication>,
    /// For a buffered protocol, the run step by step. `trace` and `cycle` then hold only its sends.
    pub buffered: Option<BufferedRun>,
}

impl Witness {
    #[doc(hidden)]
    pub fn new(
        role: &str,
        claim: Claim,
        trace: Vec<Communication>,
        cycle: Vec<Communication>,
    ) -> Self {
        Self { role: role.to_owned(), claim, trace, cycle, other_trace: Vec::new(), buffered: None }
    }

    /// A witness whose steps are spelt with `names`.
    #[doc(hidden)]
    pub fn spelt(names: &Names, role: &str, claim: Claim, trace: &[Step], cycle: &[Step]) -> Self {
        Self::new(role, claim, names.trace(trace), names.trace(cycle))
    }
}

/// What goes wrong for the role in a [`Witness`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// After the trace, the role has not ended and can never act again.
    Locked,
    /// The cycle can repeat for ever while the role waits, unable to communicate.
    Starves,
    /// After the trace the role does not do what the global type says.
    Departs,
    /// After the trace, the role has not ended, but the global type no longer mentions it.
    LeftOut,
    /// The trace and the cycle are a path of the global type, on which the role stops appearing.
    Bypassed,
    /// The role must act differently after `trace` and after `other_trace`, two paths of the global
    /// type that it cannot tell apart.
    Uninformed,
    /// The trace is a path of the global type, on which the role can take a message out of turn.
    OutOfTurn,
    /// After the run the role can never take any of its options.
    DeadEnd,
    /// A message to the role is discarded by the run's last step, or can never be read after that
    /// step.
    Unread,
    /// After the run the role is one of a group that can only wait for each other.
    Deadlock,
}

impl Diagnostic {
    /// Whether this diagnostic rejects the protocol, rather than being a warning or a note.
    pub fn is_error(&self) -> bool {
        self.code.lint().is_none() && !self.is_note()
    }

    /// Whether this is a remark from `Call::notes`: neither an error nor a
    /// warning.
    pub fn is_note(&self) -> bool {
        matches!(self.code, Code::NeverSent | Code::ImpossibleSend | Code::StaleReply)
    }

    /// A diagnostic with only a code, a place and a message. Tools can use this for their own
    /// errors, such as a path that leads nowhere.
    pub fn new(code: Code, place: impl Into<Place>, message: impl Into<String>) -> Self {
        Self {
            code,
            message: message.into(),
            place: place.into(),
            label: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            helps: Vec::new(),
            witness: None,
            follows_from_global: false,
        }
    }

    /// The error for an analysis that ran out of budget, with help on raising it.
    #[doc(hidden)]
    pub fn out_of_budget(undecided: OutOfBudget, place: impl Into<Place>) -> Self {
        let more = undecided.states.saturating_mul(10);
        Self::new(Code::Undecided, place, undecided.to_string())
            .note("the protocol may well be correct: the analysis stopped before it could tell")
            .help(format!("raise the limit with `#[budget({more})]` before the `mod` line"))
    }

    /// Adds a suggested fix in words, without source edits.
    #[must_use]
    pub fn help(self, message: impl Into<String>) -> Self {
        self.fix(message, [])
    }

    /// Adds a suggested fix, with the source edits that apply it.
    #[doc(hidden)]
    pub fn fix(
        mut self,
        message: impl Into<String>,
        edits: impl IntoIterator<Item = Edit>,
    ) -> Self {
        self.helps.push(Help { message: message.into(), edits: edits.into_iter().collect() });
        self
    }

    #[doc(hidden)]
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    #[doc(hidden)]
    pub fn related(mut self, place: impl Into<Place>, label: impl Into<String>) -> Self {
        self.related.push(Related { place: place.into(), label: label.into(), in_global: false });
        self
    }

    #[doc(hidden)]
    pub fn related_in_global(mut self, place: impl Into<Place>, label: impl Into<String>) -> Self {
        self.related.push(Related { place: place.into(), label: label.into(), in_global: true });
        self
    }

    #[doc(hidden)]
    pub fn note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Offers to replace the misspelt `name` by the nearest of `candidates`, if one is near.
    /// `spans` are all the places where the misspelling is written.
    #[doc(hidden)]
    pub fn did_you_mean<'a>(
        self,
        name: &str,
        spans: impl IntoIterator<Item = Span>,
        candidates: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        match wording::nearest(name, candidates) {
            Some(meant) => self.fix(
                format!("did you mean `{meant}`?"),
                spans.into_iter().map(|span| Edit::Replace(span.into(), meant.to_owned())),
            ),
            None => self,
        }
    }

    /// Attaches an example execution, and prints it in a note under `heading`.
    #[doc(hidden)]
    pub fn witness(mut self, heading: &str, witness: Witness) -> Self {
        self.notes.push(wording::run(heading, &witness.trace, &witness.cycle));
        self.witness = Some(witness);
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{}] {}", self.code, self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// The errors of one macro call, up to [`Report::MAX`]. Errors are passed in as closures, so that
/// no time is spent formatting those past the limit.
#[derive(Clone, Default)]
pub struct Report {
    pub diagnostics: Vec<Diagnostic>,
    /// The addresses of the pieces of syntax that [`Report::add_once`] has reported.
    blamed: Vec<usize>,
}

impl Report {
    pub const MAX: usize = 20;

    pub fn add(&mut self, diagnostic: impl FnOnce() -> Diagnostic) {
        if self.diagnostics.len() < Self::MAX {
            self.diagnostics.push(diagnostic());
        }
    }

    /// Adds an error about `culprit`, a piece of syntax, unless it has one already. Several roles
    /// may run one equation, and a mistake in it should still give one error.
    pub fn add_once<T>(&mut self, diagnostic: impl FnOnce() -> Diagnostic, culprit: &T) {
        let address = std::ptr::from_ref(culprit).addr();
        if self.diagnostics.len() < Self::MAX && !self.blamed.contains(&address) {
            self.blamed.push(address);
            self.diagnostics.push(diagnostic());
        }
    }

    pub fn is_clean(&self) -> bool {
        self.diagnostics.is_empty()
    }
}
