//! One macro call, from its tokens to its verdict.

use std::sync::Arc;

use proc_macro2::{Span, TokenStream};

use crate::budget::Budget;
use crate::diagnostic::{Code, Diagnostic, Place, Report, catch_bugs};
use crate::global::GlobalType;
use crate::module::{self, Module, PayloadType};
use crate::resolve::{Messages, Processes, ResolvedGlobal, Scope};
use crate::session::Session;
use crate::syntax::{self, Header, Kind, ModLine, Syntax};
use crate::term::{Names, NodeId, RoleSet};
use crate::verdict::{self, Judge};

/// A parsed call of `session!` or `global!`.
pub struct Call {
    pub(crate) syntax: Syntax,
}

/// Everything that a macro call comes to.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Compiled {
    /// The module to generate, also for a rejected call. `None` without a usable `mod` line, and
    /// past a limit on size.
    pub module: Option<Module>,
    /// The session as written or projected, if the text is sound enough to have one.
    pub session: Option<Session>,
    /// The given or inferred type. `None` when rejected, and under `#[model_check]` when only
    /// exploration accepts the session.
    pub global_type: Option<GlobalType>,
    /// The roles that the proof leaves out, sorted: a subset of those under `ignore`.
    pub ignored: Vec<String>,
    /// At most 20 errors, or else any warnings.
    pub diagnostics: Vec<Diagnostic>,
    /// For the macros only. Under `mod NAME: PATH`, the payloads as they are written at `PATH`,
    /// indexed by [`Message::in_global`](module::Message::in_global).
    #[doc(hidden)]
    pub global_payloads: Vec<Vec<PayloadType>>,
}

impl Compiled {
    /// Whether there is no error. Whether two payload types are equal is left to rustc.
    pub fn accepted(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

impl Call {
    /// Parses the tokens between the macro's delimiters. Syntax errors are kept for [`compile`](Self::compile).
    pub fn parse(kind: Kind, tokens: TokenStream) -> Self {
        Self { syntax: syntax::parse(kind, tokens, ModLine::Required) }
    }

    /// Which macro is called.
    pub fn kind(&self) -> Kind {
        self.syntax.kind
    }

    /// The module's name, without `r#`.
    pub fn name(&self) -> Option<&str> {
        self.header().map(|header| header.name.text.as_str())
    }

    /// Where the module's name is.
    pub fn place(&self) -> Place {
        self.header().map_or_else(Span::call_site, |header| header.name.span()).into()
    }

    /// The `PATH` of `mod NAME: PATH;`.
    pub fn global_path(&self) -> Option<&TokenStream> {
        self.header()?.global.as_ref().map(|(path, _)| path)
    }

    /// The limit set by `#[budget(N)]`, or the default.
    pub fn budget(&self) -> Budget {
        self.header().map_or_else(Budget::default, |header| header.budget)
    }

    fn header(&self) -> Option<&Header> {
        self.syntax.header.as_ref()
    }

    /// The session of a `session!`, typable or not; or else what is wrong with its text.
    pub fn session(&self) -> Result<Session, Vec<Diagnostic>> {
        let mut errors = self.errors_as(Kind::Session);
        let session =
            ResolvedSession::new(&self.syntax, &mut errors).map(|written| written.session().0);
        session.filter(|_| errors.is_clean()).ok_or(errors.diagnostics)
    }

    /// The type of a `global!`, bounded and projectable or not; or else what is wrong with its text.
    pub fn global_type(&self) -> Result<GlobalType, Vec<Diagnostic>> {
        let mut errors = self.errors_as(Kind::Global);
        let conversation =
            ResolvedGlobal::new(&self.syntax, &mut errors).filter(|_| errors.is_clean());
        conversation.map(|conversation| conversation.global_type()).ok_or(errors.diagnostics)
    }

    fn errors_as(&self, kind: Kind) -> Report {
        let mut errors = self.syntax.errors.clone();
        if self.kind() != kind {
            errors.add(|| {
                Diagnostic::new(Code::Syntax, self.place(), "this is a call of the other macro")
            });
        }
        errors
    }

    /// Checks the call. `global` is the call at [`global_path`](Self::global_path), if it was found.
    pub fn compile(&self, global: Option<&Call>) -> Compiled {
        catch_bugs(self.place(), || self.run_passes(global))
            .unwrap_or_else(|bug| Compiled { diagnostics: vec![*bug], ..Compiled::default() })
    }

    fn run_passes(&self, global: Option<&Call>) -> Compiled {
        let mut errors = self.syntax.errors.clone();
        let compiled = match self.kind() {
            Kind::Session => self.compile_session(global, &mut errors),
            Kind::Global => self.compile_global(&mut errors),
        };
        let compiled = compiled.unwrap_or_default();
        if errors.is_clean() {
            return compiled;
        }
        Compiled {
            global_type: None,
            ignored: Vec::new(),
            diagnostics: errors.diagnostics,
            ..compiled
        }
    }

    fn compile_session(&self, global: Option<&Call>, errors: &mut Report) -> Option<Compiled> {
        let mut written = ResolvedSession::new(&self.syntax, errors)?;
        let ignore = written.scope.ignored(errors);
        let is_sound = is_sound(errors);
        let header = self.header().filter(|header| !header.name_is_taken)?;
        let given = header
            .global
            .as_ref()
            .map(|(_, place)| given_type(global, *place).map_err(|error| errors.add(|| *error)));
        let mut global_payloads = Vec::new();
        if let Some(Ok(conversation)) = &given {
            written.messages.link(&written.scope.names, conversation, errors);
            global_payloads.extend(conversation.messages.iter().map(|it| it.payload().to_vec()));
        }
        let (session, class_of) = written.session();
        let ResolvedSession { scope, processes, messages } = &written;
        let module = module::build(header, scope, processes, &class_of, messages, &ignore, errors);
        let judge = Judge { header, scope, processes, session: &session, ignore: &ignore };
        let proof = match &given {
            None if is_sound => judge.by_inference(errors),
            Some(Ok(conversation)) if is_sound => judge.against(conversation, errors),
            _ => None,
        };
        Some(Compiled { global_payloads, ..finish(module, is_sound.then_some(&judge), proof) })
    }

    fn compile_global(&self, errors: &mut Report) -> Option<Compiled> {
        let conversation = ResolvedGlobal::new(&self.syntax, errors)?;
        let ResolvedGlobal { scope, term, messages } = &conversation;
        let ignore = scope.ignored(errors);
        let mut is_sound = is_sound(errors);
        let header = self.header()?;
        let mut named = vec![false; term.graph.len()];
        scope.named_nodes().iter().for_each(|(node, _)| named[node.index()] = true);
        let projection = term.project(&named, &mut header.budget.meter(term.role_count));
        if is_sound {
            is_sound = verdict::report_projection(&conversation, header, &projection, errors);
        }
        let processes = match &projection {
            Ok(projection) => Processes::projected(&conversation, projection, errors)?,
            Err(_) => Processes::unknown(term.role_count),
        };
        let (session, class_of) = session(scope, &processes, messages);
        let module = module::build(header, scope, &processes, &class_of, messages, &ignore, errors);
        let judge =
            Judge { header, scope, processes: &processes, session: &session, ignore: &ignore };
        let proof = if is_sound { judge.against(&conversation, errors) } else { None };
        Some(finish(module, is_sound.then_some(&judge), proof))
    }
}

/// Whether the graphs say what the user meant, so that analysing them is worth while.
fn is_sound(errors: &Report) -> bool {
    errors.diagnostics.len() < Report::MAX
        && errors
            .diagnostics
            .iter()
            .all(|error| matches!(error.code, Code::PayloadMismatch | Code::ReservedName))
}

fn finish(
    module: Module,
    judge: Option<&Judge>,
    proof: Option<(Option<GlobalType>, RoleSet)>,
) -> Compiled {
    let mut compiled = Compiled {
        module: Some(module),
        session: judge.map(|judge| judge.session.clone()),
        ..Compiled::default()
    };
    if let (Some(judge), Some((global_type, ignored))) = (judge, proof) {
        compiled.diagnostics = judge.warnings(&ignored);
        compiled.ignored = judge.scope.names.spell(&ignored).into_iter().collect();
        compiled.global_type = global_type;
    }
    compiled
}

fn given_type(global: Option<&Call>, path: Place) -> Result<ResolvedGlobal<'_>, Box<Diagnostic>> {
    let unavailable = |message: &str| Diagnostic::new(Code::GlobalUnavailable, path, message);
    let Some(global) = global.filter(|global| global.kind() == Kind::Global) else {
        let help = "name the module of a `global!` call, or leave out `: PATH` to have the global type inferred";
        return Err(Box::new(unavailable("this path does not lead to a `global!`").help(help)));
    };
    let mut errors = global.syntax.errors.clone();
    ResolvedGlobal::new(&global.syntax, &mut errors).filter(|_| errors.is_clean()).ok_or_else(
        || {
            let error = unavailable(
                "this global type has errors, so the session cannot be checked against it",
            );
            Box::new(Diagnostic {
                follows_from_global: true,
                ..error.help("mend the `global!` first")
            })
        },
    )
}

/// A `session!` with its names resolved.
struct ResolvedSession<'a> {
    scope: Scope<'a>,
    processes: Processes<'a>,
    messages: Messages<'a>,
}

impl<'a> ResolvedSession<'a> {
    fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        let scope = Scope::new(syntax, errors)?;
        let (processes, reached) = Processes::written(&scope, errors)?;
        let messages = Messages::of_session(&scope, &processes, &reached, errors);
        Some(Self { scope, processes, messages })
    }

    fn session(&self) -> (Session, Vec<NodeId>) {
        session(&self.scope, &self.processes, &self.messages)
    }
}

fn session(scope: &Scope, processes: &Processes, messages: &Messages) -> (Session, Vec<NodeId>) {
    let equations = processes
        .equations
        .iter()
        .flatten()
        .filter(|naming| !naming.only_as_alias)
        .map(|naming| (naming.node, naming.name.text.as_str()));
    Session::new(
        names_with_payloads(scope, messages),
        &processes.graph,
        &processes.start,
        equations,
    )
}

fn names_with_payloads(scope: &Scope, messages: &Messages) -> Arc<Names> {
    Arc::new(Names {
        roles: scope.names.roles.clone(),
        labels: scope.names.labels.clone(),
        payloads: messages.payload_texts(),
    })
}

impl ResolvedGlobal<'_> {
    pub(crate) fn global_type(&self) -> GlobalType {
        let Self { scope, term, messages } = self;
        let root = scope.syntax.equations.first().map(|root| (term.root, &root.name));
        let equations = root
            .into_iter()
            .chain(scope.named_nodes())
            .map(|(node, name)| (node, name.text.as_str()));
        GlobalType::new(
            names_with_payloads(scope, messages),
            term.graph.clone(),
            term.root,
            equations,
        )
    }
}
