//! `partita project`: prints each `global!` as the equivalent `session!`.

use partita_core::Kind;

use crate::arguments::Input;
use crate::console::Console;
use crate::projection::session_items;
use crate::rust::Project;
use crate::wording::macro_call;

pub fn run(input: &Input, console: &mut Console) {
    let project = Project::load(input, console);
    for id in super::calls_of(Kind::Global, &project, console) {
        let analysis = super::accepted(&project, id, console);
        let Some(protocol) = analysis.and_then(|analysis| analysis.protocol) else { continue };
        let heading = project[id].heading();
        let heading: Vec<_> = heading.text().trim().lines().map(str::trim_start).collect();
        let ignored = protocol.roles.iter().filter(|role| role.ignored);
        let ignore: Vec<_> = ignored.map(|role| role.name.as_str()).collect();
        let items = session_items(&protocol);
        console.paragraph(macro_call("session", &heading.join("\n"), &ignore, &items));
    }
}
