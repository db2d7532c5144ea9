//! Links each `use` of a part to the macro call that its path leads to.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use partita_core::Call;
use partita_core::UsedPart;

use super::crates::{CallId, Crates, ScopeId};
use super::path::RustPath;
use super::resolve::{Resolver, Target};

/// The longest chain of parts that is followed. The compiler refuses a shorter one.
const MAX_DEPTH: usize = 130;

/// For each protocol that uses parts, or is used, what each of its paths leads to.
#[derive(Default)]
pub struct PartLinks(HashMap<CallId, Vec<Option<CallId>>>);

impl PartLinks {
    /// Follows the paths of `selected`, and gives each of those calls its parts.
    pub fn new(crates: &mut Crates, selected: &[CallId]) -> Self {
        let has_paths =
            |id: &CallId| !crates.files[id.file].calls[id.index].call.part_paths().is_empty();
        let callers = Vec::from_iter(selected.iter().copied().filter(has_paths));
        let (mut links, mut wanted) = (Self::default(), callers.clone());
        // Resolving may read more files, whose parts have paths of their own.
        while !wanted.is_empty() {
            let paths_of = |id: CallId| {
                let found = &crates.files[id.file].calls[id.index];
                let paths = found
                    .call
                    .part_paths()
                    .iter()
                    .map(|path| RustPath::new(&Vec::from_iter(path.clone())));
                (id, ScopeId { file: id.file, scope: found.scope }, Vec::from_iter(paths))
            };
            let paths = Vec::from_iter(wanted.drain(..).map(paths_of));
            let mut resolver = Resolver::new(crates);
            for (id, scope, paths) in paths {
                let only_call = |path| match Vec::from_iter(resolver.path(scope, path).ok()?)[..] {
                    [Target::Call(part)] => Some(part),
                    _ => None,
                };
                let parts = Vec::from_iter(paths.iter().map(only_call));
                wanted.extend(parts.iter().flatten());
                links.0.insert(id, parts);
            }
            let mut seen = HashSet::new();
            wanted.retain(|id| !links.0.contains_key(id) && seen.insert(*id));
        }
        let mut linked = HashMap::new();
        for id in callers {
            let parts = links.parts(crates, id, &mut linked, 0);
            crates.files[id.file].calls[id.index].call.set_parts(parts);
        }
        links
    }

    /// Every call that `id` uses, whether directly or not.
    pub fn used_by(&self, id: CallId) -> HashSet<CallId> {
        let (mut used, mut pending) = (HashSet::new(), vec![id]);
        while let Some(next) = pending.pop() {
            let parts = self.0.get(&next).into_iter().flatten().flatten();
            pending.extend(parts.filter(|&&part| used.insert(part)));
        }
        used
    }

    fn parts(
        &self,
        crates: &Crates,
        id: CallId,
        linked: &mut HashMap<CallId, Rc<Call>>,
        depth: usize,
    ) -> Vec<UsedPart> {
        let link = |part: &Option<CallId>| {
            let Some(part) = part.filter(|_| depth < MAX_DEPTH) else { return UsedPart::Missing };
            if self.used_by(part).contains(&id) {
                return UsedPart::Itself;
            }
            if !linked.contains_key(&part) {
                let mut call = crates.files[part.file].calls[part.index].parse_again();
                call.set_parts(self.parts(crates, part, linked, depth + 1));
                linked.insert(part, Rc::new(call));
            }
            UsedPart::Found(Rc::clone(&linked[&part]))
        };
        self.0[&id].iter().map(link).collect()
    }
}
