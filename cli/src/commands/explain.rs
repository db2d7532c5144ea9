//! `partita explain`: prints the typing proof of each accepted protocol.

use partita_core::CheckError;

use crate::arguments::Input;
use crate::console::Console;
use crate::rust::Project;
use crate::wording::ignoring;

pub fn run(input: &Input, console: &mut Console) {
    let project = Project::load(input, console);
    for &id in project.selected() {
        let found = &project[id];
        let Some(analysis) = super::accepted(&project, id, console) else { continue };
        let (name, call) = (found.name(), &found.call);
        if analysis.protocol.as_ref().is_some_and(|protocol| protocol.method.is_buffered()) {
            console.paragraph(format_args!(
                "{name} has no derivation: it is a buffered protocol, which is beyond the paper's \
                 calculus. It is accepted by exploring its states and buffers."
            ));
            continue;
        }
        let typing = analysis.global_type.as_ref().zip(analysis.session.as_ref());
        match typing.map(|(global_type, session)| global_type.derive(session, call.budget())) {
            Some(Ok(derivation)) => {
                let ignoring = ignoring(derivation.ignored());
                let derivation = derivation.to_string();
                console.paragraph(format_args!("{name}, {ignoring}:\n\n{}", derivation.trim_end()));
            }
            Some(Err(CheckError::Undecided(undecided))) => {
                console.reject(&found.report(undecided.at(call.place())));
            }
            // An accepted protocol that the typing rules do not prove.
            Some(Err(_)) | None => console.paragraph(format_args!(
                "{name} has no derivation: `#[model_check]` accepts it by exploring its states."
            )),
        }
    }
}
