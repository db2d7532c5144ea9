//! A Scribble message once its roles, parameters and type names have been looked up.

use super::syntax::{Program, Signature, TypeDeclaration};
use crate::report::Report;
use crate::source::Location;

/// One message from one role to another. `sender` and `receiver` are indices into the role list of
/// the protocol that is being imported.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Transfer {
    pub sender: usize,
    pub receiver: usize,
    /// As written in Scribble, so it may be empty or a number.
    pub label: String,
    pub payload: Vec<TypeName>,
}

impl Transfer {
    pub fn involves(&self, role: usize) -> bool {
        self.sender == role || self.receiver == role
    }
}

/// The name of a payload type, or of a message that is declared with `sig`.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct TypeName {
    pub name: String,
    /// The index of the module that declares the type. `None` if there is no declaration, as is
    /// usual for `int`.
    module: Option<usize>,
}

impl TypeName {
    pub fn declaration<'a>(&self, program: &'a Program) -> Option<&'a TypeDeclaration> {
        program.modules[self.module?].types.get(&self.name)
    }
}

/// A [`Signature`] after its names have been looked up: a message, or the name of a type. A `do`
/// passes one of these for each parameter of the protocol that it calls.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Argument {
    /// A bare name, of a type or of a message.
    Name(TypeName),
    Message {
        label: String,
        payload: Vec<TypeName>,
    },
}

impl Argument {
    /// The label and payload types of the message that results from sending this argument.
    pub fn into_label_and_payload(self, program: &Program) -> (String, Vec<TypeName>) {
        match self {
            Self::Message { label, payload } => (label, payload),
            Self::Name(name) => {
                let is_signature = name.declaration(program).is_some_and(|it| it.is_signature);
                (name.name.clone(), Vec::from_iter(is_signature.then_some(name)))
            }
        }
    }
}

/// Looks up the names in the signature `written`, which appears at `location` in `protocol`. A name
/// that is a parameter of the protocol is replaced by its value in `arguments`.
pub fn resolve(
    program: &Program,
    protocol: usize,
    arguments: &[Argument],
    written: &Signature,
    location: &Location,
) -> Result<Argument, Report> {
    let protocol = &program.protocols[protocol];
    let look_up = |name: &str| {
        if let Some(position) = protocol.parameters.iter().position(|it| it.text == name) {
            return arguments[position].clone();
        }
        Argument::Name(match program.locate(protocol.module, name) {
            Ok((module, name)) => TypeName {
                name: name.to_owned(),
                module: program.modules[module].types.contains_key(name).then_some(module),
            },
            Err(_) => TypeName { name: name.to_owned(), module: None },
        })
    };
    let Some(payload) = &written.payload else { return Ok(look_up(&written.label)) };
    let payload = payload.iter().map(|name| match look_up(name) {
        Argument::Name(name) => Ok(name),
        Argument::Message { .. } => {
            Err(Report::error(format!("`{name}` is used as a type here, but is given a message"))
                .at(location.clone(), ""))
        }
    });
    let label = program.locate(protocol.module, &written.label).map_or(&*written.label, |it| it.1);
    Ok(Argument::Message { label: label.to_owned(), payload: payload.collect::<Result<_, _>>()? })
}
