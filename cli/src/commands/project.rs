//! `partita project`

use partita_core::Kind;
use partita_core::internal::Analysis;

use crate::arguments::Input;
use crate::console::Console;
use crate::rust::Project;
use crate::wording::macro_call;

pub fn run(input: &Input, console: &mut Console) {
    let project = Project::load(input, console);
    for id in super::calls_of(Kind::Global, &project, console) {
        let Some(Analysis { protocol: Some(module), session: Some(session), .. }) =
            super::accepted(&project, id, console)
        else {
            continue;
        };
        let heading = project[id].heading();
        let heading: Vec<_> = heading.text().trim().lines().map(str::trim_start).collect();
        let ignored = module.roles.iter().filter(|role| role.ignored);
        let ignore: Vec<_> = ignored.map(|role| role.name.as_str()).collect();
        console.paragraph(macro_call("session", &heading.join("\n"), &ignore, &session));
    }
}
