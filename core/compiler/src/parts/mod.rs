//! Writes out the calls of parts, so that the other passes check a protocol without any.
//!
//! `links` finds what each `use` and `do` means. `share` copies each role's calls into one state
//! machine, and `text` turns those machines into a syntax tree, which is resolved and checked as if
//! the user had written it. `tables` describes the result for the runtime, and `locate` moves its
//! errors back to the calls.

mod links;
mod locate;
mod part;
mod share;
mod tables;
mod text;

pub(crate) use links::{LinkedCall, Links, Unusable};
use part::Share;
pub(crate) use part::{Numbers, Part};
use partita_syntax::diagnostic::Report;
use partita_syntax::idents::from_user;
use partita_syntax::parse::Syntax;
use partita_term::Order;
use proc_macro2::Span;
use share::NameOf;
pub(crate) use tables::Whole;

use crate::resolve::{Processes, Scope};

/// A protocol with its calls written out.
pub(crate) struct WrittenOut<'a> {
    pub syntax: Syntax,
    /// The machine of each role. Its states that are not endings are the actions of `syntax`, in order.
    shares: Vec<Share<'a>>,
}

impl<'a> WrittenOut<'a> {
    /// The text must have no errors so far. `None` if its calls have any.
    pub fn new(
        scope: &Scope<'a>,
        processes: &Processes<'a>,
        links: &Links<'a>,
        name_of: NameOf<'_>,
        errors: &mut Report,
    ) -> Option<Self> {
        let known = errors.diagnostics.len();
        let mut shares = share::shares(scope, processes, links, name_of, errors);
        (errors.diagnostics.len() == known && known < Report::MAX)
            .then(|| Self { syntax: text::syntax(scope, links, &mut shares), shares })
    }

    /// What a caller needs of this protocol. `numbers` are those of [`Self::syntax`].
    pub fn into_part(mut self, own: &Scope<'a>, numbers: Numbers) -> Part<'a> {
        let mut actions = self.syntax.actions.into_iter();
        for state in self.shares.iter_mut().flatten().filter(|state| state.ending.is_none()) {
            let branches = actions.next().expect("each such state is an action").branches;
            for (option, branch) in state.options.iter_mut().zip(branches) {
                option.branch = Some(branch);
            }
        }
        let droppable = self.syntax.droppables.into_iter().flat_map(|list| list.names).collect();
        let endings = |share: &Share<'a>| {
            let mut names = Vec::from_iter(share.iter().filter_map(|state| state.ending));
            names.order();
            names.dedup();
            names
        };
        let module = |name: &String| from_user(name, Span::call_site());
        Part {
            modules: own.names.roles.iter().map(module).collect(),
            endings: self.shares.iter().map(endings).collect(),
            syntax: own.syntax,
            roles: own.names.roles.clone(),
            families: own.families.clone(),
            droppable,
            shares: self.shares,
            numbers,
        }
    }
}
