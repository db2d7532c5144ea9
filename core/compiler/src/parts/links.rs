//! Finds what each `use` and each `do` means, and reports those that do not fit their part.

use std::rc::Rc;

use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Report, wording};
use partita_syntax::parse::{
    Family, Name, PeerName, Prefix, Size, Use, WrittenAction, WrittenCall,
};
use partita_term::{NodeId, Order, Peer, RoleId, Selector};
use proc_macro2::{Ident, Span, TokenStream};

use super::part::{Part, Share};
use crate::resolve::Scope;

/// The `use` items of a protocol that have no error.
pub(crate) struct Links<'a> {
    pub(super) uses: Vec<LinkedUse<'a>>,
}

pub(super) struct LinkedUse<'a> {
    pub written: &'a Use,
    pub part: Rc<Part<'a>>,
    /// Who plays each role of the part.
    pub bindings: Vec<Binding<'a>>,
    /// The names of the part's generic parameters.
    parameters: Vec<String>,
}

pub(super) struct Binding<'a> {
    pub role: RoleId,
    pub peer: &'a PeerName,
    /// For `[any]`, a bit that no other binding of the `use` has. Otherwise 0.
    pub bit: u64,
}

/// A `do`, as one role makes it.
pub(crate) struct LinkedCall<'l, 'a> {
    pub written: &'a WrittenCall,
    /// The position of its `use` among those that have no error.
    pub position: usize,
    pub(super) used: &'l LinkedUse<'a>,
    /// The role of the part whose share is played.
    role: usize,
    /// Each ending of the share, and the node that follows it.
    pub endings: Vec<(&'a str, NodeId)>,
    /// Whether the call is one option among several, and begins by receiving.
    pub is_incoming: bool,
    /// The binding to `[any]`, if the share begins by sending to that role.
    pub(super) picks: Option<&'l Binding<'a>>,
}

impl<'a> Links<'a> {
    /// `parts` has what was found at each of the protocol's paths, or why that is of no use.
    pub fn new(
        scope: &Scope<'a>,
        parts: Vec<Result<Rc<Part<'a>>, Unusable>>,
        errors: &mut Report,
    ) -> Self {
        let (written, mut uses) = (&scope.syntax.uses, Vec::new());
        for (position, item) in written.iter().enumerate() {
            if let Some(first) =
                written[..position].iter().find(|it| it.name.text == item.name.text)
            {
                let message = format!("two parts are used as `{}`", item.name.text);
                let error = Diagnostic::new(Code::DuplicateName, item.name.span(), message);
                errors.add(|| {
                    error.related(first.name.span(), "first used here").help("rename one of them")
                });
                continue;
            }
            match &parts[item.part] {
                Ok(part) => uses.extend(LinkedUse::new(scope, item, part, errors)),
                Err(why) => {
                    errors.add_once(|| why.error(item), &scope.syntax.part_paths[item.part])
                }
            }
        }
        Self { uses }
    }

    /// The calls that `role` can make at `term`, sorted by name. `None` if one has an error.
    pub fn calls<'l>(
        &'l self,
        scope: &Scope,
        role: RoleId,
        term: &'a WrittenAction,
        errors: &mut Report,
    ) -> Option<Vec<LinkedCall<'l, 'a>>> {
        let mut calls: Vec<LinkedCall> = Vec::new();
        for written in &term.calls {
            let name = &written.name.text;
            let is_declared = || scope.syntax.uses.iter().any(|it| it.name.text == *name);
            let call = match self.uses.iter().position(|it| it.written.name.text == *name) {
                _ if calls.iter().any(|it| it.written.name.text == *name) => {
                    let error = bad_call(written, format!("this state has `do {name}` twice"));
                    Err(error.help("nothing could decide between the two: remove one").into())
                }
                Some(position) => self.call(
                    scope,
                    role,
                    position,
                    written,
                    term.branches.len() + term.calls.len() > 1,
                ),
                None if is_declared() => return None,
                None => Err(undefined(scope, &written.name).into()),
            };
            calls.push(call.map_err(|error| errors.add_once(|| *error, written)).ok()?);
        }
        calls.order_by(|call| call.written.name.text.as_str());
        Some(calls)
    }

    fn call<'l>(
        &'l self,
        scope: &Scope,
        role: RoleId,
        position: usize,
        written: &'a WrittenCall,
        is_among_several: bool,
    ) -> Result<LinkedCall<'l, 'a>, Box<Diagnostic>> {
        let (used, name, who) = (&self.uses[position], &written.name.text, scope.names.role(role));
        let Some(role) = used.bindings.iter().position(|binding| binding.role == role) else {
            let error = bad_call(written, format!("`{who}` plays no role in `{name}`"))
                .related(used.written.braces, "its roles are bound here");
            return Err(error.help("only those roles can make the call").into());
        };
        let (share, played) = (&used.part.shares[role], &used.part.roles[role]);
        let first = &share[0].options;
        let Some(first_option) = first.first() else {
            let error = bad_call(written, format!("`{played}` has nothing to do in `{name}`"));
            return Err(error.help("remove the call").into());
        };
        let only_sends = first.iter().all(|it| matches!(*it.branch().prefix, Prefix::Send(_)));
        let only_receives = first.iter().all(|it| {
            matches!(*it.branch().prefix, Prefix::Receive(_) | Prefix::Gone(_) | Prefix::No(_))
        });
        if is_among_several && !only_sends && !only_receives {
            let error = bad_call(written, format!("`do {name}` cannot be one option among several"))
                .related(share[0].place, format!("`{played}` begins here, in the part"))
                .note("its share would have to begin only with receives, or only with sends that are not `try`");
            return Err(error
                .help("choose with a message of its own, and make the call after that")
                .into());
        }
        let receiver = |prefix: &Prefix| prefix.peer().map(|peer| used.binding(peer));
        let picks = receiver(&first_option.branch().prefix).filter(|binding| {
            let is_to_it = |prefix| receiver(prefix).is_some_and(|it| it.role == binding.role);
            binding.bit != 0 && only_sends && first.iter().all(|it| is_to_it(&it.branch().prefix))
        });
        let (endings, is_incoming) = (
            endings(scope, written, &used.part.endings[role], played)?,
            is_among_several && only_receives,
        );
        Ok(LinkedCall { written, position, used, role, endings, is_incoming, picks })
    }
}

/// Matches the endings that the part's role `played` has, `names`, with those that `call` lists.
fn endings<'a>(
    scope: &Scope,
    call: &WrittenCall,
    names: &[&'a str],
    played: &str,
) -> Result<Vec<(&'a str, NodeId)>, Box<Diagnostic>> {
    let all = || match names.len() {
        0 => format!("`{played}` never ends"),
        count => format!(
            "`{played}` has the {} {}",
            wording::plural(count, "ending", "endings"),
            wording::list(names, "and")
        ),
    };
    let mut listed: Vec<&Name> = Vec::new();
    for name in call.endings.iter().filter_map(|(name, _)| name.as_ref()) {
        let error = |what| {
            Diagnostic::new(Code::Call, name.span(), format!("the ending `{}` {what}", name.text))
        };
        if listed.iter().any(|it| it.text == name.text) {
            return Err(error("is listed twice").help("remove one of them").into());
        } else if !names.contains(&&*name.text) {
            let error = error("is not one that this call can have").note(all());
            return Err(error
                .did_you_mean(&name.text, [name.span()], names.iter().copied())
                .into());
        }
        listed.push(name);
    }
    let mut endings = Vec::new();
    for &ending in names {
        let found =
            call.endings.iter().find(|(name, _)| name.as_ref().is_none_or(|it| it.text == ending));
        let Some((_, next)) = found else {
            let message = format!("this call does not say what follows the ending `{ending}`");
            let edit = Edit::Before(listed[0].span(), format!("{ending}, "));
            let help = format!("add `{ending} . P` in the braces, or just `{ending}` to end there");
            return Err(bad_call(call, message).note(all()).fix(help, [edit]).into());
        };
        endings.push((ending, scope.node(next)));
    }
    Ok(endings)
}

impl<'l, 'a> LinkedCall<'l, 'a> {
    pub(super) fn share(&self) -> &'l Share<'a> {
        &self.used.part.shares[self.role]
    }

    pub(super) fn after(&self, ending: &str) -> NodeId {
        self.endings.iter().find(|it| it.0 == ending).expect("every ending is listed").1
    }

    /// The module of the part's role whose share is played, located at the call.
    pub fn module(&self) -> Ident {
        let mut module = self.used.part.modules[self.role].clone();
        module.set_span(Span::call_site().located_at(self.written.name.span()));
        module
    }

    pub fn docs(&self) -> &'a [TokenStream] {
        if self.written.docs.is_empty() { &self.used.written.docs } else { &self.written.docs }
    }

    pub fn takes_an_index(&self) -> bool {
        self.picks.is_some()
    }

    /// For each option with which the share begins, whom it involves among the caller's roles.
    pub fn first_peers(&self) -> Vec<Option<Peer>> {
        let bound = |peer: &PeerName| {
            let binding = self.used.binding(peer);
            let is_member = binding.peer.selector != Selector::Plain;
            Peer::new(binding.role, if is_member { binding.peer.selector } else { peer.selector })
        };
        self.share()[0].options.iter().map(|it| it.branch().prefix.peer().map(bound)).collect()
    }
}

impl<'a> LinkedUse<'a> {
    fn new(
        scope: &Scope,
        written: &'a Use,
        part: &Rc<Part<'a>>,
        errors: &mut Report,
    ) -> Option<Self> {
        let generics = &part.syntax.header.as_ref()?.generics.parameters;
        let parameters = Vec::from_iter(generics.iter().map(|it| it.name.to_string()));
        if parameters.len() != written.arguments.len() {
            errors.add(|| wrong_arguments(written, &parameters));
            return None;
        }
        let mut bindings: Vec<(usize, Binding)> = Vec::new();
        let mut next_bit = 1_u64;
        for (name, peer) in &written.bindings {
            let role = scope.declared(&peer.role, errors)?;
            let Ok(played) = part.roles.binary_search(&name.text) else {
                errors.add(|| no_such_role(part, name));
                return None;
            };
            let earlier =
                bindings.iter().position(|(other, it)| *other == played || it.role == role);
            let error = match earlier.map(|earlier| &written.bindings[earlier]) {
                Some((first, _)) if first.text == name.text => Some(bound_twice(name, first)),
                Some((_, first)) => Some(bound_twice(&peer.role, &first.role)),
                None => misfit(name, part.families[played], peer, scope.families[role.index()]),
            };
            if let Some(error) = error {
                errors.add(|| error);
                return None;
            }
            // Each is a family of its own, and there are at most 64 of those.
            let bit = if peer.selector == Selector::Any { next_bit } else { 0 };
            next_bit = next_bit.wrapping_add(bit);
            bindings.push((played, Binding { role, peer, bit }));
        }
        if let Some(unbound) =
            (0..part.roles.len()).find(|&role| bindings.iter().all(|it| it.0 != role))
        {
            let role = &part.roles[unbound];
            let error =
                Diagnostic::new(Code::Binding, written.braces, format!("nobody plays `{role}`"));
            errors.add(|| {
                error.help(format!("add `{role}: ROLE`, with one of this protocol's roles"))
            });
            return None;
        }
        bindings.order_by(|it| it.0);
        Some(Self {
            written,
            part: Rc::clone(part),
            bindings: bindings.into_iter().map(|it| it.1).collect(),
            parameters,
        })
    }

    /// Who plays `peer`, which is written in the part.
    pub fn binding(&self, peer: &PeerName) -> &Binding<'a> {
        &self.bindings
            [self.part.roles.binary_search(&peer.role.text).expect("the part has no errors")]
    }

    /// The caller's name for a label or a status of the part.
    pub fn qualify(&self, name: &str) -> String {
        // This runs for every step that is copied, and `format!` takes several times as long.
        let call = &self.written.name.text;
        String::with_capacity(call.len() + 1 + name.len()) + call + "." + name
    }

    /// The text of a type in the part, with each parameter replaced by its argument.
    pub fn with_arguments(&self, text: &str) -> String {
        if let Some(position) = self.parameters.iter().position(|it| it == text) {
            return self.written.arguments[position].text.clone();
        }
        let is_in_word =
            |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '#' | '\'');
        let mut replaced = String::new();
        for piece in text.split_inclusive(|letter| !is_in_word(letter)) {
            let word = piece.trim_end_matches(|letter| !is_in_word(letter));
            let position =
                self.parameters.iter().position(|it| it == word && !replaced.ends_with("::"));
            // Arguments may double the text at each level of calls, so a long one stays as it is.
            let position = position.filter(|_| replaced.len() < MAX_TYPE_TEXT);
            replaced += position.map_or(word, |position| &self.written.arguments[position].text);
            replaced += &piece[word.len()..];
        }
        replaced
    }
}

/// The length in bytes from which no more arguments are put into the text of a type.
const MAX_TYPE_TEXT: usize = 4096;

/// Why the path of a `use` gives no part.
pub(crate) enum Unusable {
    NotAPart,
    HasErrors,
    Itself,
}

impl Unusable {
    fn error(&self, item: &Use) -> Diagnostic {
        let (message, help) = match self {
            Self::NotAPart => (
                "this path does not lead to a part",
                "name the module of a `session!` that has `#[part]`",
            ),
            Self::HasErrors => {
                ("this part has errors, so it cannot be called", "correct the part first")
            }
            Self::Itself => (
                "a part cannot call itself, even through other parts",
                "write a loop with an equation instead",
            ),
        };
        Diagnostic::new(Code::PartUnavailable, item.path_place, message).help(help)
    }
}

/// The error for binding the part's role `name`, which has the size `wanted`, to `peer`, which has `found`.
fn misfit(
    name: &Name,
    wanted: Option<Family>,
    peer: &PeerName,
    found: Option<Family>,
) -> Option<Diagnostic> {
    let (name, role) = (&name.text, &peer.role.text);
    let is_within = |found: Size, wanted: Size| {
        let is_below = wanted.max().is_none_or(|most| found.max().is_some_and(|max| max <= most));
        wanted == Size::Joining
            || (found != Size::Joining && found.min() >= wanted.min() && is_below)
    };
    let (message, help) = match (wanted, found, peer.selector == Selector::Plain) {
        (None, None, true) | (None, Some(_), false) => return None,
        (Some(wanted), Some(found), true) if is_within(found.size, wanted.size) => return None,
        (Some(wanted), Some(found), true) => (
            format!(
                "`{role}[{}]` may have a size that the part's `{name}[{}]` does not allow",
                found.size, wanted.size
            ),
            format!("declare `{role}` with sizes within `[{}]`", wanted.size),
        ),
        (Some(_), ..) => (
            format!("`{name}` is a family, so a whole family must play it"),
            "write the name of a family, without brackets".to_owned(),
        ),
        (None, Some(_), true) => (
            format!("`{name}` is a single role, but `{role}` is a family"),
            format!(
                "write `{role}[any]` for a member that the call picks, or `{role}[same]` for the one that was last picked"
            ),
        ),
        (None, None, false) => (
            format!("`{role}` is a single role, so it has no members to select from"),
            "remove the brackets".to_owned(),
        ),
    };
    Some(Diagnostic::new(Code::Binding, peer.place, message).help(help))
}

fn wrong_arguments(item: &Use, parameters: &[String]) -> Diagnostic {
    let (wanted, found) = (parameters.len(), item.arguments.len());
    let arguments = wording::plural(wanted, "argument", "arguments");
    let message = format!("this part takes {wanted} generic {arguments}, but is given {found}");
    Diagnostic::new(Code::Binding, item.path_place, message).help(match wanted {
        0 => "remove them".to_owned(),
        _ => format!("give one for each of `<{}>`", parameters.join(", ")),
    })
}

fn no_such_role(part: &Part, name: &Name) -> Diagnostic {
    Diagnostic::new(
        Code::Binding,
        name.span(),
        format!("the part has no role called `{}`", name.text),
    )
    .note(format!("its roles are {}", wording::list(&part.roles, "and")))
    .did_you_mean(&name.text, [name.span()], part.roles.iter().map(String::as_str))
}

fn bound_twice(name: &Name, first: &Name) -> Diagnostic {
    Diagnostic::new(Code::Binding, name.span(), format!("`{}` is bound twice", name.text))
        .related(first.span(), "first bound here")
        .help("each role of the part needs a role or a family of its own")
}

fn undefined(scope: &Scope, name: &Name) -> Diagnostic {
    let (text, uses) = (&name.text, scope.syntax.uses.iter());
    let error =
        Diagnostic::new(Code::UndefinedName, name.span(), format!("no part is used as `{text}`"))
            .did_you_mean(text, [name.span()], uses.map(|it| it.name.text.as_str()));
    if error.helps.is_empty() {
        error.help(format!("add `use PATH as {text} {{ its_role: your_role, … }};`"))
    } else {
        error
    }
}

fn bad_call(call: &WrittenCall, message: String) -> Diagnostic {
    Diagnostic::new(Code::Call, call.place, message)
}
