//! Runs the passes for a protocol that is a part, or calls parts. Its own text gives the names of
//! its states and methods, and that text with the calls written out is what is checked.

use std::rc::Rc;

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_term::{NodeId, Order, RoleId};
use proc_macro2::TokenStream;

use super::Call;
use super::resolved::ResolvedCall;
use crate::decide::decide_buffered;
use crate::explain::Items;
use crate::internal::{Analysis, Protocol};
use crate::naming;
use crate::parts::{Links, Numbers, Part, Unusable, Whole, WrittenOut};

/// The limit on the parts that a protocol uses, with those that they use and so on. A part counts
/// again for each that uses it, since each carries a copy of its text.
const MAX_PARTS: usize = 128;

/// What the path of a `use` leads to.
pub enum UsedPart {
    /// A macro call, which may or may not be a part.
    Found(Rc<Call>),
    /// The protocol that has the `use`, or a part that leads back to it.
    Itself,
    /// Neither: the path leads nowhere, or to an ordinary module.
    Missing,
}

/// Not a stable API: it may change in any release.
#[doc(hidden)]
impl Call {
    /// Whether the call has `#[part]`.
    pub fn is_part(&self) -> bool {
        self.header().is_some_and(|header| header.attributes.part)
    }

    /// The different paths of the `use` items.
    pub fn part_paths(&self) -> &[TokenStream] {
        &self.syntax.part_paths
    }

    /// Says what each of [`Self::part_paths`] leads to.
    pub fn set_parts(&mut self, parts: Vec<UsedPart>) {
        self.parts = parts;
    }
}

impl Call {
    /// As [`run_passes`](super::driver::run_passes).
    pub(super) fn run_composed(&self, analysis: &mut Analysis, errors: &mut Report) -> bool {
        let Some((own, links)) = self.link(errors) else { return false };
        let (protocol, written_out) = own.name_and_write_out(&links, errors);
        let protocol = analysis.protocol.insert(protocol);
        let Some(written_out) = written_out else { return false };

        let (mut found, mut is_proved) = (Report::default(), false);
        let whole = ResolvedCall::resolve(&written_out.syntax, None, &mut found);
        if let Some(whole) = whole.filter(|_| found.is_clean()) {
            let (scope, processes, messages) = (whole.scope(), &whole.processes, whole.messages());
            let message_defs = naming::messages(&whole.naming_input(&[]));
            written_out.describe(
                &links,
                &Whole { scope, processes, messages },
                message_defs,
                protocol,
            );
            let question = whole.buffered_question();
            let verdict = decide_buffered(&question, &whole.meter());
            is_proved = verdict.is_ok();
            whole.explain_buffered(&question.model, verdict, analysis, &mut found);
        }
        if is_proved {
            // Only the user's own text can have an equation that is not used.
            let items = Items { header: own.header, scope: own.scope(), ignore: &own.ignore };
            analysis.diagnostics = items.warnings(&own.scope().names.role_set(&analysis.ignored));
        }
        written_out.locate(found.diagnostics).into_iter().for_each(|error| errors.add(|| error));
        is_proved
    }

    /// The protocol with its calls written out. `None` if its text has errors.
    pub(crate) fn write_out(&self) -> Option<(ResolvedCall<'_>, WrittenOut<'_>)> {
        let errors = &mut self.syntax.errors.clone();
        let (own, links) = self.link(errors)?;
        let written_out = own.name_and_write_out(&links, errors).1?;
        errors.is_clean().then_some((own, written_out))
    }

    fn link(&self, errors: &mut Report) -> Option<(ResolvedCall<'_>, Links<'_>)> {
        let own = ResolvedCall::resolve(&self.syntax, None, errors)?;
        if self.has_too_many_parts() {
            let message =
                format!("a protocol may use at most {MAX_PARTS} parts, with those that they use");
            let error = Diagnostic::new(Code::TooLarge, self.place(), message);
            errors.add(|| error.help("split it into several protocols"));
            return None;
        }
        let part = |position| match self.parts.get(position) {
            Some(UsedPart::Found(call)) if call.is_part() => {
                call.as_part().ok_or(Unusable::HasErrors)
            }
            Some(UsedPart::Itself) => Err(Unusable::Itself),
            _ => Err(Unusable::NotAPart),
        };
        let links =
            Links::new(own.scope(), (0..self.syntax.part_paths.len()).map(part).collect(), errors);
        Some((own, links))
    }

    fn has_too_many_parts(&self) -> bool {
        let mut calls = vec![self];
        for counted in 0..=MAX_PARTS {
            let Some(call) = calls.get(counted) else { return false };
            for part in &call.parts {
                if let UsedPart::Found(part) = part {
                    calls.push(part);
                }
            }
        }
        calls.len() > MAX_PARTS + 1
    }

    fn as_part(&self) -> Option<Rc<Part<'_>>> {
        let ((own, written_out), mut errors) = (self.write_out()?, Report::default());
        let whole = ResolvedCall::resolve(&written_out.syntax, None, &mut errors)?;
        let numbers = Numbers::new(whole.scope(), whole.messages());
        errors.is_clean().then(|| written_out.into_part(own.scope(), numbers).into())
    }
}

impl<'a> ResolvedCall<'a> {
    /// The protocol as its own code sees it, and written out unless its text has errors.
    fn name_and_write_out(
        &self,
        links: &Links<'a>,
        errors: &mut Report,
    ) -> (Protocol, Option<WrittenOut<'a>>) {
        let (is_sound, class_of) = (errors.is_clean(), self.processes.classes(self.scope()));
        let input = naming::Input { links: Some(links), ..self.naming_input(&class_of) };
        let mut classes = Vec::new();
        let mut protocol = naming::build(&input, &mut classes, errors);
        protocol.composition = Some(links.composition(self.header.attributes.part).into());
        classes.order();
        let name_of = |role: RoleId, node: NodeId| {
            let found =
                classes.binary_search_by_key(&(role, class_of[node.index()]), |it| (it.0, it.1));
            found
                .map(|at| protocol.roles[role.index()].states[classes[at].2].name.to_string())
                .unwrap_or_default()
        };
        let write_out = || WrittenOut::new(self.scope(), &self.processes, links, &name_of, errors);
        let written_out = is_sound.then(write_out).flatten();
        (protocol, written_out)
    }
}
