//! `partita explain`

use partita_core::CheckError;

use crate::arguments::Input;
use crate::console::Console;
use crate::rust::Project;
use crate::wording::ignoring;

pub fn run(input: &Input, console: &mut Console) {
    let project = Project::load(input, console);
    for &id in project.selected() {
        let protocol = &project[id];
        let Some(analysis) = super::accepted(&project, id, console) else { continue };
        let (name, call) = (protocol.name(), &protocol.call);
        let typing = analysis.global_type.as_ref().zip(analysis.session.as_ref());
        match typing.map(|(global_type, session)| global_type.derive(session, call.budget())) {
            Some(Ok(derivation)) => {
                let ignoring = ignoring(derivation.ignored());
                let derivation = derivation.to_string();
                console.paragraph(format_args!("{name}, {ignoring}:\n\n{}", derivation.trim_end()));
            }
            Some(Err(CheckError::Undecided(undecided))) => {
                console.reject(&protocol.report(undecided.at(call.place())));
            }
            _ => console.paragraph(format_args!(
                "{name} has no derivation: `#[model_check]` accepts it by exploring its states."
            )),
        }
    }
}
