//! What tools can ask of a macro call, beyond what the macros do.

use partita_syntax::diagnostic::{BufferedRun, Code, Diagnostic, Report};
use partita_syntax::parse::{Extension, Kind, Syntax};

use super::module::{Module, PayloadType};
use crate::call::Call;
use crate::call::resolved::{ResolvedCall, resolve_session};
use crate::global::GlobalType;
use crate::internal::{Analysis, GlobalDef};
use crate::resolve::ResolvedGlobal;
use crate::session::Session;

/// The result of checking a macro call: its diagnostics, and the module to generate.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Compiled {
    /// The module to generate, also for a rejected call. `None` without a usable `mod` line, past
    /// a limit on size, and for a buffered or generic protocol, which a [`Module`] cannot express.
    pub module: Option<Module>,
    /// The session as written, or as derived from a `global!`. `None` if errors leave its meaning
    /// in doubt, or if the protocol is buffered.
    pub session: Option<Session>,
    /// The global type, as given by the user or inferred. `None` when the call is rejected or
    /// buffered, and when only `#[model_check]` accepts the session.
    pub global_type: Option<GlobalType>,
    /// The sorted roles that the proof allows to be left waiting: a subset of those under `ignore`.
    pub ignored: Vec<String>,
    /// The errors (at most 20), or the warnings if there are no errors.
    pub diagnostics: Vec<Diagnostic>,
    /// For the macros only. Under `mod NAME: PATH`, the payloads as they are written at `PATH`,
    /// indexed by [`Message::in_global`](crate::module::Message::in_global).
    #[doc(hidden)]
    pub global_payloads: Vec<Vec<PayloadType>>,
}

impl Compiled {
    /// Whether the call has no errors. It is left to rustc to check that payload types match.
    pub fn accepted(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

impl Call {
    /// The session that a `session!` describes, without checking that it is correct; or the errors
    /// in its text. A buffered protocol cannot be a `Session`, and gives [`Code::BeyondCalculus`].
    pub fn session(&self) -> Result<Session, Vec<Diagnostic>> {
        let mut errors = self.errors_as(Kind::Session);
        let session = resolve_session(&self.syntax, &mut errors)
            .map(|(scope, processes, messages)| processes.session(&scope, &messages).0);
        session.filter(|_| errors.is_clean()).ok_or(errors.diagnostics)
    }

    /// Remarks on a `session!` that are neither errors nor warnings, such as a label that is
    /// accepted but never sent. The macro does not show them.
    pub fn notes(&self) -> Vec<Diagnostic> {
        if self.syntax.composed_at.is_some() {
            let Some((_, written_out)) = self.write_out() else { return Vec::new() };
            return written_out.locate(notes(&written_out.syntax));
        }
        notes(&self.syntax)
    }

    /// The global type that a `global!` describes, without checking that it is correct; or the
    /// errors in its text. A buffered protocol cannot be a `GlobalType`, and gives
    /// [`Code::BeyondCalculus`].
    pub fn global_type(&self) -> Result<GlobalType, Vec<Diagnostic>> {
        let mut errors = self.errors_as(Kind::Global);
        let global = ResolvedGlobal::new(&self.syntax, &mut errors).filter(|_| errors.is_clean());
        global.map(|global| global.global_type()).ok_or(errors.diagnostics)
    }

    /// Like [`global_type`](Self::global_type), but also for buffered protocols. Not a stable API:
    /// it may change in any release.
    #[doc(hidden)]
    pub fn written_global(&self) -> Result<GlobalDef, Vec<Diagnostic>> {
        if self.kind() != Kind::Global {
            return Err(self.errors_as(Kind::Global).diagnostics);
        }
        let mut errors = self.syntax.errors.clone();
        let global = ResolvedGlobal::new(&self.syntax, &mut errors).filter(|_| errors.is_clean());
        let written = |it: ResolvedGlobal| GlobalDef::new(it.global_type(), it.scope.families);
        global.map(written).ok_or(errors.diagnostics)
    }

    /// The errors that prevent converting this call to a `Session` or `GlobalType` (as `kind`
    /// says): its syntax errors, and one more if it calls the other macro or is buffered.
    fn errors_as(&self, kind: Kind) -> Report {
        let mut errors = self.syntax.errors.clone();
        if self.kind() != kind {
            errors.add(|| {
                Diagnostic::new(Code::Syntax, self.place(), "this is a call of the other macro")
            });
        } else if let Some(Extension { place, what }) = self.syntax.beyond_calculus {
            errors.add(|| {
                let message = format!("this protocol has {what}, which is beyond the paper's calculus");
                Diagnostic::new(Code::BeyondCalculus, place, message)
                    .note("typing, inference and the types `Session` and `GlobalType` cover only protocols that are not buffered")
                    .help("`partita check` and the macros verify a buffered protocol")
            });
        }
        errors
    }

    /// Simulates a buffered protocol at random, with room for `capacity` messages in each buffer.
    /// Returns the run and whether it is over, or `None` if the text has errors or the budget runs
    /// out. `pick(n)` must give a number below `n`. Not a stable API: it may change in any release.
    #[doc(hidden)]
    pub fn random_run(
        &self,
        capacity: u32,
        max_events: usize,
        pick: &mut dyn FnMut(usize) -> usize,
    ) -> Option<(BufferedRun, bool)> {
        let written_out =
            if self.syntax.composed_at.is_some() { Some(self.write_out()?.1) } else { None };
        let syntax = written_out.as_ref().map_or(&self.syntax, |it| &it.syntax);
        let call = ResolvedCall::resolve(syntax, None, &mut syntax.errors.clone())?;
        let model = call.is_analysable.then(|| call.model())?;
        call.buffered_explainer(&model).random_run(capacity, max_events, pick).ok()
    }

    /// Checks the call. `global` is the call at [`global_path`](Self::global_path), if it was found.
    pub fn compile(&self, global: Option<&Call>) -> Compiled {
        let Analysis {
            protocol, session, global_type, ignored, diagnostics, global_payloads, ..
        } = self.analyse(global);
        let module = protocol.and_then(Module::view);
        Compiled { module, session, global_type, ignored, diagnostics, global_payloads }
    }
}

fn notes(syntax: &Syntax) -> Vec<Diagnostic> {
    let mut errors = syntax.errors.clone();
    let is_readable = syntax.kind == Kind::Session && errors.is_clean();
    let resolved = is_readable.then(|| ResolvedCall::resolve(syntax, None, &mut errors));
    match resolved.flatten() {
        Some(call) if call.is_analysable => call.buffered_explainer(&call.model()).notes(),
        _ => Vec::new(),
    }
}
