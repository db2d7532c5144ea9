//! Scribble and nuScr global protocols as `global!` calls.
//!
//! Text is parsed into statements, their control flow is expanded into the graph of a global type,
//! and that graph is printed. Whatever has no exact counterpart is an error or a warning.

mod body;
mod cursor;
mod expand;
mod flow;
mod lex;
mod parse;
mod print;
mod syntax;
mod types;

use std::collections::HashSet;
use std::rc::Rc;

use partita_core::GlobalType;

use crate::names::snake_case;
use crate::report::Report;
use crate::source::Source;
use crate::wording::macro_call;
use cursor::Cursor;
use expand::Node;
use flow::Flow;
use print::Printer;
use syntax::{Form, Protocol};
use types::Items;

const MOST_WARNINGS_OF_OMISSIONS: usize = 20;

/// Gathers the output for any number of files, so that its names do not collide.
pub struct Importer {
    items: Items,
    calls: Vec<String>,
}

impl Importer {
    pub fn new() -> Self {
        Self { items: Items::new(), calls: Vec::new() }
    }

    /// Imports each protocol that can be, and gives the errors and warnings.
    pub fn import(&mut self, source: &Rc<Source>) -> Vec<Report> {
        let mut reports = Vec::new();
        if let Err(error) = self.file(source, &mut reports) {
            reports.push(error);
        }
        reports
    }

    /// The types and the macro calls, as Rust items.
    pub fn output(self) -> Vec<String> {
        self.items.definitions().chain(self.calls).collect()
    }

    fn file(&mut self, source: &Rc<Source>, reports: &mut Vec<Report>) -> Result<(), Report> {
        let mut cursor = Cursor::new(source)?;
        let document = parse::document(&mut cursor)?;
        let mut left_out = cursor.left_out.into_iter();
        reports.extend(left_out.by_ref().take(MOST_WARNINGS_OF_OMISSIONS).map(|(what, range)| {
            Report::warning(format!("this {what} is left out"))
                .at(source.at(range), "Partita has no counterpart")
        }));
        if left_out.len() > 0 {
            reports.push(Report::warning(format!(
                "{} more like these are left out of {}",
                left_out.len(),
                source.name
            )));
        }
        if document.protocols.is_empty() {
            return Err(Report::error(format!("{} has no protocol", source.name)));
        }
        if document.protocols.values().all(|protocol| protocol.is_aux) {
            let error = Report::error(format!("{} has no protocol to import", source.name));
            return Err(
                error.note("an `aux` protocol is imported only where another has a `do` for it")
            );
        }
        let mut flow = Flow::new(source, &document);
        for (index, protocol) in
            document.protocols.values().enumerate().filter(|(_, protocol)| !protocol.is_aux)
        {
            match self.protocol(&mut flow, index, protocol) {
                Ok(warnings) => reports.extend(warnings),
                Err(error) => reports.push(error),
            }
        }
        Ok(())
    }

    fn protocol(
        &mut self,
        flow: &mut Flow,
        index: usize,
        protocol: &Protocol,
    ) -> Result<Vec<Report>, Report> {
        if let Some(parameter) = protocol.parameters.first() {
            let error = flow
                .error("a protocol with parameters cannot be imported by itself", &parameter.range);
            return Err(error
                .help("mark it `aux`, and give it its arguments with `do` in another protocol"));
        }
        let nodes = expand::nodes(flow, index)?;
        let equations = Printer::equations(flow, protocol, &nodes, &mut self.items)?;
        if let Err(limit) = equations.parse::<GlobalType>() {
            return Err(flow
                .error("this protocol passes a limit of `global!`", &protocol.name.range)
                .note(limit.to_string()));
        }
        let heading =
            format!("pub mod {};", self.items.names.fresh(&snake_case(&protocol.name.text)));
        self.calls.push(macro_call("global", &heading, &[], &equations));
        Ok(unused_parts(flow, protocol, &nodes))
    }
}

/// Warnings for the roles, and the first message, that the global type does not have.
fn unused_parts(flow: &Flow, protocol: &Protocol, nodes: &[Node]) -> Vec<Report> {
    let acting: HashSet<_> = nodes.iter().flat_map(|node| [node.sender, node.receiver]).collect();
    let idle = protocol.roles.iter().enumerate().filter(|(role, _)| !acting.contains(role));
    let idle = idle.take(MOST_WARNINGS_OF_OMISSIONS).map(|(_, role)| {
        Report::warning(format!("the role `{}` is left out", role.text))
            .at(flow.source.at(role.range.clone()), "it has no message")
    });
    let sent: HashSet<_> =
        nodes.iter().flat_map(|node| &node.branches).map(|branch| branch.statement).collect();
    let statements = &flow.document.statements;
    let is_dead = |index: &usize| {
        matches!(statements[*index].form, Form::Message { .. }) && !sent.contains(index)
    };
    let dead = protocol.statements.clone().find(is_dead).map(|index| {
        Report::warning("this message is left out").at(
            flow.source.at(statements[index].range.clone()),
            "it follows a loop that never ends",
        )
    });
    idle.chain(dead).collect()
}
