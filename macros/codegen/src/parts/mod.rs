//! What a part, or a protocol that calls parts, has beyond any other buffered protocol.
//!
//! A part's states run on the tables of whichever protocol calls it, so its code cannot hold the
//! runtime's numbers. It names an option by its position in the current state, which is the same in
//! every copy. For the numbers of roles, messages and statuses it asks its last type parameter, the
//! caller, which each `do` defines.

pub(crate) mod calls;
pub(crate) mod endings;
pub(crate) mod payloads;

use partita_syntax::protocol::{MessageDef, Status};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use crate::context::Context;

/// Expressions for the runtime's numbers, in the methods of a state.
impl Context<'_> {
    pub(crate) fn role_number(&self, role: usize) -> TokenStream {
        self.ask_caller(quote!(role), &[role])
    }

    pub(crate) fn message_number(&self, message: usize) -> TokenStream {
        fn key(message: &MessageDef) -> (usize, usize, &str) {
            (message.sender, message.receiver, &message.label)
        }
        let (own, as_run) = (&self.protocol.messages[message], &self.protocol.as_run().messages);
        self.ask_caller(quote!(message), &[as_run.partition_point(|it| key(it) < key(own))])
    }

    pub(crate) fn status_number(&self, family: usize, status: Status) -> TokenStream {
        let name = &self.protocol.roles[family].statuses[usize::from(status.0)];
        let number = self.protocol.as_run().roles[family].statuses.iter().position(|it| it == name);
        self.ask_caller(quote!(status), &[family, number.unwrap_or(0)])
    }

    /// The last of `numbers`, or in a part what its caller makes of them.
    fn ask_caller(&self, function: TokenStream, numbers: &[usize]) -> TokenStream {
        let mut numbers = numbers.iter().copied().map(Literal::usize_unsuffixed);
        if self.protocol.is_part() {
            quote!(<__Caller as ::partita::__private::Numbering>::#function(#(#numbers),*))
        } else {
            numbers.next_back().into_token_stream()
        }
    }
}
