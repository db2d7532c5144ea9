//! The parts of a macro call other than its processes, such as the `mod` line and the `ignore`
//! list. Every kind of check may suggest changes to them.

use partita_syntax::diagnostic::{Edit, Help, wording};
use partita_syntax::parse::Header;
use partita_term::RoleSet;

use crate::resolve::Scope;

#[derive(Clone, Copy)]
pub(crate) struct Items<'a> {
    pub header: &'a Header,
    pub scope: &'a Scope<'a>,
    /// The roles under `ignore`.
    pub ignore: &'a RoleSet,
}

impl Items<'_> {
    /// The roles' names as a list for an error message, as in "`a` and `b`".
    pub(super) fn list(&self, roles: &RoleSet) -> String {
        wording::list(roles.iter().map(|role| self.scope.names.role(role)), "and")
    }

    /// The source text of an `ignore` item that lists `roles`, as in `ignore a, b;`.
    pub(super) fn ignore_item(&self, roles: &RoleSet) -> String {
        let names: Vec<_> = roles.iter().map(|role| self.scope.names.role(role)).collect();
        format!("ignore {};", names.join(", "))
    }

    /// The help that makes `needed` the `ignore` list.
    pub(super) fn ignore_help(&self, needed: &RoleSet) -> Help {
        let (who, item) = (self.list(&needed.minus(self.ignore)), self.ignore_item(needed));
        let message =
            format!("if {who} may be left waiting, as a server is, this compiles with `{item}`");
        Help::new(message, self.set_ignore(needed))
    }

    /// The source edits that replace all `ignore` items with one that lists exactly `roles`.
    pub(super) fn set_ignore(&self, roles: &RoleSet) -> Vec<Edit> {
        let mut item = if roles.is_empty() { String::new() } else { self.ignore_item(roles) };
        if self.scope.syntax.ignores.is_empty() {
            return vec![Edit::After(self.header.place.last, format!(" {item}"))];
        }
        let items = self.scope.syntax.ignores.iter();
        items.map(|ignore| Edit::Replace(ignore.place, std::mem::take(&mut item))).collect()
    }
}
