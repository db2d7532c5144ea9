//! Warnings about a protocol that was accepted, such as an unused equation or a needless `ignore`.

use partita_syntax::diagnostic::{Code, Diagnostic, Report, wording};
use partita_term::RoleSet;

use super::items::Items;

impl Items<'_> {
    /// The warnings for an accepted protocol, except those silenced by `#[allow(…)]`. `needed`
    /// holds the roles under `ignore` that really have to be there.
    pub fn warnings(&self, needed: &RoleSet) -> Vec<Diagnostic> {
        let warnings = self
            .all_ignored()
            .into_iter()
            .chain(self.needless_ignore(needed))
            .chain(self.unused_equations());
        let silenceable = |warning: Diagnostic| {
            let lint = warning
                .code
                .lint()
                .filter(|_| !self.header.attributes.allowed.contains(&warning.code))?;
            Some(warning.note(format!("`#[allow({lint})]` before the `mod` line silences this")))
        };
        warnings.filter_map(silenceable).take(Report::MAX).collect()
    }

    fn all_ignored(&self) -> Option<Diagnostic> {
        let is_everyone = self.ignore.count() == self.scope.names.roles.len();
        let first = self.scope.syntax.ignores.first().filter(|_| is_everyone)?;
        let warning = Diagnostic::new(
            Code::AllIgnored,
            first.place,
            "every role is ignored, so no role is promised to be lock-free",
        );
        Some(warning.help("ignore only the roles that may be left waiting, such as servers"))
    }

    fn needless_ignore(&self, needed: &RoleSet) -> Option<Diagnostic> {
        let mut unlisted = needed.clone();
        let mut listed = self.scope.syntax.ignores.iter().flat_map(|ignore| &ignore.names);
        let first =
            listed.find(|name| !self.scope.role(name).is_some_and(|role| unlisted.remove(role)))?;
        let needless = self.ignore.minus(needed);
        let message = match needless.count() {
            0 => format!("`{}` is ignored twice", first.text),
            count => format!(
                "{} need not be ignored: {} proved lock-free",
                self.list(&needless),
                wording::plural(count, "it is", "they are")
            ),
        };
        Some(
            Diagnostic::new(Code::NeedlessIgnore, first.span(), message)
                .fix("leave only what is needed under `ignore`", self.set_ignore(needed)),
        )
    }

    fn unused_equations(&self) -> impl Iterator<Item = Diagnostic> {
        let equations = self.scope.syntax.equations.iter().zip(&self.scope.used);
        equations.filter(|&(equation, &used)| !used && !equation.name.text.starts_with('_')).map(
            |(equation, _)| {
                let name = &equation.name;
                Diagnostic::new(
                    Code::UnusedEquation,
                    name.span(),
                    format!("the equation `{}` is never used", name.text),
                )
                .help(if self.scope.is_global() {
                    "only what the first equation leads to counts: use it or remove it"
                } else {
                    "use it or remove it"
                })
            },
        )
    }
}
