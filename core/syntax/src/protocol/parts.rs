//! What a protocol has if it is a part, or calls parts.

use std::ops::Range;

use partita_term::Peer;
use proc_macro2::{Ident, TokenStream};

use super::{PayloadType, Protocol};

/// The states of a [`Protocol`] are those that its own code holds, so they stop at each call. This
/// is the rest.
#[derive(Clone, Debug)]
pub struct Composition {
    /// Whether the protocol has `#[part]`.
    pub is_part: bool,
    /// The `use` items that have no error.
    pub uses: Vec<UseDef>,
    /// The protocol with its calls written out, which is what was checked and what runs. Its roles
    /// are the same, its labels include such as `flight.ask`, and its states and methods have no
    /// usable names. `None` after an error in the text.
    pub written_out: Option<Protocol>,
    /// For each role, what logs call its states in `written_out`, such as `flight.SendAsk`.
    pub state_names: Vec<Vec<String>>,
    /// Under `#[wire]`, the same with each transition leading to the first of the states that
    /// behave alike.
    pub minimised: Option<Protocol>,
}

/// A `use` item. Its numbers say what the part's, written out, are in the caller, written out.
#[derive(Clone, Debug)]
pub struct UseDef {
    /// The name after `as`.
    pub name: String,
    pub path: TokenStream,
    /// Paths that print alike share this number, and only the first one's part is read.
    pub path_number: usize,
    pub arguments: Vec<PayloadType>,
    /// The bindings as they are written, such as `asker: w[any]`.
    pub bindings: Vec<String>,
    pub roles: Vec<usize>,
    /// `None` for a message of a role that never makes the call.
    pub messages: Vec<Option<usize>>,
    /// For each role of the part, its statuses.
    pub statuses: Vec<Vec<usize>>,
}

/// A `do`, as an option of a state.
#[derive(Clone, Debug)]
pub struct CallDef {
    /// The position of the `use` in [`Composition::uses`].
    pub used: usize,
    /// The module of the part's role whose share is played.
    pub share: Ident,
    /// The type that stands for this `do`, as the last argument of the part's states.
    pub caller: Ident,
    /// `do_NAME`, or for an incoming call the method that receives.
    pub method: Ident,
    /// Whether the call is one option among several, and begins by receiving.
    pub is_incoming: bool,
    /// For an incoming call, its variant in the state's enum.
    pub variant: Ident,
    /// Whether the call begins by sending to `[any]`, so that the method takes an index.
    pub picks: bool,
    /// The [numbers](super::Transition::number) of the options with which the share begins.
    pub options: Range<usize>,
    /// Whom those options involve, in this protocol's roles and without statuses.
    pub peers: Vec<Peer>,
    /// Each ending of the share as it is written, its type's name, and the state that it leads to.
    pub endings: Vec<(String, Ident, usize)>,
    /// The doc comment of the `do`, or else of the `use`.
    pub docs: Vec<TokenStream>,
}

impl Protocol {
    pub fn is_part(&self) -> bool {
        self.composition.as_ref().is_some_and(|composition| composition.is_part)
    }

    pub fn uses(&self) -> &[UseDef] {
        self.composition.as_ref().map_or(&[], |composition| &composition.uses)
    }

    /// The protocol as it runs: [written out](Composition::written_out), if it has parts.
    pub fn as_run(&self) -> &Self {
        self.composition.as_ref().and_then(|it| it.written_out.as_ref()).unwrap_or(self)
    }
}
