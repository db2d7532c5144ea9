//! `Call`, the entry point that parses and checks one macro call.

pub(crate) mod composed;
mod driver;
mod lower;
mod outcome;
pub(crate) mod resolved;

use partita_syntax::diagnostic::{Place, catch_bugs};
use partita_syntax::parse::{self, Header, Kind, ModLine, Syntax};
use partita_term::budget::Budget;
use proc_macro2::{Span, TokenStream};

use crate::internal::{Analysis, Generics};

/// A parsed call of `session!` or `global!`.
pub struct Call {
    pub(crate) syntax: Syntax,
    pub(crate) parts: Vec<composed::UsedPart>,
}

impl Call {
    /// Parses the tokens between the macro's delimiters. Syntax errors are reported later, by
    /// [`compile`](Self::compile).
    pub fn parse(kind: Kind, tokens: TokenStream) -> Self {
        Self { syntax: parse::parse(kind, tokens, ModLine::Required), parts: Vec::new() }
    }

    /// Which macro is called.
    pub fn kind(&self) -> Kind {
        self.syntax.kind
    }

    /// The module's name, without `r#`.
    pub fn name(&self) -> Option<&str> {
        self.header().map(|header| header.name.text.as_str())
    }

    /// Where the module's name is in the source.
    pub fn place(&self) -> Place {
        self.header().map_or_else(Span::call_site, |header| header.name.span()).into()
    }

    /// The path of the global type that this session must follow: the `PATH` of `mod NAME: PATH;`.
    pub fn global_path(&self) -> Option<&TokenStream> {
        self.header()?.global.as_ref().map(|(path, _)| path)
    }

    /// The generic parameters of the `mod` line. Not a stable API: it may change in any release.
    #[doc(hidden)]
    pub fn generics(&self) -> Option<&Generics> {
        self.header().map(|header| &header.generics)
    }

    /// The limit set by `#[budget(N)]`, or the default.
    pub fn budget(&self) -> Budget {
        self.header().map_or_else(Budget::default, |header| header.attributes.budget)
    }

    fn header(&self) -> Option<&Header> {
        self.syntax.header.as_ref()
    }

    /// Like [`compile`](Self::compile), but also describes buffered and generic protocols. Not a
    /// stable API: it may change in any release.
    #[doc(hidden)]
    pub fn analyse(&self, global: Option<&Call>) -> Analysis {
        let mut errors = self.syntax.errors.clone();
        let named = global.map(|global| &global.syntax);
        let mut analysis = Analysis::default();
        let passes = || {
            let is_proved = match self.syntax.composed_at {
                Some(_) => self.run_composed(&mut analysis, &mut errors),
                None => driver::run_passes(&self.syntax, named, &mut analysis, &mut errors),
            };
            // A call without errors counts as accepted, so a refusal must never go unexplained.
            assert!(is_proved || !errors.is_clean(), "the protocol was refused without a reason");
        };
        if let Err(bug) = catch_bugs(self.place(), passes) {
            errors.add(|| *bug);
        }
        if errors.is_clean() {
            return analysis;
        }
        Analysis {
            global_type: None,
            global: None,
            ignored: Vec::new(),
            min_capacity: 0,
            diagnostics: errors.diagnostics,
            ..analysis
        }
    }
}
