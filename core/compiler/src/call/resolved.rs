//! Brings either kind of call to one form, so that the later passes need not tell them apart.
//!
//! A `session!` writes its processes and may name a global type. A `global!` writes the type, and
//! its processes are the projection. Either way there is then a process for each role, and perhaps
//! a type that they must follow.

use partita_syntax::diagnostic::{Code, Diagnostic, Place, Report};
use partita_syntax::parse::{Header, Kind, Syntax};
use partita_term::{Label, RoleSet};

use crate::explain::report_projection;
use crate::global::Waiting;
use crate::internal::Method;
use crate::resolve::{Messages, Processes, ResolvedGlobal, Scope};

/// A call with its names resolved and a process for each role, all still as written.
pub(crate) struct ResolvedCall<'a> {
    pub header: &'a Header,
    pub processes: Processes<'a>,
    /// The roles listed in `ignore` items, which may be left waiting.
    pub ignore: RoleSet,
    /// The roles listed in `unreliable` items, which may crash or be cut off.
    pub unreliable: RoleSet,
    /// The labels listed in `droppable` items, which need not be read.
    pub droppable: Vec<Label>,
    /// Whether errors have left the meaning of the processes clear, so that they can be analysed.
    pub is_analysable: bool,
    source: Source<'a>,
}

enum Source<'a> {
    /// A `session!`. `named` is the global type at the `PATH` of its `mod NAME: PATH;`, if any.
    Session {
        scope: Scope<'a>,
        messages: Messages<'a>,
        named: Option<Box<ResolvedGlobal<'a>>>,
    },
    Global(ResolvedGlobal<'a>),
}

impl<'a> ResolvedCall<'a> {
    /// Resolves a parsed call of either macro. `named` is the call at the `PATH` of
    /// `mod NAME: PATH;`, if it was found. `None` if the `mod` line is unusable, or if the call
    /// exceeds a size limit.
    pub fn resolve(
        syntax: &'a Syntax,
        named: Option<&'a Syntax>,
        errors: &mut Report,
    ) -> Option<Self> {
        match syntax.kind {
            Kind::Session => Self::of_session(syntax, named, errors),
            Kind::Global if syntax.is_buffered() => {
                Self::of_global(syntax, Waiting::ForSeveralPeers, errors)
            }
            Kind::Global => Self::of_global(syntax, Waiting::ForOnePeer, errors),
        }
    }

    fn of_session(
        syntax: &'a Syntax,
        named: Option<&'a Syntax>,
        errors: &mut Report,
    ) -> Option<Self> {
        let (scope, processes, mut messages) = resolve_session(syntax, errors)?;
        let (ignore, unreliable) = (scope.ignored(errors), scope.unreliable(errors));
        let droppable = scope.droppable(errors);
        let is_analysable = leave_the_meaning_clear(errors);
        let header = syntax.header.as_ref().filter(|header| !header.name_is_taken)?;
        let named = header.global.as_ref().and_then(|(_, path)| named_type(named, *path, errors));
        if let Some(named) = &named {
            messages.link(&scope.names, &named.scope.names, &named.messages, errors);
        }
        let source = Source::Session { scope, messages, named: named.map(Box::new) };
        Some(Self { header, processes, ignore, unreliable, droppable, is_analysable, source })
    }

    pub fn of_global(syntax: &'a Syntax, waiting: Waiting, errors: &mut Report) -> Option<Self> {
        let global = ResolvedGlobal::new(syntax, errors)?;
        let (ignore, unreliable) = (global.scope.ignored(errors), global.scope.unreliable(errors));
        let header = syntax.header.as_ref()?;
        let mut named = vec![false; global.term.graph.len()];
        global.scope.named_nodes().iter().for_each(|(node, _)| named[node.index()] = true);
        let role_count = global.term.role_count;
        let projection =
            global.term.project(waiting, &named, &mut header.attributes.budget.meter(role_count));
        let mut is_analysable = leave_the_meaning_clear(errors)
            && report_projection(&global, header, &projection, errors);
        let processes = match &projection {
            Ok(projection) => Processes::projected(&global, projection, errors)?,
            Err(_) => Processes::unknown(role_count),
        };
        if !global.term.families.is_empty() {
            processes.check_roles(&global.scope, errors);
            is_analysable &= leave_the_meaning_clear(errors);
        }
        Some(Self {
            header,
            processes,
            ignore,
            unreliable,
            droppable: Vec::new(),
            is_analysable,
            source: Source::Global(global),
        })
    }

    /// How the call is to be verified. A session that names a buffered global type is buffered too.
    pub fn method(&self) -> Method {
        let named_is_buffered = self.named().is_some_and(|named| named.scope.syntax.is_buffered());
        if self.scope().syntax.is_buffered() || named_is_buffered {
            let pinned_capacity =
                self.header.attributes.buffered.and_then(|buffered| buffered.capacity);
            Method::Buffered { pinned_capacity }
        } else if self.header.attributes.model_check {
            Method::ModelCheck
        } else {
            Method::Typing
        }
    }

    pub fn scope(&self) -> &Scope<'a> {
        match &self.source {
            Source::Session { scope, .. } | Source::Global(ResolvedGlobal { scope, .. }) => scope,
        }
    }

    pub fn messages(&self) -> &Messages<'a> {
        match &self.source {
            Source::Session { messages, .. } | Source::Global(ResolvedGlobal { messages, .. }) => {
                messages
            }
        }
    }

    /// The global type that the processes must follow: the call itself, or the one that it names.
    pub fn given(&self) -> Option<&ResolvedGlobal<'a>> {
        match &self.source {
            Source::Session { named, .. } => named.as_deref(),
            Source::Global(global) => Some(global),
        }
    }

    /// Whether the call refers to a global type that was not found or has errors.
    pub fn lacks_its_type(&self) -> bool {
        self.header.global.is_some() && self.given().is_none()
    }

    /// The global type that a `session!` refers to with `mod NAME: PATH;`.
    pub fn named(&self) -> Option<&ResolvedGlobal<'a>> {
        self.given().filter(|_| !self.scope().is_global())
    }
}

/// Resolves the names, processes and messages of a `session!`. `None` if it exceeds a size limit.
pub(crate) fn resolve_session<'a>(
    syntax: &'a Syntax,
    errors: &mut Report,
) -> Option<(Scope<'a>, Processes<'a>, Messages<'a>)> {
    let scope = Scope::new(syntax, errors)?;
    let (processes, reached) = Processes::written(&scope, errors)?;
    let messages = Messages::of_session(&scope, &processes, &reached, errors);
    Some((scope, processes, messages))
}

/// Whether the protocol can still be analysed: all errors so far are about payloads or reserved
/// names, which do not affect its graph. A report that has reached its limit may have discarded an
/// error of another kind, so it gives `false`.
fn leave_the_meaning_clear(errors: &Report) -> bool {
    let is_harmless =
        |error: &Diagnostic| matches!(error.code, Code::PayloadMismatch | Code::ReservedName);
    errors.diagnostics.len() < Report::MAX && errors.diagnostics.iter().all(is_harmless)
}

/// The global type of the call that `path` leads to; or `None`, with an error that says why.
fn named_type<'a>(
    named: Option<&'a Syntax>,
    path: Place,
    errors: &mut Report,
) -> Option<ResolvedGlobal<'a>> {
    let unavailable = |message: &str| Diagnostic::new(Code::GlobalUnavailable, path, message);
    let Some(named) = named.filter(|named| named.kind == Kind::Global) else {
        let help = "name the module of a `global!` call, or leave out `: PATH` to have the global type inferred";
        errors.add(|| unavailable("this path does not lead to a `global!`").help(help));
        return None;
    };
    let mut its_errors = named.errors.clone();
    let global = ResolvedGlobal::new(named, &mut its_errors).filter(|_| its_errors.is_clean());
    if global.is_none() {
        let error =
            unavailable("this global type has errors, so the session cannot be checked against it");
        let mut error = error.help("correct the `global!` first");
        error.follows_from_global = true;
        errors.add(|| error);
    }
    global
}
