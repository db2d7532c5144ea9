//! Help that says "this compiles". Each change is made to the model first, and offered only if the
//! checker then accepts it. This file changes attributes and declarations; `process_fixes` edits processes.

use partita_buffered::model::Model;
use partita_buffered::outcome::Verdict;
use partita_buffered::system::System;
use partita_syntax::diagnostic::{Edit, Help, wording};
use partita_syntax::parse::Size;
use partita_term::budget::Meter;
use partita_term::{RoleId, RoleSet};

use super::cause::Cause;
use super::replay::Replay;
use super::text::Text;
use crate::explain::items::Items;

/// The most places that one suggested fix may change, since a mistake is often repeated. If more
/// are needed, no fix is suggested.
pub(super) const MAX_PLACES: usize = 8;

pub(super) struct Fixer<'a> {
    pub items: Items<'a>,
    pub text: Text<'a>,
    pub model: &'a Model,
    /// The work budget, shared by all the candidate fixes that are checked.
    pub meter: Meter,
}

/// The checker's verdict on a model to which a candidate fix was applied.
pub(super) enum Trial {
    Accepted,
    Rejected(Cause),
    Undecided,
}

impl Fixer<'_> {
    pub fn trial(&mut self, model: &Model) -> Trial {
        match partita_buffered::check(model, &mut self.meter) {
            Verdict::Accepted { .. } => Trial::Accepted,
            Verdict::Undecided(_) => Trial::Undecided,
            Verdict::Rejected(failure) => {
                match System::new(model, &failure.sizes, failure.room(), &mut self.meter) {
                    Ok(system) => {
                        Trial::Rejected(Replay::new(system, self.text.names()).diagnose(&failure))
                    }
                    Err(_) => Trial::Undecided,
                }
            }
        }
    }

    pub fn accepts(&mut self, model: &Model) -> bool {
        matches!(partita_buffered::check(model, &mut self.meter), Verdict::Accepted { .. })
    }

    /// Tries to fix the protocol by adding to `ignore` the role that `cause` is about, and then
    /// each further role that the checker complains about. Returns help only if the result is
    /// accepted.
    pub fn ignore(&mut self, cause: &Cause) -> Option<Help> {
        let victim = |cause: &Cause| match *cause {
            Cause::Late { message, .. } | Cause::Unread(message) => Some(message.from.role),
            Cause::Abandoned(who) | Cause::Locked(who) => Some(who.role),
            Cause::NoGone { .. }
            | Cause::Unexpected(_)
            | Cause::Disagreement(..)
            | Cause::Deadlock(..) => None,
        };
        let (mut model, mut role) = (self.model.clone(), victim(cause)?);
        let mut added = RoleSet::none(model.roles.len());
        loop {
            // Ignoring every role is never good advice.
            let promised = model.roles.iter().filter(|it| !it.ignored).count();
            if std::mem::replace(&mut model.roles[role.index()].ignored, true) || promised == 1 {
                return None;
            }
            added.insert(role);
            match self.trial(&model) {
                Trial::Accepted => break,
                Trial::Rejected(cause) if added.count() < MAX_PLACES => role = victim(&cause)?,
                Trial::Rejected(_) | Trial::Undecided => return None,
            }
        }
        let who = self.items.list(&added);
        let condition = match cause {
            Cause::Late { .. } | Cause::Unread(_) => format!(
                "what {who} {} may go unread",
                wording::plural(added.count(), "sends", "send")
            ),
            _ => format!("{who} may be left waiting, as a server is"),
        };
        added.unite(self.items.ignore);
        let message =
            format!("if {condition}, this compiles with `{}`", self.items.ignore_item(&added));
        Some(Help::new(message, self.items.set_ignore(&added)))
    }

    /// Suggests plain `#[buffered]` in place of `#[buffered(N)]`, if the protocol is accepted when
    /// the checker chooses the capacity.
    pub fn unpin(&mut self) -> Option<Help> {
        let attribute = self.items.header.attributes.buffered.filter(|it| it.capacity.is_some())?;
        let model = Model { pinned: None, ..self.model.clone() };
        let Verdict::Accepted { min_capacity, .. } =
            partita_buffered::check(&model, &mut self.meter)
        else {
            return None;
        };
        Some(Help::new(
            format!(
                "this compiles with plain `#[buffered]`, which gives each buffer room for at least {min_capacity}"
            ),
            vec![Edit::Replace(attribute.place, "#[buffered]".to_owned())],
        ))
    }

    pub fn pin(&mut self, capacity: u32) -> Option<Help> {
        let (header, attribute) = (self.items.header, format!("#[buffered({capacity})]"));
        let message = format!(
            "if buffers of exactly that size will do, this compiles with `{attribute}` before the `mod` line"
        );
        let edit = match header.attributes.buffered {
            Some(old) => Edit::Replace(old.place, attribute),
            None => Edit::Before(header.place.first, attribute + " "),
        };
        let model = Model { pinned: Some(capacity), ..self.model.clone() };
        (!header.attributes.wire && self.accepts(&model)).then(|| Help::new(message, vec![edit]))
    }

    /// Suggests `most` as an upper bound on the family's size, if the protocol is then accepted. A
    /// `[..]` family is skipped, because a bound would stop its members from joining at run time.
    pub fn bound(&mut self, family: RoleId, most: u32) -> Option<Help> {
        let declared =
            self.text.scope.families[family.index()].filter(|it| it.size != Size::Joining)?;
        let mut model = self.model.clone();
        let size = model.roles[family.index()].size.as_mut().filter(|size| size.least <= most)?;
        size.most = Some(most);
        let brackets = if size.least == most {
            format!("[{most}]")
        } else {
            format!("[{}..={most}]", size.least)
        };
        let name = self.text.names().role(family);
        let message =
            format!("if that many are enough, this compiles with `role {name}{brackets}`");
        (most >= 2 && self.accepts(&model))
            .then(|| Help::new(message, vec![Edit::Replace(declared.place, brackets)]))
    }
}
