//! How an error, a warning or a note is written in `--json` output.

use partita_core::{Code, Communication};
use serde::{Serialize, Serializer};

use super::{Mark, Report};

#[derive(Serialize)]
struct JsonReport<'a> {
    code: Option<&'static str>,
    message: &'a str,
    #[serde(flatten)]
    position: Option<JsonPosition<'a>>,
    notes: &'a [String],
    help: Vec<&'a str>,
    trace: Option<Vec<String>>,
    cycle: Option<Vec<String>>,
}

#[derive(Serialize)]
struct JsonPosition<'a> {
    file: &'a str,
    line: usize,
    column: usize,
}

impl Serialize for Report {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let report = &self.0;
        let spell = |steps: &[Communication]| steps.iter().map(ToString::to_string).collect();
        let object = JsonReport {
            code: report.code.map(Code::as_str),
            message: &report.message,
            position: report.marks.first().map(|Mark { location, .. }| JsonPosition {
                file: &location.source.name,
                line: location.line(),
                column: location.column(),
            }),
            notes: &report.notes,
            help: report.helps.iter().map(|help| help.message.as_str()).collect(),
            trace: report.witness.as_ref().map(|witness| spell(&witness.trace)),
            cycle: report.witness.as_ref().map(|witness| spell(&witness.cycle)),
        };
        object.serialize(serializer)
    }
}
