//! The error for a protocol that could not be decided. It says what was in doubt, and tries the
//! protocol with small buffers and small families to find what would settle it.

use partita_buffered::model::{Model, SizeRange};
use partita_buffered::outcome::{Concern, Doubt, Failure, Reason, Suspicion, Verdict};
use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Help, Place, wording};
use partita_syntax::parse::Size;

use super::context::members;
use super::{BufferedExplainer, SHARE_FOR_HELP};

/// The fewest members with which a family can show most of its mistakes.
const FEW: u32 = 2;
/// The most states in doubt that an error points at.
const STATES_SHOWN: usize = 4;

impl BufferedExplainer<'_> {
    pub fn doubt(&self, Doubt { reason, suspicion }: Doubt) -> Diagnostic {
        let name = self.items.header.name.span();
        let undecided = |place: Place, why: &str| {
            Diagnostic::new(Code::Undecided, place, format!("undecided: {why}"))
        };
        let error = match reason {
            Reason::Room(failure) => {
                let message =
                    "undecided: it goes wrong with small buffers, but more room might mend that";
                return self.wrong_when_narrowed(message.to_owned(), failure);
            }
            Reason::Budget(passed) => {
                let error = Diagnostic::new(Code::Undecided, name, passed.to_string()).note(
                    "the analysis stopped before it could tell whether the protocol is right",
                );
                match self.narrowings(Some(1), FEW + 1) {
                    Ok(Some(help)) => error.fix(help.message, help.edits),
                    Ok(None) => error.help(format!(
                        "a larger budget was not tried: `#[budget({})]` before the `mod` line gives ten times as much",
                        passed.states.saturating_mul(10)
                    )),
                    Err(failure) => return self.wrong_when_narrowed(error.message, failure),
                }
            }
            Reason::Capacity { right_at } => {
                let mut error = undecided(name.into(), "no proof was found for buffers of every size").note(format!(
                    "nothing went wrong with room for exactly {right_at}, but where senders can run ahead without limit, that says nothing about other sizes"
                ));
                if self.items.header.attributes.wire {
                    error = error
                        .note("`#[buffered(N)]` is for one size, but cannot go with `#[wire]`");
                }
                error.helps.extend(self.narrowings(Some(right_at), FEW + 1).ok().flatten());
                error.help("have each sender wait for an acknowledgement after a few messages, so that no buffer has to grow")
            }
            Reason::Size { family, right_up_to } => {
                let (name, declared) =
                    (self.text().names().role(family), self.items.scope.families[family.index()]);
                let ranges = self.model.roles.iter().filter_map(|role| role.size);
                let others = match ranges.filter(|size| size.most != Some(size.least)).count() {
                    1 => "",
                    _ => " while the other families are about as small",
                };
                let why = format!("no proof was found for every size of `{name}`");
                let mut error = undecided(declared.expect("it is a family").place, &why).note(format!(
                    "nothing goes wrong with up to {}{others}, but that says nothing about more",
                    members(right_up_to, name)
                ));
                error.helps.extend(self.narrowings(None, right_up_to.max(FEW)).ok().flatten());
                error
            }
        };
        match suspicion {
            Some(suspicion) => self.in_doubt(error, &suspicion),
            None => error,
        }
    }

    /// Adds to `error` what the proof could not rule out, and the states in which it might happen.
    fn in_doubt(
        &self,
        mut error: Diagnostic,
        Suspicion { concern, states }: &Suspicion,
    ) -> Diagnostic {
        let (text, mut roles) = (self.text(), Vec::new());
        let name = |role| text.names().role(role);
        for (shown, &(role, node)) in states.iter().enumerate() {
            if !roles.contains(&name(role)) {
                roles.push(name(role));
            }
            if shown < STATES_SHOWN {
                let (place, doing) = if node.is_end() {
                    (text.role(role), "has ended")
                } else {
                    (text.node(node), "is here")
                };
                error = error.related(place, format!("in doubt: `{}` {doing}", name(role)));
            }
        }
        let who = wording::list(&roles, "and");
        let fault = match *concern {
            Concern::Unfinished if roles.is_empty() => return error,
            Concern::Unfinished => {
                return error.note(format!("most of the work went on the states of {who}"));
            }
            Concern::Dropped { from, to, label } => {
                format!(
                    "`{}` ends without reading `{}` from `{}`",
                    name(to),
                    text.names().label(label),
                    name(from)
                )
            }
            Concern::DeadEnd => format!("{who} can take none of its options"),
            Concern::Deadlock if roles.len() == 1 => {
                format!("the members of {who} wait for each other")
            }
            Concern::Deadlock => format!("{who} wait for each other"),
            Concern::Locked => format!("{who} can never act again"),
            Concern::Unread { from } => {
                format!("{who} never reads a message from `{}`", name(from))
            }
        };
        error.note(format!("it could not be ruled out that {fault}, though no such run was found"))
    }

    /// The undecided error `message`, with a run that goes wrong at a capacity or a size that does
    /// not settle the question.
    fn wrong_when_narrowed(&self, message: String, failure: Failure) -> Diagnostic {
        let is_too_small = |(size, least): (&u32, u32)| *size < least;
        let setting = if failure.sizes.iter().zip(self.model.least_sizes()).any(is_too_small) {
            "with fewer members than it allows".to_owned()
        } else if self.model.pinned.is_some() {
            // The run is one of the protocol as it is written.
            return self.rejection(failure);
        } else {
            format!("with `#[buffered({})]`", failure.capacity)
        };
        let mut error = self.rejection(failure);
        error.notes.insert(
            0,
            format!(
                "{setting} it goes wrong, which may well be the real mistake: {}",
                error.message
            ),
        );
        (error.code, error.message) = (Code::Undecided, message);
        error
    }

    /// Looks for the least restriction under which the protocol is accepted: to buffers of one
    /// `capacity`, to families of at `most` that many members, or both. The tightest is tried first,
    /// and if the protocol goes wrong there, that is the result.
    fn narrowings(&self, capacity: Option<u32>, most: u32) -> Result<Option<Help>, Failure> {
        let check = |model: &Model| partita_buffered::check(model, &mut self.share(SHARE_FOR_HELP));
        let tightest = self.narrowed(capacity, Some(FEW));
        match (tightest != *self.model).then(|| check(&tightest)) {
            Some(Verdict::Accepted { .. }) => {}
            Some(Verdict::Rejected(failure)) => return Err(failure),
            Some(Verdict::Undecided(_)) | None => {
                // A mistake seldom needs many members, so look below the sizes that are allowed.
                let mut few = tightest.clone();
                for size in few.roles.iter_mut().filter_map(|role| role.size.as_mut()) {
                    *size = SizeRange {
                        least: size.least.min(FEW),
                        most: Some(size.most.unwrap_or(FEW).min(FEW)),
                    };
                }
                return match (few != tightest).then(|| check(&few)) {
                    Some(Verdict::Rejected(failure)) => Err(failure),
                    _ => Ok(None),
                };
            }
        }
        let mut tried = vec![self.model.clone()];
        for (capacity, most) in
            [(capacity, None), (None, Some(most)), (capacity, Some(most)), (capacity, Some(FEW))]
        {
            let model = self.narrowed(capacity, most);
            if !tried.contains(&model)
                && let Some(help) = self.narrowing_help(&model)
                && (model == tightest || matches!(check(&model), Verdict::Accepted { .. }))
            {
                return Ok(Some(help));
            }
            tried.push(model);
        }
        Ok(None)
    }

    /// The model with its capacity fixed and its families bounded, as far as it allows. A `[..]`
    /// family is left alone, because a bound would stop its members from joining.
    fn narrowed(&self, capacity: Option<u32>, most: Option<u32>) -> Model {
        let mut model = Model { pinned: self.model.pinned.or(capacity), ..self.model.clone() };
        for (role, family) in model.roles.iter_mut().zip(&self.items.scope.families) {
            if let (Some(size), Some(most)) = (&mut role.size, most)
                && family.is_some_and(|it| it.size != Size::Joining)
            {
                size.most = Some(most.clamp(size.least, size.most.unwrap_or(u32::MAX)));
            }
        }
        model
    }

    /// The help that turns the protocol into `narrowed`, unless that cannot be written.
    fn narrowing_help(&self, narrowed: &Model) -> Option<Help> {
        let (header, mut changes, mut edits) = (self.items.header, Vec::new(), Vec::new());
        let (mut conditions, mut caveat) = (Vec::new(), "");
        if let (None, Some(capacity)) = (self.model.pinned, narrowed.pinned) {
            if header.attributes.wire {
                return None;
            }
            let attribute = format!("#[buffered({capacity})]");
            conditions.push("buffers of exactly that size");
            changes.push(format!("`{attribute}` before the `mod` line"));
            edits.push(match header.attributes.buffered {
                Some(old) => Edit::Replace(old.place, attribute),
                None => Edit::Before(header.place.first, attribute + " "),
            });
        }
        for family in self.families().filter(|&it| narrowed.role(it) != self.model.role(it)) {
            let SizeRange { least, most } = narrowed.role(family).size?;
            let size = if most == Some(least) {
                format!("[{least}]")
            } else {
                format!("[{least}..={}]", most?)
            };
            changes.push(format!("`role {}{size}`", self.text().names().role(family)));
            edits.push(Edit::Replace(self.items.scope.families[family.index()]?.place, size));
            caveat = "; that bound is only one that was tried, and a larger one may do too";
        }
        conditions.extend((!caveat.is_empty()).then_some("that many members"));
        let (conditions, changes) = (conditions.join(" and "), changes.join(" and "));
        Some(Help::new(
            format!("if {conditions} will do, this compiles with {changes}{caveat}"),
            edits,
        ))
    }
}
