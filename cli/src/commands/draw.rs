//! `partita draw`: prints a picture of a protocol, a role or a run.

use partita_core::Kind;
use partita_core::internal::{GlobalDef, Method, Protocol, StateKind};

use crate::arguments::{DrawArguments, Format};
use crate::console::Console;
use crate::picture::{self, Graph, Sequence};
use crate::report::Report;
use crate::rust::{CallId, Project, Verdict};
use crate::wording::abridged_list;

pub fn run(draw: &DrawArguments, console: &mut Console) {
    if (draw.counterexample || draw.run) && draw.format == Some(Format::Dot) {
        let error = Report::error("a sequence diagram cannot be written as DOT");
        return console.unusable(&error.help("leave out `--format`, to have it in Mermaid"));
    }
    let project = Project::load(&draw.input, console);
    let Some(id) = only_candidate(draw, &project, console) else { return };
    let verdict = project.verdict(id);
    verdict.errors.iter().for_each(|error| console.reject(error));
    let Some(protocol) = &verdict.analysis.protocol else { return };
    let subject = Subject { project: &project, id, verdict: &verdict, protocol };
    let spelled = |graph: Graph| {
        if draw.format == Some(Format::Mermaid) { graph.mermaid() } else { graph.dot() }
    };
    let picture = match &draw.role {
        Some(name) => {
            let name = name.trim_start_matches("r#");
            let Some(role) = protocol.roles.iter().find(|role| role.name == name) else {
                let roles =
                    abridged_list(protocol.roles.iter().map(|role| format!("`{}`", role.name)));
                let error =
                    Report::error(format!("`{}` has no role called `{name}`", subject.name()));
                return console.unusable(&error.note(format!("its roles are {roles}")));
            };
            subject.check_roles().map(|()| spelled(Graph::of_role(subject.name(), role, protocol)))
        }
        None if draw.counterexample => subject.counterexample().map(|it| it.mermaid()),
        None if draw.run => subject.random_run(draw.seed, draw.steps.into()).map(|it| it.mermaid()),
        None => subject.overview().map(spelled),
    };
    match picture {
        Ok(picture) => console.line(picture),
        Err(why) if verdict.errors.is_empty() => console.unusable(&why),
        Err(why) => console.reject(&why),
    }
}

/// Picks the protocol to draw. If there are several, reports an error that asks the user to choose,
/// and returns `None`. With `--counterexample`, rejected protocols are preferred.
fn only_candidate(
    draw: &DrawArguments,
    project: &Project,
    console: &mut Console,
) -> Option<CallId> {
    let mut candidates = project.runnable();
    if draw.counterexample && project.selected().len() > 1 {
        let is_rejected = |&id: &CallId| !project.verdict(id).errors.is_empty();
        let rejected: Vec<_> = project.selected().iter().copied().filter(is_rejected).collect();
        if !rejected.is_empty() {
            candidates = rejected;
        }
    }
    if candidates.len() > 1 {
        let described = candidates
            .iter()
            .map(|&id| format!("`{}` at {}", project[id].name(), project[id].location()));
        let error = Report::error("a picture shows one protocol, and there are several")
            .note(format!("found {}", abridged_list(described)))
            .help("choose one with `--protocol NAME`, or give only its file");
        console.unusable(&error);
        return None;
    }
    candidates.pop()
}

/// The protocol that is being drawn.
struct Subject<'a> {
    project: &'a Project,
    id: CallId,
    verdict: &'a Verdict,
    protocol: &'a Protocol,
}

impl Subject<'_> {
    fn name(&self) -> &str {
        self.project[self.id].name()
    }

    fn lacks(&self, what: &str) -> Report {
        Report::error(format!("`{}` has no {what} to draw", self.name()))
    }

    /// Fails unless the roles' state machines are complete enough to draw. A rejected protocol
    /// still has state machines, but errors in its text may have left states unknown.
    fn check_roles(&self) -> Result<(), Report> {
        let mut states = self.protocol.roles.iter().flat_map(|role| &role.states);
        let is_whole = if self.protocol.method.is_buffered() {
            !self.protocol.roles.is_empty() && states.all(|state| state.kind != StateKind::Unknown)
        } else {
            self.verdict.analysis.session.is_some()
        };
        if is_whole { Ok(()) } else { Err(self.lacks("roles")) }
    }

    /// The default picture: the global type. A buffered session may have no global type, and then
    /// the state machines of all its roles are drawn.
    fn overview(&self) -> Result<Graph, Report> {
        if let Some(global) = self.global_type() {
            return Ok(Graph::of_global_type(self.name(), &global, self.protocol));
        }
        if self.protocol.method.is_buffered() {
            return self.check_roles().map(|()| Graph::of_all_roles(self.name(), self.protocol));
        }
        let lacks = self.lacks("global type");
        Err(if self.verdict.errors.is_empty() {
            lacks
                .note("`#[model_check]` accepts it without one")
                .help("try `--role ROLE` or `--run`")
        } else {
            lacks.help("try `--counterexample` or `--role ROLE`")
        })
    }

    /// The global type to draw. One that the user wrote is returned even if it was rejected, since
    /// that is when a picture helps.
    fn global_type(&self) -> Option<GlobalDef> {
        let call = &self.project[self.project.global_of(self.id).unwrap_or(self.id)].call;
        let written = || (call.kind() == Kind::Global).then(|| call.written_global().ok())?;
        self.verdict.analysis.global.clone().or_else(written)
    }

    fn random_run(&self, seed: u64, max_steps: usize) -> Result<Sequence<'_>, Report> {
        let (name, protocol) = (self.name(), self.protocol);
        let Method::Buffered { pinned_capacity } = protocol.method else {
            let session =
                self.verdict.analysis.session.as_ref().ok_or_else(|| self.lacks("roles"))?;
            return Ok(picture::plain_sample(name, protocol, session, seed, max_steps));
        };
        // A rejected protocol has no `min_capacity`.
        let capacity = pinned_capacity.unwrap_or(self.verdict.analysis.min_capacity.max(1));
        picture::buffered_sample(&self.project[self.id].call, protocol, capacity, seed, max_steps)
            .ok_or_else(|| self.lacks("run"))
    }

    fn counterexample(&self) -> Result<Sequence<'_>, Report> {
        let errors = &self.verdict.errors;
        let shown = errors.iter().find_map(|error| {
            Some(picture::counterexample(error.message(), self.protocol, error.witness()?))
        });
        let why = if errors.is_empty() { "it is accepted" } else { "no run is behind its errors" };
        shown.ok_or_else(|| self.lacks("counterexample").note(why))
    }
}
