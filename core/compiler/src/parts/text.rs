//! Turns the shares into the syntax tree that the user would get by writing every call out.

use partita_syntax::parse::{Definition, Form, Kind, Name, NameList, Syntax, Term, WrittenAction};
use partita_term::Order;

use super::links::Links;
use super::locate::in_call;
use super::part::Share;
use crate::resolve::Scope;

/// It takes the branches out of `shares`.
pub(super) fn syntax(scope: &Scope, links: &Links, shares: &mut [Share]) -> Syntax {
    let own = scope.syntax;
    let mut syntax = Syntax {
        header: own.header.clone(),
        ignores: own.ignores.clone(),
        unreliables: own.unreliables.clone(),
        beyond_calculus: own.beyond_calculus,
        is_written_out: true,
        ..Syntax::new(Kind::Session)
    };
    let mut roles = Vec::from_iter(&own.roles);
    roles.order_by(|&role| &role.name.text);
    for (role, share) in roles.into_iter().zip(shares) {
        let mut terms = terms(&mut syntax, &role.name, share);
        for state in share.iter_mut().filter(|state| state.ending.is_none()) {
            let form = if state.is_choice { Form::Choice } else { Form::Options };
            let mut action = WrittenAction::new(form, in_call(state.call, state.place));
            action.branches.reserve_exact(state.options.len());
            for option in &mut state.options {
                let mut branch = option.branch.take().expect("each is taken once");
                branch.next = terms[option.next].clone();
                action.branches.push(branch);
            }
            syntax.actions.push(action);
        }
        let (name, body) = (role.name.clone(), terms.swap_remove(0));
        syntax.roles.push(Definition { docs: Vec::new(), name, family: role.family, body });
    }
    let mut names = Vec::from_iter(own.droppables.iter().flat_map(|list| &list.names).cloned());
    for used in &links.uses {
        let ident = &used.written.name.ident;
        names.extend(
            used.part
                .droppable
                .iter()
                .map(|it| Name { text: used.qualify(&it.text), ident: ident.clone() }),
        );
    }
    // A label that no role comes to is no mistake here.
    names.retain(|name| {
        syntax.actions.iter().any(|it| it.branches.iter().any(|it| it.label.text == name.text))
    });
    syntax.droppables.extend(own.composed_at.map(|place| NameList { names, place }));
    syntax
}

/// The term that leads to each state of `share`, whose actions are to be added next. A state that
/// several lead to gets an equation.
fn terms(syntax: &mut Syntax, role: &Name, share: &Share) -> Vec<Term> {
    let mut ways_in = vec![0; share.len()];
    ways_in[0] = 1;
    for state in share {
        state.options.iter().for_each(|option| ways_in[option.next] += 1);
    }
    let (mut terms, mut action) = (Vec::with_capacity(share.len()), syntax.actions.len());
    for (state, ways_in) in share.iter().zip(ways_in) {
        if state.ending.is_some() {
            terms.push(Term::End);
            continue;
        }
        let body = Term::Action(action);
        if ways_in > 1 {
            let name =
                Name { text: format!("{}.{}", role.text, terms.len()), ident: role.ident.clone() };
            terms.push(Term::Reference(name.clone()));
            syntax.equations.push(Definition { docs: Vec::new(), name, family: None, body });
        } else {
            terms.push(body);
        }
        action += 1;
    }
    terms
}
