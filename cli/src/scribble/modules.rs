//! Finding the files that `import` lines name, and looking names up across files.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::parse;
use super::syntax::{ImportLine, Name, Program, ScribbleFile};
use crate::report::Report;
use crate::source::Source;

pub const EXTENSIONS: [&str; 2] = ["scr", "nuscr"];

/// Parses a file and everything that it imports, directly or not. An import that cannot be read is
/// not an error yet, since the protocols may not need it.
pub fn load(source: &Rc<Source>, search_path: &[PathBuf]) -> Result<Program, Report> {
    let mut program = Program::default();
    parse::module(source, &mut program)?;
    let mut importer = 0;
    while importer < program.modules.len() {
        for position in 0..program.modules[importer].imports.len() {
            let module = &program.modules[importer];
            let found = find(module, &module.imports[position].name, search_path);
            let loaded = found.and_then(|path| load_once(&path, &mut program));
            program.modules[importer].imports[position].module = Some(loaded);
        }
        importer += 1;
    }
    Ok(program)
}

/// Parses the file at `path` and returns its module index. Files may import each other, so a file
/// that is already loaded is not parsed again.
fn load_once(path: &Path, program: &mut Program) -> Result<usize, Report> {
    let source = Source::read(path)?;
    if let Some(known) = program.modules.iter().position(|known| known.source.path == source.path) {
        return Ok(known);
    }
    let sizes = (program.protocols.len(), program.statements.len());
    parse::module(&source, program).inspect_err(|_| {
        program.protocols.truncate(sizes.0);
        program.statements.truncate(sizes.1);
    })
}

/// Finds the file of an imported module: `a.b.C` is `a/b/C.scr`. The search starts relative to the
/// importing file, using that file's own `module` line, and then tries each folder of the search
/// path.
fn find(importer: &ScribbleFile, name: &Name, search_path: &[PathBuf]) -> Result<PathBuf, Report> {
    let wanted: Vec<_> = name.text.split('.').collect();
    let below_search_path = search_path.iter().map(|root| root.join(PathBuf::from_iter(&wanted)));
    let candidates = beside(importer, &wanted).into_iter().chain(below_search_path);
    let mut files =
        candidates.flat_map(|stem| EXTENSIONS.map(|ending| stem.with_extension(ending)));
    files.find(|file| file.is_file()).ok_or_else(|| {
        Report::error(format!("cannot find the module `{}`", name.text))
            .at(name.location.clone(), "")
            .help(format!("give `--import-path` the folder that holds {}.scr", wanted.join("/")))
    })
}

/// The path, without an extension, at which the module `wanted` should be, judging by where the
/// importing file is. Seen from `module a.b.X;`, the module `a.c.Y` is at `../c/Y`.
fn beside(importer: &ScribbleFile, wanted: &[&str]) -> Option<PathBuf> {
    let mut own_package: Vec<_> = importer.name.iter().flat_map(|name| name.split('.')).collect();
    own_package.pop();
    let wanted_package = &wanted[..wanted.len() - 1];
    let shared = own_package.iter().zip(wanted_package).take_while(|(a, b)| a == b).count();
    let folder = importer.source.path.as_ref()?.ancestors().nth(1 + own_package.len() - shared)?;
    Some(folder.join(PathBuf::from_iter(&wanted[shared..])))
}

impl Program {
    /// Resolves a dotted `name`, written in the module `from`, to the index of the module that it
    /// refers to and its last word. If that module's file could not be read, the error says why.
    /// The error is `None` if no import matches the name.
    pub fn locate<'n>(
        &self,
        from: usize,
        name: &'n str,
    ) -> Result<(usize, &'n str), Option<&Report>> {
        let Some((prefix, member)) = name.rsplit_once('.') else { return Ok((from, name)) };
        let module = &self.modules[from];
        let is_called = |full: &str| full == prefix || full.rsplit('.').next() == Some(prefix);
        let by_alias = module
            .imports
            .iter()
            .find(|import| import.alias.as_ref().unwrap_or(&import.name).text == prefix);
        if by_alias.is_none() && module.name.as_deref().is_some_and(is_called) {
            return Ok((from, member));
        }
        // The last word of a module's name is enough, unless it fits several modules.
        let by_name = || {
            let mut fitting = module.imports.iter().filter(|import| is_called(&import.name.text));
            let first = fitting.next()?;
            fitting.all(|other| other.name.text == first.name.text).then_some(first)
        };
        match by_alias.or_else(by_name).and_then(|import: &ImportLine| import.module.as_ref()) {
            Some(Ok(module)) => Ok((*module, member)),
            Some(Err(unreadable)) => Err(Some(unreadable)),
            None => Err(None),
        }
    }

    /// The index of the protocol called `name` by a `do` statement in the module `from`.
    pub fn protocol_named(&self, from: usize, name: &Name) -> Result<usize, Report> {
        let error = |message| Report::error(message).at(name.location.clone(), "");
        match self.locate(from, &name.text) {
            Ok((module, member)) => {
                let file =
                    if module == from { "this file" } else { &self.modules[module].source.name };
                let found = self.modules[module].protocols.get(member);
                found.copied().ok_or_else(|| error(format!("{file} has no protocol `{member}`")))
            }
            Err(Some(unreadable)) => {
                Err(unreadable.clone().at(name.location.clone(), "this needs that module"))
            }
            Err(None) => Err(error(format!("this file has no protocol `{}`", name.text))
                .note("no `import` line names its module")),
        }
    }
}
