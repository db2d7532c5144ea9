//! `partita draw`

use partita_core::Kind;
use partita_core::internal::Protocol;

use crate::arguments::{Draw, Format};
use crate::console::Console;
use crate::picture::{Graph, Sequence};
use crate::report::Report;
use crate::rust::{CallId, Project, Verdict};
use crate::wording::abridged_list;

pub fn run(draw: &Draw, console: &mut Console) {
    if (draw.counterexample || draw.run) && draw.format == Some(Format::Dot) {
        let error = Report::error("a sequence diagram cannot be written as DOT");
        return console.unusable(&error.help("leave out `--format`, to have it in Mermaid"));
    }
    let project = Project::load(&draw.input, console);
    let Some((id, verdict)) = subject(draw, &project, console) else { return };
    verdict.errors.iter().for_each(|error| console.reject(error));
    let Some(module) = &verdict.analysis.protocol else { return };
    let subject = Subject { project: &project, id, verdict: &verdict, module };
    let spelled = |graph: Graph| {
        if draw.format == Some(Format::Mermaid) { graph.mermaid() } else { graph.dot() }
    };
    let picture = match &draw.role {
        Some(name) => {
            let name = name.trim_start_matches("r#");
            let Some(role) = module.roles.iter().find(|role| role.name == name) else {
                let roles =
                    abridged_list(module.roles.iter().map(|role| format!("`{}`", role.name)));
                let error =
                    Report::error(format!("`{}` has no role called `{name}`", subject.name()));
                return console.unusable(&error.note(format!("its roles are {roles}")));
            };
            subject.session().map(|_| spelled(Graph::of_role(subject.name(), role, module)))
        }
        None if draw.counterexample => subject.counterexample().map(|sequence| sequence.mermaid()),
        None if draw.run => subject.session().map(|session| {
            Sequence::sample(subject.name(), module, session, draw.seed, draw.steps.into())
                .mermaid()
        }),
        None => subject.global_type().map(spelled),
    };
    match picture {
        Ok(picture) => console.line(picture),
        Err(why) if verdict.errors.is_empty() => console.unusable(&why),
        Err(why) => console.reject(&why),
    }
}

/// The one protocol to draw. For a counterexample, only those that have one are candidates.
fn subject(draw: &Draw, project: &Project, console: &mut Console) -> Option<(CallId, Verdict)> {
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
    candidates.pop().map(|id| (id, project.verdict(id)))
}

struct Subject<'a> {
    project: &'a Project,
    id: CallId,
    verdict: &'a Verdict,
    module: &'a Protocol,
}

impl Subject<'_> {
    fn name(&self) -> &str {
        self.project[self.id].name()
    }

    fn lacks(&self, what: &str) -> Report {
        Report::error(format!("`{}` has no {what} to draw", self.name()))
    }

    fn session(&self) -> Result<&partita_core::Session, Report> {
        self.verdict.analysis.session.as_ref().ok_or_else(|| self.lacks("roles"))
    }

    /// A type that is written down is drawn even if it is rejected: that is when a picture helps.
    fn global_type(&self) -> Result<Graph, Report> {
        let written = || {
            let call = &self.project[self.project.global_of(self.id).unwrap_or(self.id)].call;
            (call.kind() == Kind::Global).then(|| call.global_type().ok())?
        };
        let global_type =
            self.verdict.analysis.global_type.clone().or_else(written).ok_or_else(|| {
                let lacks = self.lacks("global type");
                if self.verdict.errors.is_empty() {
                    lacks
                        .note("`#[model_check]` accepts it without one")
                        .help("try `--role ROLE` or `--run`")
                } else {
                    lacks.help("try `--counterexample` or `--role ROLE`")
                }
            })?;
        Ok(Graph::of_global_type(self.name(), &global_type, self.module))
    }

    fn counterexample(&self) -> Result<Sequence, Report> {
        let errors = &self.verdict.errors;
        let shown = errors.iter().find_map(|error| {
            Some(Sequence::counterexample(error.message(), self.module, error.witness()?))
        });
        shown.ok_or_else(|| {
            self.lacks("counterexample").note(if errors.is_empty() {
                "it is accepted"
            } else {
                "no run is behind its errors"
            })
        })
    }
}
